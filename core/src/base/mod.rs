//! What every other layer is built from. It knows nothing of fragments, queries or sites.

mod cache;
mod codec;
mod digraph;
mod direction;
mod id;
pub(crate) mod length;
mod limits;
mod meter;
pub(crate) mod names;
mod subset;
mod table;

pub(crate) use cache::Cache;
pub(crate) use codec::{DecodeError, Reader, Sink};
pub(crate) use digraph::{Arc, Components, Digraph, Meeting, Search, Sweep, Vertex, Want};
pub(crate) use direction::{ByDirection, Direction};
pub(crate) use id::{Id, IdVec, Optional, id};
pub use length::{Length, LengthError};
pub use limits::{Limit, LimitExceeded, Limits};
pub(crate) use meter::{Effort, Halt, Meter};
pub(crate) use subset::{Subset, set_bits};
pub(crate) use table::{Table, heap_bytes};

// The smallest processors have no atomic counters, and no threads to share with either.
#[cfg(not(target_has_atomic = "ptr"))]
pub(crate) use alloc::rc::Rc as Shared;
#[cfg(target_has_atomic = "ptr")]
pub(crate) use alloc::sync::Arc as Shared;
