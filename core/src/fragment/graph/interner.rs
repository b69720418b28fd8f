//! Gives each distinct text a dense number. Costs the text, 8 bytes and one table slot per entry.

use alloc::{string::String, vec::Vec};
use core::hash::BuildHasher;
use hashbrown::{DefaultHashBuilder, HashTable};

use crate::base::{
    Id, Optional,
    names::{self, SortKey},
};

/// `by_number` never has more slots than this for each text.
const SLOTS_PER_TEXT: usize = 8;

/// Set in the key of a text that is too long to be its own key.
const HASHED: u64 = 1 << 63;

#[derive(Clone)]
pub(super) struct Interner<I: Id> {
    text: String,
    ends: Vec<usize>,
    table: HashTable<Slot<I>>,
    hasher: DefaultHashBuilder,
    /// The ids of the names that are small numbers. One that is too large when it first comes goes
    /// in `table`.
    by_number: Vec<Optional<I>>,
}

/// Most names are short enough to be their own key, so looking one up never reads `text`.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Slot<I> {
    key: u64,
    id: I,
}

impl<I: Id> Default for Interner<I> {
    fn default() -> Self {
        Self {
            text: String::new(),
            ends: Vec::new(),
            table: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            by_number: Vec::new(),
        }
    }
}

impl<I: Id> Interner<I> {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, id: I) -> &str {
        let start = id
            .index()
            .checked_sub(1)
            .map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[id.index()]]
    }

    pub fn find(&self, text: &str) -> Option<I> {
        self.find_number(small_number(text))
            .or_else(|| self.find_keyed(self.key(text), text))
    }

    /// The caller keeps the count below `u32::MAX`.
    #[inline]
    pub fn intern(&mut self, text: &str) -> I {
        let number = small_number(text);
        if let Some(id) = self.find_number(number) {
            return id;
        }
        let key = self.key(text);
        let known = self.find_keyed(key, text);
        match number {
            Some(number) if number / SLOTS_PER_TEXT < self.len() => {
                let id = known.unwrap_or_else(|| self.append(text));
                if self.by_number.len() <= number {
                    self.by_number.resize(number + 1, Optional::NONE);
                }
                self.by_number[number] = Optional::some(id);
                id
            }
            _ => known.unwrap_or_else(|| {
                let id = self.append(text);
                let hash = |slot: &Slot<I>| self.hasher.hash_one(slot.key);
                self.table
                    .insert_unique(self.hasher.hash_one(key), Slot { key, id }, hash);
                id
            }),
        }
    }

    /// For each of the first `N` texts, its id if `by_number` has it. That is read in a loop of its
    /// own, so that the waits for memory overlap.
    pub fn recall<const N: usize>(&self, texts: &[&str]) -> [Optional<I>; N] {
        const NO_NUMBER: usize = usize::MAX;
        let mut numbers = [NO_NUMBER; N];
        for (number, text) in numbers.iter_mut().zip(texts) {
            *number = small_number(text).unwrap_or(NO_NUMBER);
        }
        numbers.map(|number| {
            self.by_number
                .get(number)
                .copied()
                .unwrap_or(Optional::NONE)
        })
    }

    /// All ids, in name order.
    pub fn sorted(&self) -> Vec<I> {
        let keyed = I::all(self.len()).map(|id| (SortKey::new(self.get(id).as_bytes()), id));
        let mut keyed: Vec<_> = keyed.collect();
        keyed.sort_unstable_by(|(a_key, a), (b_key, b)| {
            a_key
                .cmp(b_key)
                .then_with(|| self.get(*a).cmp(self.get(*b)))
        });
        keyed.into_iter().map(|(_, id)| id).collect()
    }

    fn append(&mut self, text: &str) -> I {
        self.text.push_str(text);
        self.ends.push(self.text.len());
        I::new(self.len() - 1)
    }

    fn find_number(&self, number: Option<usize>) -> Option<I> {
        self.by_number.get(number?)?.get()
    }

    fn find_keyed(&self, key: u64, text: &str) -> Option<I> {
        let same = |&Slot { key: own, id }: &Slot<I>| {
            own == key && (key & HASHED == 0 || self.get(id) == text)
        };
        self.table
            .find(self.hasher.hash_one(key), same)
            .map(|slot| slot.id)
    }

    fn key(&self, text: &str) -> u64 {
        names::packed(text.as_bytes()).unwrap_or_else(|| self.hasher.hash_one(text) | HASHED)
    }
}

/// The value of a name of up to nine digits. One with a leading zero is another name, and has none.
#[inline]
fn small_number(name: &str) -> Option<usize> {
    match name.as_bytes() {
        digits @ ([b'0'] | [b'1'..=b'9', ..]) if digits.len() <= 9 => {
            names::digits_after(0, digits).map(|number| number as usize)
        }
        _ => None,
    }
}
