//! Rows of varying length in two flat arrays, and subsets that number their members.

use alloc::{collections::TryReserveError, vec, vec::Vec};
use bitvec::vec::BitVec;
use core::ops::Range;

/// Rows of items. Callers keep the number of items within `u32`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Table<T> {
    ends: Vec<u32>,
    pub items: Vec<T>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self {
            ends: Vec::new(),
            items: Vec::new(),
        }
    }
}

impl<T> Table<T> {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        let start = if row == 0 { 0 } else { self.ends[row - 1] };
        start as usize..self.ends[row] as usize
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[T] {
        &self.items[self.range(row)]
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        (0..self.len()).map(|row| self.row(row))
    }

    pub fn row_of_each_item(&self) -> Vec<u32> {
        let mut rows = vec![0; self.items.len() + 1];
        self.ends.iter().for_each(|&end| rows[end as usize] += 1);
        rows.pop();
        let mut ended = 0;
        for row in &mut rows {
            ended += *row;
            *row = ended;
        }
        rows
    }

    /// Makes a row of the items pushed since the last row ended.
    #[inline]
    pub fn end_row(&mut self) {
        self.end_row_at(self.items.len());
    }

    /// The same for items that were written in place, up to `end`.
    #[inline]
    pub fn end_row_at(&mut self, end: usize) {
        self.ends.push(end as u32);
    }

    pub fn push_row(&mut self, row: impl IntoIterator<Item = T>) {
        self.items.extend(row);
        self.end_row();
    }

    pub fn try_reserve_rows(&mut self, rows: usize) -> Result<(), TryReserveError> {
        self.ends.try_reserve_exact(rows)
    }

    pub fn clear(&mut self) {
        self.ends.clear();
        self.items.clear();
    }

    pub fn heap_bytes(&self) -> usize {
        heap_bytes(&self.ends) + heap_bytes(&self.items)
    }
}

impl<A, B> Table<(A, B)> {
    /// The same rows with the first of each pair, and all the seconds in order.
    pub fn unzip(self) -> (Table<A>, Vec<B>) {
        let (items, seconds) = self.items.into_iter().unzip();
        (
            Table {
                ends: self.ends,
                items,
            },
            seconds,
        )
    }
}

impl<T: Copy + Default> Table<T> {
    /// Sorts items into rows by counting, keeping their order within a row. Reads `items` twice.
    pub fn group(rows: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut ends = vec![0u32; rows];
        items.clone().for_each(|(row, _)| ends[row as usize] += 1);
        let mut total = 0;
        for end in &mut ends {
            total += core::mem::replace(end, total);
        }
        let mut grouped = vec![T::default(); total as usize];
        items.for_each(|(row, item)| {
            let end = &mut ends[row as usize];
            grouped[*end as usize] = item;
            *end += 1;
        });
        Self {
            ends,
            items: grouped,
        }
    }

    /// Sorts each row by `key`, then keeps the first of each run that is `same`.
    pub fn sort_rows<K: Ord>(&mut self, key: impl Fn(&T) -> K, same: impl Fn(&T, &T) -> bool) {
        let (mut start, mut kept) = (0, 0);
        for end in &mut self.ends {
            let row = start..*end as usize;
            self.items[row.clone()].sort_unstable_by_key(&key);
            for at in row.clone() {
                if at == row.start || !same(&self.items[kept - 1], &self.items[at]) {
                    self.items[kept] = self.items[at];
                    kept += 1;
                }
            }
            (start, *end) = (row.end, kept as u32);
        }
        self.items.truncate(kept);
    }
}

pub(crate) fn heap_bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}

/// Some of the numbers below a bound, each of which knows how many members are smaller.
pub(crate) struct Subset {
    bits: BitVec<u32>,
    before: Vec<u32>,
}

impl Subset {
    pub fn new(bound: usize, members: impl Iterator<Item = u32>) -> Self {
        let mut words = vec![0u32; bound.div_ceil(32)];
        members.for_each(|member| words[member as usize / 32] |= 1 << (member % 32));
        let mut total = 0;
        let before = words.iter().map(|word| {
            total += word.count_ones();
            total - word.count_ones()
        });
        Self {
            before: before.collect(),
            bits: BitVec::from_vec(words),
        }
    }

    #[inline]
    pub fn rank(&self, member: u32) -> u32 {
        let word = member as usize / 32;
        self.before[word]
            + (self.bits.as_raw_slice()[word] & ((1 << (member % 32)) - 1)).count_ones()
    }

    pub fn members(&self) -> impl Iterator<Item = u32> + Clone {
        // Word by word, which is several times faster than the bit slice's own iterator.
        self.bits
            .as_raw_slice()
            .iter()
            .zip(0u32..)
            .flat_map(|(&word, index)| {
                let rests =
                    core::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
                        .take_while(|&rest| rest != 0);
                rests.map(move |rest| index * 32 + rest.trailing_zeros())
            })
    }
}
