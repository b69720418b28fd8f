//! A count of the bytes read, for another thread to show.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// How far reading has come. Clones share one count.
///
/// Give it to [`ReadOptions::with_progress`](crate::ReadOptions::with_progress), and look at it from another
/// thread.
#[derive(Clone, Debug, Default)]
pub struct ReadProgress(Arc<AtomicU64>);

impl ReadProgress {
    /// A count that starts at 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// The bytes read so far from all files, before any decompression.
    pub fn bytes_read(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn add(&self, bytes: u64) {
        self.0.fetch_add(bytes, Ordering::Relaxed);
    }
}
