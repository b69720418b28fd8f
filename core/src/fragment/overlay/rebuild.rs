//! Merges an overlay into its fragment, in one pass over each. The image is the one that building
//! the edited fragment from nothing would give.

use alloc::{string::String, vec::Vec};

use super::{Overlay, Touched};
use crate::{
    base::{Id, IdVec, Length, Optional, Table, names},
    fragment::{Dictionary, Fragment, Label, Node, View, write::Contents},
};

impl Overlay {
    pub fn rebuild(&self, view: View<'_>) -> Fragment {
        Merge::new(self, view).write()
    }
}

/// The old fragment and the overlay, with the numbers that their nodes and labels get in the new one.
struct Merge<'a> {
    overlay: &'a Overlay,
    view: View<'a>,
    nodes: Merged<'a, Node>,
    node_labels: Merged<'a, Label>,
    edge_labels: Merged<'a, Label>,
    /// Per old node: none of the old edges into or out of it are left.
    cut_off: IdVec<Node, bool>,
}

/// Where a node of the new fragment comes from: the old one, the overlay, or both.
#[derive(Clone, Copy)]
struct Origin {
    old: Optional<Node>,
    touched: Optional<Touched>,
}

/// An edge out of a node, in the new fragment's numbers.
#[derive(Clone, Copy, Default)]
struct NewEdge {
    to: Node,
    label: Option<Label>,
    /// `None` if it is removed.
    weight: Option<Length>,
}

impl<'a> Merge<'a> {
    fn new(overlay: &'a Overlay, view: View<'a>) -> Self {
        let mut dropped = IdVec::filled(false, view.node_count());
        let mut cut_off = dropped.clone();
        let mut lasting = Vec::new();
        for (touched, node) in overlay.nodes.entries() {
            let lasts = overlay.lasts(view, touched);
            if lasts {
                lasting.push(node);
            }
            if let Some(base) = node.base {
                dropped[base] = !lasts;
                cut_off[base] = !lasts || node.is_wiped();
            }
        }
        let names = lasting.iter().map(|&node| node.name.as_str());
        let node_labels = lasting
            .iter()
            .flat_map(|&node| &node.labels)
            .map(String::as_str);
        let edge_labels = overlay.edges.keys().filter_map(|key| key.label.as_deref());
        Self {
            overlay,
            view,
            nodes: Merged::new(view.names(), |old| !dropped[old], names),
            node_labels: Merged::new(view.node_labels(), |_| true, node_labels),
            edge_labels: Merged::new(view.edge_labels(), |_| true, edge_labels),
            cut_off,
        }
    }

    fn write(mut self) -> Fragment {
        let view = self.view;
        let numbers: IdVec<Touched, Option<Node>> = self
            .overlay
            .nodes
            .iter()
            .map(|node| self.nodes.find(&node.name))
            .collect();
        let origins = self.origins(&numbers);
        let edited = self.edited_edges(&numbers);
        let has_weights = view.has_weights()
            || edited
                .items
                .iter()
                .any(|edge| edge.weight.is_some_and(|weight| weight != Length::ONE));
        let has_edge_labels = !self.edge_labels.texts.is_empty();

        let mut contents = Contents {
            names: core::mem::take(&mut self.nodes.texts),
            roles: IdVec::with_capacity(origins.len()),
            labels: Table::default(),
            edges: Table::default(),
            edge_labels: Vec::new(),
            weights: Vec::new(),
            node_dictionary: &self.node_labels.texts,
            edge_dictionary: &self.edge_labels.texts,
            weight_fault: view.weight_fault().unwrap_or(""),
            linked: self.overlay.linked || view.is_linked(),
            hints: view.takes_hints(),
        };
        contents
            .edges
            .items
            .reserve(view.edge_count() + edited.items.len());
        let mut edges = Vec::new();
        for &origin in origins.iter() {
            self.add_node(origin, &mut contents);
            self.gather_edges(origin, &edited, &mut edges);
            for edge in edges.drain(..) {
                let Some(weight) = edge.weight else { continue };
                contents.edges.items.push(edge.to);
                if has_edge_labels {
                    contents.edge_labels.push(edge.label.into());
                }
                if has_weights {
                    contents.weights.push(weight);
                }
            }
            contents.edges.end_row();
        }
        contents.write()
    }

