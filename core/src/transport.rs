//! How a coordinator's requests get to sites, and their replies back.

use alloc::{boxed::Box, string::String, vec::Vec};
use core::fmt;

/// Moves opaque frames between a [`Coordinator`](crate::Coordinator) and its sites.
///
/// Each request sent must end in exactly one [`Event::Reply`] or [`Event::Failed`], in any order.
/// Deadlines are the transport's business. A coordinator that has its answer may stop receiving,
/// and picks up the remaining events during a later query.
///
/// ```
/// # use farreach_core::*;
/// # let mut graph = Graph::new();
/// # graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
/// # let split = graph.split(2, |node| node.index() % 2)?;
/// /// Calls each site directly. A real one would write to a line in `send`, and read in `receive`.
/// struct Direct {
///     sites: Vec<Site>,
///     scratch: Scratch,
///     waiting: Vec<(Ticket, Vec<u8>)>,
/// }
///
/// impl Transport for Direct {
///     fn sites(&self) -> usize {
///         self.sites.len()
///     }
///
///     fn send(&mut self, ticket: Ticket, request: &[u8]) {
///         self.waiting.push((ticket, request.to_vec()));
///     }
///
///     fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
///         let Some((ticket, request)) = self.waiting.pop() else { return Event::Idle };
///         self.sites[ticket.site().index()].answer(&request, &mut self.scratch, reply);
///         Event::Reply(ticket)
///     }
/// }
///
/// let sites = split.fragments().map(Site::new).collect();
/// let mut coordinator = Coordinator::new(Direct { sites, scratch: Scratch::default(), waiting: vec![] });
/// assert_eq!(coordinator.ask(&Query::new("Mark", "Ann"))?, Answer::False);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Transport {
    /// How many sites there are. It must not change.
    fn sites(&self) -> usize;

    /// Starts a request to the ticket's site. It should not wait for the reply, so that sites can
    /// work in parallel.
    fn send(&mut self, ticket: Ticket, request: &[u8]);

    /// Waits for the next event. For a reply, replaces the contents of `reply` with it.
    fn receive(&mut self, reply: &mut Vec<u8>) -> Event;
}

macro_rules! forward_transport {
    ($holder:ty) => {
        impl<T: Transport + ?Sized> Transport for $holder {
            fn sites(&self) -> usize {
                (**self).sites()
            }

            fn send(&mut self, ticket: Ticket, request: &[u8]) {
                (**self).send(ticket, request);
            }

            fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
                (**self).receive(reply)
            }
        }
    };
}

forward_transport!(&mut T);
forward_transport!(Box<T>);

/// A site, by its place among a transport's sites.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SiteId(pub(crate) u32);

impl SiteId {
    /// The site at this place.
    pub fn new(index: usize) -> Self {
        Self(index.try_into().unwrap_or(u32::MAX))
    }

    /// The place, from 0.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for SiteId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Names one request. The transport hands it back with the outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ticket {
    pub(crate) site: SiteId,
    pub(crate) serial: u64,
}

impl Ticket {
    /// A ticket for driving a transport with no coordinator, as its tests may.
    pub fn new(site: SiteId, serial: u64) -> Self {
        Self { site, serial }
    }

    /// The site that the request is for.
    pub fn site(self) -> SiteId {
        self.site
    }
}

/// What [`Transport::receive`] reports.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A reply has come.
    Reply(Ticket),
    /// No reply will come.
    Failed(Ticket, Failure),
    /// Some replies have come and the others are slow. The coordinator then checks whether it can
    /// answer without them. A transport need never report this.
    Lull,
    /// No request is outstanding.
    Idle,
}

/// Why a site gave no usable reply.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    kind: FailureKind,
    message: String,
}

/// The kinds of [`Failure`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// No reply came by the deadline.
    Timeout,
    /// There is no connection to the site, or it was lost.
    Unreachable,
    /// One side does not accept the other's key, or the key's role.
    Denied,
    /// The site has too much work.
    Busy,
    /// The site would not do the request, for none of the reasons below: it arrived damaged, say,
    /// or is of another version.
    Refused,
    /// The site takes no changes.
    ReadOnly,
    /// The site never does this kind of request.
    Unsupported,
    /// The site could not store a change.
    Storage,
    /// The query is past one of the site's [`Limits`](crate::Limits), or the site's equations are past
    /// one of the coordinator's.
    Limit,
    /// The request or its reply is too large. A smaller batch may pass.
    TooLarge,
    /// The reply is damaged or breaks the protocol.
    BadReply,
    /// The site's fragment changed between two visits.
    Changed,
}

impl Failure {
    /// `message` says what happened, without naming the site.
    pub fn new(kind: FailureKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    /// The kind of failure.
    pub fn kind(&self) -> FailureKind {
        self.kind
    }
}
