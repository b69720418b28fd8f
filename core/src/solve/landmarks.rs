//! Lower bounds on distances from a few landmarks (the ALT method of Goldberg and Harrelson, 2005).
//!
//! On graphs such as roads a search from both ends still covers much of the graph, and these bounds
//! steer it. They cost about 30 whole searches and 128 bytes per vertex, so they are made only once
//! queries have spent half of that. On small-world graphs they steer badly, so they must pass a trial.

use core::iter;
use xxhash_rust::xxh64::xxh64;

use crate::base::{
    ByDirection, Digraph, Direction, Id, IdVec, Meeting, Meter, Search, Vertex, Want,
};

const COUNT: usize = 8;
const TRIAL_PAIRS: u8 = 16;
pub(super) const PRICE_IN_SEARCHES: usize = 16;

/// Landmarks for more vertices than this would take over 512 MiB.
pub(super) const MAX_VERTICES: usize = 1 << 22;

/// Stands for "unreachable".
const FAR: u64 = 1 << 60;
/// While ways and seeds are shorter than this, every real sum stays below half of [`FAR`].
pub(super) const MAX_LENGTH: u64 = FAR / 8;

pub(crate) struct Landmarks {
    /// Per vertex: going forward its distance from each landmark, and going backward that to each.
    distances: IdVec<Vertex, ByDirection<[u64; COUNT]>>,
}

impl Landmarks {
    /// Each landmark is the vertex farthest from those before it.
    pub(super) fn new(graphs: ByDirection<&Digraph>) -> Self {
        let graph = graphs.forward;
        let mut distances: IdVec<Vertex, _> = IdVec::filled(
            ByDirection::new([FAR; COUNT], [FAR; COUNT]),
            graph.vertex_count(),
        );
        let mut search = Search::default();
        let mut search_from =
            |start: Vertex, direction: Direction, each: &mut dyn FnMut(Vertex, u64)| {
                search.begin(graph.vertex_count());
                search.start_at(start, 0);
                Meter::unmetered(|meter| search.exhaust(graphs[direction], FAR, meter, each));
            };

        // The first is far from the best-connected vertex, which keeps them off small islands.
        let Some(hub) = graph
            .vertices()
            .max_by_key(|&vertex| graph.heads(vertex).len())
        else {
            return Self { distances };
        };
        let mut next = hub;
        search_from(hub, Direction::Forward, &mut |vertex, _| {
            if !graph.heads(vertex).is_empty() {
                next = vertex;
            }
        });
        for landmark in 0..COUNT {
            for direction in Direction::BOTH {
                search_from(next, direction, &mut |vertex, length| {
                    distances[vertex][direction][landmark] = length
                });
            }
            let remoteness = |&vertex: &Vertex| {
                let nearest = distances[vertex].forward[..=landmark].iter().copied().min();
                nearest.filter(|&nearest| nearest < FAR)
            };
            next = graph.vertices().max_by_key(remoteness).unwrap_or(next);
        }
        Self { distances }
    }

    /// Whether they settle under half the vertices that a search from both ends does, on a few pairs.
    pub(super) fn win_trial(&self, graphs: ByDirection<&Digraph>, least_arc: u64) -> bool {
        let count = graphs.forward.vertex_count();
        if count == 0 {
            return false;
        }
        let mut searches = ByDirection::<Search>::default();
        let mut plain_work = 0;
        let mut steered_work = 0;
        for pair in 0..TRIAL_PAIRS {
            let ends = ByDirection::from_fn(|end| {
                Vertex::new((xxh64(&[pair, end as u8], 0) % count as u64) as usize)
            });
            searches.begin(count);
            searches.forward.start_at(ends.forward, 0);
            searches.backward.start_at(ends.backward, 0);
            Meter::unmetered(|meter| {
                Meeting::new(Want::Shortest, FAR).search(graphs, least_arc, &mut searches, meter)
            });
            plain_work += searches.sum(Search::settled_count);

            let ends = ends.map(|end| iter::once((end, 0)));
            self.search(
                graphs.forward,
                ends,
                &mut searches,
                &mut Meeting::new(Want::Shortest, FAR),
            );
            steered_work += searches.sum(Search::settled_count);
        }
        2 * steered_work < plain_work
    }

