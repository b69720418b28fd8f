//! How a coordinator's requests get to sites, and their replies back.

use alloc::{boxed::Box, vec::Vec};
use core::fmt;

use super::Failure;
use crate::base::Id;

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
/// /// Calls each site directly. A real one would write to a socket in `send`, and read in `receive`.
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

/// A site, by its index among a transport's sites.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SiteId(u32);

impl SiteId {
    /// The site at this index.
    pub fn new(index: usize) -> Self {
        Self(index.try_into().unwrap_or(u32::MAX))
    }

    /// The index, from 0.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Id for SiteId {
    #[inline]
    fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    fn index(self) -> usize {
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
