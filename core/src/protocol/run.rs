//! A run of boundary nodes whose names count up in small steps, packed in a Rice code.
//!
//! On a split with no locality most nodes are on most boundaries, and a byte for each would be a
//! third of a cold reply. Here a node takes a bit for its role and about two more than the
//! logarithm of its step. Nothing allocates.
//!
//! A node's *delta* is its step less one. Lowest bit first, a node is as many zeros as the high part
//! of its delta, a one, a bit that is set unless it is an in-node, and the low bits of its delta.

use super::boundary::NUMBER_SHIFT;
use crate::{
    base::{DecodeError, Reader, Sink},
    fragment::Role,
};

const MAX_NODES: usize = 127;
const MAX_STEP: u64 = 1 << 14;
const MAX_BYTES: usize = 1024;
const BYTE_BITS: usize = u8::BITS as usize;

/// The one that ends the zeros, and the role.
const FIXED_BITS: usize = 2;

/// In a run's head: the nodes that are not in-nodes have no hint.
const UNHINTED: u64 = 1 << Role::BITS;

#[derive(Default)]
pub(super) struct Run {
    /// Each node's delta, above its bit for the role.
    nodes: heapless::Vec<u16, MAX_NODES>,
    /// The role of those that are not in-nodes.
    other_role: Option<Role>,
}

impl Run {
    /// Adds a node, unless it cannot go in this run.
    #[inline]
    pub fn try_push(&mut self, step: u64, role: Role) -> bool {
        if step > MAX_STEP || self.nodes.is_full() {
            return false;
        }
        let is_other = role != Role::InNode;
        if is_other && *self.other_role.get_or_insert(role) != role {
            return false;
        }
        self.nodes
            .push((step as u16 - 1) << 1 | u16::from(is_other))
            .is_ok()
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Writes the run, unless its nodes take fewer bytes one by one.
    pub fn put_if_smaller(&self, out: &mut impl Sink) -> bool {
        /// What comes before a run's bits, about.
        const HEAD_BYTES: usize = 4;
        /// A node by itself takes one byte if its delta is less than this, and otherwise two or more.
        const SHORT_DELTA: usize = 15;

        let deltas = self.nodes.iter().map(|&node| usize::from(node >> 1));
        let mean_delta = deltas.clone().sum::<usize>() / self.len().max(1);
        let low_bits = mean_delta.max(1).ilog2() as usize;
        let bits: usize = deltas
            .clone()
            .map(|delta| (delta >> low_bits) + FIXED_BITS + low_bits)
            .sum();
        let bytes = bits.div_ceil(BYTE_BITS);
        let one_by_one: usize = deltas
            .map(|delta| if delta < SHORT_DELTA { 1 } else { 2 })
            .sum();
        if HEAD_BYTES + bytes >= one_by_one {
            return false;
        }

        let unhinted = if self.other_role == Some(Role::Virtual) {
            UNHINTED
        } else {
            0
        };
        out.put_varint((self.len() as u64) << NUMBER_SHIFT | unhinted);
        out.put_byte(low_bits as u8);
        out.put_varint(bytes as u64);
        let mut writer = BitWriter {
            out,
            pending: 0,
            filled: 0,
        };
        for &node in &self.nodes {
            let role_and_low_bits = u32::from(node) & ((2 << low_bits) - 1);
            writer.put(0, usize::from(node >> 1) >> low_bits);
            writer.put(role_and_low_bits << 1 | 1, FIXED_BITS + low_bits);
        }
        writer.finish();
        true
    }
}

struct BitWriter<'a, S> {
    out: &'a mut S,
    pending: u32,
    /// Under a byte's worth between calls.
    filled: usize,
}

