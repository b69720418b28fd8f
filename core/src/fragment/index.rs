//! The index from a name to its node: a hash table with linear probing, stored in the image.
//!
//! A look-up is the main cost of a warm query, and nearly all of that is waiting for memory. So
//! probing reads only a byte of hash per slot, which tends to stay in the processor's cache. A hit
//! then reads one entry, which has the node's role too. A number or a short name is its own key,
//! so finding one never reads the text.

use alloc::{vec, vec::Vec};
use xxhash_rust::xxh64::xxh64;

use super::{
    layout::Col,
    view::{Role, View},
};
use crate::{names, table::Table};

/// A node found by name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Found {
    pub node: u32,
    pub role: Role,
}

/// The key of the names that are too long to be their own.
const LONG: u64 = 1;

/// Where the search for a name starts among `slots`, and the tag that its slot has.
#[inline]
fn home(name: &[u8], seed: u64, slots: usize) -> (usize, u8) {
    let hash = xxh64(name, seed);
    (
        ((u128::from(hash) * slots as u128) >> 64) as usize,
        (hash as u8).max(1),
    )
}

#[inline]
fn key(name: &[u8]) -> u64 {
    match names::digits_after(1, name) {
        Some(number) => number << 2 | 2,
        None if name.len() < 8 => name.iter().fold(1, |key, &byte| key << 8 | u64::from(byte)) << 2,
        None => LONG,
    }
}

/// Each slot's tag, or 0 if it is empty, and its node.
pub(super) fn build(names: &[&[u8]], seed: u64) -> (Vec<u8>, Vec<u32>) {
    let count = names.len() + names.len() / 2 + 1;
    let homes: Vec<(usize, u8)> = names.iter().map(|name| home(name, seed, count)).collect();
    // Filling one stretch of the table at a time keeps the writes in the processor's cache.
    let by_stretch = homes
        .iter()
        .zip(0u32..)
        .map(|(&(at, tag), node)| ((at >> 15) as u32, ((at & 0x7fff) as u16, tag, node)));
    let by_stretch = Table::group((count >> 15) + 1, by_stretch);
    drop(homes);
    let (mut tags, mut nodes) = (vec![0; count], vec![0; count]);
    for (stretch, entries) in by_stretch.rows().enumerate() {
        for &(offset, tag, node) in entries {
            let mut at = stretch << 15 | usize::from(offset);
            while tags[at] != 0 {
                at = if at + 1 == count { 0 } else { at + 1 };
            }
            (tags[at], nodes[at]) = (tag, node);
        }
    }
    (tags, nodes)
}

/// The two numbers of each node's entry.
pub(super) fn entries(names: &[&[u8]], roles: &[Role]) -> Vec<[u64; 2]> {
    names
        .iter()
        .zip(roles)
        .zip(0u64..)
        .map(|((name, &role), node)| [node << 2 | role as u64, key(name)])
        .collect()
}

/// A slot whose tag matches, with its entry.
type Candidate = (usize, [u64; 2]);

impl View<'_> {
    pub fn find(self, name: &[u8]) -> Option<u32> {
        self.confirm(name, self.start(name)).map(|found| found.node)
    }

    /// Reads both names' entries before it looks at either, so that the waits overlap.
    #[inline]
    pub fn find_pair(self, names: [&[u8]; 2]) -> [Option<Found>; 2] {
        let [first, second] = [self.start(names[0]), self.start(names[1])];
        [
            self.confirm(names[0], first),
            self.confirm(names[1], second),
        ]
    }

    #[inline]
    fn start(self, name: &[u8]) -> Option<Candidate> {
        let (at, tag) = home(name, self.layout.seed, self.column(Col::NameTags).len);
        self.probe(at, tag)
    }

    #[inline]
    fn probe(self, mut at: usize, wanted: u8) -> Option<Candidate> {
        let tags = self.bytes(Col::NameTags);
        // Ends because opening made sure that some slot is empty.
        loop {
            match tags.get(at) {
                Some(0) => return None,
                Some(&tag) if tag == wanted => {
                    return Some((
                        at,
                        [0, 1].map(|half| self.get(Col::NameEntries, 2 * at + half)),
                    ));
                }
                Some(_) => at += 1,
                None => at = 0,
            }
        }
    }

    #[inline]
    fn confirm(self, name: &[u8], mut candidate: Option<Candidate>) -> Option<Found> {
        loop {
            let (at, [entry, stored]) = candidate?;
            let node = (entry >> 2) as u32;
            if stored == key(name) && (stored != LONG || self.names().bytes(node) == name) {
                return Some(Found {
                    node,
                    role: Role::from_bits(entry),
                });
            }
            candidate = self.probe(at + 1, self.bytes(Col::NameTags)[at]);
        }
    }
}
