//! Partial evaluation at one site. Knows one fragment and one plan, and nothing of requests.
//!
//! The rules of a walk are in `steps` (which edges it may take) and `crossing` (where it may come in
//! from another site, and go out to one). Devices follow the same two.
//!
//! [`Evaluation::new`] does the work that does not depend on a query's ends, once:
//!
//! 1. `space` lays out the graph that walks run in, which for patterns is a `product`.
//! 2. For Boolean equations, `reach` collapses its cycles.
//! 3. `reduce` shrinks the part between entries and exits, and `flat` tries the paper's form.
//!
//! After that `ends` serves each query with two searches, and `leg` and `list` serve the second
//! visit of a path or a list.

mod crossing;
mod distance;
mod ends;
mod flat;
mod lanes;
mod leg;
mod list;
mod portals;
mod product;
mod reach;
mod reduce;
mod space;
mod steps;

use alloc::vec::Vec;

use crate::{
    base::{
        ByDirection, DecodeError, Digraph, Direction, Halt, IdVec, Limit, Limits, Meter, Optional,
        Search, Vertex, heap_bytes,
    },
    fragment::View,
    protocol::{Digested, Term},
    query::{Form, Plan, VariableId},
};
pub(crate) use crossing::Crossing;
pub(crate) use ends::EndsQuery;
use portals::PortDistances;
pub(crate) use portals::Portals;
use reduce::Reduced;
use space::{Port, Space};
pub(crate) use steps::{Steps, Tests};

/// What a site works out once for a plan: its summary, and the graph to search for a query's ends.
pub(crate) struct Evaluation {
    pub plan: Plan,
    pub summary: Digested,
    tests: Tests,
    space: Space,
    mode: Mode,
    /// The space's graph, or in Boolean mode the graph of its components.
    graphs: ByDirection<Digraph>,
    least_arc: u64,
    vertices: IdVec<Vertex, VertexUse>,
    first_helper: VariableId,
    /// The vertex of each helper, in order.
    helpers: Vec<Vertex>,
}

enum Mode {
    /// Cycles are collapsed. This is the component of each vertex of the space.
    Boolean(IdVec<Vertex, Vertex>),
    /// Searches for ends are short, since they stop at the helpers.
    ReducedDistances,
    /// They must go all the way to the ports, and need help to be short.
    FlatDistances(PortDistances),
}

/// What a vertex is to the summary.
#[derive(Clone, Copy)]
struct VertexUse {
    /// The variable that it stands for, if it is a port or a helper.
    variable: Optional<VariableId>,
    /// Some entry reaches it.
    fed: bool,
    /// It reaches some exit.
    live: bool,
    /// The summary has every way from an entry to here, so a search back from the target may stop.
    summarised: bool,
}

impl VertexUse {
    fn is_between_ports(self) -> bool {
        self.fed && self.live
    }
}

/// A summary, before it has a digest.
enum Encoded {
    Flat(Vec<u8>),
    Reduced(Vec<u8>),
}

