//! The checks made once, on opening, so that reading an image later cannot go out of bounds or
//! loop for ever. Linear in the image, and allocates nothing.

use super::{
    Class, Dictionary, FragmentError, Role, View,
    layout::Col,
    name_index::{EMPTY, Entry},
};
use crate::base::{Id, names};

pub(super) fn validate(view: View<'_>) -> Result<(), FragmentError> {
    // Each check may lean on those before it.
    type Check = fn(View<'_>) -> bool;
    let parts: [(&str, Check); 7] = [
        ("names", |view| {
            texts(view, Col::NameStarts, Col::NameText) && in_order(view.names())
        }),
        ("name index", name_index),
        ("boundary", boundary),
        ("node labels", node_labels),
        ("edges", edges),
        ("edge labels", edge_labels),
        ("weights", weights),
    ];
    match parts.iter().find(|(_, holds)| !holds(view)) {
        Some(&(part, _)) => Err(FragmentError::Invalid { part }),
        None => Ok(()),
    }
}

fn values(view: View<'_>, col: Col) -> impl Iterator<Item = u64> {
    (0..view.column(col).len).map(move |index| view.get(col, index))
}

/// Whether `starts` cuts `items` into rows. Both must take room, which ties their lengths to the
/// size of the image.
fn rows(view: View<'_>, starts: Col, items: Col) -> bool {
    let cuts = view.column(starts);
    let cut = view.column(items);
    cuts.width > 0
        && cut.width > 0
        && (1..=u32::MAX as usize).contains(&cuts.len)
        && view.get(starts, 0) == 0
        && view.get(starts, cuts.len - 1) == cut.len as u64
        && values(view, starts).is_sorted()
}

/// Whether a column has `len` numbers, all less than `bound`.
fn below(view: View<'_>, col: Col, len: usize, bound: usize) -> bool {
    view.column(col).len == len && values(view, col).all(|value| value < bound as u64)
}

fn texts(view: View<'_>, starts: Col, text: Col) -> bool {
    rows(view, starts, text)
        && view.column(text).width == 1
        && core::str::from_utf8(view.bytes(text)).is_ok_and(|text| {
            values(view, starts).all(|start| text.is_char_boundary(start as usize))
        })
}

/// The first must sort after the empty text too, so none is empty.
fn in_order<I: Id>(texts: Dictionary<'_, I>) -> bool {
    let mut before: &[u8] = &[];
    for id in I::all(texts.len()) {
        let text = texts.bytes(id);
        if text.len() > names::MAX_BYTES || names::order(before, text).is_ge() {
            return false;
        }
        before = text;
    }
    true
}

fn name_index(view: View<'_>) -> bool {
    let nodes = view.node_count();
    let tags = view.bytes(Col::NameTags);
    let mut filled = (0..tags.len()).filter(|&slot| tags[slot] != EMPTY);
    view.column(Col::NameTags).width == 1
        // So some slot is empty, and every search ends.
        && tags.len() > nodes
        && filled.clone().count() == nodes
        && view.column(Col::NameEntries).len == Entry::NUMBERS * tags.len()
        && filled.all(|slot| Entry::read(view, slot).node_and_role >> Role::BITS < nodes as u64)
}

/// Whether the boundary lists just the nodes that are not interior, and each knows its index there.
fn boundary(view: View<'_>) -> bool {
    if view.column(Col::Roles).len != view.node_count() {
        return false;
    }
    let mut next_index = 0;
    for (node, packed) in values(view, Col::Roles).enumerate() {
        if packed == 0 {
            continue;
        }
        let is_listed = Role::from_low_bits(packed) != Role::Interior
            && packed >> Role::BITS == next_index as u64
            && next_index < view.boundary_count()
            && view.get(Col::Boundary, next_index) == node as u64;
        if !is_listed {
            return false;
        }
        next_index += 1;
    }
    next_index == view.boundary_count()
}

fn node_labels(view: View<'_>) -> bool {
    texts(view, Col::NodeLabelStarts, Col::NodeLabelText)
        && in_order(view.node_labels())
        && rows(view, Col::ClassStarts, Col::ClassLabels)
        && view.class_count() > 0
        && view.row(Col::ClassStarts, Class::UNLABELLED).is_empty()
        && below(
            view,
            Col::ClassLabels,
            view.column(Col::ClassLabels).len,
            view.node_labels().len(),
        )
        && below(view, Col::Classes, view.node_count(), view.class_count())
}

fn edges(view: View<'_>) -> bool {
    let nodes = view.node_count();
    let edges = view.edge_count();
    let adjacency = |starts, others| {
        rows(view, starts, others)
            && view.column(starts).len == nodes + 1
            && below(view, others, edges, nodes)
    };
    let leads_to_an_edge = |at| {
        let near_end = view.get(Col::InNodes, at) as usize;
        view.get(Col::InRanks, at) < view.row(Col::OutStarts, near_end).len() as u64
    };
    let needs_no_ranks = !has_edge_data(view) && view.column(Col::InRanks).width == 0;
    edges < u32::MAX as usize
        && adjacency(Col::OutStarts, Col::OutNodes)
        && adjacency(Col::InStarts, Col::InNodes)
        && view.column(Col::InRanks).len == edges
        && (needs_no_ranks || (0..edges).all(leads_to_an_edge))
        && view
            .boundary()
            .all(|node| view.role(node).is_owned() || view.row(Col::OutStarts, node).is_empty())
}

fn has_edge_data(view: View<'_>) -> bool {
    view.has_weights() || view.column(Col::EdgeLabels).width > 0
}

fn edge_labels(view: View<'_>) -> bool {
    texts(view, Col::EdgeLabelStarts, Col::EdgeLabelText)
        && in_order(view.edge_labels())
        && below(
            view,
            Col::EdgeLabels,
            view.edge_count(),
            view.edge_labels().len() + 1,
        )
}

fn weights(view: View<'_>) -> bool {
    let len = view.column(Col::WeightWholes).len;
    (len == 0 || len == view.edge_count())
        && below(
            view,
            Col::WeightFractions,
            len,
            10usize.pow(view.places().into()),
        )
        && view.column(Col::WeightFault).width == 1
        && core::str::from_utf8(view.bytes(Col::WeightFault)).is_ok()
}
