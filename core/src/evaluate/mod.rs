//! Partial evaluation at one site. Knows one fragment and one plan, and nothing of requests.
//!
//! [`Evaluation::new`] does the work that does not depend on a query's ends, once:
//!
//! 1. `space` lays out the graph that walks run in, which for patterns is `regular`'s product.
//! 2. For Boolean equations, `reach` collapses its cycles.
//! 3. `reduce` shrinks the part between entries and exits, and `flat` tries the paper's form.
//!
//! After that `ends` serves each query with two short searches, and `leg` and `list` serve the
//! second visit of a path or a list.

mod distance;
mod ends;
mod flat;
mod lanes;
mod leg;
mod list;
mod portals;
mod reach;
mod reduce;
mod regular;
mod shortcuts;
mod space;
pub(crate) mod steps;

use alloc::{vec, vec::Vec};
use core::sync::atomic::AtomicUsize;

use crate::{
    Form, Limit, Limits,
    digraph::{Digraph, NONE, Search},
    fragment::View,
    meter::{Halt, Meter},
    plan::Plan,
    table::heap_bytes,
    wire::{self, DecodeError, Digest, Term},
};
pub(crate) use ends::Question;
pub(crate) use portals::Portals;
use reduce::Core;
use space::{Port, Space};
use steps::{Steps, Tests};

/// Working memory for a site's searches. It grows to fit and is then reused, so that a warm reach
/// query allocates nothing. One serves any number of sites, one request at a time.
#[derive(Default)]
pub struct Scratch {
    ahead: Search,
    behind: Search,
    /// The variables that the source reaches first, and those that reach the target last.
    pub(crate) first: Vec<Term>,
    pub(crate) last: Vec<Term>,
    pub(crate) bytes: Vec<u8>,
}

pub(crate) struct Evaluation {
    pub plan: Plan,
    pub summary: Vec<u8>,
    pub digest: Digest,
    tests: Tests,
    space: Space,
    /// Where each vertex of the space went when cycles were collapsed. Empty if they were not.
    places: Vec<u32>,
    forward: Digraph,
    backward: Digraph,
    vertices: Vec<Vertex>,
    /// Empty unless the plan is plain reach.
    shortcuts: Vec<[shortcuts::Few; 2]>,
    helpers: Vec<u32>,
    first_helper: u32,
    least_arc: u64,
    /// The rest is for flat min-plus equations only. Per vertex, at most its distance to the nearest
    /// exit and from the nearest entry; the exits and the entries; and the vertices that long searches for ends have settled, and must settle before [`Portals`] are made.
    to_ports: Vec<[u8; 2]>,
    ports: [Vec<Port>; 2],
    spent: AtomicUsize,
    price: usize,
}

#[derive(Clone, Copy)]
struct Vertex {
    variable: u32,
    /// Some entry reaches it.
    fed: bool,
    /// It reaches some exit.
    live: bool,
    /// A search back from the target stops here. One from the source stops at any variable.
    stop: bool,
}

