//! Lays a fragment out as an image. The same contents always give the same bytes.

use alloc::{vec, vec::Vec};
use hashbrown::HashMap;
use xxhash_rust::xxh64::xxh64;

use super::{
    Fragment, index,
    layout::{Col, DIRECTORY_AT, HEADER_BYTES, Layout, MAGIC, VERSION},
    view::Role,
};
use crate::{
    Length,
    table::{Subset, Table},
};

/// A fragment before it is laid out. Nodes and both dictionaries are in name order. The
/// dictionaries may hold labels that nothing here uses.
pub(crate) struct Contents<'a> {
    pub names: Vec<&'a [u8]>,
    pub roles: Vec<Role>,
    /// Per node, sorted.
    pub labels: Table<u32>,
    /// Per node, the far ends of its edges, sorted by end and then label.
    pub edges: Table<u32>,
    /// Per edge, 0 for none or the label's number plus 1. May be empty.
    pub edge_labels: Vec<u32>,
    /// Per edge. May be empty.
    pub weights: Vec<Length>,
    pub node_dictionary: &'a [&'a [u8]],
    pub edge_dictionary: &'a [&'a [u8]],
    pub weight_fault: &'a str,
    pub linked: bool,
    pub hints: bool,
}

impl Contents<'_> {
    pub fn write(mut self) -> Fragment {
        if self.weights.iter().all(|&weight| weight == Length::from(1)) {
            self.weights.clear();
        }
        let places = self
            .weights
            .iter()
            .map(|weight| weight.places())
            .max()
            .unwrap_or(0);
        let mut out = Writer {
            image: vec![0; HEADER_BYTES],
        };
        let seed = self.write_names(&mut out);
        self.write_boundary(&mut out);
        self.write_node_labels(&mut out);
        self.write_edges(&mut out, places);
        out.text(Col::WeightFault, [self.weight_fault.as_bytes()].into_iter());

        let mut image = out.image;
        image[..8].copy_from_slice(MAGIC);
        image[8..12].copy_from_slice(&VERSION.to_le_bytes());
        (image[12], image[13]) = (u8::from(self.linked) | u8::from(self.hints) << 1, places);
        image[16..24].copy_from_slice(&seed.to_le_bytes());
        image.extend(xxh64(&image, 0).to_le_bytes());
        image.shrink_to_fit();
        Fragment {
            layout: Layout::read(&image).expect("the header was just written"),
            image,
        }
    }

    /// Returns the seed of the name index. It is a hash of the names, so that names cannot be
    /// chosen to collide under it.
    fn write_names(&self, out: &mut Writer) -> u64 {
        out.dictionary(Col::NameStarts, Col::NameText, self.names.iter().copied());
        let seed = xxh64(&out.image[HEADER_BYTES..], 0);
        let ((tags, nodes), entries) = (
            index::build(&self.names, seed),
            index::entries(&self.names, &self.roles),
        );
        out.text(Col::NameTags, [&tags[..]].into_iter());
        // Gathered in a loop with no branch, so that the waits for memory overlap.
        let by_slot = tags
            .chunks(256)
            .zip(nodes.chunks(256))
            .flat_map(|(tags, nodes)| {
                let entry = |(&tag, &node): (&u8, &u32)| {
                    entries
                        .get(node as usize)
                        .unwrap_or(&[0; 2])
                        .map(|half| half * u64::from(tag != 0))
                };
                tags.iter()
                    .zip(nodes)
                    .map(entry)
                    .collect::<Vec<_>>()
                    .into_flattened()
            });
        out.column(
            Col::NameEntries,
            entries.iter().flatten().copied().max().unwrap_or(0),
            by_slot,
        );
        seed
    }

    fn write_boundary(&self, out: &mut Writer) {
        let boundary = || (0..self.roles.len()).filter(|&node| self.roles[node] != Role::Interior);
        let mut count = 0;
        let places = self.roles.iter().map(|&role| match role {
            Role::Interior => 0,
            _ => {
                count += 1;
                (count - 1) << 2 | role as u64
            }
        });
        out.column(Col::Places, (boundary().count() as u64) << 2, places);
        out.column(
            Col::Boundary,
            self.roles.len() as u64,
            boundary().map(|node| node as u64),
        );
    }

    fn write_node_labels(&self, out: &mut Writer) {
        let mut classes: Vec<&[u32]> = vec![&[]];
        let mut numbers = HashMap::new();
        let class_of = self.labels.rows().map(|labels| match labels {
            [] => 0,
            _ => *numbers.entry(labels).or_insert_with(|| {
                classes.push(labels);
                classes.len() as u32 - 1
            }),
        });
        let class_of: Vec<u32> = class_of.collect();
        out.column(
            Col::Classes,
            classes.len() as u64 - 1,
            class_of.into_iter().map(u64::from),
        );

        let labels = || classes.iter().copied().flatten().copied();
        let used = Subset::new(self.node_dictionary.len(), labels());
        out.starts(Col::ClassStarts, classes.iter().map(|labels| labels.len()));
        out.column(
            Col::ClassLabels,
            used.members().count().max(1) as u64,
            labels().map(|label| used.rank(label).into()),
        );
        let texts = used
            .members()
            .map(|label| self.node_dictionary[label as usize]);
        out.dictionary(Col::NodeLabelStarts, Col::NodeLabelText, texts);
    }

    fn write_edges(&self, out: &mut Writer, places: u8) {
        let (nodes, edges) = (self.names.len(), self.edges.items.len());
        let used = Subset::new(
            self.edge_dictionary.len(),
            self.edge_labels.iter().filter_map(|l| l.checked_sub(1)),
        );
        let label_count = used.members().count() as u64;
        let texts = used
            .members()
            .map(|label| self.edge_dictionary[label as usize]);
        out.dictionary(Col::EdgeLabelStarts, Col::EdgeLabelText, texts);

        let last_node = nodes.max(1) as u64;
        out.starts(Col::OutStarts, self.edges.rows().map(<[u32]>::len));
        out.column(
            Col::OutNodes,
            last_node,
            self.edges.items.iter().map(|&node| node.into()),
        );
        let label = |edge: usize| {
            self.edge_labels
                .get(edge)
                .and_then(|label| label.checked_sub(1))
        };
        let labels =
            (0..edges).map(|edge| label(edge).map_or(0, |label| u64::from(used.rank(label)) + 1));
        out.column(Col::EdgeLabels, label_count, labels);

        let parts = self.weights.iter().map(|weight| weight.split(places));
        out.fitted(Col::WeightWholes, parts.clone().map(|(whole, _)| whole));
        out.fitted(Col::WeightFractions, parts.map(|(_, fraction)| fraction));

        let heads = || self.edges.items.iter().copied();
        let sources = Table::group(
            nodes,
            heads().zip(self.edges.row_of_each_item().iter().copied()),
        );
        out.starts(Col::InStarts, sources.rows().map(<[u32]>::len));
        out.column(
            Col::InNodes,
            last_node,
            sources.items.into_iter().map(u64::from),
        );
        if label_count == 0 && self.weights.is_empty() {
            out.column(Col::InRanks, 0, (0..edges).map(|_| 0));
        } else {
            let ranks = Table::group(
                nodes,
                heads().zip(self.edges.rows().flat_map(|row| 0..row.len() as u32)),
            );
            out.fitted(Col::InRanks, ranks.items.iter().map(|&rank| rank.into()));
        }
    }
}

