//! Merges an overlay into its fragment, in one pass over each. The image is the one that building
//! the edited fragment from nothing would give.

use alloc::{vec, vec::Vec};

use super::Overlay;
use crate::{
    Fragment, Length,
    digraph::NONE,
    fragment::{Contents, Dictionary, View},
    names,
    table::Table,
};

/// A dictionary with some texts added and some dropped.
struct Merged<'a> {
    texts: Vec<&'a [u8]>,
    /// The new number of each old text, or [`NONE`].
    renumbered: Vec<u32>,
}

impl<'a> Merged<'a> {
    fn new(
        old: Dictionary<'a>,
        keeps: impl Fn(u32) -> bool,
        added: impl Iterator<Item = &'a str>,
    ) -> Self {
        let mut added: Vec<_> = added
            .filter_map(|text| Some((old.search(text.as_bytes()).err()?, text.as_bytes())))
            .collect();
        added.sort_unstable_by(|a, b| names::order(b.1, a.1));
        added.dedup();
        let mut merged = Self {
            texts: Vec::with_capacity(old.len() + added.len()),
            renumbered: vec![NONE; old.len()],
        };
        for id in 0..=old.len() as u32 {
            while let Some((_, text)) = added.pop_if(|added| added.0 <= id) {
                merged.texts.push(text);
            }
            if (id as usize) < old.len() && keeps(id) {
                merged.renumbered[id as usize] = merged.texts.len() as u32;
                merged.texts.push(old.bytes(id));
            }
        }
        merged
    }

    fn number(&self, text: &str) -> Option<u32> {
        self.texts
            .binary_search_by(|other| names::order(other, text.as_bytes()))
            .ok()
            .map(|number| number as u32)
    }
}

/// An edge's far end, its label plus 1 or else 0, and its weight or `None` if it is removed.
type Arc = (u32, u32, Option<Length>);

impl Overlay {
    pub fn rebuild(&self, view: View<'_>) -> Fragment {
        let lasting: Vec<bool> = (0..self.nodes.len())
            .map(|place| self.lasts(view, place))
            .collect();
        let (mut dropped, mut wiped) = (
            vec![false; view.node_count()],
            vec![false; view.node_count()],
        );
        for (&base, &place) in &self.by_base {
            (dropped[base as usize], wiped[base as usize]) =
                (!lasting[place], self.nodes[place].wiped > 0);
        }
        let touched = || {
            self.nodes
                .iter()
                .zip(&lasting)
                .filter(|(_, lasts)| **lasts)
                .map(|(node, _)| node)
        };
        let nodes = Merged::new(
            view.names(),
            |base| !dropped[base as usize],
            touched().map(|node| &*node.name),
        );
        let node_labels = Merged::new(
            view.node_labels(),
            |_| true,
            touched()
                .flat_map(|node| &node.labels)
                .map(|label| &**label),
        );
        let edge_labels = Merged::new(
            view.edge_labels(),
            |_| true,
            self.edges.keys().filter_map(|key| key.2.as_deref()),
        );

        // Each new node's old number and its place in the overlay.
        let mut origins = vec![(NONE, NONE); nodes.texts.len()];
        nodes
            .renumbered
            .iter()
            .zip(0..)
            .filter(|(new, _)| **new != NONE)
            .for_each(|(&new, old)| origins[new as usize].0 = old);
        let numbers: Vec<Option<u32>> = self
            .nodes
            .iter()
            .map(|node| nodes.number(&node.name))
            .collect();
        numbers
            .iter()
            .zip(0..)
            .filter_map(|(&new, place)| Some((new?, place)))
            .for_each(|(new, place)| origins[new as usize].1 = place);
        let edited = self.edges.keys().filter_map(|key| {
            let label = key
                .2
                .as_ref()
                .and_then(|label| edge_labels.number(label))
                .map_or(0, |label| label + 1);
            Some((
                key.0 as u32,
                (numbers[key.1]?, label, self.weight(view, key)),
            ))
        });
        let edited: Table<Arc> =
            Table::group(self.nodes.len(), edited.collect::<Vec<_>>().into_iter());

        let has_weights = view.has_weights()
            || edited
                .items
                .iter()
                .any(|arc| arc.2.is_some_and(|weight| weight != Length::from(1)));
        let mut contents = Contents {
            names: nodes.texts,
            roles: Vec::with_capacity(origins.len()),
            labels: Table::default(),
            edges: Table::default(),
            edge_labels: Vec::new(),
            weights: Vec::new(),
            node_dictionary: &node_labels.texts,
            edge_dictionary: &edge_labels.texts,
            weight_fault: view.weight_fault().unwrap_or(""),
            linked: self.linked || view.is_linked(),
            hints: view.takes_hints(),
        };
        contents
            .edges
            .items
            .reserve(view.edge_count() + edited.items.len());
        let mut arcs: Vec<Arc> = Vec::new();
        for (old, place) in origins {
            let node = self.nodes.get(place as usize);
            contents
                .roles
                .push(node.map_or_else(|| view.role(old), |node| node.role));
            match node {
                Some(node) => contents.labels.push_row(
                    node.labels
                        .iter()
                        .filter_map(|label| node_labels.number(label)),
                ),
                None => contents.labels.push_row(
                    view.class_labels(view.class(old))
                        .map(|label| node_labels.renumbered[label as usize]),
                ),
            }
            if old != NONE && !wiped[old as usize] {
                let kept = view
                    .edges_from(old)
                    .filter(|edge| !wiped[edge.other as usize] && !dropped[edge.other as usize]);
                arcs.extend(kept.map(|edge| {
                    let label = view
                        .edge_label(edge)
                        .map_or(0, |label| edge_labels.renumbered[label as usize] + 1);
                    (
                        nodes.renumbered[edge.other as usize],
                        label,
                        Some(if has_weights {
                            view.weight(edge)
                        } else {
                            Length::default()
                        }),
                    )
                }));
            }
            if node.is_some() {
                // The sort is stable, so an edited edge comes before the old one and replaces it.
                arcs.splice(..0, edited.row(place as usize).iter().copied());
                arcs.sort_by_key(|arc| (arc.0, arc.1));
                arcs.dedup_by_key(|arc| (arc.0, arc.1));
            }
            for (head, label, weight) in arcs
                .drain(..)
                .filter_map(|arc| Some((arc.0, arc.1, arc.2?)))
            {
                contents.edges.items.push(head);
                contents
                    .edge_labels
                    .extend((!edge_labels.texts.is_empty()).then_some(label));
                contents.weights.extend(has_weights.then_some(weight));
            }
            contents.edges.end_row();
        }
        contents.write()
    }
}
