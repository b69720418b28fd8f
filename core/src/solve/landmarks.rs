//! Lower bounds on distances from a few landmarks (the ALT method of Goldberg and Harrelson, 2005).
//!
//! On graphs such as roads a two-way search still covers much of the graph, and these bounds steer
//! it. They cost 16 whole searches and 128 bytes per vertex, so they are made only once queries
//! have spent about that much.

use alloc::{vec, vec::Vec};

use crate::{
    digraph::{Digraph, Meeting, NONE, Search},
    meter::Meter,
    table::heap_bytes,
};

const COUNT: usize = 8;

/// Stands for "unreachable". All real sums must stay below it, which keeps the arithmetic exact.
pub(super) const FAR: u64 = 1 << 60;

pub(crate) struct Landmarks {
    /// Per vertex: its distance from each landmark, and to each.
    distances: Vec<[[u64; COUNT]; 2]>,
}

impl Landmarks {
    /// Each landmark is the vertex farthest from those before it.
    pub(super) fn new(graphs: [&Digraph; 2]) -> Self {
        let count = graphs[0].vertices();
        let (mut distances, mut search) = (vec![[[FAR; COUNT]; 2]; count], Search::default());
        let mut spread = |way: usize, start: u32, each: &mut dyn FnMut(u32, u64)| {
            search.begin(count);
            search.offer(start, 0, NONE);
            _ = search.exhaust(graphs[way], FAR, &mut Meter::endless(), each);
        };
        // Starting from the best-connected vertex keeps the landmarks off small islands.
        let Some(mut next) = (0..count as u32).max_by_key(|&vertex| graphs[0].heads(vertex).len()) else {
            return Self { distances };
        };
        spread(0, next, &mut |vertex, _| {
            next = if graphs[0].heads(vertex).is_empty() { next } else { vertex }
        });
        for landmark in 0..COUNT {
            for way in [0, 1] {
                spread(way, next, &mut |vertex, length| distances[vertex as usize][way][landmark] = length);
            }
            let remoteness = |vertex: &u32| {
                distances[*vertex as usize][0][..=landmark]
                    .iter()
                    .copied()
                    .min()
                    .filter(|&nearest| nearest < FAR)
            };
            next = (0..count as u32).max_by_key(remoteness).unwrap_or(next);
        }
        Self { distances }
    }

    /// A* search. `behind` has been offered the targets, and `ahead` nothing. Its lengths end up
    /// with the bounds added in, but its trails are as usual.
    pub(super) fn search(
        &self,
        graph: &Digraph,
        [sources, targets]: [impl Iterator<Item = (u32, u64)>; 2],
        [ahead, behind]: [&mut Search; 2],
        meeting: &mut Meeting,
    ) {
        // How near each landmark is to the nearest target, and how far the farthest is from it.
        let (mut nearest, mut farthest) = ([FAR; COUNT], [0; COUNT]);
        for (target, rest) in targets {
            let [from, to] = &self.distances[target as usize];
            for landmark in 0..COUNT {
                nearest[landmark] = nearest[landmark].min(from[landmark] + rest);
                farthest[landmark] = farthest[landmark].max(to[landmark].saturating_sub(rest));
            }
        }
        let least = |vertex: u32| {
            let [from, to] = &self.distances[vertex as usize];
            (0..COUNT)
                .map(|at| nearest[at].saturating_sub(from[at]).max(to[at].saturating_sub(farthest[at])))
                .max()
                .unwrap_or(0)
        };
        sources.for_each(|(source, length)| _ = ahead.offer(source, length + least(source), NONE));
        // A bound of half of `FAR` or more comes from a vertex that reaches no target.
        while let Some((vertex, key)) =
            meeting.below.min(FAR / 2).checked_sub(1).and_then(|bound| ahead.settle(bound))
        {
            let length = key - least(vertex);
            meeting.consider(vertex, length, behind);
            if meeting.is_over() {
                break;
            }
            for (head, arc) in graph.arcs(vertex) {
                if !ahead.is_settled(head) {
                    ahead.offer(head, length + arc + least(head), vertex);
                }
            }
        }
    }

    pub fn heap_bytes(&self) -> usize {
        heap_bytes(&self.distances)
    }
}
