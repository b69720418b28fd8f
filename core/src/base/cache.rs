//! A map under a byte budget that drops what was used longest ago.

use alloc::{boxed::Box, vec::Vec};
use hashbrown::HashMap;

/// What an entry is taken to cost beyond its key and value, so that tiny ones cannot pile up.
const OVERHEAD: u64 = 1024;

#[derive(Clone)]
pub(crate) struct Cache<V> {
    entries: HashMap<Box<[u8]>, Kept<V>>,
    /// Counts uses.
    clock: u64,
    bytes: u64,
}

#[derive(Clone)]
struct Kept<V> {
    value: V,
    bytes: u64,
    used: u64,
}

impl<V> Default for Cache<V> {
    fn default() -> Self {
        Self {
            entries: HashMap::new(),
            clock: 0,
            bytes: 0,
        }
    }
}

impl<V> Cache<V> {
    #[inline]
    pub fn get(&mut self, key: &[u8]) -> Option<&V> {
        let entry = self.entries.get_mut(key)?;
        self.clock += 1;
        entry.used = self.clock;
        Some(&entry.value)
    }

    /// The new entry stays even if it alone is over the budget.
    pub fn insert(&mut self, key: &[u8], value: V, bytes: usize, budget: u64) {
        self.clock += 1;
        let entry = Kept {
            value,
            bytes: (bytes + key.len()) as u64 + OVERHEAD,
            used: self.clock,
        };
        self.bytes += entry.bytes;
        if let Some(old) = self.entries.insert(key.into(), entry) {
            self.bytes -= old.bytes;
        }
        if self.bytes > budget {
            // Going a little below the budget spares the next insertions a sort each.
            self.shrink_to(budget - budget / 16);
        }
    }

    fn shrink_to(&mut self, goal: u64) {
        let mut oldest_first: Vec<_> = self
            .entries
            .values()
            .map(|entry| (entry.used, entry.bytes))
            .collect();
        oldest_first.sort_unstable();
        // The newest stays.
        oldest_first.pop();
        let mut oldest_kept = 0;
        for (used, bytes) in oldest_first {
            if self.bytes <= goal {
                break;
            }
            self.bytes -= bytes;
            oldest_kept = used + 1;
        }
        self.entries.retain(|_, entry| entry.used >= oldest_kept);
    }

    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.entries.values().map(|entry| &entry.value)
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut V> {
        self.entries.values_mut().map(|entry| &mut entry.value)
    }

    /// The entries, the one used last first.
    pub fn newest_first(&self) -> impl DoubleEndedIterator<Item = (&[u8], &V)> {
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_unstable_by_key(|(_, entry)| core::cmp::Reverse(entry.used));
        entries
            .into_iter()
            .map(|(key, entry)| (&**key, &entry.value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drops_the_least_recently_used_but_never_the_newest() {
        let kept = |cache: &Cache<u8>| {
            cache
                .newest_first()
                .map(|(_, &value)| value)
                .collect::<Vec<_>>()
        };
        let mut cache = Cache::default();
        for value in 1..=3 {
            cache.insert(&[value], value, 9_000, 35_000);
        }
        cache.get(&[1]);
        cache.insert(&[4], 4, 9_000, 35_000);
        assert_eq!(kept(&cache), [4, 1, 3]);
        cache.insert(&[5], 5, 99_000, 35_000);
        assert_eq!(kept(&cache), [5]);
    }
}
