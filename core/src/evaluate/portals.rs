//! Every vertex's distance to each exit and from each entry, in a table.
//!
//! With flat min-plus equations, a query's ends take a search of the whole fragment. Where the
//! boundary is small, this table replaces those searches. It takes a few searches for each cache
//! line of ports to make, so it is made only once queries have spent a good part of that.

use alloc::vec::Vec;
use core::{ops::Range, sync::atomic::Ordering::Relaxed};

use super::{Evaluation, space::Port};
use crate::{
    digraph::{Digraph, Sweep},
    length::add,
    meter::{Halt, Meter},
    wire::Term,
};

const MAX_BYTES: u64 = 128 << 20;

/// For the exits and for the entries: their distances, a stretch of them at a time.
#[derive(Default)]
pub(crate) struct Portals([Option<Vec<Stretch>>; 2]);

type Stretch = (Range<usize>, Sweep);

/// How many vertices the searches for ends must settle before a table is made.
pub(super) fn price(graph: &Digraph, ports: &[Vec<Port>; 2]) -> usize {
    // With weights a line holds fewer ports, and is scanned more often.
    let at_once = if graph.longest_arc() <= 1 { 64 } else { 4 };
    graph.vertices().saturating_mul(
        ports
            .iter()
            .map(|ports| ports.len().div_ceil(at_once))
            .sum(),
    ) / 4
}

impl Evaluation {
    #[inline]
    pub fn is_due_for_portals(&self) -> bool {
        self.spent.load(Relaxed) > self.price
    }

    /// Leaves out a side whose distances are too long or too many.
    pub fn portals(&self, budget: u64, meter: &mut Meter<'_>) -> Result<Portals, Halt> {
        // If the asker gives up, queries must pay again before the next try.
        self.spent.store(0, Relaxed);
        let mut portals = Portals::default();
        for (side, graph) in [&self.backward, &self.forward].into_iter().enumerate() {
            let starts: Vec<u32> = self.ports[side].iter().map(|port| port.vertex).collect();
            let fits = |width: usize| {
                64 * starts.len().div_ceil(width) as u64 * graph.vertices() as u64
                    <= MAX_BYTES.min(budget) / 2
            };
            if !fits(64) {
                continue;
            }
            let mut sweeps = Vec::new();
            let done = Sweep::in_stretches(graph, &starts, meter, |stretch, sweep| {
                let goes_on = fits(stretch.len());
                sweeps.push((stretch, sweep));
                goes_on
            })?;
            portals.0[side] = (done == starts.len()).then_some(sweeps);
        }
        Ok(portals)
    }

    /// Adds the exits that a vertex reaches (side 0), or the entries that reach it (side 1).
    pub(super) fn add_terms(
        &self,
        portals: &Portals,
        side: usize,
        (vertex, length): Term,
        terms: &mut Vec<Term>,
    ) {
        if terms.is_empty() {
            terms.extend(
                self.ports[side]
                    .iter()
                    .map(|port| (port.variable, u64::MAX)),
            );
        }
        for (stretch, sweep) in portals.0[side].iter().flatten() {
            let terms = &mut terms[stretch.clone()];
            sweep.distances(vertex, |port, distance| {
                terms[port].1 = terms[port].1.min(add(length, distance))
            });
        }
    }
}

impl Portals {
    pub(super) fn has(&self, side: usize) -> bool {
        self.0[side].is_some()
    }

    pub fn heap_bytes(&self) -> usize {
        self.0
            .iter()
            .flatten()
            .flatten()
            .map(|(_, sweep)| sweep.heap_bytes())
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use alloc::string::ToString;

    use super::*;
    use crate::{
        Conditions, Form, Graph, Limits, Scratch,
        digraph::{NONE, Search},
        evaluate::{Question, steps::Direction},
        length::TOO_FAR,
        plan::{Measure, Plan},
    };

    #[test]
    fn the_table_gives_the_distances_that_a_search_does() {
        let (mut random, meter, limits) = (
            fastrand::Rng::with_seed(1),
            &mut Meter::endless(),
            Limits::default(),
        );
        for (heaviest, via) in [
            (1, None),
            (9, Some("(A | !A A)*")),
            (900, None),
            (1 << 20, Some("_ _+")),
        ] {
            let mut graph = Graph::new();
            let nodes =
                Vec::from_iter((0..400).map(|node| graph.add_node(&node.to_string()).unwrap()));
            for &node in &nodes {
                graph
                    .add_label(node, if random.bool() { "A" } else { "B" })
                    .unwrap();
                for _ in 0..3 {
                    graph
                        .add_edge(
                            node,
                            nodes[random.usize(..400)],
                            None,
                            Some(random.u64(..=heaviest).into()),
                        )
                        .unwrap();
                }
            }
            let fragment = graph
                .split(2, |node| usize::from(node.index() < 90))
                .unwrap()
                .fragment(0)
                .unwrap();
            let (conditions, mut key) = (
                Conditions {
                    via: via.map(|via| via.parse().unwrap()),
                    ..Conditions::new()
                },
                Vec::new(),
            );
            Plan::encode(&conditions, Measure::Weight, Form::Flat, &mut key);
            let (view, plan) = (fragment.view(), Plan::decode(&key, &limits).unwrap());
            let evaluation = Evaluation::new(view, plan, Form::Flat, &limits, meter).unwrap();
            let portals = evaluation.portals(1 << 30, meter).unwrap();
            assert!(
                portals
                    .0
                    .iter()
                    .all(|sweeps| sweeps.as_ref().is_some_and(|sweeps| sweeps.len() > 1))
            );

            let (mut scratch, mut search) = (Scratch::default(), Search::default());
            for _ in 0..200 {
                let names = [0; 2].map(|_| random.u32(..400).to_string());
                let found = view.find_pair([names[0].as_bytes(), names[1].as_bytes()]);
                let bound = if random.bool() {
                    TOO_FAR
                } else {
                    random.u64(..=4 * heaviest)
                };
                let question = Question {
                    view,
                    found,
                    bound,
                    portals: Some(&portals),
                };
                let direct = evaluation.ends(question, &mut scratch, meter).unwrap();
                let sides = [
                    (&evaluation.forward, Direction::Forward),
                    (&evaluation.backward, Direction::Backward),
                ];
                for (side, (graph, direction)) in sides.into_iter().enumerate() {
                    search.begin(graph.vertices());
                    if let Some(end) = found[side] {
                        let offer = |vertex, length| _ = search.offer(vertex, length, NONE);
                        evaluation
                            .space
                            .attach(evaluation.steps(view), end.node, direction, offer);
                    }
                    search.exhaust(graph, bound, meter, |_, _| {}).unwrap();
                    let reached = evaluation.ports[side]
                        .iter()
                        .filter_map(|port| Some((port.variable, search.length(port.vertex)?)));
                    let expected =
                        Vec::from_iter(reached.filter(|term| term.1 < direct.unwrap_or(bound + 1)));
                    assert_eq!(
                        *[&scratch.first, &scratch.last][side],
                        expected,
                        "{names:?}"
                    );
                }
            }
        }
    }
}