impl Evaluation {
    pub fn new(
        view: View<'_>,
        plan: Plan,
        form: Form,
        limits: &Limits,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Halt> {
        let first_helper = plan.variables(view.boundary_count(), 0, limits)?;
        let tests = Tests::new(view, &plan).map_err(DecodeError::from)?;
        let steps = Steps {
            view,
            plan: &plan,
            tests: &tests,
        };
        let space = Space::new(steps, limits, meter)?;
        let (mut forward, mut ports, mut places) = (
            space.graph(steps, limits, meter)?,
            space.ports(steps),
            Vec::new(),
        );
        if !plan.is_measured() {
            (forward, places) = reach::condense(&forward, &mut ports);
        }
        meter.tick(forward.arc_count())?;
        let backward = forward.reversed();
        let mut vertices = survey(&forward, &backward, &ports);

        let on_a_way =
            |vertex: u32| vertices[vertex as usize].fed && vertices[vertex as usize].live;
        let core = Core::new(&forward, &ports, on_a_way, meter)?;
        let mut helpers: Vec<u32> = core.helpers().collect();
        plan.variables(view.boundary_count(), helpers.len(), limits)?;
        let (mut summary, is_flat) = summarise(&core, steps, first_helper, form, limits, meter)?;
        summary.shrink_to_fit();
        if is_flat {
            helpers = Vec::new();
        }

        // A search back may stop where the summary has every way that leads there.
        for (&vertex, variable) in helpers.iter().zip(first_helper..) {
            vertices[vertex as usize] = Vertex {
                variable,
                stop: true,
                ..vertices[vertex as usize]
            };
        }
        for port in &ports {
            let vertex = &mut vertices[port.vertex as usize];
            vertex.variable = port.variable;
            vertex.stop = if is_flat { port.exit } else { vertex.live };
        }
        let shortcuts = if plan.is_plain() && !plan.is_measured() {
            shortcuts::tabulate(&forward, &backward, &vertices, &places)
        } else {
            Vec::new()
        };
        let is_far = is_flat && plan.is_measured();
        let ports = if is_far {
            distance::by_side(ports)
        } else {
            Default::default()
        };
        let to_ports = if is_far {
            distance::to_ports([&backward, &forward], &ports, meter)?
        } else {
            Vec::new()
        };
        let (digest, least_arc) = (wire::digest(&summary), u64::from(!forward.has_free_arcs()));
        Ok(Self {
            price: portals::price(&forward, &ports),
            plan,
            summary,
            digest,
            tests,
            space,
            places,
            forward,
            backward,
            vertices,
            shortcuts,
            helpers,
            first_helper,
            least_arc,
            to_ports,
            ports,
            spent: AtomicUsize::new(0),
        })
    }

    pub fn heap_bytes(&self) -> usize {
        let graphs =
            self.forward.heap_bytes() + self.backward.heap_bytes() + self.space.heap_bytes();
        let lists =
            heap_bytes(&self.places) + heap_bytes(&self.vertices) + heap_bytes(&self.helpers);
        graphs
            + lists
            + heap_bytes(&self.to_ports)
            + self.ports.iter().map(heap_bytes).sum::<usize>()
            + heap_bytes(&self.shortcuts)
            + self.summary.len()
            + self.plan.heap_bytes()
            + self.tests.heap_bytes()
    }

    fn steps<'a>(&'a self, view: View<'a>) -> Steps<'a> {
        Steps {
            view,
            plan: &self.plan,
            tests: &self.tests,
        }
    }

    #[inline]
    fn place(&self, vertex: u32) -> u32 {
        self.places.get(vertex as usize).copied().unwrap_or(vertex)
    }

    fn vertex_of(&self, steps: Steps<'_>, variable: u32) -> Option<u32> {
        match variable.checked_sub(self.first_helper) {
            Some(helper) => self.helpers.get(helper as usize).copied(),
            None => self
                .space
                .vertex(steps, variable)
                .map(|vertex| self.place(vertex)),
        }
    }
}

fn survey(forward: &Digraph, backward: &Digraph, ports: &[Port]) -> Vec<Vertex> {
    let blank = Vertex {
        variable: NONE,
        fed: false,
        live: false,
        stop: false,
    };
    let mut vertices = vec![blank; forward.vertices()];
    let entries = ports
        .iter()
        .filter(|port| port.entry)
        .map(|port| port.vertex);
    forward.flood(entries, |vertex| {
        !core::mem::replace(&mut vertices[vertex as usize].fed, true)
    });
    let exits = ports
        .iter()
        .filter(|port| port.exit)
        .map(|port| port.vertex);
    backward.flood(exits, |vertex| {
        !core::mem::replace(&mut vertices[vertex as usize].live, true)
    });
    vertices
}

/// The encoded summary, and whether it is flat.
fn summarise(
    core: &Core,
    steps: Steps<'_>,
    first_helper: u32,
    form: Form,
    limits: &Limits,
    meter: &mut Meter<'_>,
) -> Result<(Vec<u8>, bool), Halt> {
    let terms = limits.get(Limit::Terms) as usize;
    if form == Form::Flat {
        let bytes = usize::try_from(limits.get(Limit::ReplyBytes)).unwrap_or(usize::MAX);
        let flat = flat::encode(core, steps, flat::Budget { bytes, terms }, meter)?;
        return Ok((flat.ok_or(limits.exceeded(Limit::Terms))?, true));
    }
    let reduced = core.encode(steps, first_helper);
    let flat = match form {
        Form::Smaller => flat::encode(
            core,
            steps,
            flat::Budget {
                bytes: reduced.len() - 1,
                terms,
            },
            meter,
        )?,
        _ => None,
    };
    Ok(flat.map_or((reduced, false), |flat| (flat, true)))
}

impl core::fmt::Debug for Scratch {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Scratch").finish_non_exhaustive()
    }
}
