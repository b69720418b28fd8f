//! Subsets that number their members, in two bits for each id that might be one.

use alloc::{vec, vec::Vec};
use core::marker::PhantomData;

use super::Id;

const WORD_BITS: usize = u32::BITS as usize;

/// Some of the ids below a bound, each of which knows how many members are smaller.
pub(crate) struct Subset<I> {
    words: Vec<u32>,
    /// Per word, the members in the words before it.
    before: Vec<u32>,
    len: usize,
    ids: PhantomData<I>,
}

impl<I: Id> Subset<I> {
    /// A member may be given more than once.
    pub fn new(bound: usize, members: impl Iterator<Item = I>) -> Self {
        let mut words = vec![0u32; bound.div_ceil(WORD_BITS)];
        // `members` is often a `flat_map`, which only `for_each` turns into plain nested loops.
        members.for_each(|member| {
            words[member.index() / WORD_BITS] |= 1 << (member.index() % WORD_BITS);
        });
        let mut before = Vec::with_capacity(words.len());
        let mut total = 0;
        for word in &words {
            before.push(total);
            total += word.count_ones();
        }
        Self {
            words,
            before,
            len: total as usize,
            ids: PhantomData,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// A member's id once only the members are numbered.
    #[inline]
    pub fn rank<R: Id>(&self, member: I) -> R {
        let word = member.index() / WORD_BITS;
        let bit = 1 << (member.index() % WORD_BITS);
        debug_assert!(self.words[word] & bit != 0);
        let smaller_in_word = (self.words[word] & (bit - 1)).count_ones();
        R::new((self.before[word] + smaller_in_word) as usize)
    }

    /// In ascending order.
    pub fn members(&self) -> impl Iterator<Item = I> + Clone {
        self.words.iter().enumerate().flat_map(|(index, &word)| {
            set_bits(word.into()).map(move |bit| I::new(index * WORD_BITS + bit))
        })
    }
}

/// The indexes of the bits that are set, lowest first.
#[inline]
pub(crate) fn set_bits(mut word: u64) -> impl Iterator<Item = usize> + Clone {
    core::iter::from_fn(move || {
        if word == 0 {
            return None;
        }
        let lowest = word.trailing_zeros();
        word &= word - 1;
        Some(lowest as usize)
    })
}
