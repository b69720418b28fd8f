//! The heap, and how much of it and of the stack has ever been used.

use core::{
    alloc::{GlobalAlloc, Layout},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use embedded_alloc::LlffHeap;

/// The rest of the 64 KiB is the stack's.
pub const HEAP_BYTES: usize = 48 << 10;

#[global_allocator]
static HEAP: Measured = Measured {
    heap: LlffHeap::empty(),
    peak: AtomicUsize::new(0),
};

struct Measured {
    heap: LlffHeap,
    peak: AtomicUsize,
}

// SAFETY: both calls go to the heap unchanged.
unsafe impl GlobalAlloc for Measured {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let memory = unsafe { self.heap.alloc(layout) };
        self.peak
            .store(self.peak.load(Relaxed).max(self.heap.used()), Relaxed);
        memory
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { self.heap.dealloc(memory, layout) }
    }
}

pub(crate) fn start() {
    let heap = &HEAP.heap;
    // SAFETY: nothing has allocated yet, and a second call panics.
    unsafe {
        embedded_alloc::init!(heap, HEAP_BYTES);
    }
}

/// The most bytes of heap that were ever in use, and of stack.
pub fn peaks() -> (usize, usize) {
    unsafe extern "C" {
        static _stack_start: u32;
        static _stack_end: u32;
    }
    // The start-up code paints the stack, so its deepest use is where the paint ends.
    let (top, bottom) = (
        &raw const _stack_start as usize,
        &raw const _stack_end as usize,
    );
    // SAFETY: these are aligned words of RAM.
    let painted = (bottom..top).step_by(4).take_while(
        |&word| unsafe { (word as *const u32).read_volatile() } == cortex_m_rt::STACK_PAINT_VALUE,
    );
    (HEAP.peak.load(Relaxed), top - bottom - 4 * painted.count())
}
