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
    graph.vertices().saturating_mul(ports.iter().map(|ports| ports.len().div_ceil(at_once)).sum()) / 4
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
            terms.extend(self.ports[side].iter().map(|port| (port.variable, u64::MAX)));
        }
        for (stretch, sweep) in portals.0[side].iter().flatten() {
            let terms = &mut terms[stretch.clone()];
            sweep
                .distances(vertex, |port, distance| terms[port].1 = terms[port].1.min(add(length, distance)));
        }
    }
}

impl Portals {
    pub(super) fn has(&self, side: usize) -> bool {
        self.0[side].is_some()
    }

    pub fn heap_bytes(&self) -> usize {
        self.0.iter().flatten().flatten().map(|(_, sweep)| sweep.heap_bytes()).sum()
    }
}
