//! An allocator that counts one thread's allocations, and can make one of them fail.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

/// Takes effect as a test program's global allocator.
pub struct Watched;

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub count: usize,
    pub peak_bytes: usize,
    pub held_bytes: usize,
    failing: Option<usize>,
}

thread_local! {
    static USAGE: Cell<Option<Usage>> = const { Cell::new(None) };
}

/// Runs `work`. The allocation numbered `failing`, from 0, gets no memory.
pub fn watch(failing: Option<usize>, work: impl FnOnce()) -> Usage {
    USAGE.set(Some(Usage {
        failing,
        ..Usage::default()
    }));
    work();
    USAGE.take().unwrap()
}

// SAFETY: memory comes from the system's allocator and goes back to it, with the caller's layout.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if let Some(mut usage) = USAGE.get() {
            let fails = usage.failing == Some(usage.count);
            usage.count += 1;
            if !fails {
                usage.held_bytes += layout.size();
                usage.peak_bytes = usage.peak_bytes.max(usage.held_bytes);
            }
            USAGE.set(Some(usage));
            if fails {
                return std::ptr::null_mut();
            }
        }
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        if let Some(mut usage) = USAGE.get() {
            // The memory may be from before the watch began.
            usage.held_bytes = usage.held_bytes.saturating_sub(layout.size());
            USAGE.set(Some(usage));
        }
        unsafe { System.dealloc(pointer, layout) }
    }
}
