//! Reading and writing bytes: postcard values, and the varints that tighter encodings are made of.

use alloc::{collections::TryReserveError, vec::Vec};
use serde::{Deserialize, Serialize};

use super::LimitExceeded;

/// In a varint's byte: more bytes follow. The seven bits below it are the number's, lowest first.
const MORE: u8 = 0x80;
const VARINT_BITS: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum DecodeError {
    #[error("it is cut short or damaged")]
    Checksum,
    #[error("it has protocol version {0}, and this release speaks version 1")]
    Version(u8),
    #[error("it breaks the wire format at byte {0} of a part")]
    Invalid(usize),
    #[error("it is {0}")]
    Limit(#[from] LimitExceeded),
    #[error("there is no memory for it")]
    Memory,
}

impl DecodeError {
    /// A well-formed ask that makes no sense where it stands. The site's refusal has no offset.
    pub const OUT_OF_ORDER: Self = Self::Invalid(0);
}

impl From<TryReserveError> for DecodeError {
    fn from(_: TryReserveError) -> Self {
        Self::Memory
    }
}

/// Somewhere to write bytes: a buffer, or a serial line that a small site streams to.
pub(crate) trait Sink {
    fn put(&mut self, bytes: &[u8]);

    #[inline]
    fn put_byte(&mut self, byte: u8) {
        self.put(&[byte]);
    }

    #[inline]
    fn put_varint(&mut self, mut value: u64) {
        while value >= MORE.into() {
            self.put_byte(value as u8 | MORE);
            value >>= VARINT_BITS;
        }
        self.put_byte(value as u8);
    }

    fn put_value(&mut self, value: &impl Serialize)
    where
        Self: Sized,
    {
        postcard::serialize_with_flavor(value, Flavor(self))
            .expect("messages have known lengths and sinks take all");
    }
}

impl Sink for Vec<u8> {
    #[inline]
    fn put(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }

    #[inline]
    fn put_byte(&mut self, byte: u8) {
        self.push(byte);
    }
}

struct Flavor<'a, S>(&'a mut S);

impl<S: Sink> postcard::ser_flavors::Flavor for Flavor<'_, S> {
    type Output = ();

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.put_byte(byte);
        Ok(())
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        match bytes {
            &[byte] => self.0.put_byte(byte),
            _ => self.0.put(bytes),
        }
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

/// Takes values off the front of some bytes. Its errors say how far it had come.
#[derive(Clone)]
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    total: usize,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            rest: bytes,
            total: bytes.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// How many bytes have been read.
    pub fn offset(&self) -> usize {
        self.total - self.rest.len()
    }

    pub fn invalid(&self) -> DecodeError {
        DecodeError::Invalid(self.offset())
    }

    #[inline]
    pub fn require(&self, holds: bool) -> Result<(), DecodeError> {
        if holds { Ok(()) } else { Err(self.invalid()) }
    }

    #[inline]
    pub fn value<T: Deserialize<'a>>(&mut self) -> Result<T, DecodeError> {
        let (value, rest) = postcard::take_from_bytes(self.rest).map_err(|_| self.invalid())?;
        self.rest = rest;
        Ok(value)
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8, DecodeError> {
        self.rest
            .split_off_first()
            .copied()
            .ok_or_else(|| self.invalid())
    }

    #[inline]
    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8], DecodeError> {
        self.rest.split_off(..count).ok_or_else(|| self.invalid())
    }

    #[inline]
    pub fn varint(&mut self) -> Result<u64, DecodeError> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(VARINT_BITS) {
            let byte = self.byte()?;
            value |= u64::from(byte & !MORE) << shift;
            if byte & MORE == 0 {
                // The tenth byte has room for one bit.
                self.require(shift < u64::BITS - 1 || byte <= 1)?;
                return Ok(value);
            }
        }
        Err(self.invalid())
    }

    /// A varint that must be less than `bound`.
    #[inline]
    pub fn below(&mut self, bound: u64) -> Result<u64, DecodeError> {
        let value = self.varint()?;
        self.require(value < bound)?;
        Ok(value)
    }

    /// A number of things that each take at least one of the bytes left.
    #[inline]
    pub fn count(&mut self) -> Result<usize, DecodeError> {
        let count = self.varint()?;
        self.require(count <= self.rest.len() as u64)?;
        Ok(count as usize)
    }
}
