//! The numbered graphs that evaluators and solvers work on, and the searches that both use.

mod components;
mod search;
mod sweep;

use alloc::vec::Vec;

use crate::{
    table::{Table, heap_bytes},
    wire::Term,
};
pub(crate) use components::Components;
pub(crate) use search::{Meeting, NONE, Search, meet};
pub(crate) use sweep::Sweep;

/// Vertices from 0, each with a row of arcs. An arc costs 4 bytes, or 12 once any arc's length is
/// not `unit`.
pub(crate) struct Digraph {
    heads: Table<u32>,
    lengths: Vec<u64>,
    pub unit: u64,
}

impl Digraph {
    pub fn new(unit: u64) -> Self {
        Self::uniform(Table::default(), unit)
    }

    /// A graph whose arcs all have the length `unit`.
    pub fn uniform(heads: Table<u32>, unit: u64) -> Self {
        Self {
            heads,
            lengths: Vec::new(),
            unit,
        }
    }

    /// Sorts arcs into rows. An arc's length is `unit` unless `lengths` has one in the same place.
    pub fn from_arcs(
        vertices: usize,
        unit: u64,
        arcs: impl Iterator<Item = (u32, u32)> + Clone,
        lengths: &[u64],
    ) -> Self {
        let lengths = match lengths {
            [] => Vec::new(),
            _ => {
                let padded = lengths.iter().copied().chain(core::iter::repeat(unit));
                Table::group(vertices, arcs.clone().map(|(from, _)| from).zip(padded)).items
            }
        };
        Self {
            heads: Table::group(vertices, arcs),
            lengths,
            unit,
        }
    }

    pub fn vertices(&self) -> usize {
        self.heads.len()
    }

    pub fn arc_count(&self) -> usize {
        self.heads.items.len()
    }

    #[inline]
    pub fn heads(&self, vertex: u32) -> &[u32] {
        self.heads.row(vertex as usize)
    }

    /// The place of a vertex's first arc among all arcs.
    pub fn first_arc(&self, vertex: u32) -> usize {
        self.heads.range(vertex as usize).start
    }

    #[inline]
    pub fn arcs(&self, vertex: u32) -> impl ExactSizeIterator<Item = Term> + Clone {
        let range = self.heads.range(vertex as usize);
        let arcs = self.heads.items[range.clone()].iter().zip(range);
        arcs.map(|(&head, arc)| (head, self.lengths.get(arc).copied().unwrap_or(self.unit)))
    }

    /// Reads the start of each vertex's row. These waits for memory overlap, where a search's do not.
    #[inline]
    pub fn prefetch(&self, vertices: &[u32]) {
        let first = |&vertex: &u32| {
            let arc = self.first_arc(vertex);
            self.heads.items.get(arc).map_or(0, |&head| head.into())
                ^ self.lengths.get(arc).unwrap_or(&0)
        };
        core::hint::black_box(
            vertices
                .iter()
                .map(first)
                .fold(0, |all, one: u64| all ^ one),
        );
    }

    /// Adds the next vertex, with the shortest of `arcs` to each other vertex. Empties `arcs`.
    #[inline]
    pub fn push_vertex(&mut self, arcs: &mut Vec<Term>) {
        arcs.sort_unstable();
        let (own, mut before) = (self.vertices() as u32, NONE);
        for &(head, length) in arcs.iter() {
            if head != own && head != before {
                if length != self.unit {
                    self.lengths.resize(self.heads.items.len(), self.unit);
                    self.lengths.push(length);
                }
                self.heads.items.push(head);
            }
            before = head;
        }
        self.heads.end_row();
        arcs.clear();
    }

    pub fn reversed(&self) -> Self {
        let arcs = self
            .heads
            .rows()
            .zip(0..)
            .flat_map(|(heads, from)| heads.iter().map(move |&head| (head, from)));
        Self::from_arcs(self.vertices(), self.unit, arcs, &self.lengths)
    }

    pub fn longest_arc(&self) -> u64 {
        self.lengths.iter().copied().fold(self.unit, u64::max)
    }

    pub fn has_free_arcs(&self) -> bool {
        self.unit == 0 || self.lengths.contains(&0)
    }

    /// Calls `enter` on the starts and on the heads of every vertex for which it returns true.
    pub fn flood(&self, starts: impl Iterator<Item = u32>, mut enter: impl FnMut(u32) -> bool) {
        let mut stack: Vec<u32> = starts.filter(|&start| enter(start)).collect();
        while let Some(vertex) = stack.pop() {
            stack.extend(self.heads(vertex).iter().filter(|&&head| enter(head)));
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.heads.heap_bytes() + heap_bytes(&self.lengths)
    }
}
