//! Runs farreach between hosts, over QUIC.
//!
//! Both sides always prove who they are, with Ed25519 keys that the other side has pinned, as in
//! SSH. A [`Server`] puts a site on the network from inside a tokio runtime. A [`QuicTransport`]
//! takes a coordinator to such sites from blocking code, and an [`AsyncCoordinator`] does the same
//! from async code. The crate's `examples` folder has a program for each, and this is one of them:
//!
//! ```
#![doc = include_str!("../examples/asynchronous.rs")]
//! ```
#![warn(missing_debug_implementations)]

mod capacity;
mod client;
mod frame;
mod keys;
mod server;
mod service;
#[cfg(test)]
mod tests;
mod tls;

pub use capacity::Capacity;
pub use client::{AsyncCoordinator, Peer, QuicTransport};
pub use keys::{KeyError, PublicKey, SecretKey};
pub use server::{Access, Server};
pub use service::{Service, SharedSite};
