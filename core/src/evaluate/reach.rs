//! The evaluator for Boolean equations (the paper's disReach).
//!
//! Vertices that reach each other have the same value, so each strongly connected component
//! becomes one vertex, in linear time. What is left has no cycles to speak of, and its flat rows
//! can be worked out 64 at a time.

use alloc::{vec, vec::Vec};
use core::ops::ControlFlow;

use super::{reduce::Reduced, space::Port};
use crate::{
    base::{Arc, Components, Digraph, Halt, Id, IdVec, Meter, Vertex, set_bits},
    protocol::Term,
    query::VariableId,
};

pub(super) struct Condensed {
    pub graph: Digraph,
    /// Each old vertex's component, which is a vertex of `graph`.
    pub components: IdVec<Vertex, Vertex>,
}

/// Collapses a graph's cycles, and moves `ports` to the new graph.
///
/// A vertex can stand for one variable only. So a component's first port, an entry if it has any,
/// takes the component's vertex. Its other ports get *extra* vertices after all the components,
/// with an arc to it if they are entries, and from it if they are exits. Every arc but those last
/// goes to a lower number.
pub(super) fn condense(graph: &Digraph, ports: &mut [Port]) -> Condensed {
    let components = Components::new(graph);
    let mut is_taken = IdVec::filled(false, components.count());
    let mut extras = Vec::new();
    for is_entry in [true, false] {
        for port in ports
            .iter_mut()
            .filter(|port| port.crossing.entry == is_entry)
        {
            let component = components.of[port.vertex];
            if is_taken[component] {
                port.vertex = Vertex::new(components.count() + extras.len());
                extras.push((component, *port));
            } else {
                port.vertex = component;
                is_taken[component] = true;
            }
        }
    }

    let exits = extras.iter().filter(|(_, port)| port.crossing.exit);
    let mut exits: Vec<_> = exits
        .map(|&(component, port)| (component, port.vertex))
        .collect();
    exits.sort_unstable();
    let mut exits = exits.into_iter().peekable();
    let mut condensed = components.condense(graph, |component, heads| {
        while let Some((_, exit)) = exits.next_if(|&(own, _)| own == component) {
            heads.push(exit);
        }
    });
    let mut arcs = Vec::new();
    for (component, port) in extras {
        if port.crossing.entry {
            arcs.push(Arc {
                head: component,
                length: 0,
            });
        }
        condensed.push_vertex(&mut arcs);
    }
    Condensed {
        graph: condensed,
        components: components.of,
    }
}

/// How many entries [`flat_rows`] takes in one pass: one for each bit of a mask.
pub(super) const ROWS_PER_PASS: usize = u64::BITS as usize;

/// Shows `put` the row of each entry, until it breaks.
pub(super) fn flat_rows(
    reduced: &Reduced,
    meter: &mut Meter<'_>,
    mut put: impl FnMut(VariableId, &[Term]) -> ControlFlow<()>,
) -> Result<(), Halt> {
    let graph = &reduced.graph;
    // Per vertex, a bit for each entry of the pass that reaches it.
    let mut masks = IdVec::default();
    let mut rows = vec![Vec::new(); ROWS_PER_PASS];
    for entries in reduced.entries.chunks(ROWS_PER_PASS) {
        meter.tick(graph.vertex_count() + graph.arc_count())?;
        masks.reset(0u64, graph.vertex_count());
        for (bit, entry) in entries.iter().enumerate() {
            masks[entry.vertex] = 1 << bit;
        }
        // Arcs go to lower numbers, so each mask is whole before it is passed on. The arcs that go
        // up end at extra exits, which lead only back to where those arcs came from.
        for vertex in graph.vertices().rev() {
            let mask = masks[vertex];
            if mask != 0 {
                for &head in graph.heads(vertex) {
                    masks[head] |= mask;
                }
            }
        }
        for exit in &reduced.exits {
            for bit in set_bits(masks[exit.vertex]) {
                if entries[bit].variable != exit.variable {
                    rows[bit].push(Term {
                        variable: exit.variable,
                        length: 0,
                    });
                }
            }
        }
        for (entry, row) in entries.iter().zip(&mut rows) {
            if put(entry.variable, row).is_break() {
                return Ok(());
            }
            row.clear();
        }
    }
    Ok(())
}
