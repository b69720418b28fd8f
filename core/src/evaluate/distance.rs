//! The evaluator for min-plus equations (the paper's disDist).
//!
//! Cycles cannot be collapsed here, so the flat rows take a shortest-path search each, or where those
//! are long a sweep for many at once. Summaries do not depend on a query's bound, and so serve every bound.

use alloc::{vec, vec::Vec};

use super::{reduce::Core, space::Port};
use crate::{
    digraph::{Digraph, NONE, Search, Sweep},
    meter::{Halt, Meter},
    wire::Term,
};

/// Finds the distances from one port to all ports of the other kind.
pub(super) struct RowFinder<'a> {
    graph: &'a Digraph,
    goals: Vec<u32>,
    search: Search,
    /// Vertices settled so far, over all rows.
    pub work: usize,
}

impl<'a> RowFinder<'a> {
    pub fn new(graph: &'a Digraph, goals: &[Port]) -> Self {
        let mut finder = Self {
            graph,
            goals: vec![NONE; graph.vertices()],
            search: Search::default(),
            work: 0,
        };
        goals
            .iter()
            .for_each(|goal| finder.goals[goal.vertex as usize] = goal.variable);
        finder
    }

    pub fn row(
        &mut self,
        start: Port,
        row: &mut Vec<Term>,
        meter: &mut Meter<'_>,
    ) -> Result<(), Halt> {
        row.clear();
        self.search.begin(self.graph.vertices());
        self.search.offer(start.vertex, 0, NONE);
        self.search
            .exhaust(self.graph, u64::MAX, meter, |vertex, length| {
                self.work += 1;
                let variable = self.goals[vertex as usize];
                if variable != NONE && vertex != start.vertex {
                    row.push((variable, length));
                }
            })?;
        row.sort_unstable();
        Ok(())
    }
}

/// Shows `put` the rows of the first entries until it returns false, and returns how many it took.
pub(super) fn flat_rows(
    core: &Core,
    meter: &mut Meter<'_>,
    mut put: impl FnMut(u32, &[Term]) -> bool,
) -> Result<usize, Halt> {
    let starts: Vec<u32> = core.entries.iter().map(|entry| entry.vertex).collect();
    Sweep::in_stretches(&core.graph, &starts, meter, |stretch, sweep| {
        let entries = &core.entries[stretch];
        let mut rows = vec![Vec::new(); entries.len()];
        for exit in &core.exits {
            sweep.distances(exit.vertex, |row, length| {
                if entries[row].vertex != exit.vertex {
                    rows[row].push((exit.variable, length));
                }
            });
        }
        entries
            .iter()
            .zip(&rows)
            .all(|(entry, row)| put(entry.variable, row))
    })
}

/// All flat terms in order, found from the exits. `None` if there are more than `most`.
pub(super) fn terms_from_exits(
    core: &Core,
    most: usize,
    meter: &mut Meter<'_>,
) -> Result<Option<Vec<(u32, Term)>>, Halt> {
    let reversed = core.graph.reversed();
    let (mut finder, mut column, mut terms) = (
        RowFinder::new(&reversed, &core.entries),
        Vec::new(),
        Vec::new(),
    );
    for &exit in &core.exits {
        finder.row(exit, &mut column, meter)?;
        terms.extend(
            column
                .iter()
                .map(|&(entry, length)| (entry, (exit.variable, length))),
        );
        if terms.len() > most {
            return Ok(None);
        }
    }
    terms.sort_unstable();
    Ok(Some(terms))
}

/// The exits and the entries, each in order of variable.
pub(super) fn by_side(mut ports: Vec<Port>) -> [Vec<Port>; 2] {
    ports.sort_unstable_by_key(|port| port.variable);
    let exits = ports.iter().copied().filter(|port| port.exit).collect();
    ports.retain(|port| port.entry);
    [exits, ports]
}

/// Per vertex, its distance to the nearest exit and from the nearest entry, or 255 if that is less.
pub(super) fn to_ports(
    graphs: [&Digraph; 2],
    ports: &[Vec<Port>; 2],
    meter: &mut Meter<'_>,
) -> Result<Vec<[u8; 2]>, Halt> {
    let (mut distances, mut search) = (vec![[u8::MAX; 2]; graphs[0].vertices()], Search::default());
    for (side, graph) in graphs.into_iter().enumerate() {
        search.begin(graph.vertices());
        ports[side]
            .iter()
            .for_each(|port| _ = search.offer(port.vertex, 0, NONE));
        search.exhaust(graph, u8::MAX.into(), meter, |vertex, length| {
            distances[vertex as usize][side] = length as u8
        })?;
    }
    Ok(distances)
}
