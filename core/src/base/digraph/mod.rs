//! The numbered graphs that evaluators and solvers work on, and the searches that both use.
//!
//! A user's graph has nodes and edges. These have *vertices* and *arcs*.

mod components;
mod meet;
mod search;
mod sweep;

use alloc::vec::Vec;

use super::{ByDirection, Id, Table, heap_bytes, id};
pub(crate) use components::Components;
pub(crate) use meet::{Meeting, Want};
pub(crate) use search::Search;
pub(crate) use sweep::Sweep;

id! {
    /// A vertex of one [`Digraph`].
    Vertex(u32)
}

/// An arc, as seen from its tail.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Arc {
    pub head: Vertex,
    pub length: u64,
}

/// Vertices from 0, each with a row of arcs. An arc costs 4 bytes, or 12 once any arc's length is
/// not `unit`.
pub(crate) struct Digraph {
    heads: Table<Vertex, Vertex>,
    /// Per arc. Those past its end have the length `unit`.
    lengths: Vec<u64>,
    unit: u64,
}

impl Digraph {
    pub fn new(unit: u64) -> Self {
        Self::uniform(Table::default(), unit)
    }

    /// A graph whose arcs all have the length `unit`.
    pub fn uniform(heads: Table<Vertex, Vertex>, unit: u64) -> Self {
        Self {
            heads,
            lengths: Vec::new(),
            unit,
        }
    }

    /// Sorts arcs, each a tail and a head, into rows. An arc's length is `unit` unless `lengths`
    /// has one at the same index.
    pub fn from_arcs(
        vertices: usize,
        unit: u64,
        arcs: impl Iterator<Item = (Vertex, Vertex)> + Clone,
        lengths: &[u64],
    ) -> Self {
        let lengths = if lengths.is_empty() {
            Vec::new()
        } else {
            let tails = arcs.clone().map(|(tail, _)| tail);
            let padded = lengths.iter().copied().chain(core::iter::repeat(unit));
            Table::group(vertices, tails.zip(padded)).items
        };
        Self {
            heads: Table::group(vertices, arcs),
            lengths,
            unit,
        }
    }

    /// The length that takes no memory: 0 where nothing is measured, and otherwise 1.
    pub fn unit(&self) -> u64 {
        self.unit
    }

    pub fn vertex_count(&self) -> usize {
        self.heads.len()
    }

    pub fn vertices(
        &self,
    ) -> impl DoubleEndedIterator<Item = Vertex> + ExactSizeIterator + Clone + use<> {
        Vertex::all(self.vertex_count())
    }

    pub fn arc_count(&self) -> usize {
        self.heads.items.len()
    }

    #[inline]
    pub fn heads(&self, tail: Vertex) -> &[Vertex] {
        self.heads.row(tail)
    }

    /// The index of a vertex's first arc among all arcs.
    #[inline]
    pub fn first_arc(&self, tail: Vertex) -> usize {
        self.heads.range(tail).start
    }

    #[inline]
    pub fn arcs(&self, tail: Vertex) -> impl ExactSizeIterator<Item = Arc> + Clone {
        let range = self.heads.range(tail);
        let heads = &self.heads.items[range.clone()];
        heads.iter().zip(range).map(|(&head, index)| Arc {
            head,
            length: self.lengths.get(index).copied().unwrap_or(self.unit),
        })
    }

    /// Adds the next vertex, with the shortest of `arcs` to each other vertex. Empties `arcs`.
    #[inline]
    pub fn push_vertex(&mut self, arcs: &mut Vec<Arc>) {
        arcs.sort_unstable();
        let own = Vertex::new(self.vertex_count());
        let mut before = own;
        for &Arc { head, length } in arcs.iter() {
            if head != own && head != before {
                if length != self.unit {
                    self.lengths.resize(self.arc_count(), self.unit);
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
            .vertices()
            .flat_map(|tail| self.heads(tail).iter().map(move |&head| (head, tail)));
        Self::from_arcs(self.vertex_count(), self.unit, arcs, &self.lengths)
    }

    /// This graph and its reverse, to search in either direction.
    pub fn with_reverse(self) -> ByDirection<Self> {
        let backward = self.reversed();
        ByDirection::new(self, backward)
    }

    pub fn longest_arc(&self) -> u64 {
        self.lengths.iter().copied().fold(self.unit, u64::max)
    }

    /// A length that no arc is shorter than: 0 or 1.
    pub fn least_arc(&self) -> u64 {
        let has_free_arcs = self.unit == 0 || self.lengths.contains(&0);
        u64::from(!has_free_arcs)
    }

    /// Calls `enter` on the starts and on the heads of every vertex for which it returns true.
    pub fn flood(
        &self,
        starts: impl Iterator<Item = Vertex>,
        mut enter: impl FnMut(Vertex) -> bool,
    ) {
        let mut stack: Vec<Vertex> = starts.filter(|&start| enter(start)).collect();
        while let Some(vertex) = stack.pop() {
            for &head in self.heads(vertex) {
                if enter(head) {
                    stack.push(head);
                }
            }
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.heads.heap_bytes() + heap_bytes(&self.lengths)
    }
}
