//! Path queries on a graph that is spread over many sites and cannot be gathered into one.
//!
//! Each [`Site`] holds a [`Fragment`] and answers with small equations about its boundary. A
//! [`Coordinator`] visits every site once, through a [`Transport`], and solves the equations. The
//! method is the partial evaluation of Fan, Wang and Wu, *Performance Guarantees for Distributed
//! Reachability Queries* (2012).
//!
//! This crate is `no_std`, needs `alloc`, and does no I/O. `farreach-transport-mem` runs sites in
//! one process, and `farreach-transport-quic` on separate hosts.
//!
//! ```
//! use farreach_core::{Answer, Coordinator, Graph, Query, Site};
//! use farreach_transport_mem::MemTransport;
//!
//! let mut graph = Graph::new();
//! graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
//! let split = graph.split(2, |node| node.index() % 2)?;
//! let mut coordinator = Coordinator::new(MemTransport::new(split.fragments().map(Site::new)));
//! assert_eq!(coordinator.ask(&Query::new("Ann", "Mark").within(3))?, Answer::True);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | to | see |
//! |---|---|
//! | make fragments, and store them | [`Graph`], [`Fragment`] |
//! | ask for distances, paths and lists | [`Coordinator`], [`Conditions`] |
//! | change a graph | [`Coordinator::update`], [`Journal`] |
//! | carry the bytes yourself | [`Transport`], [`Site`] |
//! | be a site on a microcontroller | [`device`] |
#![no_std]
#![forbid(unsafe_code)]
#![warn(missing_debug_implementations)]

extern crate alloc;

mod answer;
mod cache;
mod coordinator;
pub mod device;
mod digraph;
mod edit;
mod evaluate;
mod fragment;
mod graph;
mod length;
mod limits;
mod meter;
mod names;
mod pattern;
mod plan;
mod query;
mod site;
mod solve;
mod table;
mod transport;
mod wire;

pub use answer::{Answer, Cause, Listed, QueryError, Shortest, Step, Unknown, Walk};
pub use coordinator::{
    Coordinator, Summaries, Traffic,
    manage::{Change, ChangeError, Linked, SiteStatus, Updated, Writer},
};
pub use evaluate::Scratch;
pub use fragment::{Counts, Fragment, FragmentError};
pub use graph::{Graph, GraphError, NodeId, Split};
pub use length::{Length, LengthError};
pub use limits::{Limit, LimitExceeded, Limits};
pub use pattern::{EdgePattern, NodePattern, PatternError};
pub use plan::Form;
pub use query::{Conditions, ListQuery, Query};
pub use site::{Journal, ReplayError, Site};
pub use transport::{Event, Failure, FailureKind, SiteId, Ticket, Transport};
pub use wire::is_administrative;

/// What [`Coordinator::explain`] reports.
pub mod explain {
    pub use crate::coordinator::explain::{Equations, Explanation, Term, Variable};
}

// The smallest processors have no atomic counters, and no threads to share with either.
#[cfg(not(target_has_atomic = "ptr"))]
use alloc::rc::Rc as Shared;
#[cfg(target_has_atomic = "ptr")]
use alloc::sync::Arc as Shared;
