//! The two indexes that a site keeps for flat min-plus equations, where finding a query's ends
//! would otherwise take a search of the whole fragment.
//!
//! - Each vertex's distance to its nearest port cuts short the searches that have a small bound.
//! - [`Portals`], its distance to every port, replace the searches where the boundary is small. They
//!   take a few searches for each block of ports to make, so they are made only once queries have
//!   spent a good part of that.
//!
//! A search in one direction looks for the ports that [end](super::Crossing::ends) it: going forward
//! the exits, and going backward the entries.

use alloc::vec::Vec;
use core::ops::{ControlFlow, Range};

use super::{Evaluation, Mode, space::Port};
use crate::{
    base::{
        ByDirection, Digraph, Direction, Effort, Halt, IdVec, Meter, Search, Sweep, Vertex,
        heap_bytes, length::add,
    },
    protocol::Term,
};

/// The most that the tables of both directions take.
const MAX_BYTES: u64 = 128 << 20;

pub(super) struct PortDistances {
    /// In order of variable.
    ports: ByDirection<Vec<Port>>,
    /// Per vertex, its distance to the nearest of those, or 255 if that is less.
    nearest: IdVec<Vertex, ByDirection<u8>>,
    /// The vertices that long searches have settled, and how many make [`Portals`] due.
    effort: Effort,
    price: usize,
}

impl PortDistances {
    pub fn new(
        graphs: &ByDirection<Digraph>,
        mut all_ports: Vec<Port>,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Halt> {
        all_ports.sort_unstable_by_key(|port| port.variable);
        let ports = ByDirection::from_fn(|direction| {
            Vec::from_iter(
                all_ports
                    .iter()
                    .copied()
                    .filter(|port| port.crossing.ends(direction)),
            )
        });
        let vertices = graphs.forward.vertex_count();
        let mut nearest: IdVec<Vertex, _> =
            IdVec::filled(ByDirection::new(u8::MAX, u8::MAX), vertices);
        let mut search = Search::default();
        for direction in Direction::BOTH {
            search.begin(vertices);
            for port in &ports[direction] {
                search.start_at(port.vertex, 0);
            }
            search.exhaust(
                &graphs[direction.opposite()],
                u8::MAX.into(),
                meter,
                |vertex, length| {
                    nearest[vertex][direction] = length as u8;
                },
            )?;
        }
        let price = price(&graphs.forward, &ports);
        Ok(Self {
            ports,
            nearest,
            effort: Effort::default(),
            price,
        })
    }

    #[inline]
    pub fn least_to_port(&self, vertex: Vertex, direction: Direction) -> u64 {
        self.nearest[vertex][direction].into()
    }

    pub fn note_search(&self, settled: usize) {
        /// A search is long if it settles more than one vertex in so many.
        const LONG: usize = 32;

        // Short searches are no reason for a table, however many there are.
        if settled > self.nearest.len() / LONG {
            self.effort.add(settled);
        }
    }

    /// Adds a term for each port, too long to be of interest until a [`PortTable`] lowers it.
    pub fn list_unreached(&self, direction: Direction, terms: &mut Vec<Term>) {
        debug_assert!(terms.is_empty());
        terms.extend(self.ports[direction].iter().map(|port| Term {
            variable: port.variable,
            length: u64::MAX,
        }));
    }

    pub fn heap_bytes(&self) -> usize {
        self.ports.sum(heap_bytes) + self.nearest.heap_bytes()
    }
}

/// A quarter of the vertices that making the tables is expected to scan.
fn price(graph: &Digraph, ports: &ByDirection<Vec<Port>>) -> usize {
    // With weights a block holds fewer ports, and is scanned more often.
    let ports_per_scan = if graph.longest_arc() <= 1 {
        Sweep::MOST_STARTS
    } else {
        4
    };
    let scans = ports.sum(|ports| ports.len().div_ceil(ports_per_scan));
    graph.vertex_count().saturating_mul(scans) / 4
}

/// A direction has no table if its distances are too long or too many.
pub(crate) struct Portals(ByDirection<Option<PortTable>>);

impl Portals {
    pub(super) fn table(&self, direction: Direction) -> Option<&PortTable> {
        self.0[direction].as_ref()
    }

    pub fn table_count(&self) -> usize {
        self.0.sum(|table| table.is_some().into())
    }