/// Takes the columns in the order of [`Col`].
struct Writer {
    image: Vec<u8>,
}

impl Writer {
    fn column(&mut self, col: Col, largest: u64, values: impl Iterator<Item = u64>) {
        let width = (64 - largest.leading_zeros() as usize).div_ceil(8);
        self.image.reserve(values.size_hint().0 * width + 8);
        let mut len = 0;
        values.for_each(|value| {
            len += 1;
            let end = self.image.len() + width;
            self.image.extend_from_slice(&value.to_le_bytes());
            self.image.truncate(end);
        });
        self.describe(col, len, width);
    }

    fn fitted(&mut self, col: Col, values: impl Iterator<Item = u64> + Clone) {
        self.column(col, values.clone().max().unwrap_or(0), values);
    }

    fn starts(&mut self, col: Col, lengths: impl Iterator<Item = usize> + Clone) {
        let total = lengths.clone().sum::<usize>().max(1);
        let ends = lengths.scan(0, |end, length| {
            *end += length as u64;
            Some(*end)
        });
        self.column(col, total as u64, [0].into_iter().chain(ends));
    }

    fn text<'a>(&mut self, col: Col, texts: impl Iterator<Item = &'a [u8]>) {
        let start = self.image.len();
        texts.for_each(|text| self.image.extend_from_slice(text));
        self.describe(col, self.image.len() - start, 1);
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

    fn describe(&mut self, col: Col, len: usize, width: usize) {
        let at = DIRECTORY_AT + 8 * col as usize;
        self.image[at..at + 8].copy_from_slice(&((len as u64) << 8 | width as u64).to_le_bytes());
    }
}
