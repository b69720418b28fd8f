//! The solver for Boolean equations (the paper's evalDG).
//!
//! Cycles are collapsed once, in linear time. A query is then a search of the components from both
//! ends, which their topological order prunes. Where a graph has one giant component, as most have,
//! the two sides meet in it after a few steps.

use alloc::vec::Vec;

use crate::base::{ByDirection, Components, Digraph, Direction, IdVec, Vertex};

pub(super) struct ReachIndex {
    /// Each vertex's component.
    components: IdVec<Vertex, Vertex>,
    /// The arcs between components. Going forward, each leads to a lower number.
    graphs: ByDirection<Digraph>,
}

impl ReachIndex {
    pub fn new(graph: &Digraph) -> Self {
        let components = Components::new(graph);
        let graphs = components.condense(graph, |_, _| {}).with_reverse();
        Self {
            components: components.of,
            graphs,
        }
    }

    /// Whether any vertex of `ends.forward` reaches any of `ends.backward`.
    pub fn reaches(
        &self,
        ends: ByDirection<impl Iterator<Item = Vertex> + Clone>,
        scratch: &mut ReachScratch,
    ) -> bool {
        let mut ends = ends.map(|vertices| vertices.map(|vertex| self.components[vertex]));
        let (Some(highest), Some(lowest)) =
            (ends.forward.clone().max(), ends.backward.clone().min())
        else {
            return false;
        };
        // Numbers only fall along a way, so every way stays between these two.
        let is_in_range = |component: &Vertex| (lowest..=highest).contains(component);

        scratch.begin(self.graphs.forward.vertex_count());
        for direction in Direction::BOTH {
            for component in ends[direction].by_ref().filter(is_in_range) {
                if scratch.meets_at(component, direction) {
                    return true;
                }
            }
        }
        // Once either side has nothing left, it has seen all that it can reach, and met nothing.
        let mut work = ByDirection::new(0, 0);
        while let (Some(&ahead), Some(&behind)) = (
            scratch.stacks.forward.last(),
            scratch.stacks.backward.last(),
        ) {
            let heads = ByDirection::new(
                self.graphs.forward.heads(ahead),
                self.graphs.backward.heads(behind),
            );
            // The side goes on that will then have done less work.
            let direction =
                if work.backward + heads.backward.len() < work.forward + heads.forward.len() {
                    Direction::Backward
                } else {
                    Direction::Forward
                };
            work[direction] += 1 + heads[direction].len();
            scratch.stacks[direction].pop();
            for component in heads[direction].iter().copied().filter(is_in_range) {
                if scratch.meets_at(component, direction) {
                    return true;
                }
            }
        }
        false
    }

    pub fn heap_bytes(&self) -> usize {
        self.components.heap_bytes() + self.graphs.sum(Digraph::heap_bytes)
    }
}

#[derive(Default)]
pub(super) struct ReachScratch {
    /// Per component, the mark of the last side to have been there.
    seen: IdVec<Vertex, u32>,
    /// Each search has two new marks, so `seen` need not be cleared.
    marks: ByDirection<u32>,
    stacks: ByDirection<Vec<Vertex>>,
}

impl ReachScratch {
    fn begin(&mut self, components: usize) {
        let mut last_mark = self.marks.backward;
        if self.seen.len() < components || last_mark.checked_add(2).is_none() {
            self.seen.reset(0, components.max(self.seen.len()));
            last_mark = 0;
        }
        self.marks = ByDirection::new(last_mark + 1, last_mark + 2);
        self.stacks.forward.clear();
        self.stacks.backward.clear();
    }

    /// Brings one side to a component. Returns whether the other side has been there.
    #[inline]
    fn meets_at(&mut self, component: Vertex, direction: Direction) -> bool {
        let before = self.seen[component];
        if before != self.marks[direction] {
            self.seen[component] = self.marks[direction];
            self.stacks[direction].push(component);
        }
        before == self.marks[direction.opposite()]
    }
}
