//! Lays a fragment out as an image. The same contents always give the same bytes.

use alloc::{vec, vec::Vec};
use hashbrown::HashMap;
use xxhash_rust::xxh64::xxh64;

use super::{
    Class, Fragment, Label, Node, Role,
    layout::{self, Col, HEADER_BYTES, Layout},
    name_index::{self, Entry},
};
use crate::base::{Id, IdVec, Length, Optional, Subset, Table};

/// A fragment before it is laid out. Nodes and both dictionaries are in name order. The
/// dictionaries may hold labels that nothing here uses.
pub(super) struct Contents<'a> {
    pub names: IdVec<Node, &'a [u8]>,
    pub roles: IdVec<Node, Role>,
    /// Each row is sorted.
    pub labels: Table<Node, Label>,
    /// The far ends of each node's edges, sorted by end and then label.
    pub edges: Table<Node, Node>,
    /// Per edge. May be empty.
    pub edge_labels: Vec<Optional<Label>>,
    /// Per edge. May be empty.
    pub weights: Vec<Length>,
    pub node_dictionary: &'a IdVec<Label, &'a [u8]>,
    pub edge_dictionary: &'a IdVec<Label, &'a [u8]>,
    pub weight_fault: &'a str,
    pub linked: bool,
    pub hints: bool,
}

impl Contents<'_> {
    pub fn write(mut self) -> Fragment {
        debug_assert!(
            [self.roles.len(), self.labels.len(), self.edges.len()] == [self.names.len(); 3]
        );
        if self.weights.iter().all(|&weight| weight == Length::ONE) {
            self.weights.clear();
        }
        let places = self
            .weights
            .iter()
            .map(|weight| weight.places())
            .max()
            .unwrap_or(0);
        let mut out = Columns {
            image: vec![0; HEADER_BYTES],
        };
        let seed = self.write_names(&mut out);
        self.write_boundary(&mut out);
        self.write_node_labels(&mut out);
        let has_edge_labels = self.write_edges_out(&mut out, places);
        self.write_edges_in(&mut out);
        if has_edge_labels || !self.weights.is_empty() {
            self.write_ranks(&mut out);
        } else {
            out.numbers(Col::InRanks, 0, self.edges.items.iter().map(|_| 0));
        }
        out.text(Col::WeightFault, [self.weight_fault.as_bytes()].into_iter());

        let mut image = out.image;
        image[..layout::MAGIC.len()].copy_from_slice(layout::MAGIC);
        image[layout::VERSION_AT].copy_from_slice(&layout::VERSION.to_le_bytes());
        if self.linked {
            image[layout::FLAGS_AT] |= layout::LINKED;
        }
        if self.hints {
            image[layout::FLAGS_AT] |= layout::TAKES_HINTS;
        }
        image[layout::PLACES_AT] = places;
        layout::set_word(&mut image, layout::SEED_AT, seed);
        image.extend(xxh64(&image, 0).to_le_bytes());
        image.shrink_to_fit();
        let layout = Layout::read(&image).expect("the header was just written");
        Fragment { image, layout }
    }

    /// Returns the seed of the name index. It is a hash of the names, so that names cannot be
    /// chosen to collide under it.
    fn write_names(&self, out: &mut Columns) -> u64 {
        /// Entries are gathered so many at a time, in a loop of their own that has no branch, so
        /// that the waits for memory overlap.
        const BATCH: usize = 256;

        out.dictionary(Col::NameStarts, Col::NameText, self.names.iter().copied());
        let seed = xxh64(&out.image[HEADER_BYTES..], 0);
        let (tags, nodes) = name_index::build(&self.names, seed);
        out.text(Col::NameTags, [&tags[..]].into_iter());

        let entries: IdVec<Node, Entry> = self
            .names
            .entries()
            .map(|(node, name)| Entry::new(node, self.roles[node], name))
            .collect();
        let numbers_of_slot = |(&tag, &node): (&u8, &Node)| {
            let entry = entries.get(node).copied().unwrap_or_default();
            let filled = u64::from(tag != name_index::EMPTY);
            [entry.node_and_role * filled, entry.key * filled]
        };
        let numbers = tags
            .chunks(BATCH)
            .zip(nodes.chunks(BATCH))
            .flat_map(|(tags, nodes)| {
                Vec::from_iter(tags.iter().zip(nodes).map(numbers_of_slot)).into_flattened()
            });
        let largest = entries
            .iter()
            .map(|entry| entry.node_and_role.max(entry.key))
            .max();
        out.numbers(Col::NameEntries, largest.unwrap_or(0), numbers);
        seed
    }

    fn write_boundary(&self, out: &mut Columns) {
        let boundary = self
            .roles
            .ids()
            .filter(|&node| self.roles[node] != Role::Interior);
        let mut next_index = 0;
        let roles = self.roles.iter().map(|&role| {
            if role == Role::Interior {
                return 0;
            }
            next_index += 1;
            role.pack(next_index - 1)
        });
        out.numbers(
            Col::Roles,
            (boundary.clone().count() as u64) << Role::BITS,
            roles,
        );
        out.ids(Col::Boundary, self.roles.len(), boundary);
    }

    fn write_node_labels(&self, out: &mut Columns) {
        let mut classes: IdVec<Class, &[Label]> = vec![&[][..]].into();
        let mut known = HashMap::new();
        let mut class_of_each_node = Vec::with_capacity(self.labels.len());
        for labels in self.labels.rows() {
            class_of_each_node.push(match labels {
                [] => Class::UNLABELLED,
                _ => *known.entry(labels).or_insert_with(|| classes.push(labels)),
            });
        }
        out.ids(
            Col::Classes,
            classes.len() - 1,
            class_of_each_node.into_iter(),
        );

        let labels = classes.iter().copied().flatten().copied();
        let used = Subset::new(self.node_dictionary.len(), labels.clone());
        out.starts(Col::ClassStarts, classes.iter().map(|labels| labels.len()));
        out.ids(
            Col::ClassLabels,
            used.len().max(1),
            labels.map(|label| used.rank::<Label>(label)),
        );
        let texts = used.members().map(|label| self.node_dictionary[label]);
        out.dictionary(Col::NodeLabelStarts, Col::NodeLabelText, texts);
    }

    /// Returns whether any edge has a label.
    fn write_edges_out(&self, out: &mut Columns, places: u8) -> bool {
        let used = Subset::new(
            self.edge_dictionary.len(),
            self.edge_labels.iter().filter_map(|label| label.get()),
        );
        let texts = used.members().map(|label| self.edge_dictionary[label]);
        out.dictionary(Col::EdgeLabelStarts, Col::EdgeLabelText, texts);

        out.starts(Col::OutStarts, self.edges.rows().map(<[Node]>::len));
        out.ids(
            Col::OutNodes,
            self.names.len().max(1),
            self.edges.items.iter().copied(),
        );
        let labels_plus_one = (0..self.edges.items.len()).map(|edge| {
            let label = self.edge_labels.get(edge).and_then(|label| label.get());
            label.map_or(0, |label| used.rank::<usize>(label) + 1)
        });
        out.ids(Col::EdgeLabels, used.len(), labels_plus_one);

        let parts = self.weights.iter().map(|weight| weight.split(places));
        out.fitted(Col::WeightWholes, parts.clone().map(|(whole, _)| whole));
        out.fitted(Col::WeightFractions, parts.map(|(_, fraction)| fraction));
        used.len() > 0
    }

    fn write_edges_in(&self, out: &mut Columns) {
        let near_ends = self.by_far_end(self.edges.row_of_each_item().iter().copied());
        out.starts(Col::InStarts, near_ends.rows().map(<[Node]>::len));
        out.ids(
            Col::InNodes,
            self.names.len().max(1),
            near_ends.items.into_iter(),
        );
    }

    /// These lead from an edge into a node to its label and weight.
    fn write_ranks(&self, out: &mut Columns) {
        let ranks = self.by_far_end(self.edges.rows().flat_map(|row| 0..row.len() as u32));
        out.fitted(Col::InRanks, ranks.items.iter().map(|&rank| rank.into()));
    }

    fn by_far_end<T: Copy + Default>(
        &self,
        per_edge: impl Iterator<Item = T> + Clone,
    ) -> Table<Node, T> {
        Table::group(
            self.names.len(),
            self.edges.items.iter().copied().zip(per_edge),
        )
    }
}

