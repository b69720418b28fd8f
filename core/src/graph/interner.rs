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
    /// A shortcut past `table` for names that are small numbers: by number, 0 or the id plus 1. It
    /// never has more than 8 slots per entry, however large a number is.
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
        let start = id.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.text[start..self.ends[id as usize]]
    }

    pub fn find(&self, text: &str) -> Option<u32> {
        self.find_keyed(self.key(text), text)
    }

    /// The caller keeps the count below `u32::MAX`.
    #[inline]
    pub fn intern(&mut self, text: &str) -> u32 {
        let number = small_number(text.as_bytes());
        if let Some(id) = number.and_then(|number| self.by_number.get(number)?.checked_sub(1)) {
            return id;
        }
        let id = self.intern_by_hash(text);
        if let Some(number) = number.filter(|&number| number / 8 < self.len()) {
            self.by_number.resize(self.by_number.len().max(number + 1), 0);
            self.by_number[number] = id + 1;
        }
        id
    }

    fn intern_by_hash(&mut self, text: &str) -> u32 {
        let key = self.key(text);
        self.find_keyed(key, text).unwrap_or_else(|| {
            let id = self.len() as u32;
            self.text.push_str(text);
            self.ends.push(self.text.len());
            let hasher = &self.hasher;
            self.table
                .insert_unique(hasher.hash_one(key), Slot { key, id }, |slot| hasher.hash_one(slot.key));
            id
        })
    }

    /// All ids, in the order of [`crate::names::order`].
    pub fn sorted(&self) -> Vec<u32> {
        let keyed = (0..self.len() as u32).map(|id| (crate::names::key(self.get(id).as_bytes()), id));
        let mut keyed: Vec<_> = keyed.collect();
        keyed.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| self.get(a.1).cmp(self.get(b.1))));
        keyed.into_iter().map(|(_, id)| id).collect()
    }

    fn find_keyed(&self, key: u64, text: &str) -> Option<u32> {
        let same = |slot: &Slot| { slot.key } == key && (key & HASHED == 0 || self.get(slot.id) == text);
        self.table.find(self.hasher.hash_one(key), same).map(|slot| slot.id)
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
