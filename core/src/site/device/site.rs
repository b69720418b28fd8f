//! A site that needs little RAM. It keeps nothing between requests and streams its replies.

use super::{
    framing::{Head, Packer, Unpacker, packet_bytes},
    respond::respond,
};
use crate::{
    base::{Limit, Limits},
    fragment::Fragment,
};

/// The search numbers its vertices, four to a byte, in a `usize` that may have 32 bits.
const MAX_BUDGET: usize = 1 << 29;

/// A packet with this much in it is one COBS block.
const REPLY_PACKET: usize = packet_bytes(240);

/// A read-only site for a microcontroller.
///
/// It answers yes/no and distance queries with any patterns, but not weighted ones, paths or lists.
/// A summary takes one search of the fragment per in-node and state, and is always flat. A request
/// that needs more heap than the budget, or than there is, gets a refusal.
///
/// ```
/// # use farreach_core::*;
/// # let mut graph = Graph::new();
/// # graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
/// # let split = graph.split(2, |node| node.index() % 2)?;
/// # let image = split.fragment(0).unwrap().image().to_vec();
/// # let (image_in_flash, received, mut sent) = (&image[..], [0u8; 0], Vec::<u8>::new());
/// # let mut uart_write = |bytes: &[u8]| sent.extend(bytes);
/// use farreach_core::device::SmallSite;
///
/// let mut site = SmallSite::new(Fragment::open(image_in_flash)?, 16 << 10);
/// for byte in received {
///     site.receive(byte, &mut |reply| uart_write(reply));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SmallSite<B> {
    fragment: Fragment<B>,
    limits: Limits,
    incoming: Unpacker,
}

impl<B: AsRef<[u8]>> SmallSite<B> {
    /// A site that uses at most `budget` bytes of heap, and none between requests.
    pub fn new(fragment: Fragment<B>, budget: usize) -> Self {
        let limits = Limits::default().with(Limit::MemoryBytes, budget.min(MAX_BUDGET) as u64);
        Self {
            fragment,
            limits,
            incoming: Unpacker::new(),
        }
    }

    /// Takes the next byte from a serial line. If that completes a request, works it out and hands
    /// the framed reply to `write`, piece by piece.
    pub fn receive(&mut self, byte: u8, write: &mut dyn FnMut(&[u8])) {
        let Some((wanted, request)) = self.incoming.push(byte) else {
            return;
        };
        let mut packets = ReplyPackets {
            wanted,
            index: 0,
            packer: Packer::new(),
            write,
        };
        respond(self.fragment.view(), &self.limits, request, &mut |piece| {
            packets.put(piece)
        });
        packets.finish();
    }

    /// Answers a request that came some other way. The pieces handed to `write` are the reply. An
    /// empty one marks a good moment to send on what has come so far.
    pub fn answer(&self, request: &[u8], write: &mut dyn FnMut(&[u8])) {
        respond(self.fragment.view(), &self.limits, request, write);
    }
}

/// Cuts a reply into packets.
struct ReplyPackets<'a> {
    /// The head of the request.
    wanted: Head,
    index: u32,
    packer: Packer<REPLY_PACKET>,
    write: &'a mut dyn FnMut(&[u8]),
}

impl ReplyPackets<'_> {
    /// An empty piece sends what there is.
    fn put(&mut self, piece: &[u8]) {
        if piece.is_empty() && !self.packer.is_empty() {
            self.end_packet();
        }
        let mut rest = self.packer.fill(piece);
        while !rest.is_empty() {
            self.end_packet();
            rest = self.packer.fill(rest);
        }
    }

    /// The packets that the relay has already are made again, but not sent.
    fn end_packet(&mut self) {
        let head = Head {
            id: self.wanted.id,
            index: self.index,
            is_last: false,
        };
        if self.index >= self.wanted.index {
            self.packer.send(head, self.write);
        } else {
            self.packer.discard();
        }
        self.index += 1;
    }

    /// The last is always sent, since it tells the relay that no more are coming.
    fn finish(&mut self) {
        self.packer.send(
            Head {
                id: self.wanted.id,
                index: self.index,
                is_last: true,
            },
            self.write,
        );
    }
}

impl<B> core::fmt::Debug for SmallSite<B> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("SmallSite")
            .field("budget", &self.limits.get(Limit::MemoryBytes))
            .finish_non_exhaustive()
    }
}