    fn origins(&self, numbers: &IdVec<Touched, Option<Node>>) -> IdVec<Node, Origin> {
        let unknown = Origin {
            old: Optional::NONE,
            touched: Optional::NONE,
        };
        let mut origins = IdVec::filled(unknown, self.nodes.texts.len());
        for (old, new) in self.nodes.renumbered.entries() {
            if let Some(new) = new.get() {
                origins[new].old = Optional::some(old);
            }
        }
        for (touched, &new) in numbers.entries() {
            if let Some(new) = new {
                origins[new].touched = Optional::some(touched);
            }
        }
        origins
    }

    /// The edges that edits have added or removed, by their near ends.
    fn edited_edges(&self, numbers: &IdVec<Touched, Option<Node>>) -> Table<Touched, NewEdge> {
        let mut edges = Vec::with_capacity(self.overlay.edges.len());
        for key in self.overlay.edges.keys() {
            if let Some(to) = numbers[key.to] {
                let label = key
                    .label
                    .as_ref()
                    .and_then(|label| self.edge_labels.find(label));
                edges.push((
                    key.from,
                    NewEdge {
                        to,
                        label,
                        weight: self.overlay.weight(self.view, key),
                    },
                ));
            }
        }
        Table::group(numbers.len(), edges.iter().copied())
    }

    fn add_node(&self, origin: Origin, contents: &mut Contents<'_>) {
        if let Some(touched) = origin.touched.get() {
            let node = &self.overlay.nodes[touched];
            contents.roles.push(node.role);
            contents.labels.push_row(
                node.labels
                    .iter()
                    .filter_map(|label| self.node_labels.find(label)),
            );
        } else {
            let old = origin
                .old
                .get()
                .expect("a node that no edit touched is an old one");
            let labels = self.view.class_labels(self.view.class(old));
            contents.roles.push(self.view.role(old));
            contents
                .labels
                .push_row(labels.map(|label| self.node_labels.kept(label)));
        }
    }

    /// Fills `edges` with a node's edges, in the order of an image.
    fn gather_edges(
        &self,
        origin: Origin,
        edited: &Table<Touched, NewEdge>,
        edges: &mut Vec<NewEdge>,
    ) {
        let view = self.view;
        if let Some(touched) = origin.touched.get() {
            edges.extend_from_slice(edited.row(touched));
        }
        let has_edited = !edges.is_empty();
        if let Some(old) = origin.old.get()
            && !self.cut_off[old]
        {
            for edge in view.edges_from(old) {
                if !self.cut_off[edge.other] {
                    edges.push(NewEdge {
                        to: self.nodes.kept(edge.other),
                        label: view
                            .edge_label(edge)
                            .map(|label| self.edge_labels.kept(label)),
                        weight: Some(if view.has_weights() {
                            view.weight(edge)
                        } else {
                            Length::ONE
                        }),
                    });
                }
            }
        }
        if has_edited {
            // The sort is stable, so an edited edge stays before the old one and replaces it.
            edges.sort_by_key(|edge| (edge.to, edge.label));
            edges.dedup_by_key(|edge| (edge.to, edge.label));
        }
    }
}

/// A dictionary with some texts added and some dropped.
struct Merged<'a, I> {
    texts: IdVec<I, &'a [u8]>,
    /// The new id of each old text that is kept.
    renumbered: IdVec<I, Optional<I>>,
}

impl<'a, I: Id> Merged<'a, I> {
    fn new(
        old: Dictionary<'a, I>,
        keeps: impl Fn(I) -> bool,
        added: impl Iterator<Item = &'a str>,
    ) -> Self {
        // Each new text, with the number of old ones that sort before it.
        let mut added: Vec<(usize, &[u8])> = added
            .map(str::as_bytes)
            .filter_map(|text| Some((old.search(text).err()?, text)))
            .collect();
        added.sort_unstable_by(|(_, a), (_, b)| names::order(a, b));
        added.dedup();

        let mut texts = IdVec::with_capacity(old.len() + added.len());
        let mut renumbered = IdVec::filled(Optional::NONE, old.len());
        let mut added = added.into_iter().peekable();
        for id in I::all(old.len()) {
            while let Some((_, text)) = added.next_if(|&(before, _)| before <= id.index()) {
                texts.push(text);
            }
            if keeps(id) {
                renumbered[id] = Optional::some(texts.push(old.bytes(id)));
            }
        }
        for (_, text) in added {
            texts.push(text);
        }
        Self { texts, renumbered }
    }

    fn find(&self, text: &str) -> Option<I> {
        self.texts
            .binary_search_by(|other| names::order(other, text.as_bytes()))
            .ok()
            .map(I::new)
    }

    #[inline]
    fn kept(&self, old: I) -> I {
        self.renumbered[old].get().expect("the text was kept")
    }
}
