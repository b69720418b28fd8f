//! A run of boundary nodes whose names count up in small steps, packed in a Rice code.
//!
//! On a split with no locality most nodes are on most boundaries, and a byte for each would be a
//! third of a cold reply. Here a node takes a bit for its role and about two more than the
//! logarithm of its step. Nothing allocates.

use super::{DecodeError, Reader, Sink, put_varint};
use crate::fragment::Role;

const MAX_NODES: usize = 127;
const MAX_STEP: u64 = 1 << 14;

/// In a run's head: the nodes that are not in-nodes have no hint.
const UNHINTED: u64 = 4;

pub(super) struct Run {
    /// Each node's step less one, above a bit that is set unless it is an in-node.
    nodes: heapless::Vec<u16, MAX_NODES>,
    /// The role of those that are not in-nodes.
    other: Option<Role>,
}

impl Run {
    /// Takes as many nodes as can go in one run, each given as its step and its role.
    pub fn gather(nodes: impl Iterator<Item = (u64, Role)>) -> Self {
        let mut run = Self {
            nodes: heapless::Vec::new(),
            other: None,
        };
        for (step, role) in nodes.take(MAX_NODES).take_while(|node| node.0 <= MAX_STEP) {
            if role != Role::InNode && *run.other.get_or_insert(role) != role {
                break;
            }
            _ = run
                .nodes
                .push((step as u16 - 1) << 1 | u16::from(role != Role::InNode));
        }
        run
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Writes the run, unless its nodes take fewer bytes one by one.
    pub fn put_if_smaller(&self, out: &mut impl Sink) -> bool {
        let steps = || self.nodes.iter().map(|&node| usize::from(node >> 1));
        let low_bits = (steps().sum::<usize>() / self.len().max(1)).max(1).ilog2();
        let bytes = steps()
            .map(|step| (step >> low_bits) + low_bits as usize + 2)
            .sum::<usize>()
            .div_ceil(8);
        if 4 + bytes >= steps().map(|step| if step < 15 { 1 } else { 2 }).sum() {
            return false;
        }
        put_varint(
            out,
            (self.len() as u64) << 3
                | if self.other == Some(Role::Virtual) {
                    UNHINTED
                } else {
                    0
                },
        );
        out.put_byte(low_bits as u8);
        put_varint(out, bytes as u64);
        let (mut pending, mut filled) = (0u32, 0);
        for &node in &self.nodes {
            // Zeros for the step's high part, a one, the role, and the step's low bits.
            filled += u32::from(node >> 1 >> low_bits);
            for (bits, count) in [
                (0, 0),
                (
                    u32::from(node & ((2 << low_bits) - 1)) << 1 | 1,
                    low_bits + 2,
                ),
            ] {
                (pending, filled) = (pending | bits << (filled % 8), filled + count);
                while filled >= 8 {
                    out.put_byte(pending as u8);
                    (pending, filled) = (pending >> 8, filled - 8);
                }
            }
        }
        if filled > 0 {
            out.put_byte(pending as u8);
        }
        true
    }
}

/// The nodes of a run that are still to be read.
#[derive(Default)]
pub(super) struct Packed<'a> {
    pub left: usize,
    bytes: &'a [u8],
    at: usize,
    low_bits: usize,
    unhinted: bool,
}

impl<'a> Packed<'a> {
    pub fn read(head: u64, reader: &mut Reader<'a>) -> Result<Self, DecodeError> {
        reader.require((1..=MAX_NODES as u64).contains(&(head >> 3)))?;
        let (low_bits, length) = (
            reader.below(MAX_STEP.ilog2().into())? as usize,
            reader.count()?,
        );
        reader.require(length <= 1024)?;
        let bytes = reader.bytes(length)?;
        Ok(Self {
            left: (head >> 3) as usize,
            bytes,
            at: 0,
            low_bits,
            unhinted: head & UNHINTED != 0,
        })
    }

    /// The next node's step and role. `None` if the bits run out too soon, or too late.
    #[inline]
    pub fn next(&mut self) -> Option<(u64, Role)> {
        let start = self.at;
        loop {
            let rest = self.bytes.get(self.at / 8)? >> (self.at % 8);
            self.at += (rest.trailing_zeros() as usize).min(8 - self.at % 8);
            if rest != 0 {
                break;
            }
        }
        let byte =
            |offset: usize| u64::from(self.bytes.get(self.at / 8 + offset).copied().unwrap_or(0));
        let bits = (byte(0) | byte(1) << 8 | byte(2) << 16) >> (self.at % 8 + 1)
            & ((2 << self.low_bits) - 1);
        let step = (((self.at - start) as u64) << self.low_bits | bits >> 1) + 1;
        (self.at, self.left) = (self.at + self.low_bits + 2, self.left - 1);
        let other = if self.unhinted {
            Role::Virtual
        } else {
            Role::Hinted
        };
        let is_whole = self.left > 0 || self.at.div_ceil(8) == self.bytes.len();
        is_whole.then_some((step, if bits & 1 == 0 { Role::InNode } else { other }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec::Vec;

    #[test]
    fn runs_of_every_spacing_come_back() {
        let (mut random, mut packed_runs) = (fastrand::Rng::with_seed(1), 0);
        for round in 0..2000 {
            let roles = [Role::InNode, [Role::Hinted, Role::Virtual][round % 2]];
            let mut nodes: Vec<_> = (0..random.usize(1..=MAX_NODES))
                .map(|_| (random.u64(1..=1 << (round % 15)), roles[random.usize(..2)]))
                .collect();
            nodes[0].0 = random.u64(1..=MAX_STEP >> (round % 7 * 2));
            let mut bytes = Vec::new();
            if Run::gather(nodes.iter().copied()).put_if_smaller(&mut bytes) {
                let mut reader = Reader::new(&bytes);
                let mut packed = Packed::read(reader.varint().unwrap(), &mut reader).unwrap();
                assert_eq!(
                    Vec::from_iter((0..packed.left).map(|_| packed.next().unwrap())),
                    nodes
                );
                assert!(reader.is_empty());
                packed_runs += 1;
            }
        }
        assert!(packed_runs > 1000, "{packed_runs}");
    }
}
