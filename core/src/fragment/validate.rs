//! The checks made once, on opening, so that reading an image later cannot go out of bounds or
//! loop for ever. Linear in the image, and allocates nothing.

use super::{
    FragmentError,
    layout::Col,
    view::{Dictionary, Role, View},
};
use crate::names;

pub(super) fn validate(view: View<'_>) -> Result<(), FragmentError> {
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
    let (cuts, cut) = (view.column(starts), view.column(items));
    cuts.width > 0
        && cut.width > 0
        && (1..=u32::MAX as usize).contains(&cuts.len)
        && view.get(starts, 0) == 0
        && view.get(starts, cuts.len - 1) == cut.len as u64
        && values(view, starts).is_sorted()
}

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

fn in_order(texts: Dictionary<'_>) -> bool {
    let mut before: &[u8] = &[];
    (0..texts.len() as u32)
        .map(|id| texts.bytes(id))
        .all(|text| {
            text.len() <= names::MAX_BYTES
                && names::order(core::mem::replace(&mut before, text), text).is_lt()
        })
}

fn name_index(view: View<'_>) -> bool {
    let (nodes, tags) = (view.node_count(), view.bytes(Col::NameTags));
    let filled = || tags.iter().enumerate().filter(|(_, tag)| **tag != 0);
    view.column(Col::NameTags).width == 1
        && tags.len() > nodes
        && view.column(Col::NameEntries).len == 2 * tags.len()
        && filled().count() == nodes
        && filled().all(|(at, _)| view.get(Col::NameEntries, 2 * at) >> 2 < nodes as u64)
}

fn boundary(view: View<'_>) -> bool {
    let mut count = 0;
    view.column(Col::Places).len == view.node_count()
        && values(view, Col::Places)
            .enumerate()
            .filter(|&(_, place)| place != 0)
            .all(|(node, place)| {
                count += 1;
                Role::from_bits(place) != Role::Interior
                    && place >> 2 == count as u64 - 1
                    && count <= view.boundary_count()
                    && view.get(Col::Boundary, count - 1) == node as u64
            })
        && count == view.boundary_count()
}

fn node_labels(view: View<'_>) -> bool {
    texts(view, Col::NodeLabelStarts, Col::NodeLabelText)
        && in_order(view.node_labels())
        && rows(view, Col::ClassStarts, Col::ClassLabels)
        && view.class_count() > 0
        && view.row(Col::ClassStarts, 0).is_empty()
        && below(
            view,
            Col::ClassLabels,
            view.column(Col::ClassLabels).len,
            view.node_labels().len(),
        )
        && below(view, Col::Classes, view.node_count(), view.class_count())
}

fn edges(view: View<'_>) -> bool {
    let (nodes, edges) = (view.node_count(), view.edge_count());
    let adjacency = |starts, others| {
        rows(view, starts, others)
            && view.column(starts).len == nodes + 1
            && below(view, others, edges, nodes)
    };
    let has_edge = |at| {
        view.get(Col::InRanks, at)
            < view
                .row(Col::OutStarts, view.get(Col::InNodes, at) as u32)
                .len() as u64
    };
    edges < u32::MAX as usize
        && adjacency(Col::OutStarts, Col::OutNodes)
        && adjacency(Col::InStarts, Col::InNodes)
        && view.column(Col::InRanks).len == edges
        && (!has_edge_data(view) && view.column(Col::InRanks).width == 0
            || (0..edges).all(has_edge))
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
