//! Ship every fragment and search centrally: the paper's disReach_n, disDist_n and disRPQ_n.
//!
//! A shipment is its cargo's byte, and then a row for each node. A row's first head is given by its
//! distance from the first of the row before, and the others by their gaps.

use super::{
    Caller, SHIP,
    codec::{put, put_flagged, put_signed, take, take_flagged, take_signed},
};
use crate::{
    class::{Class, LengthKind},
    rows::CompactRows,
    whole::WholeSearcher,
    workload::AnsweredPair,
};

/// What is shipped besides the edges. It is only what the class needs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cargo {
    Nothing,
    Labels,
    Weights,
}

impl Cargo {
    /// In the order of their bytes.
    pub const ALL: [Self; 3] = [Self::Nothing, Self::Labels, Self::Weights];
}

pub fn ask(
    caller: &mut Caller<'_>,
    nodes: usize,
    class: &Class,
    case: &AnsweredPair,
) -> Option<bool> {
    let cargo = match (class.length, &class.automaton) {
        (LengthKind::Weight, _) => Cargo::Weights,
        (LengthKind::Edges, Some(_)) => Cargo::Labels,
        (LengthKind::Edges, None) => Cargo::Nothing,
    };
    let mut rows = CompactRows::without_edges(nodes);
    let mut labels = vec![0; nodes];
    let requests = (0..caller.sites()).map(|site| (site, vec![SHIP, cargo as u8]));
    caller.round(requests, |reply| {
        decode(&reply[1..], cargo, &mut rows, &mut labels);
    })?;
    Some(WholeSearcher::new(nodes).one_way(&rows, &labels, class, case.from, case.to))
}

pub(super) fn encode(rows: &CompactRows, nodes: &[u32], labels: &[u8], cargo: Cargo) -> Vec<u8> {
    let mut out = vec![cargo as u8];
    let mut previous_node = 0;
    let mut previous_first_head = 0;
    for &node in nodes {
        // A node that follows the one before costs no byte of its own.
        let gap = node - previous_node;
        previous_node = node;
        put_flagged(&mut out, rows.row(node).len() as u64, gap != 1);
        if gap != 1 {
            put(&mut out, gap);
        }
        if cargo == Cargo::Labels {
            out.push(labels[node as usize]);
        }
        let mut previous_head = None;
        for edge in rows.edges_from(node) {
            match previous_head {
                Some(previous) => put(&mut out, edge.to - previous - 1_u32),
                None => {
                    put_signed(&mut out, i64::from(edge.to) - previous_first_head);
                    previous_first_head = edge.to.into();
                }
            }
            previous_head = Some(edge.to);
            if cargo == Cargo::Weights {
                put(&mut out, edge.weight);
            }
        }
    }
    out
}

/// Adds one site's rows.
fn decode(mut bytes: &[u8], cargo: Cargo, rows: &mut CompactRows, labels: &mut [u8]) {
    let bytes = &mut bytes;
    let mut node = 0;
    let mut first_head = 0;
    while !bytes.is_empty() {
        let (degree, has_gap) = take_flagged(bytes);
        node += if has_gap { take(bytes) as usize } else { 1 };
        if cargo == Cargo::Labels {
            labels[node] = take(bytes) as u8;
        }
        let start = rows.heads.len() as u32;
        rows.spans[node] = start..start + degree as u32;
        let mut head = 0;
        for index in 0..degree {
            if index == 0 {
                first_head += take_signed(bytes);
                head = first_head as u32;
            } else {
                head += 1 + take(bytes) as u32;
            }
            rows.heads.push(head);
            if cargo == Cargo::Weights {
                rows.weights.push(take(bytes) as u32);
            }
        }
    }
}
