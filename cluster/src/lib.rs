//! Opens, asks, changes and hosts farreach graphs: all that the `farreach` command does with files,
//! folders and sockets, for other programs to use.
//!
//! A [`Cluster`] is an open graph. It may be an edge file, a folder made by `farreach split`, or a
//! `cluster.toml` that names running sites, and it is asked in the same way in each case:
//!
//! ```no_run
#![doc = include_str!("../examples/ask.rs")]
//! ```
//!
//! | to | see |
//! |---|---|
//! | open a graph | [`Cluster::open`], [`ClusterOptions`] |
//! | ask it | [`Cluster::ask`], [`Cluster::list`], and for batches [`Cluster::ask_all`] and [`QueryFile`] |
//! | read and write JSON | [`QuerySpec::from_json`], [`Response::to_json`], [`change_from_json`] |
//! | change and look after it | [`Cluster::update`], [`Cluster::link`], [`Cluster::status`] |
//! | make sites on disk | [`NewCluster`] from a whole graph, [`NewSite`] from one party's |
//! | work on a site's folder, or a `cluster.toml` | [`SiteFolder`], [`ClusterFile`] |
//! | serve sites, or bridge to a device | [`SiteHost`] |
//! | answer a batch with no sites running | [`mapreduce`] |
//!
//! Some types here are from three other crates, which a program adds beside this one as it needs
//! them: `farreach-core` for changes and lengths, `farreach-import` for how to read and split a
//! file, and `farreach-transport-quic` for keys.
//!
//! # Errors and notices
//!
//! What cannot be done is a [`ClusterError`], and a query that is at fault is a [`BadQuery`]. Each has
//! a kind to match on, and displays as a whole message. A site that gives no reply is neither: it
//! makes an answer [`Outcome::Unknown`], which must never be taken for no. Advice in messages names
//! the command's flags, after which the options here are named.
//!
//! Nothing is printed. What a user should be told is a [`ClusterNotice`]: those from files go to an
//! [`Observer`], as progress does, and those that queries earn wait in [`Cluster::take_notices`].
//! Hosted sites log through `tracing`.
//!
//! # Blocking
//!
//! [`SiteHost`] runs in the caller's tokio runtime. Everything else blocks, so async code must call it
//! from a thread of its own or through `spawn_blocking`.
#![warn(missing_debug_implementations)]

mod admin;
mod ask;
mod error;
mod graph;
mod host;
mod json;
mod load;
pub mod mapreduce;
mod names;
mod notice;
mod store;
mod text;

pub use admin::{ChangeFile, SiteHealth, SiteReport, UnownedNodes};
pub use ask::{
    BadQuery, BadQueryKind, ConditionSpec, ListResponse, ListSpec, Outcome, QueryFile, QuerySpec,
    Question, Response, Stats, parse_bound,
};
pub use error::{ClusterError, ClusterErrorKind};
pub use graph::{Cluster, ClusterOptions, Intent};
pub use host::{Device, HostOptions, SiteHost};
pub use json::{change_from_json, listed_node_json};
pub use load::{Receipt, read_fragment};
pub use names::SiteNames;
pub use notice::{ClusterNotice, Observer, Stage};
// For the command's `generate`. It is no part of the interface.
#[doc(hidden)]
pub use store::NewFolder;
pub use store::{
    ClusterFile, DEFAULT_PORT, Member, NewCluster, NewSite, SiteFolder, SplitOptions, create_key,
    default_cache_folder, read_key,
};
pub use text::{printable_message, printable_name};
