//! Seeded graphs, splits and queries.

use farreach_core::Length;
use fastrand::Rng;

use crate::{
    model::{Model, Rules},
    pattern::Pattern,
};

pub const NODE_LABELS: [&str; 3] = ["A", "B", "C"];
pub const EDGE_LABELS: [&str; 3] = ["p", "q", "r"];

// Lengths, in billionths.
const QUARTER: u128 = 250_000_000;
const TENTH: u128 = 100_000_000;
const HUNDREDTH: u128 = 10_000_000;

/// A graph of up to `most` nodes. Some are split by locality, so that sites have real interiors.
pub fn model(random: &mut Rng, most: usize) -> Model {
    let count = random.usize(1..=most);
    let sites = random.usize(1..=5);
    let local = random.bool();
    // Numbers, numbers with leading zeros, long names and short ones are each stored in their own way.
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
            // Up to three nodes before or after, around the ends.
            (from + 4 * count + random.usize(..7) - 3) % count
        } else {
            random.usize(..count)
        };
        model.add_edge(&name(from), &name(to), edge_label(random), weight(random));
    }
    model
}

pub fn labels(random: &mut Rng) -> Vec<String> {
    let mut labels = Vec::new();
    for label in NODE_LABELS {
        if random.bool() {
            labels.push(label.into());
        }
    }
    labels
}

/// No label is as likely as each of the others.
pub fn edge_label(random: &mut Rng) -> Option<&'static str> {
    EDGE_LABELS.get(random.usize(..=EDGE_LABELS.len())).copied()
}

/// Mostly whole, so that sites differ in their finest unit.
pub fn weight(random: &mut Rng) -> Length {
    match random.u8(..12) {
        0 => Length::from_billionths(random.u128(..30) * TENTH),
        1 => Length::from_billionths(random.u128(..300) * HUNDREDTH),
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
    let mut rules = Rules::default();
    if random.bool() {
        rules.within = Some(Length::from_billionths(random.u128(..36) * QUARTER));
    }
    rules.weighted = random.u8(..3) == 0;
    if random.bool() {
        let inner = pattern(random, &NODE_LABELS, false, 3);
        rules.via = Some(maybe_repeated(random, inner));
    }
    if random.u8(..3) == 0 {
        let inner = pattern(random, &EDGE_LABELS, true, 3);
        rules.edges = Some(maybe_repeated(random, inner));
    }
    rules
}

/// Half of all patterns repeat, since few long walks match the others.
fn maybe_repeated(random: &mut Rng, inner: Pattern) -> Pattern {
    if random.bool() {
        Pattern::Repeat(Box::new(inner), random.u32(..2), None)
    } else {
        inner
    }
}

/// A pattern nested up to `depth` deep, which has a `^` only if `inverses` allows it.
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
    // The first six choices have no inner pattern.
    let choices = if depth == 0 { 6 } else { 18 };
    match random.u8(..choices) {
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
            let repeated = Box::new(inner(random));
            let most = if random.bool() {
                Some(least + random.u32(..3))
            } else {
                None
            };
            Pattern::Repeat(repeated, least, most)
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
