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

// The layers. Each uses only those before it, and names what it uses by its layer, as in
// `crate::base::Limits`. `tests/layers.rs` checks both.
mod base;

mod fragment;

mod query;

mod protocol;

mod evaluate;

mod solve;

mod site;

mod coordinator;

pub use base::{Length, LengthError, Limit, LimitExceeded, Limits};
pub use coordinator::{
    Answer, Cause, Change, ChangeError, Coordinator, Linked, Listed, QueryError, Shortest, Step,
    Summaries, Traffic, Unknown, Updated, Walk, Writer,
};
pub use evaluate::Scratch;
pub use fragment::{Counts, Fragment, FragmentError, Graph, GraphError, NodeId, Split};
pub use protocol::{
    Event, Failure, FailureKind, SiteId, SiteStatus, Ticket, Transport, is_administrative,
};
pub use query::{Conditions, EdgePattern, Form, ListQuery, NodePattern, PatternError, Query};
pub use site::{Journal, ReplayError, Site};

pub mod device {
    //! Sites on small devices, and the serial lines that reach them.
    //!
    //! A [`SmallSite`] answers from a fragment in flash, within a fixed budget of RAM. On the host at
    //! the line's other end, a [`Relay`] makes it look like any other site.

    pub use crate::site::device::{Line, Relay, SmallSite};
}

/// What [`Coordinator::explain`] reports.
pub mod explain {
    pub use crate::coordinator::explain::{Equations, Explanation, Term, Variable};
}
