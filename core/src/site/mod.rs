//! The two kinds of site. Each turns the bytes of a request into those of its reply.
//!
//! One on a `host` keeps what it has worked out, and can take changes. One on a `device` keeps
//! nothing, and needs little memory.

pub(crate) mod device;
mod host;

pub use host::{Journal, ReplayError, Site};
