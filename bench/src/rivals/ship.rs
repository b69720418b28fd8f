//! Ship every fragment and search centrally: the paper's disReach_n, disDist_n and disRPQ_n.

use super::{
    Caller, SHIP,
    codec::{put, take},
};
use crate::{
    whole::{Rows, Walker},
    workload::{Case, Class},
};

/// Only what the class needs is shipped.
const LABELS: u8 = 1;
const WEIGHTS: u8 = 2;

pub(super) fn encode(
    rows: &Rows,
    nodes: impl Iterator<Item = u32>,
    labels: &[u8],
    kind: u8,
) -> Vec<u8> {
    let (mut out, mut before, mut anchor) = (vec![kind], 0, 0);
    for node in nodes {
        // A node that follows the one before costs no byte of its own.
        let gap = node - std::mem::replace(&mut before, node);
        put(
            &mut out,
            (rows.row(node).len() as u64) << 1 | u64::from(gap != 1),
        );
        (gap != 1).then(|| put(&mut out, gap));
        out.extend((kind == LABELS).then_some(labels[node as usize]));
        rows.arcs(node).fold(None, |last, (head, weight)| {
            let first = || {
                let step = i64::from(head) - i64::from(std::mem::replace(&mut anchor, head));
                (step << 1 ^ step >> 63) as u64
            };
            put(
                &mut out,
                last.map_or_else(first, |last: u32| (head - last - 1).into()),
            );
            (kind == WEIGHTS).then(|| put(&mut out, weight));
            Some(head)
        });
    }
    out
}

pub fn ask(caller: &mut Caller<'_>, nodes: usize, class: &Class, case: &Case) -> Option<bool> {
    let kind = if class.weighted {
        WEIGHTS
    } else {
        u8::from(class.automaton.is_some())
    };
    let (mut rows, mut labels) = (
        Rows {
            spans: vec![[0; 2]; nodes],
            ..Rows::default()
        },
        vec![0; nodes],
    );
    caller.round(
        (0..caller.sites()).map(|site| (site, vec![SHIP, kind])),
        |reply| {
            let (bytes, mut node, mut anchor) = (&mut &reply[1..], 0, 0);
            while !bytes.is_empty() {
                let head = take(bytes);
                node += if head & 1 == 0 {
                    1
                } else {
                    take(bytes) as usize
                };
                (kind == LABELS).then(|| labels[node] = take(bytes) as u8);
                rows.spans[node] =
                    [0, head >> 1].map(|offset| rows.heads.len() as u32 + offset as u32);
                (0..head >> 1).fold(0, |last, index| {
                    let step = take(bytes);
                    if index == 0 {
                        anchor += (step >> 1) as i64 ^ -((step & 1) as i64);
                    }
                    rows.heads.push(if index == 0 {
                        anchor as u32
                    } else {
                        last + 1 + step as u32
                    });
                    (kind == WEIGHTS).then(|| rows.weights.push(take(bytes) as u32));
                    rows.heads[rows.heads.len() - 1]
                });
            }
        },
    )?;
    Some(Walker::new(nodes).one_way(&rows, &labels, class, case.from, case.to))
}
