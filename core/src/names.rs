//! The one order in which names are stored and sent: shorter first, then by bytes.
//!
//! It puts decimal names in numeric order, which keeps a crawl's locality and makes gaps small.

use alloc::{string::String, vec::Vec};
use core::cmp::Ordering;

/// The longest node name or label, in bytes.
pub(crate) const MAX_BYTES: usize = u16::MAX as usize;

pub(crate) fn order(a: &[u8], b: &[u8]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}

/// A number that sorts as [`order`] does, except that names alike in length and in their first
/// 14 bytes tie.
pub(crate) fn key(name: &[u8]) -> (u64, u64) {
    let mut bytes = [0; 16];
    let shown = name.len().min(14);
    bytes[..2].copy_from_slice(&(name.len() as u16).to_be_bytes());
    bytes[2..2 + shown].copy_from_slice(&name[..shown]);
    let key = u128::from_be_bytes(bytes);
    ((key >> 64) as u64, key as u64)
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

/// The number whose digits are those of `lead` and then of `text`, if that has only digits and at
/// most 18. `lead` is 0 or 1.
#[inline]
pub(crate) fn digits_after(lead: u64, text: &[u8]) -> Option<u64> {
    let digit = |number: u64, byte: &u8| {
        byte.is_ascii_digit()
            .then(|| number * 10 + u64::from(byte - b'0'))
    };
    if text.len() > 18 {
        None
    } else {
        text.iter().try_fold(lead, digit)
    }
}
