//! A site's in-nodes and virtual nodes, by name. Each name is written as a change to the one
//! before, which for numbered nodes takes a byte or two, or in a `run` a few bits.

use alloc::vec::Vec;
use xxhash_rust::xxh64::xxh64;

use super::{
    Digest, Digested,
    run::{PackedRun, Run},
};
use crate::{
    base::{DecodeError, Id, Limit, Limits, Reader, Sink, names},
    fragment::{BoundaryIndex, Class, Role, View},
};

// The boundary's flags.
const LINKED: u8 = 1;
const LABELLED: u8 = 2;

// A node's head has its role in the low bits, then this flag, and then a number.
/// The number is what to add to the name before, and not how many of its bytes to keep.
const COUNTED: u64 = 1 << Role::BITS;
pub(super) const NUMBER_SHIFT: u32 = Role::BITS + 1;

// What follows a node's name in a labelled boundary.
const NO_LABELS: u64 = 0;
const NEW_HASH: u64 = 1;
/// This and higher numbers stand for the hashes written so far, in order.
const FIRST_EARLIER_HASH: u64 = 2;

/// Writes a fragment's boundary. `recall` is told each class of labels as it comes up, and returns
/// how many new ones came before it unless it is new (or forgotten).
pub(crate) fn encode(
    view: View<'_>,
    out: &mut impl Sink,
    mut recall: impl FnMut(Class) -> Option<usize>,
) {
    let labelled = view
        .boundary()
        .any(|node| view.class(node) != Class::UNLABELLED);
    let mut flags = 0;
    if view.is_linked() {
        flags |= LINKED;
    }
    if labelled {
        flags |= LABELLED;
    }
    out.put_byte(flags);
    out.put_varint(view.boundary_count() as u64);

    let mut left = view.boundary();
    let mut before: &[u8] = &[];
    while left.clone().next().is_some() {
        let mut run = Run::default();
        let mut last = before;
        for node in left.clone() {
            let name = view.names().bytes(node);
            if !count_between(last, name).is_some_and(|count| run.try_push(count, view.role(node)))
            {
                break;
            }
            last = name;
        }
        let is_packed = run.put_if_smaller(out);
        for node in left.by_ref().take(run.len().max(1)) {
            let name = view.names().bytes(node);
            let role = view.role(node);
            if !is_packed {
                put_name(out, before, name, role);
            }
            if labelled && role != Role::Virtual {
                put_labels(out, view, view.class(node), &mut recall);
            }
            before = name;
        }
    }
}

fn shared_bytes(before: &[u8], name: &[u8]) -> usize {
    before.iter().zip(name).take_while(|(a, b)| a == b).count()
}

/// What to add to the number that one name ends in to get the next, if that is all they differ by.
#[inline]
fn count_between(before: &[u8], name: &[u8]) -> Option<u64> {
    if before.len() != name.len() {
        return None;
    }
    let shared = shared_bytes(before, name);
    Some(names::digits_after(0, &name[shared..])? - names::digits_after(0, &before[shared..])?)
}

fn put_name(out: &mut impl Sink, before: &[u8], name: &[u8], role: Role) {
    if let Some(count) = count_between(before, name) {
        out.put_varint(count << NUMBER_SHIFT | COUNTED | role as u64);
        return;
    }
    let shared = shared_bytes(before, name);
    out.put_varint((shared as u64) << NUMBER_SHIFT | role as u64);
    out.put_varint((name.len() - shared) as u64);
    out.put(&name[shared..]);
}

fn put_labels(
    out: &mut impl Sink,
    view: View<'_>,
    class: Class,
    recall: impl FnOnce(Class) -> Option<usize>,
) {
    if class == Class::UNLABELLED {
        out.put_varint(NO_LABELS);
    } else if let Some(earlier) = recall(class) {
        out.put_varint(FIRST_EARLIER_HASH + earlier as u64);
    } else {
        let labels = view
            .class_labels(class)
            .map(|label| view.node_labels().bytes(label));
        let hash = labels.fold(0, |seed, label| xxh64(label, seed));
        out.put_varint(NEW_HASH);
        out.put(&hash.to_le_bytes());
    }
}

/// A boundary that has been checked. It stays encoded, and is read in order.
pub(crate) struct Boundary {
    pub digest: Digest,
    pub bytes: Vec<u8>,
    pub len: u32,
    pub linked: bool,
}

