//! Finds every boundary variable that walks from one end reach, for a list. Linear in the system.

use super::{JoinedVariable, Solver, System};
use crate::{
    base::{Arc, Direction, IdVec, Table, Vertex, length::add},
    protocol::SiteId,
};

impl Solver {
    /// Calls `each` with every boundary variable that the source reaches, or going backward that
    /// reaches the target, within `bound`. A variable may come more than once.
    pub fn spread(
        &mut self,
        system: &System,
        direction: Direction,
        replied: &IdVec<SiteId, bool>,
        bound: u64,
        mut each: impl FnMut(JoinedVariable, u64),
    ) {
        let search = &mut self.searches.forward;
        search.begin(system.graph.vertex_count());
        for seed in self.seeds[direction]
            .iter()
            .filter(|seed| seed.length <= bound)
        {
            if let Some(vertex) = seed.vertex {
                search.start_at(vertex, seed.length);
            } else if let Some(variable) = seed.joined(system) {
                each(variable, seed.length);
            }
        }

        let reversed = (direction == Direction::Backward).then(|| reversed(system, replied));
        while let Some((vertex, length)) = search.settle(bound) {
            if let Some(variable) = system.numbering.variable(vertex) {
                each(variable, length);
            }
            let mut follow = |arc: Arc| search.offer(arc.head, add(length, arc.length), vertex);
            if let Some(reversed) = &reversed {
                for &arc in reversed.row(vertex) {
                    follow(arc);
                }
            } else {
                for (arc, _) in system.arcs(vertex, replied) {
                    follow(arc);
                }
            }
        }
    }
}

fn reversed(system: &System, replied: &IdVec<SiteId, bool>) -> Table<Vertex, Arc> {
    let arcs = system.graph.vertices().flat_map(|tail| {
        system.arcs(tail, replied).map(move |(arc, _)| {
            (
                arc.head,
                Arc {
                    head: tail,
                    length: arc.length,
                },
            )
        })
    });
    Table::group(system.graph.vertex_count(), arcs)
}
