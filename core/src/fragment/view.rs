//! Reads a validated image where it lies. Nothing here allocates.

use core::ops::Range;

use super::{
    Counts, Dictionary, Fragment, Role,
    layout::{Col, Column, Layout},
};
use crate::base::{Id, Length, id, length::TOO_FAR};

/// A fragment, whatever holds its image.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) image: &'a [u8],
    pub(super) layout: &'a Layout,
}

id! {
    /// A node of one fragment, owned or virtual. They are numbered in name order.
    Node(u32)
}

id! {
    /// A node of one fragment's boundary. They are numbered in name order too.
    BoundaryIndex(u32)
}

id! {
    /// A node label or an edge label of one fragment, in name order.
    Label(u32)
}

id! {
    /// A set of node labels. The nodes of a fragment that have the same labels have the same class.
    Class(u32)
}

impl Class {
    pub const UNLABELLED: Self = Self(0);
}

/// An edge as seen from one of its ends.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub other: Node,
    /// Where its label and weight are. It means something only if the fragment has either.
    pub index: usize,
}

/// The fragment as a whole.
impl<'a> View<'a> {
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

    /// The fragment that this is a view of.
    pub fn fragment(self) -> Fragment<&'a [u8]> {
        Fragment {
            image: self.image,
            layout: self.layout.clone(),
        }
    }

    pub fn counts(self) -> Counts {
        let mut virtual_nodes = 0;
        let mut cross_edges = 0;
        for node in self.boundary() {
            if !self.role(node).is_owned() {
                virtual_nodes += 1;
                cross_edges += self.row(Col::InStarts, node).len();
            }
        }
        Counts {
            nodes: self.node_count() - virtual_nodes,
            edges: self.edge_count(),
            in_nodes: self.boundary_count() - virtual_nodes,
            virtual_nodes,
            cross_edges,
        }
    }
}

/// Nodes and their labels.
impl<'a> View<'a> {
    /// Owned and virtual nodes together.
    pub fn node_count(self) -> usize {
        self.names().len()
    }

    pub fn nodes(self) -> impl Iterator<Item = Node> + use<> {
        Node::all(self.node_count())
    }

    #[inline]
    pub fn names(self) -> Dictionary<'a, Node> {
        Dictionary::new(self, Col::NameStarts, Col::NameText)
    }

    #[inline]
    pub fn role(self, node: Node) -> Role {
        Role::from_low_bits(self.get(Col::Roles, node.index()))
    }

    /// `None` for an interior node.
    #[inline]
    pub fn boundary_index(self, node: Node) -> Option<BoundaryIndex> {
        let packed = self.get(Col::Roles, node.index());
        (packed != 0).then_some(BoundaryIndex((packed >> Role::BITS) as u32))
    }

    pub fn boundary_count(self) -> usize {
        self.column(Col::Boundary).len
    }

    pub fn boundary_node(self, index: BoundaryIndex) -> Node {
        Node(self.get(Col::Boundary, index.index()) as u32)
    }

    /// In-nodes and virtual nodes, in name order.
    pub fn boundary(self) -> impl Iterator<Item = Node> + Clone + use<'a> {
        BoundaryIndex::all(self.boundary_count()).map(move |index| self.boundary_node(index))
    }

    pub fn node_labels(self) -> Dictionary<'a, Label> {
        Dictionary::new(self, Col::NodeLabelStarts, Col::NodeLabelText)
    }

    #[inline]
    pub fn class(self, node: Node) -> Class {
        Class(self.get(Col::Classes, node.index()) as u32)
    }

    pub fn class_count(self) -> usize {
        self.column(Col::ClassStarts).len - 1
    }

    pub fn class_labels(self, class: Class) -> impl Iterator<Item = Label> + use<'a> {
        self.row(Col::ClassStarts, class)
            .map(move |at| Label(self.get(Col::ClassLabels, at) as u32))
    }

    pub fn labels(self, node: Node) -> impl Iterator<Item = &'a str> {
        self.class_labels(self.class(node))
            .map(move |label| self.node_labels().text(label))
    }
}

/// Edges, with their labels and weights.
impl<'a> View<'a> {
    pub fn edge_count(self) -> usize {
        self.column(Col::OutNodes).len
    }

    /// In order of far end, and then of label.
    #[inline]
    pub fn edges_from(self, node: Node) -> impl Iterator<Item = Edge> + use<'a> {
        self.row(Col::OutStarts, node)
            .map(move |index| self.edge(index))
    }

    #[inline]
    pub fn edges_to(self, node: Node) -> impl Iterator<Item = Edge> + use<'a> {
        self.row(Col::InStarts, node).map(move |at| {
            let other = Node(self.get(Col::InNodes, at) as u32);
            let index = self.get(Col::OutStarts, other.index()) + self.get(Col::InRanks, at);
            Edge {
                other,
                index: index as usize,
            }
        })
    }

    /// Takes time logarithmic in the edges out of `from`.
    pub fn edges_between(self, from: Node, to: Node) -> impl Iterator<Item = Edge> + use<'a> {
        let row = self.row(Col::OutStarts, from);
        let mut range = row.clone();
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            if self.edge(middle).other < to {
                range.start = middle + 1;
            } else {
                range.end = middle;
            }
        }
        (range.start..row.end)
            .map(move |index| self.edge(index))
            .take_while(move |edge| edge.other == to)
    }

    #[inline]
    fn edge(self, index: usize) -> Edge {
        Edge {
            other: Node(self.get(Col::OutNodes, index) as u32),
            index,
        }
    }

    pub fn edge_labels(self) -> Dictionary<'a, Label> {
        Dictionary::new(self, Col::EdgeLabelStarts, Col::EdgeLabelText)
    }

    #[inline]
    pub fn edge_label(self, edge: Edge) -> Option<Label> {
        let plus_one = self.get(Col::EdgeLabels, edge.index) as u32;
        plus_one.checked_sub(1).map(Label)
    }

    pub fn edge_label_text(self, edge: Edge) -> Option<&'a str> {
        self.edge_label(edge)
            .map(|label| self.edge_labels().text(label))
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
        let fraction = Length::from_units(fraction, self.places());
        Length::from_billionths(Length::from(whole).billionths() + fraction.billionths())
    }

    /// Why the weights cannot be used, if they cannot.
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
}

/// The columns.
impl<'a> View<'a> {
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

    /// The indexes, in the column that `starts` cuts, of one row.
    #[inline]
    pub(super) fn row(self, starts: Col, row: impl Id) -> Range<usize> {
        let start = self.get(starts, row.index());
        let end = self.get(starts, row.index() + 1);
        start as usize..end as usize
    }
}
