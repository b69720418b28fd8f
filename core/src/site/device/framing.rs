//! Packets on a byte stream: COBS between zero bytes, with a CRC. Whatever noise does, the next
//! zero byte starts a clean packet. Nothing here allocates.

use crc::{CRC_32_ISCSI, Crc};

/// The largest request that a serial line carries. A [`Relay`](super::Relay) cuts batches to fit.
pub(super) const MAX_REQUEST_BYTES: usize = 1024;

// The bytes before a packet's body, and after it.
const ID: usize = size_of::<u16>();
const HEAD: usize = ID + size_of::<u32>();
const CHECK: usize = size_of::<u32>();
/// Set in the index of a message's last packet.
const LAST: u32 = 1 << 31;
/// The most bytes that one block of COBS holds, and room for what it adds to the largest packet.
const COBS_BLOCK: usize = 254;
const COBS_OVERHEAD: usize = 8;
const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

/// The room that a packet takes, apart from the two zeros and COBS.
pub(super) const fn packet_bytes(body: usize) -> usize {
    HEAD + body + CHECK
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Head {
    /// Ties a reply's packets to their request.
    pub id: u16,
    /// A reply packet's index, from 0. In a request, that of the first one wanted.
    pub index: u32,
    pub is_last: bool,
}

/// Collects one packet's body, in a buffer of `N` = [`packet_bytes`].
pub(super) struct Packer<const N: usize>(heapless::Vec<u8, N>);

impl<const N: usize> Packer<N> {
    pub fn new() -> Self {
        Self(heapless::Vec::from_array([0; HEAD]))
    }

    pub fn is_empty(&self) -> bool {
        self.0.len() == HEAD
    }

    /// Takes as much as fits, and returns the rest.
    pub fn fill<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let (taken, rest) = bytes.split_at(bytes.len().min(N - CHECK - self.0.len()));
        self.0.extend_from_slice(taken).map_or(bytes, |()| rest)
    }

    /// Writes the packet, and starts the next.
    pub fn send(&mut self, head: Head, write: &mut dyn FnMut(&[u8])) {
        self.0[..ID].copy_from_slice(&head.id.to_le_bytes());
        let index = if head.is_last {
            head.index | LAST
        } else {
            head.index
        };
        self.0[ID..HEAD].copy_from_slice(&index.to_le_bytes());
        // `fill` left room for it.
        _ = self
            .0
            .extend_from_slice(&CRC.checksum(&self.0).to_le_bytes());
        // The first zero ends any noise before it. Encoding as it goes spares a second buffer.
        write(&[0]);
        for mut run in self.0.split(|&byte| byte == 0) {
            while let Some(full) = run.split_off(..COBS_BLOCK) {
                write(&[COBS_BLOCK as u8 + 1]);
                write(full);
            }
            write(&[run.len() as u8 + 1]);
            write(run);
        }
        write(&[0]);
        self.discard();
    }

    /// Starts the next packet without writing this one.
    pub fn discard(&mut self) {
        self.0.truncate(HEAD);
    }
}

/// Finds the packets in the bytes received.
pub(super) struct Unpacker {
    bytes: heapless::Vec<u8, { packet_bytes(MAX_REQUEST_BYTES) + COBS_OVERHEAD }>,
    /// The bytes are a packet that has been handed out.
    spent: bool,
}

impl Unpacker {
    pub const fn new() -> Self {
        Self {
            bytes: heapless::Vec::new(),
            spent: false,
        }
    }

    /// Returns a packet if this byte ends one and its CRC holds.
    pub fn push(&mut self, byte: u8) -> Option<(Head, &[u8])> {
        if self.spent {
            self.bytes.clear();
        }
        self.spent = byte == 0;
        if byte != 0 {
            // What overflows is lost, and the CRC then fails.
            _ = self.bytes.push(byte);
            return None;
        }
        let length = cobs::decode_in_place(&mut self.bytes).ok()?;
        let (checked, &check) = self.bytes[..length].split_last_chunk()?;
        let (&[a, b, index @ ..], body) = checked.split_first_chunk::<HEAD>()?;
        let index = u32::from_le_bytes(index);
        let head = Head {
            id: u16::from_le_bytes([a, b]),
            index: index & !LAST,
            is_last: index & LAST != 0,
        };
        (CRC.checksum(checked) == u32::from_le_bytes(check)).then_some((head, body))
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn a_packet_comes_through_whatever_went_before_and_a_damaged_one_does_not() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut unpacker = Unpacker::new();
        for length in 0..=MAX_REQUEST_BYTES {
            let least = random.u8(..2);
            let head = Head {
                id: random.u16(..),
                index: random.u32(..LAST),
                is_last: random.bool(),
            };
            let body: Vec<u8> = (0..length).map(|_| random.u8(least..)).collect();
            let mut packer = Packer::<{ packet_bytes(MAX_REQUEST_BYTES) }>::new();
            let mut line = Vec::new();
            assert!(packer.fill(&body).is_empty());
            packer.send(head, &mut |bytes| line.extend_from_slice(bytes));

            let mut damaged = line.clone();
            let at = random.usize(1..line.len() - 1);
            if random.bool() {
                damaged[at] ^= random.u8(1..)
            } else {
                _ = damaged.remove(at)
            }
            damaged.extend((0..random.usize(..3_000)).map(|_| random.u8(least..)));
            let mut found = Vec::new();
            for byte in damaged.into_iter().chain(line) {
                found.extend(
                    unpacker
                        .push(byte)
                        .map(|(head, body)| (head, body.to_vec())),
                );
            }
            assert_eq!(found, [(head, body)]);
        }
    }
}
