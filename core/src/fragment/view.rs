//! Reads a validated image in place. Nothing here allocates.

use core::ops::Range;

use super::layout::{Col, Column, Layout};
use crate::{Counts, Fragment, Length, length::TOO_FAR, names};

/// What a node is to the fragment that knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Owned, and no other site points to it.
    Interior,
    /// Owned, and some other site points to it.
    InNode,
    /// Owned elsewhere. Its labels here are a hint, used only to leave terms out.
    Hinted,
    /// Owned elsewhere, with unknown labels.
    Virtual,
}

impl Role {
    pub fn from_bits(bits: u64) -> Self {
        [Self::Interior, Self::InNode, Self::Hinted, Self::Virtual][bits as usize & 3]
    }

    pub fn is_owned(self) -> bool {
        matches!(self, Self::Interior | Self::InNode)
    }
}

/// An edge as seen from one of its ends.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub other: u32,
    pub index: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) image: &'a [u8],
    pub(super) layout: &'a Layout,
}

/// Texts in name order, numbered from 0.
#[derive(Clone, Copy)]
pub(crate) struct Dictionary<'a> {
    image: &'a [u8],
    starts: &'a Column,
    text_at: usize,
}

impl<'a> Dictionary<'a> {
    pub fn len(self) -> usize {
        self.starts.len - 1
    }

    #[inline]
    pub fn bytes(self, id: u32) -> &'a [u8] {
        let at = |id| self.text_at + self.starts.get(self.image, id) as usize;
        &self.image[at(id as usize)..at(id as usize + 1)]
    }

    pub fn text(self, id: u32) -> &'a str {
        core::str::from_utf8(self.bytes(id)).expect("texts are checked on opening")
    }

    /// The number of `text`, or else the number of texts that sort before it.
    pub fn search(self, text: &[u8]) -> Result<u32, u32> {
        let (mut low, mut high) = (0, self.len() as u32);
        while low < high {
            let middle = low + (high - low) / 2;
            match names::order(self.bytes(middle), text) {
                core::cmp::Ordering::Less => low = middle + 1,
                core::cmp::Ordering::Equal => return Ok(middle),
                core::cmp::Ordering::Greater => high = middle,
            }
        }
        Err(low)
    }
}

impl<'a> View<'a> {
    /// Owned and virtual nodes together.
    pub fn node_count(self) -> usize {
        self.names().len()
    }

    pub fn edge_count(self) -> usize {
        self.column(Col::OutNodes).len
    }

    /// Tells this image from any other.
    pub fn version(self) -> u64 {
        self.layout.checksum
    }

    /// Whether the in-nodes were worked out with every other site's edges in view.
    pub fn is_linked(self) -> bool {
        self.layout.linked
    }

    /// Whether other sites' labels are copied here when its boundary changes.
    pub fn takes_hints(self) -> bool {
        self.layout.hints
    }