impl<S: Sink> BitWriter<'_, S> {
    /// Writes any number of bits, of which only the first 24 may be set.
    #[inline]
    fn put(&mut self, bits: u32, count: usize) {
        self.pending |= bits << self.filled;
        self.filled += count;
        while self.filled >= BYTE_BITS {
            self.out.put_byte(self.pending as u8);
            self.pending >>= BYTE_BITS;
            self.filled -= BYTE_BITS;
        }
    }

    fn finish(self) {
        if self.filled > 0 {
            self.out.put_byte(self.pending as u8);
        }
    }
}

/// The nodes of a run that are still to be read.
#[derive(Default)]
pub(super) struct PackedRun<'a> {
    pub left: usize,
    bytes: &'a [u8],
    /// How many bits have been read.
    at: usize,
    low_bits: usize,
    unhinted: bool,
}

impl<'a> PackedRun<'a> {
    pub fn read(head: u64, reader: &mut Reader<'a>) -> Result<Self, DecodeError> {
        let count = head >> NUMBER_SHIFT;
        reader.require((1..=MAX_NODES as u64).contains(&count))?;
        let low_bits = reader.below(MAX_STEP.ilog2().into())? as usize;
        let length = reader.count()?;
        reader.require(length <= MAX_BYTES)?;
        let bytes = reader.bytes(length)?;
        Ok(Self {
            left: count as usize,
            bytes,
            at: 0,
            low_bits,
            unhinted: head & UNHINTED != 0,
        })
    }

    /// The next node's step and role. `None` if the bits run out too soon, or too late.
    #[inline]
    pub fn next(&mut self) -> Option<(u64, Role)> {
        let high_part = self.skip_zeros()?;
        let role_and_low_bits = self.peek() >> 1 & ((2 << self.low_bits) - 1);
        self.at += FIXED_BITS + self.low_bits;
        self.left -= 1;
        if self.left == 0 && self.at.div_ceil(BYTE_BITS) != self.bytes.len() {
            return None;
        }
        let delta = high_part << self.low_bits | role_and_low_bits >> 1;
        let role = match role_and_low_bits & 1 {
            0 => Role::InNode,
            _ if self.unhinted => Role::Virtual,
            _ => Role::Hinted,
        };
        Some((delta + 1, role))
    }

    /// Moves to the next bit that is set, and says how far that was.
    #[inline]
    fn skip_zeros(&mut self) -> Option<u64> {
        let start = self.at;
        loop {
            let rest_of_byte = self.bytes.get(self.at / BYTE_BITS)? >> (self.at % BYTE_BITS);
            if rest_of_byte != 0 {
                self.at += rest_of_byte.trailing_zeros() as usize;
                return Some((self.at - start) as u64);
            }
            self.at += BYTE_BITS - self.at % BYTE_BITS;
        }
    }

    /// The next 17 bits at least, with zeros past the end.
    #[inline]
    fn peek(&self) -> u64 {
        let byte = |offset| {
            self.bytes
                .get(self.at / BYTE_BITS + offset)
                .copied()
                .unwrap_or(0)
        };
        let bits = u32::from_le_bytes([byte(0), byte(1), byte(2), 0]);
        u64::from(bits >> (self.at % BYTE_BITS))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec::Vec;

    #[test]
    fn runs_of_every_spacing_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut packed_runs = 0;
        for round in 0..2000 {
            let roles = [Role::InNode, [Role::Hinted, Role::Virtual][round % 2]];
            let mut nodes: Vec<_> = (0..random.usize(1..=MAX_NODES))
                .map(|_| (random.u64(1..=1 << (round % 15)), roles[random.usize(..2)]))
                .collect();
            nodes[0].0 = random.u64(1..=MAX_STEP >> (round % 7 * 2));
            let mut run = Run::default();
            assert!(nodes.iter().all(|&(step, role)| run.try_push(step, role)));
            let mut bytes = Vec::new();
            if run.put_if_smaller(&mut bytes) {
                let mut reader = Reader::new(&bytes);
                let mut packed = PackedRun::read(reader.varint().unwrap(), &mut reader).unwrap();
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
