//! Gives each distinct text a dense number. Costs the text, 8 bytes and one table slot per entry.

use alloc::{string::String, vec::Vec};
use core::hash::BuildHasher;
use hashbrown::{DefaultHashBuilder, HashTable};

#[derive(Clone, Default)]
pub(crate) struct Interner {
    text: String,
    ends: Vec<usize>,
    table: HashTable<Slot>,
    hasher: DefaultHashBuilder,
    /// For names that are small numbers: by number, 0 or the id plus 1. It never has more than 8 slots
    /// per entry, so a number that is too large when it first comes goes in `table`.
    by_number: Vec<u32>,
}

/// Most names are short enough to be their own key, so looking one up never reads `text`.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Slot {
    key: u64,
    id: u32,
}

const HASHED: u64 = 1 << 63;

impl Interner {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, id: u32) -> &str {
        let start = id
            .checked_sub(1)
            .map_or(0, |before| self.ends[before as usize]);
        &self.text[start..self.ends[id as usize]]
    }

    pub fn find(&self, text: &str) -> Option<u32> {
        self.find_number(small_number(text.as_bytes()))
            .or_else(|| self.find_keyed(self.key(text), text))
    }

    /// The caller keeps the count below `u32::MAX`.
    #[inline]
    pub fn intern(&mut self, text: &str) -> u32 {
        let number = small_number(text.as_bytes());
        if let Some(id) = self.find_number(number) {
            return id;
        }
        let (key, number) = (
            self.key(text),
            number.filter(|&number| number / 8 < self.len()),
        );
        let id = self.find_keyed(key, text).unwrap_or_else(|| {
            let id = self.len() as u32;
            self.text.push_str(text);
            self.ends.push(self.text.len());
            if number.is_none() {
                let hash = |slot: &Slot| self.hasher.hash_one(slot.key);
                self.table
                    .insert_unique(self.hasher.hash_one(key), Slot { key, id }, hash);
            }
            id
        });
        if let Some(number) = number {
            self.by_number
                .resize(self.by_number.len().max(number + 1), 0);
            self.by_number[number] = id + 1;
        }
        id
    }

    /// For each of the first `N` texts, its id plus 1 if `by_number` has it, or else 0. That is
    /// read in a loop of its own, so that the waits for memory overlap.
    pub fn recall<const N: usize>(&self, texts: &[&str]) -> [u32; N] {
        let mut numbers = [usize::MAX; N];
        for (number, text) in numbers.iter_mut().zip(texts) {
            *number = small_number(text.as_bytes()).unwrap_or(usize::MAX);
        }
        numbers.map(|number| self.by_number.get(number).copied().unwrap_or(0))
    }

    /// All ids, in the order of [`crate::names::order`].
    pub fn sorted(&self) -> Vec<u32> {
        let keyed =
            (0..self.len() as u32).map(|id| (crate::names::key(self.get(id).as_bytes()), id));
        let mut keyed: Vec<_> = keyed.collect();
        keyed.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| self.get(a.1).cmp(self.get(b.1))));
        keyed.into_iter().map(|(_, id)| id).collect()
    }

    fn find_number(&self, number: Option<usize>) -> Option<u32> {
        self.by_number.get(number?)?.checked_sub(1)
    }

    fn find_keyed(&self, key: u64, text: &str) -> Option<u32> {
        let same =
            |slot: &Slot| { slot.key } == key && (key & HASHED == 0 || self.get(slot.id) == text);
        self.table
            .find(self.hasher.hash_one(key), same)
            .map(|slot| slot.id)
    }

    fn key(&self, text: &str) -> u64 {
        if text.len() < 8 {
            text.bytes().fold(1, |key, byte| key << 8 | u64::from(byte))
        } else {
            self.hasher.hash_one(text) | HASHED
        }
    }
}

/// The value of a name of up to nine digits. One with a leading zero is another name, and has none.
#[inline]
fn small_number(name: &[u8]) -> Option<usize> {
    match name {
        [b'0'] | [b'1'..=b'9', ..] if name.len() <= 9 => {
            crate::names::digits_after(0, name).map(|number| number as usize)
        }
        _ => None,
    }
}
