//! A site's in-nodes and virtual nodes, by name. Each name is written as a change to the one
//! before, which for numbered nodes takes about one byte.

use alloc::vec::Vec;
use xxhash_rust::xxh64::xxh64;

use super::{DecodeError, Digest, Reader, Sink, put_varint};
use crate::{
    Limit, Limits,
    fragment::{Role, View},
    names,
};

const LINKED: u8 = 1;
const LABELLED: u8 = 2;

/// Writes a fragment's boundary. `recall` is told each class of labels as it comes up, and returns
/// how many new ones came before it unless it is new (or forgotten).
pub(crate) fn encode(view: View<'_>, out: &mut impl Sink, mut recall: impl FnMut(u32) -> Option<u32>) {
    let labelled = view.boundary().any(|node| view.class(node) != 0);
    out.put_byte(if view.is_linked() { LINKED } else { 0 } | if labelled { LABELLED } else { 0 });
    put_varint(out, view.boundary_count() as u64);
    let mut before: &[u8] = &[];
    for node in view.boundary() {
        let (name, role) = (view.names().bytes(node), view.role(node));
        let shared = before.iter().zip(name).take_while(|(a, b)| a == b).count();
        match (names::digits_after(0, &before[shared..]), names::digits_after(0, &name[shared..])) {
            (Some(old), Some(new)) if before.len() == name.len() => {
                put_varint(out, (new - old) << 3 | 4 | role as u64)
            }
            _ => {
                put_varint(out, (shared as u64) << 3 | role as u64);
                put_varint(out, (name.len() - shared) as u64);
                out.put(&name[shared..]);
            }
        }
        before = name;
        match view.class(node) {
            _ if !labelled || role == Role::Virtual => {}
            0 => out.put_byte(0),
            class => match recall(class) {
                Some(earlier) => put_varint(out, u64::from(earlier) + 2),
                None => {
                    let labels = view.class_labels(class).map(|label| view.node_labels().bytes(label));
                    out.put_byte(1);
                    out.put(&labels.fold(0, |seed, label| xxh64(label, seed)).to_le_bytes());
                }
            },
        }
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
    pub fn decode(digest: Digest, bytes: Vec<u8>, limits: &Limits) -> Result<Self, DecodeError> {
        let mut cursor = Cursor::new(&bytes)?;
        let (len, linked, mut name_bytes) = (cursor.left, cursor.flags & LINKED != 0, 0u64);
        limits.check(Limit::Terms, len)?;
        while cursor.try_advance()? {
            name_bytes += cursor.name.len() as u64;
            limits.check(Limit::BoundaryBytes, name_bytes)?;
        }
        cursor.reader.require(cursor.reader.is_empty())?;
        Ok(Self { digest, bytes, len: len as u32, linked })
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
    flags: u8,
    left: usize,
    seen_labels: Vec<u64>,
}

impl<'a> Cursor<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(bytes);
        let (flags, left) = (reader.below(4)? as u8, reader.count()?);
        Ok(Self {
            name: Vec::new(),
            role: Role::Interior,
            labels: 0,
            reader,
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
        let Some(left) = self.left.checked_sub(1) else { return Ok(false) };
        self.left = left;
        let head = self.reader.varint()?;
        self.role = Role::from_bits(head);
        self.reader.require(self.role != Role::Interior)?;
        if head & 4 != 0 { self.count_up(head >> 3) } else { self.replace_tail(head >> 3) }?;
        if self.flags & LABELLED != 0 && self.role != Role::Virtual {
            self.labels = match self.reader.below(self.seen_labels.len() as u64 + 2)? {
                0 => 0,
                1 => {
                    self.seen_labels.push(u64::from_le_bytes(self.reader.value()?));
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
        for digit in self.name.iter_mut().rev().take(18).take_while(|digit| digit.is_ascii_digit()) {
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
