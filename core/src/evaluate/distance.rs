//! The evaluator for min-plus equations (the paper's disDist).
//!
//! Cycles cannot be collapsed here, so the flat rows take a shortest-path search each, or where
//! those are long a sweep for many at once. Summaries do not depend on a query's bound, and so serve
//! every bound.

use alloc::{vec, vec::Vec};
use core::ops::ControlFlow;

use super::{reduce::Reduced, space::Port};
use crate::{
    base::{Digraph, Halt, IdVec, Meter, Optional, Search, Sweep, Vertex},
    protocol::Term,
    query::VariableId,
};

/// Finds the distances from one port to all of some others. Boolean equations can use it too.
pub(super) struct RowFinder<'a> {
    graph: &'a Digraph,
    goals: IdVec<Vertex, Optional<VariableId>>,
    search: Search,
    /// Vertices settled so far, over all rows.
    pub work: usize,
}

impl<'a> RowFinder<'a> {
    pub fn new(graph: &'a Digraph, ports: &[Port]) -> Self {
        let mut goals = IdVec::filled(Optional::NONE, graph.vertex_count());
        for port in ports {
            goals[port.vertex] = Optional::some(port.variable);
        }
        Self {
            graph,
            goals,
            search: Search::default(),
            work: 0,
        }
    }

    /// Replaces the contents of `row`.
    pub fn find(
        &mut self,
        start: Port,
        row: &mut Vec<Term>,
        meter: &mut Meter<'_>,
    ) -> Result<(), Halt> {
        row.clear();
        self.search.begin(self.graph.vertex_count());
        self.search.start_at(start.vertex, 0);
        self.search
            .exhaust(self.graph, u64::MAX, meter, |vertex, length| {
                if let Some(variable) = self.goals[vertex].get()
                    && vertex != start.vertex
                {
                    row.push(Term { variable, length });
                }
            })?;
        self.work += self.search.settled_count();
        row.sort_unstable();
        Ok(())
    }
}

/// Shows `put` the rows of the first entries until it breaks, or sweeps no longer pay. Returns how
/// many entries that took care of.
pub(super) fn flat_rows(
    reduced: &Reduced,
    meter: &mut Meter<'_>,
    mut put: impl FnMut(VariableId, &[Term]) -> ControlFlow<()>,
) -> Result<usize, Halt> {
    let starts: Vec<Vertex> = reduced.entries.iter().map(|entry| entry.vertex).collect();
    Sweep::in_stretches(&reduced.graph, &starts, meter, |stretch, sweep| {
        let entries = &reduced.entries[stretch];
        let mut rows = vec![Vec::new(); entries.len()];
        for exit in &reduced.exits {
            sweep.distances(exit.vertex, |row, length| {
                if entries[row].vertex != exit.vertex {
                    rows[row].push(Term {
                        variable: exit.variable,
                        length,
                    });
                }
            });
        }
        for (entry, row) in entries.iter().zip(&rows) {
            put(entry.variable, row)?;
        }
        ControlFlow::Continue(())
    })
}
