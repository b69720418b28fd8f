//! The one order in which names are stored and sent: shorter first, then by bytes.
//!
//! It puts decimal names in numeric order, which keeps a crawl's locality and makes deltas small.

use alloc::{string::String, vec::Vec};
use core::cmp::Ordering;

/// The longest node name or label, in bytes.
pub(crate) const MAX_BYTES: usize = u16::MAX as usize;

/// The most digits that are read as a number. With a leading 1 they still fit in 61 bits.
pub(crate) const MAX_DIGITS: usize = 18;

pub(crate) fn order(a: &[u8], b: &[u8]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}

/// Sorts as [`order`] does, except that names alike in length and in their first
/// [`Self::NAME_BYTES`] tie. Comparing two reads no text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SortKey {
    high: u64,
    low: u64,
}

impl SortKey {
    pub const NAME_BYTES: usize = 14;

    pub fn new(name: &[u8]) -> Self {
        let mut bytes = [0; 16];
        let (length, text) = bytes.split_at_mut(16 - Self::NAME_BYTES);
        length.copy_from_slice(&(name.len() as u16).to_be_bytes());
        let shown = name.len().min(Self::NAME_BYTES);
        text[..shown].copy_from_slice(&name[..shown]);
        let key = u128::from_be_bytes(bytes);
        Self {
            high: (key >> 64) as u64,
            low: key as u64,
        }
    }
}

pub(crate) fn is_valid(name: &str) -> bool {
    (1..=MAX_BYTES).contains(&name.len())
}

/// The distinct texts, in order.
pub(crate) fn sorted_set(texts: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    let mut texts: Vec<String> = texts.into_iter().map(Into::into).collect();
    texts.sort_unstable_by(|a, b| order(a.as_bytes(), b.as_bytes()));
    texts.dedup();
    texts
}

/// The number whose digits are those of `lead` and then of `text`, if `text` has only digits and
/// at most [`MAX_DIGITS`]. A lead of 1 keeps `007` apart from `7`.
#[inline]
pub(crate) fn digits_after(lead: u64, text: &[u8]) -> Option<u64> {
    debug_assert!(lead <= 1);
    if text.len() > MAX_DIGITS {
        return None;
    }
    let mut number = lead;
    for byte in text {
        if !byte.is_ascii_digit() {
            return None;
        }
        number = number * 10 + u64::from(byte - b'0');
    }
    Some(number)
}

/// A name of under 8 bytes as a number that no other name has: a 1, and then its bytes.
#[inline]
pub(crate) fn packed(name: &[u8]) -> Option<u64> {
    if name.len() >= size_of::<u64>() {
        return None;
    }
    Some(
        name.iter()
            .fold(1, |number, &byte| number << 8 | u64::from(byte)),
    )
}
