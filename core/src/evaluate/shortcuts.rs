//! The ends of plain reach queries, worked out ahead for the nodes whose ends are few.
//!
//! A warm query's time goes to waiting for memory. Its two searches wait about ten times, and
//! reading one of these records waits once. They take 16 bytes per node and one pass to make.

use alloc::{vec, vec::Vec};

use super::Vertex;
use crate::{
    digraph::{Digraph, NONE},
    wire::Term,
};

/// Up to two variables in ascending order, padded with [`NONE`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Few([u32; 2]);

impl Few {
    pub const EMPTY: Self = Self([NONE; 2]);
    /// Too many to have been recorded.
    pub const MANY: Self = Self([NONE, 0]);

    fn with(self, variable: u32) -> Self {
        match self.0 {
            _ if variable == NONE || self == Self::MANY || self.0.contains(&variable) => self,
            [only, NONE] => Self([only.min(variable), only.max(variable)]),
            _ => Self::MANY,
        }
    }

    fn union(self, other: Self) -> Self {
        if other == Self::MANY {
            Self::MANY
        } else {
            self.with(other.0[0]).with(other.0[1])
        }
    }

    #[inline]
    pub fn spill(self, terms: &mut Vec<Term>) {
        self.0
            .into_iter()
            .take_while(|&variable| variable != NONE)
            .for_each(|variable| terms.push((variable, 0)));
    }
}

/// Per node, what the search from it and the search back to it would report. The graphs are those
/// of [`super::reach::condense`], so one pass in each direction sees a vertex's neighbours first.
pub(super) fn tabulate(
    forward: &Digraph,
    backward: &Digraph,
    vertices: &[Vertex],
    places: &[u32],
) -> Vec<[Few; 2]> {
    let mut ends = vec![[Few::EMPTY; 2]; vertices.len()];
    let gather = |ends: &[[Few; 2]], own: Few, neighbours: &[u32], way: usize| {
        let union = |all: Few, &next: &u32| {
            Some(all.union(ends[next as usize][way])).filter(|&all| all != Few::MANY)
        };
        neighbours.iter().try_fold(own, union).unwrap_or(Few::MANY)
    };
    for (at, vertex) in vertices
        .iter()
        .enumerate()
        .filter(|(_, vertex)| vertex.live)
    {
        // An arc to a higher number leaves only a port, where this search stops.
        let heads = if vertex.variable == NONE {
            forward.heads(at as u32)
        } else {
            &[]
        };
        ends[at][0] = gather(&ends, Few::EMPTY.with(vertex.variable), heads, 0);
    }
    for (at, vertex) in vertices
        .iter()
        .enumerate()
        .rev()
        .filter(|(_, vertex)| vertex.fed)
    {
        let tails = if vertex.stop {
            &[]
        } else {
            backward.heads(at as u32)
        };
        ends[at][1] = gather(&ends, Few::EMPTY.with(vertex.variable), tails, 1);
    }
    places.iter().map(|&place| ends[place as usize]).collect()
}
