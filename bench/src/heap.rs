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

fn count_allocated(size: usize) {
    if size >= LEAST {
        let before = USED.fetch_add(size as isize, Relaxed);
        PEAK.fetch_max(before + size as isize, Relaxed);
    }
}

fn count_freed(size: usize) {
    if size >= LEAST {
        USED.fetch_sub(size as isize, Relaxed);
    }
}

// SAFETY: every call goes to the system's allocator unchanged.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count_allocated(layout.size());
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count_allocated(layout.size());
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count_freed(layout.size());
        count_allocated(size);
        unsafe { System.realloc(memory, layout, size) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        count_freed(layout.size());
        unsafe { System.dealloc(memory, layout) }
    }
}

/// What `work` returns, and the most MiB that all threads had allocated beyond what they held before.
pub fn peak_of<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let before = USED.load(Relaxed);
    PEAK.store(before, Relaxed);
    let result = work();
    let peak_bytes = PEAK.load(Relaxed) - before;
    (result, peak_bytes as f64 / f64::from(1 << 20))
}
