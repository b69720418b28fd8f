//! Lower bounds on distances from a few landmarks (the ALT method of Goldberg and Harrelson, 2005).
//!
//! On graphs such as roads a two-way search still covers much of the graph, and these bounds steer
//! it. They cost about 30 whole searches and 128 bytes per vertex, so they are made only once queries
//! have spent half of that. On small-world graphs they steer badly, so they must pass a trial.

use alloc::{vec, vec::Vec};
use xxhash_rust::xxh64::xxh64;

use crate::{
    digraph::{Digraph, Meeting, NONE, Search, meet},
    meter::Meter,
    table::heap_bytes,
};

const COUNT: usize = 8;
const TRIALS: u8 = 16;

/// Stands for "unreachable". All real sums must stay below it, which keeps the arithmetic exact.
pub(super) const FAR: u64 = 1 << 60;

pub(crate) struct Landmarks {
    /// Per vertex: its distance from each landmark, and to each.
    distances: Vec<[[u64; COUNT]; 2]>,
}

impl Landmarks {
    /// Those that fail the trial are left empty.
    pub(super) fn new(graphs: [&Digraph; 2], least_arc: u64) -> Self {
        let landmarks = Self::place(graphs);
        if landmarks.win_trial(graphs, least_arc) {
            landmarks
        } else {
            Self {
                distances: Vec::new(),
            }
        }
    }

    pub(super) fn help(&self) -> bool {
        !self.distances.is_empty()
    }

    /// Whether they settle under half the vertices that a two-way search does, on a few pairs.
    fn win_trial(&self, graphs: [&Digraph; 2], least_arc: u64) -> bool {
        let (count, mut searches, mut settled) = (
            graphs[0].vertices(),
            [(); 2].map(|()| Search::default()),
            [0; 2],
        );
        for pair in (0..TRIALS).filter(|_| count > 0) {
            let ends = [0, 1].map(|end| ((xxh64(&[pair, end], 0) % count as u64) as u32, 0));
            for (steered, settled) in [false, true].into_iter().zip(&mut settled) {
                let [ahead, behind] = &mut searches;
                let meeting = &mut Meeting {
                    below: FAR,
                    at: None,
                    any: false,
                    least_arc,
                };
                ahead.begin(count);
                behind.begin(count);
                behind.offer(ends[1].0, 0, NONE);
                if steered {
                    self.search(
                        graphs[0],
                        ends.map(core::iter::once),
                        [ahead, behind],
                        meeting,
                    );
                } else {
                    ahead.offer(ends[0].0, 0, NONE);
                    _ = meet(graphs, [ahead, behind], meeting, &mut Meter::endless());
                }
                *settled += ahead.settled() + behind.settled();
            }
        }
        2 * settled[1] < settled[0]
    }

    /// Each landmark is the vertex farthest from those before it.
    fn place(graphs: [&Digraph; 2]) -> Self {
        let count = graphs[0].vertices();
        let (mut distances, mut search) = (vec![[[FAR; COUNT]; 2]; count], Search::default());
        let mut spread = |way: usize, start: u32, each: &mut dyn FnMut(u32, u64)| {
            search.begin(count);
            search.offer(start, 0, NONE);
            _ = search.exhaust(graphs[way], FAR, &mut Meter::endless(), each);
        };
        // Starting from the best-connected vertex keeps the landmarks off small islands.
        let Some(mut next) = (0..count as u32).max_by_key(|&vertex| graphs[0].heads(vertex).len())
        else {
            return Self { distances };
        };
        spread(0, next, &mut |vertex, _| {
            next = if graphs[0].heads(vertex).is_empty() {
                next
            } else {
                vertex
            }
        });
        for landmark in 0..COUNT {
            for way in [0, 1] {
                spread(way, next, &mut |vertex, length| {
                    distances[vertex as usize][way][landmark] = length
                });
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
                .map(|at| {
                    nearest[at]
                        .saturating_sub(from[at])
                        .max(to[at].saturating_sub(farthest[at]))
                })
                .max()
                .unwrap_or(0)
        };
        sources.for_each(|(source, length)| _ = ahead.offer(source, length + least(source), NONE));
        // A bound of half of `FAR` or more comes from a vertex that reaches no target.
        while let Some((vertex, key)) = meeting
            .below
            .min(FAR / 2)
            .checked_sub(1)
            .and_then(|bound| ahead.settle(bound))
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Also checks their answers on a few pairs, whether they help or not.
    fn help(mut heads: impl FnMut(u32) -> [u32; 4]) -> bool {
        let mut graph = Digraph::new(1);
        let mut random = fastrand::Rng::with_seed(1);
        for vertex in 0..10_000 {
            graph.push_vertex(&mut heads(vertex).map(|head| (head, random.u64(1..4))).to_vec());
        }
        let (graphs, [mut plain, mut ahead, mut behind]) = (
            [&graph, &graph.reversed()],
            [(); 3].map(|()| Search::default()),
        );
        let landmarks = Landmarks::place(graphs);
        for _ in 0..30 {
            let ends = [0; 2].map(|_| [0; 3].map(|_| (random.u32(..10_000), random.u64(..9))));
            [&mut plain, &mut ahead, &mut behind]
                .into_iter()
                .for_each(|search| Search::begin(search, 10_000));
            ends[0]
                .iter()
                .for_each(|&(source, length)| _ = plain.offer(source, length, NONE));
            ends[1]
                .iter()
                .for_each(|&(target, length)| _ = behind.offer(target, length, NONE));
            plain
                .exhaust(&graph, FAR, &mut Meter::endless(), |_, _| {})
                .unwrap();
            let least = ends[1]
                .iter()
                .filter_map(|&(target, rest)| Some(plain.length(target)? + rest))
                .min();
            let mut meeting = Meeting {
                below: FAR,
                at: None,
                any: false,
                least_arc: 1,
            };
            landmarks.search(
                &graph,
                ends.map(IntoIterator::into_iter),
                [&mut ahead, &mut behind],
                &mut meeting,
            );
            assert_eq!(meeting.at.map(|_| meeting.below), least);
        }
        Landmarks::new(graphs, 1).help()
    }

    #[test]
    fn they_are_kept_for_a_grid_and_not_for_a_small_world() {
        let step = |vertex: u32, by: i32| {
            vertex
                .checked_add_signed(by)
                .filter(|&head| head < 10_000)
                .unwrap_or(vertex)
        };
        assert!(help(|vertex| [-100, -1, 1, 100].map(|by| step(vertex, by))));
        let mut random = fastrand::Rng::with_seed(2);
        assert!(!help(|_| [0; 4].map(|_| random.u32(..10_000))));
    }
}
