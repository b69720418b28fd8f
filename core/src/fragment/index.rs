//! The index from a name to its node: a hash table with linear probing, stored in the image.
//!
//! A look-up is the main cost of a warm query, and nearly all of that is waiting for memory. So a
//! slot has the node's role too, and a short name is its own key: finding one never reads the text.

use alloc::{vec, vec::Vec};
use xxhash_rust::xxh64::xxh64;

use super::{
    layout::Col,
    view::{Role, View},
};

/// A node found by name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Found {
    pub node: u32,
    pub role: Role,
}

/// Where the search for a name starts among `slots`, and the key that its slot has. A long name's
/// key is a byte of its hash with the low bit set, which only spares most comparisons.
#[inline]
fn home(name: &[u8], seed: u64, slots: usize) -> (usize, u64) {
    let hash = xxh64(name, seed);
    let key = match name.len() {
        ..8 => name.iter().fold(1, |key, &byte| key << 8 | u64::from(byte)) << 1,
        _ => hash & 0xff | 1,
    };
    (((u128::from(hash) * slots as u128) >> 64) as usize, key)
}

/// Each slot with its key. A slot is 0, or the node plus 1 above two bits of role.
pub(super) fn build(names: &[&[u8]], roles: &[Role], seed: u64) -> Vec<[u64; 2]> {
    let mut slots = vec![[0; 2]; names.len() + names.len() / 2 + 1];
    for (node, (name, &role)) in names.iter().zip(roles).enumerate() {
        let (mut at, key) = home(name, seed, slots.len());
        while slots[at][0] != 0 {
            at = if at + 1 == slots.len() { 0 } else { at + 1 };
        }
        slots[at] = [(node as u64 + 1) << 2 | role as u64, key];
    }
    slots
}

struct Probe {
    at: usize,
    wanted: u64,
    slot: u64,
    key: u64,
}

impl View<'_> {
    pub fn find(self, name: &[u8]) -> Option<u32> {
        self.finish(name, self.start(name)).map(|found| found.node)
    }

    /// Reads both names' first slots before it looks at either, so that the waits overlap.
    #[inline]
    pub fn find_pair(self, names: [&[u8]; 2]) -> [Option<Found>; 2] {
        let [first, second] = [self.start(names[0]), self.start(names[1])];
        [self.finish(names[0], first), self.finish(names[1], second)]
    }

    #[inline]
    fn start(self, name: &[u8]) -> Probe {
        let (at, wanted) = home(name, self.layout.seed, self.column(Col::NameSlots).len);
        self.probe(at, wanted)
    }

    #[inline]
    fn probe(self, at: usize, wanted: u64) -> Probe {
        Probe { at, wanted, slot: self.get(Col::NameSlots, at), key: self.get(Col::NameKeys, at) }
    }

    #[inline]
    fn finish(self, name: &[u8], mut probe: Probe) -> Option<Found> {
        // Ends because opening made sure that some slot is empty.
        loop {
            let node = ((probe.slot >> 2) as u32).checked_sub(1)?;
            if probe.key == probe.wanted && (probe.key & 1 == 0 || self.names().bytes(node) == name) {
                return Some(Found { node, role: Role::from_bits(probe.slot) });
            }
            let next = if probe.at + 1 == self.column(Col::NameSlots).len { 0 } else { probe.at + 1 };
            probe = self.probe(next, probe.wanted);
        }
    }
}
