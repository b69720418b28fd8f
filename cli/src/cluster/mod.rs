//! The commands that make, run and look after a cluster.

mod build;
mod link;
mod new_folder;
mod serve;
mod split;
mod status;

pub use build::{BuildArgs, KeygenArgs, build, keygen};
pub use link::{LinkArgs, link};
pub use serve::{ServeArgs, UpArgs, serve, up};
pub use split::{SplitArgs, split};
pub use status::{StatusArgs, status};

/// The first port that sites listen on, unless told otherwise.
const DEFAULT_PORT: u16 = 7400;
