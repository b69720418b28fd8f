//! A search from both ends at once, which stops when its halves have met and nothing can do better.

use alloc::vec::Vec;

use super::{Digraph, Search, Vertex};
use crate::base::{ByDirection, Direction, Halt, Meter, length::add};

/// Which way will do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Want {
    Any,
    Shortest,
}

/// What a search from both ends looks for, and the best that it has found.
#[derive(Clone, Copy)]
pub(crate) struct Meeting {
    /// Only ways shorter than this are of interest. Finding one lowers it.
    pub below: u64,
    /// Where the best way's two halves join.
    pub at: Option<Vertex>,
    want: Want,
}

impl Meeting {
    pub fn new(want: Want, below: u64) -> Self {
        Self {
            below,
            at: None,
            want,
        }
    }

    /// Joins a way of this length to `vertex` with the other search's way from there, if any.
    #[inline]
    pub fn consider(&mut self, vertex: Vertex, length: u64, other: &Search) {
        let Some(rest) = other.length(vertex) else {
            return;
        };
        let total = add(length, rest);
        if total < self.below {
            self.below = total;
            self.at = Some(vertex);
        }
    }

    pub fn is_over(&self) -> bool {
        self.want == Want::Any && self.at.is_some()
    }

    /// Runs both searches a level at a time, always the one whose next level is less work.
    ///
    /// The caller has started both, and has had the starts of one [considered](Self::consider).
    /// No arc is shorter than `least_arc`.
    pub fn search(
        &mut self,
        graphs: ByDirection<&Digraph>,
        least_arc: u64,
        searches: &mut ByDirection<Search>,
        meter: &mut Meter<'_>,
    ) -> Result<(), Halt> {
        let mut work =
            ByDirection::from_fn(|direction| searches[direction].next_work(graphs[direction]));
        loop {
            let direction = if work.backward < work.forward {
                Direction::Backward
            } else {
                Direction::Forward
            };
            let graph = graphs[direction];
            let (own, other) = searches.split(direction);
            let (Some(level), Some(other_level)) = (own.frontier(), other.frontier()) else {
                return Ok(());
            };
            // A vertex that the other search has not seen is at least this far from its end.
            let unseen = add(other_level, least_arc);
            // And so a way that has not been considered is at least this long.
            let least = add(level, unseen);
            if least >= self.below {
                return Ok(());
            }
            while let Some((vertex, length)) = own.settle(level) {
                if self.is_over() || least >= self.below {
                    return Ok(());
                }
                meter.tick(1 + graph.heads(vertex).len())?;
                for arc in graph.arcs(vertex) {
                    let length = add(length, arc.length);
                    let rest = other
                        .length(arc.head)
                        .map_or(unseen, |rest| rest.min(unseen));
                    if add(length, rest) < self.below && own.offer(arc.head, length, vertex) {
                        self.consider(arc.head, length, other);
                    }
                }
            }
            work[direction] = own.next_work(graph);
        }
    }
}

impl ByDirection<Search> {
    pub fn begin(&mut self, vertices: usize) {
        self.forward.begin(vertices);
        self.backward.begin(vertices);
    }

    /// The whole way whose halves join `at` a vertex, from its first vertex to its last.
    pub fn way_through(&self, at: Vertex) -> Vec<Vertex> {
        let mut way: Vec<Vertex> = self.forward.trail(at).collect();
        way.reverse();
        way.extend(self.backward.trail(at).skip(1));
        way
    }
}
