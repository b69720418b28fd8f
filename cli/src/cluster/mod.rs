//! The commands that make, run and look after a cluster.

mod bridge;
mod build;
mod export;
mod host;
mod keygen;
mod link;
mod serve;
mod split;
mod status;
mod update;

pub use bridge::{BridgeArgs, bridge};
pub use build::{BuildArgs, build};
pub use export::{ExportArgs, export};
pub use keygen::{KeygenArgs, keygen};
pub use link::{LinkArgs, link};
pub use serve::{ServeArgs, UpArgs, serve, up};
pub use split::{SplitArgs, split};
pub use status::{StatusArgs, status};
pub use update::{UPDATE_HELP, UpdateArgs, update};
