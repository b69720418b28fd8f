//! The `farreach` command. The crate's library is its implementation, not an interface to build on.

pub mod input;
pub mod partition;
