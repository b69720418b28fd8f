//! A site's in-nodes and virtual nodes, by name. Each name is written as a change to the one
//! before, which for numbered nodes takes a byte or two, or in a `run` a few bits.

use alloc::vec::Vec;
use xxhash_rust::xxh64::xxh64;

use super::{
    DecodeError, Digest, Reader, Sink, put_varint,
    run::{Packed, Run},
};
use crate::{
    Limit, Limits,
    fragment::{Role, View},
    names,
};

const LINKED: u8 = 1;
const LABELLED: u8 = 2;
const COUNTED: u64 = 4;

/// Writes a fragment's boundary. `recall` is told each class of labels as it comes up, and returns
/// how many new ones came before it unless it is new (or forgotten).
pub(crate) fn encode(
    view: View<'_>,
    out: &mut impl Sink,
    mut recall: impl FnMut(u32) -> Option<u32>,
) {
    let labelled = view.boundary().any(|node| view.class(node) != 0);
    out.put_byte(if view.is_linked() { LINKED } else { 0 } | if labelled { LABELLED } else { 0 });
    put_varint(out, view.boundary_count() as u64);
    let (mut next, mut before) = (0, &[][..]);
    while next < view.boundary_count() as u32 {
        let nodes = (next..view.boundary_count() as u32).map(|index| view.boundary_node(index));
        let named = nodes
            .clone()
            .map(|node| (view.names().bytes(node), view.role(node)));
        let run = Run::gather(named.scan(before, |before, (name, role)| {
            Some((count_between(core::mem::replace(before, name), name)?, role))
        }));
        let is_packed = run.put_if_smaller(out);
        for node in nodes.take(run.len().max(1)) {
            let (name, role) = (view.names().bytes(node), view.role(node));
            if !is_packed {
                put_name(out, before, name, role);
            }
            if labelled && role != Role::Virtual {
                put_labels(out, view, view.class(node), &mut recall);
            }
            (next, before) = (next + 1, name);
        }
    }
}

fn shared_bytes(before: &[u8], name: &[u8]) -> usize {
    before.iter().zip(name).take_while(|(a, b)| a == b).count()
}

/// What to add to the number that one name ends in to get the next, if that is all they differ by.
#[inline]
fn count_between(before: &[u8], name: &[u8]) -> Option<u64> {
    let shared = (before.len() == name.len()).then(|| shared_bytes(before, name))?;
    Some(names::digits_after(0, &name[shared..])? - names::digits_after(0, &before[shared..])?)
}

fn put_name(out: &mut impl Sink, before: &[u8], name: &[u8], role: Role) {
    if let Some(count) = count_between(before, name) {
        return put_varint(out, count << 3 | COUNTED | role as u64);
    }
    let shared = shared_bytes(before, name);
    put_varint(out, (shared as u64) << 3 | role as u64);
    put_varint(out, (name.len() - shared) as u64);
    out.put(&name[shared..]);
}

fn put_labels(
    out: &mut impl Sink,
    view: View<'_>,
    class: u32,
    recall: impl FnOnce(u32) -> Option<u32>,
) {
    if class == 0 {
        return out.put_byte(0);
    }
    if let Some(earlier) = recall(class) {
        return put_varint(out, u64::from(earlier) + 2);
    }
    let labels = view
        .class_labels(class)
        .map(|label| view.node_labels().bytes(label));
    out.put_byte(1);
    out.put(
        &labels
            .fold(0, |seed, label| xxh64(label, seed))
            .to_le_bytes(),
    );
}

/// A boundary that has been checked. It stays encoded, and is read in order.
pub(crate) struct Boundary {
    pub digest: Digest,
    pub bytes: Vec<u8>,
    pub len: u32,
    pub linked: bool,
}

impl Boundary {
    pub fn decode(digest: Digest, bytes: Vec<u8>, limits: &Limits) -> Result<Self, DecodeError> {
        let mut cursor = Cursor::new(&bytes)?;
        let (len, linked, mut name_bytes) = (cursor.left, cursor.flags & LINKED != 0, 0u64);
        limits.check(Limit::Terms, len)?;
        while cursor.try_advance()? {
            name_bytes += cursor.name.len() as u64;
            limits.check(Limit::BoundaryBytes, name_bytes)?;
        }
        cursor.reader.require(cursor.reader.is_empty())?;
        Ok(Self {
            digest,
            bytes,
            len: len as u32,
            linked,
        })
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(&self.bytes).expect("checked when decoded")
    }

    /// Takes time linear in `index`.
    pub fn name(&self, index: u32) -> Vec<u8> {
        let mut cursor = self.cursor();
        (0..=index).for_each(|_| _ = cursor.advance());
        cursor.name
    }
}

/// Stands before the first node at the start, and on one node after each `advance`.
pub(crate) struct Cursor<'a> {
    pub name: Vec<u8>,
    pub role: Role,
    /// A hash of the node's labels, or 0 for none.
    pub labels: u64,
    reader: Reader<'a>,
    packed: Packed<'a>,
    flags: u8,
    left: usize,
    seen_labels: Vec<u64>,
}

impl<'a> Cursor<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(bytes);
        let flags = reader.below(4)? as u8;
        // A node takes two bits at least.
        let left = reader.below((4 * reader.rest().len() as u64).min(u32::MAX.into()))? as usize;
        Ok(Self {
            name: Vec::new(),
            role: Role::Interior,
            labels: 0,
            reader,
            packed: Packed::default(),
            flags,
            left,
            seen_labels: Vec::new(),
        })
    }

    #[inline]
    pub fn advance(&mut self) -> bool {
        self.try_advance().expect("checked when decoded")
    }

    #[inline]
    fn try_advance(&mut self) -> Result<bool, DecodeError> {
        let Some(left) = self.left.checked_sub(1) else {
            return Ok(false);
        };
        self.left = left;
        let head = if self.packed.left == 0 {
            self.reader.varint()?
        } else {
            0
        };
        self.role = Role::from_bits(head);
        if self.role == Role::Interior {
            if self.packed.left == 0 {
                self.packed = Packed::read(head, &mut self.reader)?;
                self.reader.require(self.packed.left <= left + 1)?;
            }
            let count;
            (count, self.role) = self.packed.next().ok_or_else(|| self.reader.invalid())?;
            self.count_up(count)?;
        } else if head & COUNTED != 0 {
            self.count_up(head >> 3)?;
        } else {
            self.replace_tail(head >> 3)?;
        }
        if self.flags & LABELLED != 0 && self.role != Role::Virtual {
            self.labels = match self.reader.below(self.seen_labels.len() as u64 + 2)? {
                0 => 0,
                1 => {
                    self.seen_labels
                        .push(u64::from_le_bytes(self.reader.value()?));
                    self.seen_labels[self.seen_labels.len() - 1]
                }
                earlier => self.seen_labels[earlier as usize - 2],
            };
        }
        Ok(true)
    }

    #[inline]
    fn count_up(&mut self, mut carry: u64) -> Result<(), DecodeError> {
        self.reader.require(carry > 0)?;
        for digit in self
            .name
            .iter_mut()
            .rev()
            .take(18)
            .take_while(|digit| digit.is_ascii_digit())
        {
            carry += u64::from(*digit - b'0');
            (*digit, carry) = (b'0' + (carry % 10) as u8, carry / 10);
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
        self.reader.require(
            shared + length <= names::MAX_BYTES && names::order(&self.name[shared..], tail).is_lt(),
        )?;
        self.name.truncate(shared);
        self.name.extend_from_slice(tail);
        Ok(())
    }
}