    pub fn heap_bytes(&self) -> usize {
        self.0
            .sum(|table| table.as_ref().map_or(0, PortTable::heap_bytes))
    }
}

/// Every vertex's distance to each port of one direction, a stretch of the ports at a time.
pub(super) struct PortTable(Vec<(Range<usize>, Sweep)>);

impl PortTable {
    /// `graph` leads away from the ports.
    fn new(
        graph: &Digraph,
        ports: &[Port],
        budget: u64,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Self>, Halt> {
        let fits = |ports_per_sweep: usize| {
            let sweeps = ports.len().div_ceil(ports_per_sweep) as u64;
            sweeps * Sweep::BLOCK_BYTES as u64 * graph.vertex_count() as u64 <= budget
        };
        if !fits(Sweep::MOST_STARTS) {
            return Ok(None);
        }
        let starts: Vec<Vertex> = ports.iter().map(|port| port.vertex).collect();
        let mut sweeps = Vec::new();
        let done = Sweep::in_stretches(graph, &starts, meter, |stretch, sweep| {
            let goes_on = fits(stretch.len());
            sweeps.push((stretch, sweep));
            if goes_on {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        Ok((done == starts.len()).then_some(Self(sweeps)))
    }

    /// Lowers each port's term to that of a walk by way of `vertex`, which is `length` from the end.
    pub fn lower(&self, vertex: Vertex, length: u64, terms: &mut [Term]) {
        for (stretch, sweep) in &self.0 {
            let terms = &mut terms[stretch.clone()];
            sweep.distances(vertex, |port, distance| {
                terms[port].length = terms[port].length.min(add(length, distance));
            });
        }
    }

    fn heap_bytes(&self) -> usize {
        self.0.iter().map(|(_, sweep)| sweep.heap_bytes()).sum()
    }
}

impl Evaluation {
    /// Makes the tables within `budget` bytes, if queries have now spent enough to be worth them.
    #[inline]
    pub fn portals_if_due(
        &self,
        budget: u64,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Portals>, Halt> {
        match &self.mode {
            Mode::FlatDistances(distances) if distances.effort.total() > distances.price => {
                self.portals(distances, budget, meter).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn portals(
        &self,
        distances: &PortDistances,
        budget: u64,
        meter: &mut Meter<'_>,
    ) -> Result<Portals, Halt> {
        meter.before_slow_work()?;
        // If the asker gives up, queries must pay again before the next try.
        distances.effort.reset();
        let mut tables = ByDirection::new(None, None);
        for direction in Direction::BOTH {
            let graph = &self.graphs[direction.opposite()];
            tables[direction] = PortTable::new(
                graph,
                &distances.ports[direction],
                budget.min(MAX_BYTES) / 2,
                meter,
            )?;
        }
        Ok(Portals(tables))
    }
}

#[cfg(test)]
mod tests {
    use alloc::string::ToString;

    use super::*;
    use crate::{
        base::{Limits, length::TOO_FAR},
        evaluate::{EndsQuery, Scratch},
        fragment::{Fragment, Graph},
        query::{Conditions, Form, Measure, Plan},
    };

    const NODES: usize = 400;

    fn random_fragment(heaviest: u64, random: &mut fastrand::Rng) -> Fragment {
        let mut graph = Graph::new();
        let nodes =
            Vec::from_iter((0..NODES).map(|node| graph.add_node(&node.to_string()).unwrap()));
        for &node in &nodes {
            graph
                .add_label(node, if random.bool() { "A" } else { "B" })
                .unwrap();
            for _ in 0..3 {
                let to = nodes[random.usize(..NODES)];
                graph
                    .add_edge(node, to, None, Some(random.u64(..=heaviest).into()))
                    .unwrap();
            }
        }
        graph
            .split(2, |node| usize::from(node.index() < 90))
            .unwrap()
            .fragment(0)
            .unwrap()
    }

    #[test]
    fn the_table_gives_the_distances_that_a_search_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let meter = &mut Meter::new(&|| true);
        let limits = Limits::default();
        for (heaviest, via) in [
            (1, None),
            (9, Some("(A | !A A)*")),
            (900, None),
            (1 << 20, Some("_ _+")),
        ] {
            let fragment = random_fragment(heaviest, &mut random);
            let view = fragment.view();
            let conditions = Conditions {
                via: via.map(|via| via.parse().unwrap()),
                ..Conditions::new()
            };
            let mut key = Vec::new();
            Plan::encode(&conditions, Measure::Weight, Form::Flat, &mut key);
            let plan = Plan::decode(&key, &limits).unwrap();
            let evaluation = Evaluation::new(view, plan, Form::Flat, &limits, meter).unwrap();
            let Mode::FlatDistances(distances) = &evaluation.mode else {
                panic!("it is not flat")
            };
            let portals = evaluation.portals(distances, MAX_BYTES, meter).unwrap();
            assert!(
                Direction::BOTH
                    .iter()
                    .all(|&direction| portals.table(direction).unwrap().0.len() > 1)
            );

            let mut scratch = Scratch::default();
            let mut search = Search::default();
            for _ in 0..200 {
                let ends = ByDirection::from_fn(|_| {
                    view.find(random.usize(..NODES).to_string().as_bytes())
                });
                let bound = if random.bool() {
                    TOO_FAR
                } else {
                    random.u64(..=4 * heaviest)
                };
                let query = EndsQuery {
                    view,
                    ends,
                    bound,
                    portals: Some(&portals),
                };
                let direct = evaluation.ends(query, &mut scratch, meter).unwrap();
                for direction in Direction::BOTH {
                    search.begin(evaluation.vertices.len());
                    if let Some(end) = ends[direction] {
                        evaluation.start_at(evaluation.steps(view), end, direction, &mut search);
                    }
                    search
                        .exhaust(&evaluation.graphs[direction], bound, meter, |_, _| {})
                        .unwrap();
                    let reached = distances.ports[direction].iter().filter_map(|port| {
                        Some(Term {
                            variable: port.variable,
                            length: search.length(port.vertex)?,
                        })
                    });
                    let expected = Vec::from_iter(
                        reached.filter(|term| term.length < direct.unwrap_or(bound + 1)),
                    );
                    assert_eq!(scratch.terms[direction], expected, "{ends:?}");
                }
            }
        }
    }
}