impl Evaluation {
    pub fn new(
        view: View<'_>,
        plan: Plan,
        form: Form,
        limits: &Limits,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Halt> {
        let first_helper = VariableId(plan.variable_count(view.boundary_count(), 0, limits)?);
        let tests = Tests::new(view, &plan).map_err(DecodeError::from)?;
        let steps = Steps {
            view,
            plan: &plan,
            tests: &tests,
        };

        let space = Space::new(steps, limits, meter)?;
        let mut graph = space.graph(steps, limits, meter)?;
        let mut ports = space.ports(steps);
        let mut mode = Mode::ReducedDistances;
        if !plan.is_measured() {
            let condensed = reach::condense(&graph, &mut ports);
            graph = condensed.graph;
            mode = Mode::Boolean(condensed.components);
        }
        meter.tick(graph.arc_count())?;
        let graphs = graph.with_reverse();
        let mut vertices = find_uses(&graphs, &ports);

        let reduced = Reduced::new(
            &graphs.forward,
            &ports,
            |vertex| vertices[vertex].is_between_ports(),
            meter,
        )?;
        plan.variable_count(view.boundary_count(), reduced.helpers().count(), limits)?;
        let mut helpers = Vec::new();
        let summary = match summarise(&reduced, steps, first_helper, form, limits, meter)? {
            Encoded::Reduced(summary) => {
                helpers.extend(reduced.helpers());
                for (&vertex, number) in helpers.iter().zip(first_helper.0..) {
                    vertices[vertex].variable = Optional::some(VariableId(number));
                    vertices[vertex].summarised = true;
                }
                // The reduced form keeps every port that reaches an exit, with all the ways to it.
                for port in &ports {
                    vertices[port.vertex].summarised = vertices[port.vertex].live;
                }
                summary
            }
            Encoded::Flat(summary) => {
                // The flat form has terms for exits only.
                for port in &ports {
                    vertices[port.vertex].summarised = port.crossing.exit;
                }
                if plan.is_measured() {
                    mode = Mode::FlatDistances(PortDistances::new(&graphs, ports, meter)?);
                }
                summary
            }
        };
        Ok(Self {
            plan,
            summary: Digested::new(summary),
            tests,
            space,
            mode,
            least_arc: graphs.forward.least_arc(),
            graphs,
            vertices,
            first_helper,
            helpers,
        })
    }

    pub fn heap_bytes(&self) -> usize {
        let mode = match &self.mode {
            Mode::Boolean(components) => components.heap_bytes(),
            Mode::ReducedDistances => 0,
            Mode::FlatDistances(distances) => distances.heap_bytes(),
        };
        mode + self.plan.heap_bytes()
            + self.summary.bytes.len()
            + self.tests.heap_bytes()
            + self.space.heap_bytes()
            + self.graphs.sum(Digraph::heap_bytes)
            + self.vertices.heap_bytes()
            + heap_bytes(&self.helpers)
    }

    fn steps<'a>(&'a self, view: View<'a>) -> Steps<'a> {
        Steps {
            view,
            plan: &self.plan,
            tests: &self.tests,
        }
    }

    /// Where a vertex of the space is in `graphs`.
    #[inline]
    fn in_graph(&self, vertex: Vertex) -> Vertex {
        match &self.mode {
            Mode::Boolean(components) => components[vertex],
            Mode::ReducedDistances | Mode::FlatDistances(_) => vertex,
        }
    }

    /// `None` if there is no such helper, or the node cannot be in that state.
    fn vertex_of(&self, steps: Steps<'_>, variable: VariableId) -> Option<Vertex> {
        match variable.0.checked_sub(self.first_helper.0) {
            Some(helper) => self.helpers.get(helper as usize).copied(),
            None => Some(self.in_graph(self.space.vertex_of(steps, variable)?)),
        }
    }
}

fn find_uses(graphs: &ByDirection<Digraph>, ports: &[Port]) -> IdVec<Vertex, VertexUse> {
    let unused = VertexUse {
        variable: Optional::NONE,
        fed: false,
        live: false,
        summarised: false,
    };
    let mut vertices = IdVec::filled(unused, graphs.forward.vertex_count());
    for port in ports {
        vertices[port.vertex].variable = Optional::some(port.variable);
    }
    for direction in Direction::BOTH {
        let starts = ports.iter().filter(|port| port.crossing.starts(direction));
        graphs[direction].flood(starts.map(|port| port.vertex), |vertex| {
            let vertex: &mut VertexUse = &mut vertices[vertex];
            let is_reached = match direction {
                Direction::Forward => &mut vertex.fed,
                Direction::Backward => &mut vertex.live,
            };
            !core::mem::replace(is_reached, true)
        });
    }
    vertices
}

fn summarise(
    reduced: &Reduced,
    steps: Steps<'_>,
    first_helper: VariableId,
    form: Form,
    limits: &Limits,
    meter: &mut Meter<'_>,
) -> Result<Encoded, Halt> {
    let terms = limits.get(Limit::Terms) as usize;
    match form {
        Form::Reduced => Ok(Encoded::Reduced(reduced.encode(steps, first_helper))),
        Form::Flat => {
            let bytes = usize::try_from(limits.get(Limit::ReplyBytes)).unwrap_or(usize::MAX);
            let flat = flat::encode(reduced, steps, flat::Budget { bytes, terms }, meter)?;
            Ok(Encoded::Flat(flat.ok_or(limits.exceeded(Limit::Terms))?))
        }
        Form::Smaller => {
            let encoded = reduced.encode(steps, first_helper);
            let bytes = encoded.len() - 1;
            let flat = flat::encode(reduced, steps, flat::Budget { bytes, terms }, meter)?;
            Ok(flat.map_or(Encoded::Reduced(encoded), Encoded::Flat))
        }
    }
}

/// Working memory for a site's searches. It grows to fit and is then reused, so that a warm reach
/// query allocates nothing. One serves any number of sites, one request at a time.
#[derive(Default)]
pub struct Scratch {
    searches: ByDirection<Search>,
    /// The variables that the source reaches first, and those that reach the target last.
    pub(crate) terms: ByDirection<Vec<Term>>,
    /// For encoding those.
    pub(crate) bytes: Vec<u8>,
}

impl core::fmt::Debug for Scratch {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Scratch").finish_non_exhaustive()
    }
}
