//! What the programs need of their board, an Arm MPS2 AN385. Port this module and `memory.x`.
#![no_std]

pub mod memory;

use core::{fmt, panic::PanicInfo, ptr};

/// A CMSDK serial port.
#[derive(Clone, Copy)]
pub struct Uart(usize);

/// The serial line to the bridge.
pub const LINE: Uart = Uart(0x4000_4000);
/// Text for people.
pub const CONSOLE: Uart = Uart(0x4000_5000);

const CLOCK_HERTZ: u32 = 25_000_000;
const BAUD: u32 = 115_200;

// A port's registers, by their offsets.
const DATA: usize = 0;
const STATUS: usize = 4;
const CONTROL: usize = 8;
const INTERRUPTS: usize = 12;
const DIVIDER: usize = 16;

// The bits of STATUS.
const SEND_BUFFER_FULL: u32 = 1 << 0;
const RECEIVE_BUFFER_FULL: u32 = 1 << 1;

// The bits of CONTROL.
const ENABLE_SENDING: u32 = 1 << 0;
const ENABLE_RECEIVING: u32 = 1 << 1;
const ENABLE_RECEIVE_INTERRUPT: u32 = 1 << 3;

// The bit of INTERRUPTS.
const CLEAR_RECEIVE_INTERRUPT: u32 = 1 << 1;

/// The interrupt that [`LINE`] raises when a byte has come.
#[derive(Clone, Copy)]
struct ByteReceived;

// SAFETY: the board has this interrupt.
unsafe impl cortex_m::interrupt::InterruptNumber for ByteReceived {
    fn number(self) -> u16 {
        0
    }
}

/// Sets up the heap and both ports. Call it once, first of all.
pub fn start() {
    memory::start();
    for uart in [LINE, CONSOLE] {
        uart.set(DIVIDER, CLOCK_HERTZ / BAUD);
        uart.set(
            CONTROL,
            ENABLE_SENDING | ENABLE_RECEIVING | ENABLE_RECEIVE_INTERRUPT,
        );
    }
    // The interrupt only ends a sleep. With all of them masked, it needs no handler.
    cortex_m::interrupt::disable();
    // SAFETY: no handler can run.
    unsafe { cortex_m::peripheral::NVIC::unmask(ByteReceived) };
}

/// Sleeps until a byte has come on the serial line.
pub fn read_line() -> u8 {
    loop {
        // Cleared before the check, so that a byte which comes after it still ends the sleep.
        LINE.set(INTERRUPTS, CLEAR_RECEIVE_INTERRUPT);
        cortex_m::peripheral::NVIC::unpend(ByteReceived);
        if LINE.get(STATUS) & RECEIVE_BUFFER_FULL != 0 {
            return LINE.get(DATA) as u8;
        }
        cortex_m::asm::wfi();
    }
}

impl Uart {
    /// Waits until all the bytes are on their way.
    pub fn write(self, bytes: &[u8]) {
        for &byte in bytes {
            while self.get(STATUS) & SEND_BUFFER_FULL != 0 {}
            self.set(DATA, byte.into());
        }
    }

    /// Writes a line of text.
    pub fn say(mut self, text: fmt::Arguments<'_>) {
        _ = fmt::Write::write_fmt(&mut self, format_args!("{text}\n"));
    }

    fn get(self, register: usize) -> u32 {
        // SAFETY: it is a register of a port that the board has.
        unsafe { ptr::read_volatile((self.0 + register) as *const u32) }
    }

    fn set(self, register: usize, value: u32) {
        // SAFETY: as in `get`.
        unsafe { ptr::write_volatile((self.0 + register) as *mut u32, value) }
    }
}

impl fmt::Write for Uart {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.write(text.as_bytes());
        Ok(())
    }
}

/// Does nothing more.
pub fn halt() -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    CONSOLE.say(format_args!("{info}"));
    halt()
}
