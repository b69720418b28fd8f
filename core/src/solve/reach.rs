//! The solver for Boolean equations (the paper's evalDG), with an index after O'Reach (Hanauer,
//! Schulz and Trummer, 2021).
//!
//! Cycles are collapsed, and each component records which of 64 well-connected pivots it reaches
//! and is reached by. Most queries are settled by those two words. The rest take a two-way search
//! that the same words and the topological order prune. Linear to build, 24 bytes per component.

use alloc::{vec, vec::Vec};
use core::cmp::Reverse;

use crate::{
    digraph::{Components, Digraph},
    table::heap_bytes,
};

pub(super) struct ReachIndex {
    component: Vec<u32>,
    /// The components' arcs, forward and backward.
    graphs: [Digraph; 2],
    /// Per component: the pivots that it reaches, and those that reach it.
    pivots: Vec<[u64; 2]>,
}

#[derive(Default)]
pub(super) struct ReachScratch {
    /// `run` where the forward search has been, and `run + 1` where the backward one has.
    seen: Vec<u32>,
    run: u32,
    stacks: [Vec<u32>; 2],
}

/// What holds of a whole set of sources, or of targets.
#[derive(Clone, Copy)]
struct Side {
    /// The pivots that lie ahead of some member, toward the other side, and behind all members.
    ahead_of_any: u64,
    behind_all: u64,
    /// The member farthest from the other side in topological order.
    farthest: u32,
}

impl ReachIndex {
    pub fn new(graph: &Digraph) -> Self {
        let components = Components::new(graph);
        let count = components.count() as u32;
        let forward = components.condense(graph, |_, _| {});
        let backward = forward.reversed();

        let score = |component: u32| {
            (forward.heads(component).len() as u64 + 1)
                * (backward.heads(component).len() as u64 + 1)
        };
        let mut ranked: Vec<_> = (0..count)
            .map(|component| (Reverse(score(component)), component))
            .collect();
        if ranked.len() > 64 {
            ranked.select_nth_unstable(64);
        }
        let mut pivots = vec![[0; 2]; count as usize];
        ranked
            .iter()
            .zip(0..64)
            .for_each(|(pivot, bit)| pivots[pivot.1 as usize] = [1 << bit; 2]);
        let mut gather = |graph: &Digraph, way: usize, component: u32| {
            pivots[component as usize][way] |= graph
                .heads(component)
                .iter()
                .fold(0, |all, &next| all | pivots[next as usize][way]);
        };
        (0..count).for_each(|component| gather(&forward, 0, component));
        (0..count)
            .rev()
            .for_each(|component| gather(&backward, 1, component));
        Self {
            component: components.of,
            graphs: [forward, backward],
            pivots,
        }
    }

    /// Whether any vertex of `ends[0]` reaches any of `ends[1]`.
    pub fn reaches(
        &self,
        ends: [impl Iterator<Item = u32> + Clone; 2],
        scratch: &mut ReachScratch,
    ) -> bool {
        let ends = ends.map(|vertices| vertices.map(|vertex| self.component[vertex as usize]));
        let sides = [0, 1].map(|way| {
            let empty = Side {
                ahead_of_any: 0,
                behind_all: u64::MAX,
                farthest: if way == 0 { 0 } else { u32::MAX },
            };
            ends[way].clone().fold(empty, |side, member| Side {
                ahead_of_any: side.ahead_of_any | self.pivots[member as usize][way],
                behind_all: side.behind_all & self.pivots[member as usize][1 - way],
                farthest: if way == 0 {
                    side.farthest.max(member)
                } else {
                    side.farthest.min(member)
                },
            })
        });
        if sides[0].ahead_of_any & sides[1].ahead_of_any != 0 {
            return true;
        }

        if scratch.seen.len() < self.pivots.len() || scratch.run > u32::MAX - 4 {
            (scratch.seen, scratch.run) = (vec![0; self.pivots.len().max(scratch.seen.len())], 0);
        }
        scratch.run += 2;
        scratch.stacks.iter_mut().for_each(Vec::clear);
        for (way, mut members) in ends.into_iter().enumerate() {
            if members.any(|member| self.visit(member, way, sides[1 - way], scratch)) {
                return true;
            }
        }
        // Each side's turn comes when it will have done less work than the other.
        let mut work = [0, 0];
        while let [Some(&ahead), Some(&behind)] =
            scratch.stacks.each_ref().map(|stack| stack.last())
        {
            let heads = [self.graphs[0].heads(ahead), self.graphs[1].heads(behind)];
            let way = usize::from(work[1] + heads[1].len() < work[0] + heads[0].len());
            work[way] += 1 + heads[way].len();
            scratch.stacks[way].pop();
            if heads[way]
                .iter()
                .any(|&next| self.visit(next, way, sides[1 - way], scratch))
            {
                return true;
            }
        }
        false
    }

    /// Brings one side's search to a component. Returns whether the other side has been there.
    #[inline]
    fn visit(&self, component: u32, way: usize, goal: Side, scratch: &mut ReachScratch) -> bool {
        let pivots = self.pivots[component as usize];
        let in_order = if way == 0 {
            component >= goal.farthest
        } else {
            component <= goal.farthest
        };
        // On a way to the goal, what leads here leads there, and what lies beyond there lies beyond here.
        if !in_order
            || pivots[1 - way] & !goal.ahead_of_any != 0
            || goal.behind_all & !pivots[way] != 0
        {
            return false;
        }
        let mark = scratch.run + way as u32;
        let before = core::mem::replace(&mut scratch.seen[component as usize], mark);
        if before != mark {
            scratch.stacks[way].push(component);
        }
        before == mark ^ 1
    }

    pub fn heap_bytes(&self) -> usize {
        heap_bytes(&self.component)
            + heap_bytes(&self.pivots)
            + self.graphs.iter().map(Digraph::heap_bytes).sum::<usize>()
    }
}