    /// A* search. The forward search's lengths end up with the bounds added in, but its trails are
    /// as usual. The backward one only holds the targets.
    pub(super) fn search(
        &self,
        graph: &Digraph,
        ends: ByDirection<impl Iterator<Item = (Vertex, u64)>>,
        searches: &mut ByDirection<Search>,
        meeting: &mut Meeting,
    ) {
        searches.begin(graph.vertex_count());
        let (search, targets) = searches.split(Direction::Forward);
        let mut bounds = TargetBounds {
            from_landmark: [FAR; COUNT],
            to_landmark: [0; COUNT],
        };
        for (target, rest) in ends.backward {
            targets.start_at(target, rest);
            bounds.include(&self.distances[target], rest);
        }
        let least_to_target = |vertex| bounds.least_from(&self.distances[vertex]);
        for (source, length) in ends.forward {
            search.start_at(source, length + least_to_target(source));
        }
        // A bound of half of `FAR` or more comes from a vertex that reaches no target.
        while let Some((vertex, estimate)) = search.settle_below(meeting.below.min(FAR / 2)) {
            let length = estimate - least_to_target(vertex);
            meeting.consider(vertex, length, targets);
            if meeting.is_over() {
                break;
            }
            for arc in graph.arcs(vertex) {
                if !search.is_settled(arc.head) {
                    search.offer(
                        arc.head,
                        length + arc.length + least_to_target(arc.head),
                        vertex,
                    );
                }
            }
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.distances.heap_bytes()
    }
}

/// The query's target, as the landmarks see it through all the variables that reach it last.
struct TargetBounds {
    /// Each landmark's distance to the target.
    from_landmark: [u64; COUNT],
    /// No such variable is farther from the landmark than this, less its own way to the target.
    to_landmark: [u64; COUNT],
}

impl TargetBounds {
    fn include(&mut self, distances: &ByDirection<[u64; COUNT]>, rest: u64) {
        for landmark in 0..COUNT {
            let from = distances.forward[landmark] + rest;
            let to = distances.backward[landmark].saturating_sub(rest);
            self.from_landmark[landmark] = self.from_landmark[landmark].min(from);
            self.to_landmark[landmark] = self.to_landmark[landmark].max(to);
        }
    }

    /// By the triangle inequality: going by way of a vertex cannot shorten a landmark's way to the
    /// target, and going by way of the target cannot shorten the vertex's way to the landmark.
    #[inline]
    fn least_from(&self, distances: &ByDirection<[u64; COUNT]>) -> u64 {
        let mut least = 0;
        for landmark in 0..COUNT {
            let behind = self.from_landmark[landmark].saturating_sub(distances.forward[landmark]);
            let beyond = distances.backward[landmark].saturating_sub(self.to_landmark[landmark]);
            least = least.max(behind).max(beyond);
        }
        least
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Arc;

    const VERTICES: u32 = 10_000;

    /// Also checks their answers on a few pairs, whether they help or not.
    fn help(mut heads: impl FnMut(u32) -> [u32; 4]) -> bool {
        let mut graph = Digraph::new(1);
        let mut random = fastrand::Rng::with_seed(1);
        for vertex in 0..VERTICES {
            let arcs = heads(vertex).map(|head| Arc {
                head: Vertex(head),
                length: random.u64(1..4),
            });
            graph.push_vertex(&mut arcs.to_vec());
        }
        let graphs = graph.with_reverse();
        let landmarks = Landmarks::new(graphs.as_ref());
        let mut plain = Search::default();
        let mut searches = ByDirection::default();
        for _ in 0..30 {
            let ends = ByDirection::from_fn(|_| {
                [(); 3].map(|()| (Vertex(random.u32(..VERTICES)), random.u64(..9)))
            });
            plain.begin(VERTICES as usize);
            for (source, length) in ends.forward {
                plain.start_at(source, length);
            }
            Meter::unmetered(|meter| plain.exhaust(&graphs.forward, FAR, meter, |_, _| {}));
            let least = ends
                .backward
                .iter()
                .filter_map(|&(target, rest)| Some(plain.length(target)? + rest))
                .min();

            let mut meeting = Meeting::new(Want::Shortest, FAR);
            landmarks.search(
                &graphs.forward,
                ends.map(IntoIterator::into_iter),
                &mut searches,
                &mut meeting,
            );
            assert_eq!(meeting.at.map(|_| meeting.below), least);
        }
        landmarks.win_trial(graphs.as_ref(), 1)
    }

    #[test]
    fn they_are_kept_for_a_grid_and_not_for_a_small_world() {
        let step = |vertex: u32, by: i32| {
            vertex
                .checked_add_signed(by)
                .filter(|&head| head < VERTICES)
                .unwrap_or(vertex)
        };
        assert!(help(|vertex| [-100, -1, 1, 100].map(|by| step(vertex, by))));
        let mut random = fastrand::Rng::with_seed(2);
        assert!(!help(|_| [0; 4].map(|_| random.u32(..VERTICES))));
    }
}
