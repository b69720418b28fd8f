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
        // No handler runs, so nothing comes between the load and the store.
        let peak = self.peak.load(Relaxed).max(self.heap.used());
        self.peak.store(peak, Relaxed);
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
    (HEAP.peak.load(Relaxed), stack_peak())
}

/// The start-up code paints the stack, so its deepest use is where the paint ends.
fn stack_peak() -> usize {
    unsafe extern "C" {
        static _stack_start: u32;
        static _stack_end: u32;
    }
    // The stack grows downwards, from its start to its end.
    let top = &raw const _stack_start as usize;
    let bottom = &raw const _stack_end as usize;
    for address in (bottom..top).step_by(size_of::<u32>()) {
        // SAFETY: it is an aligned word of RAM.
        let word = unsafe { (address as *const u32).read_volatile() };
        if word != cortex_m_rt::STACK_PAINT_VALUE {
            return top - address;
        }
    }
    0
}
