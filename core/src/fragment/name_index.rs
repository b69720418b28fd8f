//! The index from a name to its node: a hash table with linear probing, stored in the image.
//!
//! A look-up is the main cost of a warm query, and nearly all of that is waiting for memory. So
//! probing reads only a byte of hash per slot, its *tag*, which tends to stay in the processor's
//! cache. A hit then reads one entry, which has the node's role too. A number or a short name is its
//! own key, so finding one never reads the text.

use alloc::{vec, vec::Vec};
use xxhash_rust::xxh64::xxh64;

use super::{Node, Role, View, layout::Col};
use crate::base::{Id, IdVec, Table, names};

/// The tag of an empty slot.
pub(super) const EMPTY: u8 = 0;

/// A node found by name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Found {
    pub node: Node,
    pub role: Role,
}

/// What a slot holds, as two numbers in a row of [`Col::NameEntries`].
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub node_and_role: u64,
    pub key: u64,
}

impl Entry {
    pub const NUMBERS: usize = 2;

    pub fn new(node: Node, role: Role, name: &[u8]) -> Self {
        Self {
            node_and_role: role.pack(node.0.into()),
            key: key(name),
        }
    }

    #[inline]
    pub fn read(view: View<'_>, slot: usize) -> Self {
        Self {
            node_and_role: view.get(Col::NameEntries, Self::NUMBERS * slot),
            key: view.get(Col::NameEntries, Self::NUMBERS * slot + 1),
        }
    }
}

/// A key's two low bits say what the rest is.
const KIND_BITS: u32 = 2;
const SHORT_NAME: u64 = 0;
/// The whole key of the names that are too long to be their own.
const LONG_NAME: u64 = 1;
const NUMBER: u64 = 2;

#[inline]
fn key(name: &[u8]) -> u64 {
    if let Some(number) = names::digits_after(1, name) {
        return number << KIND_BITS | NUMBER;
    }
    names::packed(name).map_or(LONG_NAME, |packed| packed << KIND_BITS | SHORT_NAME)
}

/// Where the search for a name starts among `slots`, and the tag that its slot has.
#[inline]
fn home(name: &[u8], seed: u64, slots: usize) -> (usize, u8) {
    let hash = xxh64(name, seed);
    let slot = (u128::from(hash) * slots as u128) >> u64::BITS;
    (slot as usize, (hash as u8).max(EMPTY + 1))
}

/// Each slot's tag, and its node unless it is empty.
pub(super) fn build(names: &IdVec<Node, &[u8]>, seed: u64) -> (Vec<u8>, Vec<Node>) {
    /// Filling the table so many slots at a time keeps the writes in the processor's cache.
    const STRETCH: usize = 1 << 15;

    // Two thirds full, and never quite full.
    let slots = names.len() + names.len() / 2 + 1;
    let homes: Vec<(usize, u8)> = names.iter().map(|name| home(name, seed, slots)).collect();
    let by_stretch = homes
        .iter()
        .zip(names.ids())
        .map(|(&(slot, tag), node)| (slot / STRETCH, ((slot % STRETCH) as u16, tag, node)));
    let by_stretch = Table::group(slots / STRETCH + 1, by_stretch);
    drop(homes);

    let mut tags = vec![EMPTY; slots];
    let mut nodes = vec![Node::default(); slots];
    for (stretch, entries) in by_stretch.rows().enumerate() {
        for &(offset, tag, node) in entries {
            let mut slot = stretch * STRETCH + usize::from(offset);
            while tags[slot] != EMPTY {
                slot = if slot + 1 == slots { 0 } else { slot + 1 };
            }
            tags[slot] = tag;
            nodes[slot] = node;
        }
    }
    (tags, nodes)
}

/// A slot whose tag matches.
struct Candidate {
    slot: usize,
    entry: Entry,
}

impl View<'_> {
    pub fn find(self, name: &[u8]) -> Option<Node> {
        self.confirm(name, self.first_candidate(name))
            .map(|found| found.node)
    }

    /// Reads both names' entries before it looks at either, so that the waits overlap.
    #[inline]
    pub fn find_pair(self, one: &[u8], other: &[u8]) -> (Option<Found>, Option<Found>) {
        let for_one = self.first_candidate(one);
        let for_other = self.first_candidate(other);
        (self.confirm(one, for_one), self.confirm(other, for_other))
    }

    #[inline]
    fn first_candidate(self, name: &[u8]) -> Option<Candidate> {
        let (slot, tag) = home(name, self.layout.seed, self.column(Col::NameTags).len);
        self.candidate_from(slot, tag)
    }

    #[inline]
    fn candidate_from(self, mut slot: usize, wanted: u8) -> Option<Candidate> {
        let tags = self.bytes(Col::NameTags);
        // Ends because opening made sure that some slot is empty.
        loop {
            match tags.get(slot) {
                Some(&EMPTY) => return None,
                Some(&tag) if tag == wanted => {
                    return Some(Candidate {
                        slot,
                        entry: Entry::read(self, slot),
                    });
                }
                Some(_) => slot += 1,
                None => slot = 0,
            }
        }
    }

    #[inline]
    fn confirm(self, name: &[u8], mut candidate: Option<Candidate>) -> Option<Found> {
        loop {
            let Candidate { slot, entry } = candidate?;
            let node = Node::new((entry.node_and_role >> Role::BITS) as usize);
            if entry.key == key(name)
                && (entry.key != LONG_NAME || self.names().bytes(node) == name)
            {
                return Some(Found {
                    node,
                    role: Role::from_low_bits(entry.node_and_role),
                });
            }
            candidate = self.candidate_from(slot + 1, self.bytes(Col::NameTags)[slot]);
        }
    }
}
