//! Seeded graphs, splits and queries.

use farreach_core::Length;
use fastrand::Rng;

use crate::{
    model::{Model, Rules},
    pattern::Pattern,
};

pub const NODE_LABELS: [&str; 3] = ["A", "B", "C"];
pub const EDGE_LABELS: [&str; 3] = ["p", "q", "r"];

/// A graph of up to `most` nodes. Some are split by locality, so that sites have real interiors.
pub fn model(random: &mut Rng, most: usize) -> Model {
    let (count, sites, local) = (random.usize(1..=most), random.usize(1..=5), random.bool());
    let style = random.u8(..4);
    let name = |node: usize| match style {
        0 => (node * 7).to_string(),
        1 => format!("{:01$}", node / 3, node % 3 + 3),
        2 => format!("http://example.org/é/{}#x", node * 13),
        _ => format!("n{node}"),
    };
    let mut model = Model {
        sites,
        ..Model::default()
    };
    for node in 0..count {
        let site = if local {
            node * sites / count
        } else {
            random.usize(..sites)
        };
        model.nodes.insert(name(node), (site, labels(random)));
    }
    for _ in 0..random.usize(count / 2..=3 * count) {
        let from = random.usize(..count);
        let to = if local && random.u8(..10) > 0 {
            (from + 4 * count + random.usize(..7) - 3) % count
        } else {
            random.usize(..count)
        };
        model.add_edge(&name(from), &name(to), edge_label(random), weight(random));
    }
    model
}

pub fn labels(random: &mut Rng) -> Vec<String> {
    NODE_LABELS
        .into_iter()
        .filter(|_| random.bool())
        .map(String::from)
        .collect()
}

pub fn edge_label(random: &mut Rng) -> Option<&'static str> {
    EDGE_LABELS.get(random.usize(..4)).copied()
}

/// Mostly whole, so that sites differ in their finest unit.
pub fn weight(random: &mut Rng) -> Length {
    match random.u8(..12) {
        0 => Length::from_billionths(random.u128(..30) * 100_000_000),
        1 => Length::from_billionths(random.u128(..300) * 10_000_000),
        _ => random.u64(..4).into(),
    }
}

pub fn node<'a>(random: &mut Rng, model: &'a Model) -> &'a str {
    model
        .nodes
        .keys()
        .nth(random.usize(..model.nodes.len()))
        .unwrap()
}

pub fn rules(random: &mut Rng) -> Rules {
    Rules {
        within: random
            .bool()
            .then(|| Length::from_billionths(random.u128(..36) * 250_000_000)),
        weighted: random.u8(..3) == 0,
        via: random.bool().then(|| starred(random, &NODE_LABELS, false)),
        edges: (random.u8(..3) == 0).then(|| starred(random, &EDGE_LABELS, true)),
    }
}

/// Half of all patterns repeat, since few long walks match the others.
fn starred(random: &mut Rng, labels: &[&str], inverses: bool) -> Pattern {
    let inner = pattern(random, labels, inverses, 3);
    if random.bool() {
        Pattern::Repeat(Box::new(inner), random.u32(..2), None)
    } else {
        inner
    }
}

pub fn pattern(random: &mut Rng, labels: &[&str], inverses: bool, depth: u32) -> Pattern {
    let label = |random: &mut Rng| {
        if random.u8(..20) == 0 {
            "nosuch"
        } else {
            labels[random.usize(..labels.len())]
        }
        .to_string()
    };
    let inner = |random: &mut Rng| pattern(random, labels, inverses, depth - 1);
    match random.u8(..if depth == 0 { 6 } else { 18 }) {
        0 => Pattern::Any,
        1 => Pattern::Not(
            (0..random.u8(1..3))
                .map(|_| (label(random), inverses && random.u8(..3) == 0))
                .collect(),
        ),
        2 if random.u8(..3) == 0 => Pattern::Empty,
        2..6 => Pattern::Label(label(random)),
        6..9 => Pattern::Sequence(vec![inner(random), inner(random)]),
        9..12 => Pattern::Either((0..random.u8(2..4)).map(|_| inner(random)).collect()),
        12..15 if inverses => Pattern::Inverse(Box::new(inner(random))),
        _ => {
            let least = random.u32(..3);
            Pattern::Repeat(
                Box::new(inner(random)),
                least,
                random.bool().then(|| least + random.u32(..3)),
            )
        }
    }
}

/// Changes a byte or two, or takes one out, or puts some in.
pub fn mutate(random: &mut Rng, bytes: &mut Vec<u8>) {
    for _ in 0..random.u8(1..3) {
        let at = random.usize(..bytes.len());
        match random.u8(..8) {
            0 if at > 0 => _ = bytes.remove(at),
            1 => _ = bytes.splice(at..at, vec![0xff; random.usize(1..10)]),
            2 => bytes[at] = random.u8(..),
            3 => bytes[at] = bytes[at].wrapping_sub(1),
            4 => bytes[at] = bytes[at].wrapping_add(1),
            _ => bytes[at] ^= 1 << random.u8(..8),
        }
    }
}