    pub fn image(self) -> &'a [u8] {
        self.image
    }

    pub fn counts(self) -> Counts {
        let virtuals = self.boundary().filter(|&node| !self.role(node).is_owned());
        let (virtual_nodes, cross_edges) = virtuals.fold((0, 0), |(nodes, edges), node| {
            (nodes + 1, edges + self.row(Col::InStarts, node).len())
        });
        Counts {
            nodes: self.node_count() - virtual_nodes,
            edges: self.edge_count(),
            in_nodes: self.boundary_count() - virtual_nodes,
            virtual_nodes,
            cross_edges,
        }
    }

    /// The fragment that this is a view of.
    pub fn fragment(self) -> Fragment<&'a [u8]> {
        Fragment {
            image: self.image,
            layout: self.layout.clone(),
        }
    }

    #[inline]
    pub fn names(self) -> Dictionary<'a> {
        self.dictionary(Col::NameStarts, Col::NameText)
    }

    pub fn node_labels(self) -> Dictionary<'a> {
        self.dictionary(Col::NodeLabelStarts, Col::NodeLabelText)
    }

    pub fn edge_labels(self) -> Dictionary<'a> {
        self.dictionary(Col::EdgeLabelStarts, Col::EdgeLabelText)
    }

    #[inline]
    pub fn role(self, node: u32) -> Role {
        Role::from_bits(self.get(Col::Places, node as usize))
    }

    /// A boundary node's place among the boundary nodes.
    #[inline]
    pub fn boundary_index(self, node: u32) -> Option<u32> {
        let place = self.get(Col::Places, node as usize);
        (place != 0).then_some((place >> 2) as u32)
    }

    pub fn boundary_count(self) -> usize {
        self.column(Col::Boundary).len
    }

    pub fn boundary_node(self, index: u32) -> u32 {
        self.get(Col::Boundary, index as usize) as u32
    }

    /// In-nodes and virtual nodes, in name order.
    pub fn boundary(self) -> impl Iterator<Item = u32> + Clone + use<'a> {
        (0..self.boundary_count() as u32).map(move |index| self.boundary_node(index))
    }

    /// Nodes with the same labels have the same class. Class 0 has no labels.
    #[inline]
    pub fn class(self, node: u32) -> u32 {
        self.get(Col::Classes, node as usize) as u32
    }

    pub fn class_count(self) -> usize {
        self.column(Col::ClassStarts).len - 1
    }

    pub fn class_labels(self, class: u32) -> impl Iterator<Item = u32> + use<'a> {
        self.row(Col::ClassStarts, class)
            .map(move |at| self.get(Col::ClassLabels, at) as u32)
    }

    pub fn labels(self, node: u32) -> impl Iterator<Item = &'a str> {
        self.class_labels(self.class(node))
            .map(move |label| self.node_labels().text(label))
    }

    /// Takes time logarithmic in the edges out of `from`.
    pub fn edges_between(self, from: u32, to: u32) -> impl Iterator<Item = Edge> + use<'a> {
        let (row, head) = (self.row(Col::OutStarts, from), move |index| {
            self.get(Col::OutNodes, index) as u32
        });
        let (mut low, mut high) = (row.start, row.end);
        while low < high {
            let middle = low + (high - low) / 2;
            if head(middle) < to {
                low = middle + 1
            } else {
                high = middle
            }
        }
        (low..row.end)
            .take_while(move |&index| head(index) == to)
            .map(move |index| Edge { other: to, index })
    }

    pub fn edge_label_text(self, edge: Edge) -> Option<&'a str> {
        self.edge_label(edge)
            .map(|label| self.edge_labels().text(label))
    }

    #[inline]
    pub fn edges_from(self, node: u32) -> impl Iterator<Item = Edge> + use<'a> {
        self.row(Col::OutStarts, node).map(move |index| Edge {
            other: self.get(Col::OutNodes, index) as u32,
            index,
        })
    }

    /// `index` means something only if the fragment has edge labels or weights.
    #[inline]
    pub fn edges_to(self, node: u32) -> impl Iterator<Item = Edge> + use<'a> {
        self.row(Col::InStarts, node).map(move |at| {
            let other = self.get(Col::InNodes, at) as u32;
            Edge {
                other,
                index: (self.get(Col::OutStarts, other as usize) + self.get(Col::InRanks, at))
                    as usize,
            }
        })
    }

    #[inline]
    pub fn edge_label(self, edge: Edge) -> Option<u32> {
        (self.get(Col::EdgeLabels, edge.index) as u32).checked_sub(1)
    }

    /// The decimal places of the unit that [`Self::weight_units`] counts in.
    pub fn places(self) -> u8 {
        self.layout.places
    }

    pub fn has_weights(self) -> bool {
        self.column(Col::WeightWholes).len != 0
    }

    #[inline]
    pub fn weight_units(self, edge: Edge) -> u64 {
        let one = 10u64.pow(self.places().into());
        let (whole, fraction) = self.weight_parts(edge);
        whole
            .saturating_mul(one)
            .saturating_add(fraction)
            .min(TOO_FAR)
    }

    pub fn weight(self, edge: Edge) -> Length {
        let (whole, fraction) = self.weight_parts(edge);
        Length::from_billionths(
            Length::from(whole).billionths()
                + Length::from_units(fraction, self.places()).billionths(),
        )
    }

    pub fn weight_fault(self) -> Option<&'a str> {
        let text = core::str::from_utf8(self.bytes(Col::WeightFault))
            .expect("texts are checked on opening");
        (!text.is_empty()).then_some(text)
    }

    #[inline]
    fn weight_parts(self, edge: Edge) -> (u64, u64) {
        if !self.has_weights() {
            return (1, 0);
        }
        (
            self.get(Col::WeightWholes, edge.index),
            self.get(Col::WeightFractions, edge.index),
        )
    }

    #[inline]
    fn dictionary(self, starts: Col, text: Col) -> Dictionary<'a> {
        Dictionary {
            image: self.image,
            starts: self.column(starts),
            text_at: self.column(text).at,
        }
    }

    #[inline]
    pub(super) fn column(self, col: Col) -> &'a Column {
        &self.layout.columns[col as usize]
    }

    #[inline]
    pub(super) fn bytes(self, col: Col) -> &'a [u8] {
        let column = self.column(col);
        &self.image[column.at..column.at + column.len * column.width]
    }

    #[inline]
    pub(super) fn get(self, col: Col, index: usize) -> u64 {
        self.column(col).get(self.image, index)
    }

    #[inline]
    pub(super) fn row(self, starts: Col, row: u32) -> Range<usize> {
        self.get(starts, row as usize) as usize..self.get(starts, row as usize + 1) as usize
    }
}
