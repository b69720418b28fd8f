//! Rows of varying length in two flat arrays.

use alloc::{collections::TryReserveError, vec, vec::Vec};
use core::{marker::PhantomData, ops::Range};

use super::Id;

/// A row of items for each id. Callers keep the number of items within `u32`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Table<I, T> {
    /// Per row, the index in `items` that follows its last item.
    ends: Vec<u32>,
    pub items: Vec<T>,
    ids: PhantomData<I>,
}

impl<I, T> Default for Table<I, T> {
    fn default() -> Self {
        Self {
            ends: Vec::new(),
            items: Vec::new(),
            ids: PhantomData,
        }
    }
}

impl<I: Id, T> Table<I, T> {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Where a row is in `items`.
    #[inline]
    pub fn range(&self, row: I) -> Range<usize> {
        let row = row.index();
        let start = if row == 0 { 0 } else { self.ends[row - 1] };
        start as usize..self.ends[row] as usize
    }

    #[inline]
    pub fn row(&self, row: I) -> &[T] {
        &self.items[self.range(row)]
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        I::all(self.len()).map(|row| self.row(row))
    }

    /// Takes no branch per row, which makes it faster than a loop over short rows.
    pub fn row_of_each_item(&self) -> Vec<I> {
        let mut ending_at = vec![0u32; self.items.len() + 1];
        for &end in &self.ends {
            ending_at[end as usize] += 1;
        }
        ending_at.pop();
        // An item's row is the number of rows that have ended before it.
        let mut ended = 0;
        let row = |count: u32| {
            ended += count as usize;
            I::new(ended)
        };
        ending_at.into_iter().map(row).collect()
    }

    /// Makes a row of the items pushed since the last row ended.
    #[inline]
    pub fn end_row(&mut self) -> I {
        self.end_row_at(self.items.len())
    }

    /// The same for items that were written into `items`, up to `end`.
    #[inline]
    pub fn end_row_at(&mut self, end: usize) -> I {
        debug_assert!(u32::try_from(end).is_ok());
        self.ends.push(end as u32);
        I::new(self.ends.len() - 1)
    }

    pub fn push_row(&mut self, row: impl IntoIterator<Item = T>) -> I {
        self.items.extend(row);
        self.end_row()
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

impl<I, A, B> Table<I, (A, B)> {
    /// The same rows with the first of each pair, and all the seconds in order.
    pub fn unzip(self) -> (Table<I, A>, Vec<B>) {
        let (items, seconds) = self.items.into_iter().unzip();
        (
            Table {
                ends: self.ends,
                items,
                ids: PhantomData,
            },
            seconds,
        )
    }
}

impl<I: Id, T: Copy + Default> Table<I, T> {
    /// Sorts items into rows by counting, keeping their order within a row. Reads `items` twice.
    pub fn group(rows: usize, items: impl Iterator<Item = (I, T)> + Clone) -> Self {
        // `items` is often a `flat_map`, which only `for_each` turns into plain nested loops.
        let mut ends = vec![0u32; rows];
        items.clone().for_each(|(row, _)| ends[row.index()] += 1);

        // Each row starts out empty, with its end at its start.
        let mut total = 0;
        for end in &mut ends {
            let count = *end;
            *end = total;
            total += count;
        }
        let mut grouped = vec![T::default(); total as usize];
        items.for_each(|(row, item)| {
            let end = &mut ends[row.index()];
            grouped[*end as usize] = item;
            *end += 1;
        });
        Self {
            ends,
            items: grouped,
            ids: PhantomData,
        }
    }

    /// Sorts each row by `key`, then keeps the first of each run that is `same`.
    pub fn sort_rows<K: Ord>(&mut self, key: impl Fn(&T) -> K, same: impl Fn(&T, &T) -> bool) {
        let mut start = 0;
        let mut kept = 0;
        for end in &mut self.ends {
            let row = start..*end as usize;
            self.items[row.clone()].sort_unstable_by_key(&key);
            for at in row.clone() {
                if at == row.start || !same(&self.items[kept - 1], &self.items[at]) {
                    self.items[kept] = self.items[at];
                    kept += 1;
                }
            }
            start = row.end;
            *end = kept as u32;
        }
        self.items.truncate(kept);
    }
}

pub(crate) fn heap_bytes<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}