/// An image being written. It takes the columns in the order of [`Col`].
struct Columns {
    image: Vec<u8>,
}

impl Columns {
    /// The column is as wide as `largest` needs.
    fn numbers(&mut self, col: Col, largest: u64, numbers: impl Iterator<Item = u64>) {
        let width = (u64::BITS - largest.leading_zeros()).div_ceil(u8::BITS) as usize;
        self.image
            .reserve(numbers.size_hint().0 * width + layout::WORD_BYTES);
        let mut len = 0;
        // `numbers` may be a `flat_map`, which only `for_each` turns into plain nested loops.
        numbers.for_each(|number| {
            debug_assert!(number <= largest);
            len += 1;
            // A copy of fixed size is faster than one of `width` bytes.
            let end = self.image.len() + width;
            self.image.extend_from_slice(&number.to_le_bytes());
            self.image.truncate(end);
        });
        layout::describe(&mut self.image, col, len, width);
    }

    fn ids(&mut self, col: Col, largest: usize, ids: impl Iterator<Item = impl Id>) {
        self.numbers(col, largest as u64, ids.map(|id| id.index() as u64));
    }

    fn fitted(&mut self, col: Col, numbers: impl Iterator<Item = u64> + Clone) {
        self.numbers(col, numbers.clone().max().unwrap_or(0), numbers);
    }

    /// Cuts the next column into rows of these lengths.
    fn starts(&mut self, col: Col, lengths: impl Iterator<Item = usize> + Clone) {
        let total: usize = lengths.clone().sum();
        let ends = lengths.scan(0, |end, length| {
            *end += length;
            Some(*end)
        });
        self.ids(col, total.max(1), [0].into_iter().chain(ends));
    }

    fn text<'a>(&mut self, col: Col, texts: impl Iterator<Item = &'a [u8]>) {
        let start = self.image.len();
        for text in texts {
            self.image.extend_from_slice(text);
        }
        let len = self.image.len() - start;
        layout::describe(&mut self.image, col, len, 1);
    }

    fn dictionary<'a>(
        &mut self,
        starts: Col,
        text: Col,
        texts: impl Iterator<Item = &'a [u8]> + Clone,
    ) {
        self.starts(starts, texts.clone().map(<[u8]>::len));
        self.text(text, texts);
    }
}
