//! Path queries on a graph spread over many sites.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod graph;
mod length;
mod names;

pub use graph::{Graph, GraphError, NodeId};
pub use length::{Length, LengthError};
