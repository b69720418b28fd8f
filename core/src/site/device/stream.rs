//! A device's reply on its way out. It is never held whole.

use xxhash_rust::xxh64::Xxh64;

use crate::{
    base::Sink,
    protocol::{Bytes, Part, envelope},
};

/// The most bytes whose count is a varint of one byte.
const CHUNK_BYTES: usize = 127;

/// Puts the envelope around what is written to it.
pub(super) struct Stream<'a> {
    hash: Xxh64,
    write: &'a mut dyn FnMut(&[u8]),
}

impl<'a> Stream<'a> {
    pub fn begin(request: &[u8], write: &'a mut dyn FnMut(&[u8])) -> Self {
        let mut stream = Self {
            hash: Xxh64::new(envelope::reply_seed(request)),
            write,
        };
        stream.put_byte(envelope::VERSION);
        stream
    }

    /// Shows the other end that the device is at work.
    pub fn flush(&mut self) {
        (self.write)(&[]);
    }

    pub fn seal(self) {
        (self.write)(&envelope::check(self.hash.digest()));
    }
}

impl Sink for Stream<'_> {
    fn put(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.hash.update(bytes);
            (self.write)(bytes);
        }
    }
}

/// Cuts a boundary or a summary into chunks, so that its length need not be known ahead.
pub(super) struct Chunks<'a, 'b> {
    out: &'a mut Stream<'b>,
    bytes: heapless::Vec<u8, CHUNK_BYTES>,
}

impl<'a, 'b> Chunks<'a, 'b> {
    pub fn new(out: &'a mut Stream<'b>) -> Self {
        Self {
            out,
            bytes: heapless::Vec::new(),
        }
    }

    pub fn end_chunk(&mut self) {
        self.out.put_value(&Part::Chunk(Bytes(&self.bytes)));
        self.bytes.clear();
    }

    pub fn flush(&mut self) {
        self.end_chunk();
        self.out.flush();
    }
}

impl Sink for Chunks<'_, '_> {
    fn put(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if self.bytes.is_full() {
                self.end_chunk();
            }
            _ = self.bytes.push(byte);
        }
    }
}

/// Only counts what is written to it.
pub(super) struct Counter(pub usize);

impl Sink for Counter {
    fn put(&mut self, bytes: &[u8]) {
        self.0 += bytes.len();
    }
}
