//! Gets one request to a device and its reply back, over a serial line that loses and changes bytes.

use alloc::{collections::BTreeMap, format, vec::Vec};
use core::ops::ControlFlow;

use super::framing::{Head, MAX_REQUEST_BYTES, Packer, Unpacker, packet_bytes};
use crate::protocol::{Failure, FailureKind, envelope};

/// Tries in a row that may bring no new packet.
const TRIES: usize = 3;

/// The most that is read for one request, repeats included.
pub(super) const MAX_REPLY_BYTES: usize = 64 << 20;
/// What a packet counts for beyond its body, so that empty ones cannot go on for ever.
const PACKET_OVERHEAD: usize = 64;
/// After so many bytes with no packet in them, a try has failed.
const MAX_NOISE_BYTES: usize = 16 * MAX_REQUEST_BYTES;

/// A byte stream to a device. Bytes may be lost or changed on it.
pub trait Line {
    /// Sends all the bytes.
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure>;

    /// Receives some bytes, or returns 0 once the device has been silent for too long.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure>;
}

macro_rules! forward_line {
    ($holder:ty) => {
        impl<L: Line + ?Sized> Line for $holder {
            fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
                (**self).write(bytes)
            }

            fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
                (**self).read(buffer)
            }
        }
    };
}

forward_line!(&mut L);
forward_line!(alloc::boxed::Box<L>);

/// The host's end of a serial line.
pub(super) struct Caller<L> {
    line: L,
    incoming: Unpacker,
}

impl<L: Line> Caller<L> {
    pub fn new(line: L) -> Self {
        Self {
            line,
            incoming: Unpacker::new(),
        }
    }

    /// Sends a request until all of its reply has come. A device makes the same packets each time.
    pub fn call(&mut self, request: &[u8]) -> Result<Vec<u8>, Failure> {
        let mut reply = Assembly {
            id: envelope::reply_seed(request) as u16,
            packets: BTreeMap::new(),
            count: None,
            bytes: 0,
        };
        let mut fruitless = 0;
        while fruitless < TRIES && reply.bytes < MAX_REPLY_BYTES {
            let index = reply.first_missing();
            if Some(index) == reply.count {
                return Ok(reply
                    .packets
                    .into_values()
                    .take(index as usize)
                    .flatten()
                    .collect());
            }
            let had = reply.packets.len();
            self.send(
                Head {
                    id: reply.id,
                    index,
                    is_last: true,
                },
                request,
            )?;
            self.listen(&mut reply)?;
            fruitless = if reply.packets.len() == had {
                fruitless + 1
            } else {
                0
            };
        }
        Err(Failure::new(
            FailureKind::Timeout,
            format!("the device gave no whole reply in {TRIES} tries"),
        ))
    }

    fn send(&mut self, head: Head, request: &[u8]) -> Result<(), Failure> {
        let mut packer = Packer::<{ packet_bytes(MAX_REQUEST_BYTES) }>::new();
        let rest = packer.fill(request);
        debug_assert!(rest.is_empty());
        let mut framed = Vec::new();
        packer.send(head, &mut |bytes| framed.extend_from_slice(bytes));
        self.line.write(&framed)
    }

    /// Takes packets until the reply's last, or until the device is silent or there is only noise.
    fn listen(&mut self, reply: &mut Assembly) -> Result<(), Failure> {
        let mut buffer = [0; 512];
        let mut noise = 0;
        let mut is_over = false;
        while !is_over && noise < MAX_NOISE_BYTES {
            let length = self.line.read(&mut buffer)?.min(buffer.len());
            is_over = length == 0;
            noise += length;
            // All that was read goes through, so that no packet after the last is cut in two.
            for &byte in &buffer[..length] {
                if let Some((head, body)) = self.incoming.push(byte) {
                    is_over |= reply.take(head, body).is_break();
                    noise = 0;
                }
            }
        }
        Ok(())
    }
}

/// The packets of one reply that have come so far.
struct Assembly {
    id: u16,
    packets: BTreeMap<u32, Vec<u8>>,
    /// Known once the last has come.
    count: Option<u32>,
    bytes: usize,
}

impl Assembly {
    /// Breaks once there is no more to wait for in this try.
    fn take(&mut self, head: Head, body: &[u8]) -> ControlFlow<()> {
        if head.id != self.id {
            return ControlFlow::Continue(());
        }
        self.bytes += body.len() + PACKET_OVERHEAD;
        self.packets.insert(head.index, body.to_vec());
        if head.is_last {
            self.count = Some(head.index + 1);
        }
        if head.is_last || self.bytes >= MAX_REPLY_BYTES {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn first_missing(&self) -> u32 {
        let in_a_row = self
            .packets
            .keys()
            .zip(0..)
            .take_while(|&(&index, due)| index == due);
        in_a_row.count() as u32
    }
}
