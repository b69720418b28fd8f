//! The evaluator for Boolean equations (the paper's disReach).
//!
//! Vertices that reach each other have the same value, so each strongly connected component
//! becomes one vertex, in linear time. What is left has no cycles to speak of, and its flat rows
//! can be worked out 64 at a time.

use alloc::{vec, vec::Vec};

use super::{reduce::Core, space::Port};
use crate::{
    digraph::{Components, Digraph},
    meter::{Halt, Meter},
    wire::Term,
};

/// Returns the graph of components and each old vertex's place in it, and moves `ports` there.
///
/// The first entry of a component stands for it. Its other ports get vertices of their own after
/// all the components, tied to it. So every arc goes to a lower number, except those to such exits.
pub(super) fn condense(graph: &Digraph, ports: &mut [Port]) -> (Digraph, Vec<u32>) {
    let components = Components::new(graph);
    let mut taken = vec![false; components.count()];
    let mut extras = Vec::new();
    for entries in [true, false] {
        for port in ports.iter_mut().filter(|port| port.entry == entries) {
            let component = components.of[port.vertex as usize];
            port.vertex = component;
            if core::mem::replace(&mut taken[component as usize], true) {
                port.vertex = (components.count() + extras.len()) as u32;
                extras.push((component, *port));
            }
        }
    }
    let mut exits: Vec<_> = extras
        .iter()
        .filter(|(_, port)| port.exit)
        .map(|(component, port)| (*component, port.vertex))
        .collect();
    exits.sort_unstable_by(|a, b| b.cmp(a));

    let mut condensed = components.condense(graph, |component, row| {
        row.extend(
            core::iter::from_fn(|| exits.pop_if(|exit| exit.0 == component)).map(|exit| exit.1),
        );
    });
    let mut arcs = Vec::new();
    for (component, port) in extras {
        arcs.extend(port.entry.then_some((component, 0)));
        condensed.push_vertex(&mut arcs);
    }
    (condensed, components.of)
}

/// Finds the exits that up to 64 entries reach, in one pass over the core.
pub(super) fn flat_rows(
    core: &Core,
    entries: &[Port],
    masks: &mut Vec<u64>,
    rows: &mut [Vec<Term>],
    meter: &mut Meter<'_>,
) -> Result<(), Halt> {
    meter.tick(core.graph.vertices() + core.graph.arc_count())?;
    masks.clear();
    masks.resize(core.graph.vertices(), 0);
    entries
        .iter()
        .enumerate()
        .for_each(|(bit, entry)| masks[entry.vertex as usize] = 1 << bit);
    for vertex in (0..core.graph.vertices()).rev() {
        let mask = masks[vertex];
        if mask != 0 {
            core.graph
                .heads(vertex as u32)
                .iter()
                .for_each(|&head| masks[head as usize] |= mask);
        }
    }
    for exit in &core.exits {
        let mut mask = masks[exit.vertex as usize];
        while mask != 0 {
            let bit = mask.trailing_zeros() as usize;
            if entries[bit].variable != exit.variable {
                rows[bit].push((exit.variable, 0));
            }
            mask &= mask - 1;
        }
    }
    Ok(())
}
