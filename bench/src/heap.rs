//! Counts the heap in use, for peak memory.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    sync::atomic::{AtomicIsize, Ordering::Relaxed},
};

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;
static USED: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);

/// Smaller blocks are not counted, so that counting does not slow the contestants.
const LEAST: usize = 4096;

fn count(size: usize, sign: isize) {
    if size >= LEAST {
        PEAK.fetch_max(
            USED.fetch_add(sign * size as isize, Relaxed) + sign * size as isize,
            Relaxed,
        );
    }
}

// SAFETY: every call goes to the system's allocator unchanged.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 1);
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(layout.size(), -1);
        count(size, 1);
        unsafe { System.realloc(memory, layout, size) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        count(layout.size(), -1);
        unsafe { System.dealloc(memory, layout) }
    }
}

/// What `work` returns, and the most MiB that all threads had allocated beyond what they held before.
pub fn peak_of<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let before = USED.load(Relaxed);
    PEAK.store(before, Relaxed);
    (
        work(),
        (PEAK.load(Relaxed) - before) as f64 / f64::from(1 << 20),
    )
}
