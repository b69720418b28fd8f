//! Sites on small devices, and the serial lines that reach them.
//!
//! A [`SmallSite`] answers from a fragment in flash, within a fixed budget of RAM. On the host at
//! the line's other end, a [`Relay`] makes it look like any other site.

mod framing;
mod relay;
mod search;
mod site;

pub use relay::{Line, Relay};
pub use site::SmallSite;
