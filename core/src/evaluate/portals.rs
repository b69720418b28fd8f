//! Every vertex's distance to each exit and from each entry, in a table.
//!
//! With flat min-plus equations, a query's ends take a search of the whole fragment. Where the
//! boundary is small, this table replaces those searches. It takes one search per port to make, so
//! it is made only once queries have spent a good part of that.

use alloc::{vec, vec::Vec};
use core::sync::atomic::Ordering::Relaxed;

use super::{Evaluation, space::Port};
use crate::{
    digraph::{NONE, Search},
    length::add,
    meter::{Halt, Meter},
    table::heap_bytes,
    wire::Term,
};

const MAX_BYTES: u64 = 128 << 20;

#[derive(Default)]
pub(crate) struct Portals {
    /// For the exits and for the entries: their variables in order, and a row of distances per vertex.
    variables: [Vec<u32>; 2],
    distances: [Vec<u32>; 2],
}

impl Evaluation {
    pub fn is_due_for_portals(&self, budget: u64) -> bool {
        let cells = self.vertices.len() as u64 * self.ports.len() as u64;
        cells > 0 && 4 * cells <= MAX_BYTES.min(budget) && self.spent.load(Relaxed) as u64 > cells / 8
    }

    /// `None` if some distance is too large for the table.
    pub fn portals(&self, meter: &mut Meter<'_>) -> Result<Option<Portals>, Halt> {
        // If the asker gives up, queries must pay again before the next try.
        self.spent.store(0, Relaxed);
        let (mut portals, mut search, mut fits) = (Portals::default(), Search::default(), true);
        for (side, graph) in [&self.backward, &self.forward].into_iter().enumerate() {
            let mut ports: Vec<&Port> =
                self.ports.iter().filter(|port| if side == 0 { port.exit } else { port.entry }).collect();
            ports.sort_unstable_by_key(|port| port.variable);
            let mut distances = vec![NONE; ports.len() * self.vertices.len()];
            for (column, port) in ports.iter().enumerate() {
                search.begin(self.vertices.len());
                search.offer(port.vertex, 0, NONE);
                search.exhaust(graph, u64::MAX, meter, |vertex, length| {
                    fits &= length < NONE.into();
                    distances[vertex as usize * ports.len() + column] = length as u32;
                })?;
                if !fits {
                    return Ok(None);
                }
            }
            (portals.variables[side], portals.distances[side]) =
                (ports.iter().map(|port| port.variable).collect(), distances);
        }
        Ok(Some(portals))
    }
}

impl Portals {
    /// Adds the exits that a vertex reaches (side 0), or the entries that reach it (side 1).
    pub fn add_terms(&self, side: usize, vertex: u32, length: u64, terms: &mut Vec<Term>) {
        let variables = &self.variables[side];
        if terms.is_empty() {
            terms.extend(variables.iter().map(|&variable| (variable, u64::MAX)));
        }
        for (term, &distance) in
            terms.iter_mut().zip(&self.distances[side][vertex as usize * variables.len()..])
        {
            term.1 = term.1.min(if distance == NONE { u64::MAX } else { add(length, distance.into()) });
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.distances.iter().map(heap_bytes).sum()
    }
}
