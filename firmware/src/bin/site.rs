//! A site on a serial line. Its fragment is linked in, from the file that `FRAGMENT` names.
#![no_std]
#![no_main]

use farreach_core::{Fragment, device::SmallSite};
use farreach_firmware::{CONSOLE, LINE, memory, read_line};

static IMAGE: &[u8] = include_bytes!(env!("FRAGMENT"));

/// Room for the allocator's own rounding, which is not in the site's budget.
const ALLOCATOR_BYTES: usize = 1024;

#[cortex_m_rt::entry]
fn main() -> ! {
    farreach_firmware::start();
    let fragment = Fragment::open(IMAGE).unwrap_or_else(|error| panic!("{error}"));
    CONSOLE.say(format_args!("ready with {} nodes", fragment.counts().nodes));
    let mut site = SmallSite::new(fragment, memory::HEAP_BYTES - ALLOCATOR_BYTES);

    let mut reported = (0, 0);
    loop {
        let mut replied = false;
        site.receive(read_line(), &mut |bytes| {
            LINE.write(bytes);
            replied = true;
        });
        if replied && memory::peaks() != reported {
            reported = memory::peaks();
            let (heap, stack) = reported;
            CONSOLE.say(format_args!("peak heap {heap} stack {stack}"));
        }
    }
}