impl Boundary {
    pub fn decode(
        Digested { digest, bytes }: Digested,
        limits: &Limits,
    ) -> Result<Self, DecodeError> {
        let mut cursor = Cursor::new(&bytes)?;
        let len = cursor.left as u32;
        let linked = cursor.flags & LINKED != 0;
        limits.check(Limit::Terms, len)?;
        let mut name_bytes = 0u64;
        while cursor.try_advance()? {
            name_bytes += cursor.name.len() as u64;
            limits.check(Limit::BoundaryBytes, name_bytes)?;
        }
        cursor.reader.require(cursor.reader.is_empty())?;
        Ok(Self {
            digest,
            bytes,
            len,
            linked,
        })
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(&self.bytes).expect("checked when decoded")
    }

    /// Takes time linear in `index`.
    pub fn name(&self, index: BoundaryIndex) -> Vec<u8> {
        let mut cursor = self.cursor();
        for _ in 0..=index.index() {
            cursor.advance();
        }
        cursor.name
    }
}

/// Stands before the first node at the start, and on one node after each `advance`.
pub(crate) struct Cursor<'a> {
    pub name: Vec<u8>,
    pub role: Role,
    /// A hash of the node's labels, or 0 for none. It means nothing for a [`Role::Virtual`].
    pub labels: u64,
    reader: Reader<'a>,
    run: PackedRun<'a>,
    flags: u8,
    left: usize,
    hashes: Vec<u64>,
}

impl<'a> Cursor<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        /// A node takes two bits at least.
        const MOST_NODES_PER_BYTE: u64 = 4;

        let mut reader = Reader::new(bytes);
        let flags = reader.below(u64::from(LINKED | LABELLED) + 1)? as u8;
        let most_nodes = MOST_NODES_PER_BYTE * reader.rest().len() as u64;
        let left = reader.below(most_nodes.min(u32::MAX.into()))? as usize;
        Ok(Self {
            name: Vec::new(),
            role: Role::Interior,
            labels: 0,
            reader,
            run: PackedRun::default(),
            flags,
            left,
            hashes: Vec::new(),
        })
    }

    /// Says whether there was another node.
    #[inline]
    pub fn advance(&mut self) -> bool {
        self.try_advance().expect("checked when decoded")
    }

    #[inline]
    fn try_advance(&mut self) -> Result<bool, DecodeError> {
        if self.left == 0 {
            return Ok(false);
        }
        self.read_name()?;
        if self.flags & LABELLED != 0 && self.role != Role::Virtual {
            self.read_labels()?;
        }
        self.left -= 1;
        Ok(true)
    }

    #[inline]
    fn read_name(&mut self) -> Result<(), DecodeError> {
        if self.run.left == 0 {
            let head = self.reader.varint()?;
            self.role = Role::from_low_bits(head);
            match self.role {
                // No boundary node has this role, so it marks the start of a run.
                Role::Interior => {
                    self.run = PackedRun::read(head, &mut self.reader)?;
                    self.reader.require(self.run.left <= self.left)?;
                }
                _ if head & COUNTED != 0 => return self.count_up(head >> NUMBER_SHIFT),
                _ => return self.replace_tail(head >> NUMBER_SHIFT),
            }
        }
        let (count, role) = self.run.next().ok_or_else(|| self.reader.invalid())?;
        self.role = role;
        self.count_up(count)
    }

    #[inline]
    fn read_labels(&mut self) -> Result<(), DecodeError> {
        self.labels = match self
            .reader
            .below(FIRST_EARLIER_HASH + self.hashes.len() as u64)?
        {
            NO_LABELS => 0,
            NEW_HASH => {
                let hash = u64::from_le_bytes(self.reader.value()?);
                self.hashes.push(hash);
                hash
            }
            earlier => self.hashes[(earlier - FIRST_EARLIER_HASH) as usize],
        };
        Ok(())
    }

    /// Adds to the number that the name ends in, which must keep its length.
    #[inline]
    fn count_up(&mut self, count: u64) -> Result<(), DecodeError> {
        self.reader.require(count > 0)?;
        let mut carry = count;
        for digit in self.name.iter_mut().rev().take(names::MAX_DIGITS) {
            if !digit.is_ascii_digit() {
                break;
            }
            let sum = carry + u64::from(*digit - b'0');
            *digit = b'0' + (sum % 10) as u8;
            carry = sum / 10;
            if carry == 0 {
                return Ok(());
            }
        }
        Err(self.reader.invalid())
    }

    fn replace_tail(&mut self, shared: u64) -> Result<(), DecodeError> {
        let length = self.reader.count()?;
        let tail = self.reader.bytes(length)?;
        self.reader.require(shared <= self.name.len() as u64)?;
        let shared = shared as usize;
        // Joining boundaries leans on their names being in order.
        let is_later = names::order(&self.name[shared..], tail).is_lt();
        self.reader
            .require(is_later && shared + length <= names::MAX_BYTES)?;
        self.name.truncate(shared);
        self.name.extend_from_slice(tail);
        Ok(())
    }
}
