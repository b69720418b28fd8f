//! What sites and coordinators send each other. `docs/wire-format.md` is the specification.
//!
//! A message is a run of postcard values. The bulky ones (names, equations) are byte strings with
//! a tighter encoding of their own, built on postcard's varints.

pub(crate) mod boundary;
mod bytes;
pub(crate) mod edit;
mod message;
pub(crate) mod rows;
mod run;
pub(crate) mod summary;
#[cfg(test)]
mod tests;

pub(crate) use bytes::{DecodeError, Reader, Sink, put_varint};
pub use message::is_administrative;
pub(crate) use message::*;

/// A variable and the length of the way to or from it. Boolean equations have length 0 throughout.
pub(crate) type Term = (u32, u64);
