//! What the suite compares farreach with: a whole graph, searched directly. It shares no code and
//! no method with the engine. Patterns are matched by derivatives, not by automata.
#![allow(missing_docs)]

pub mod allocator;
pub mod golden;
pub mod model;
pub mod network;
pub mod pattern;
pub mod quic;
pub mod random;

/// Runs the README's Rust.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
