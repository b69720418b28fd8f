//! The coordinator's side: a transport that keeps a connection to every site.

mod asynchronous;
mod driver;
mod link;
mod sockets;

use std::{
    io,
    sync::Arc,
    time::{Duration, Instant},
};

use farreach_core::{Event, Failure, FailureKind, Ticket, Transport};
use tokio::{sync::mpsc, time::timeout_at};

use crate::{PublicKey, SecretKey, frame};
pub use asynchronous::AsyncCoordinator;
use driver::Driver;
use link::Link;
use sockets::Sockets;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// Longer than this overflows some platforms' clocks.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1 << 28);

/// The least time without a reply that counts as a lull.
const SHORTEST_LULL: Duration = Duration::from_millis(1);

/// A [`Transport`] to sites on other hosts, for blocking code.
///
/// Connections are made at the first query, kept, and made again when lost. Once a site has been
/// found dead, requests to it fail at once until it is back, which is checked four times a second.
/// A clone shares the connections, so coordinators on several threads can each have one.
///
/// # Panics
/// If it is asked anything on a thread that runs async code. Use an [`AsyncCoordinator`] there.
pub struct QuicTransport {
    connections: Arc<Connections>,
    timeout: Duration,
    /// Requests start in `receive`, inside the runtime, which spares a wake-up for each.
    unsent: Vec<Unsent>,
    /// Each request's task has a clone.
    report: mpsc::UnboundedSender<Completion>,
    completions: mpsc::UnboundedReceiver<Completion>,
    /// Requests whose outcome has not been received.
    outstanding: usize,
    /// When the latest visit began. Its deadline counts from here.
    sent_at: Instant,
    /// A reply has come since the last [`Event::Lull`], and so the coordinator may have its answer.
    may_lull: bool,
    /// Set by [`Self::hurry`], until the next visit.
    cutoff: Option<Instant>,
}

/// What the clones of a transport share.
struct Connections {
    links: Vec<Arc<Link>>,
    driver: Driver,
}

struct Unsent {
    ticket: Ticket,
    frame: Vec<u8>,
}

/// How a request ended.
struct Completion {
    ticket: Ticket,
    outcome: Result<Vec<u8>, Failure>,
}

impl QuicTransport {
    /// A transport with a deadline of 30 seconds. The sites keep their order.
    pub fn new(key: &SecretKey, sites: impl IntoIterator<Item = Peer>) -> io::Result<Self> {
        let sockets = Arc::new(Sockets::default());
        let links = sites
            .into_iter()
            .map(|peer| Arc::new(Link::new(peer, key, sockets.clone())))
            .collect();
        let driver = Driver::new(move || sockets.close())?;
        let connections = Arc::new(Connections { links, driver });
        Ok(Self::sharing(connections, DEFAULT_TIMEOUT))
    }

    /// Sets how long each visit waits for a site, connecting included.
    pub fn set_timeout(&mut self, timeout: Duration) {
        self.timeout = timeout.min(LONGEST_TIMEOUT);
    }

    /// Stops waiting for the requests already sent after at most this much longer. It bounds a
    /// following `Coordinator::settle`.
    pub fn hurry(&mut self, within: Duration) {
        self.cutoff = Instant::now().checked_add(within);
    }

    fn sharing(connections: Arc<Connections>, timeout: Duration) -> Self {
        let (report, completions) = mpsc::unbounded_channel();
        Self {
            connections,
            timeout,
            unsent: Vec::new(),
            report,
            completions,
            outstanding: 0,
            sent_at: Instant::now(),
            may_lull: false,
            cutoff: None,
        }
    }

    /// Starts the unsent requests, and returns the next to end. `None` if patience runs out first.
    fn next_completion(&mut self) -> Option<Completion> {
        // One that is there already needs no trip into the runtime.
        if self.unsent.is_empty()
            && let Ok(completion) = self.completions.try_recv()
        {
            return Some(completion);
        }
        let patience = self.patience();
        let deadline = (self.sent_at + self.timeout).into();
        self.connections.driver.run(async {
            for Unsent { ticket, frame } in self.unsent.drain(..) {
                let link = self.connections.links[ticket.site().index()].clone();
                let report = self.report.clone();
                tokio::spawn(async move {
                    let outcome = link.call(&frame, deadline).await;
                    _ = report.send(Completion { ticket, outcome });
                });
            }
            let next = self.completions.recv();
            match patience {
                Some(until) => timeout_at(until.into(), next).await.ok()?,
                None => next.await,
            }
        })
    }

    /// When to stop waiting, if that is before the requests' own deadline ends them.
    fn patience(&self) -> Option<Instant> {
        if self.cutoff.is_some() {
            self.cutoff
        } else if self.may_lull {
            // Checking for an early answer takes time, so replies that are close together are awaited.
            Some(Instant::now() + (self.sent_at.elapsed() / 4).max(SHORTEST_LULL))
        } else {
            None
        }
    }
}

impl Clone for QuicTransport {
    fn clone(&self) -> Self {
        Self::sharing(self.connections.clone(), self.timeout)
    }
}

impl Transport for QuicTransport {
    fn sites(&self) -> usize {
        self.connections.links.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        // The first request after a wait begins a new visit.
        if self.unsent.is_empty() {
            self.sent_at = Instant::now();
            self.may_lull = false;
            self.cutoff = None;
        }
        if ticket.site().index() < self.sites() {
            let frame = frame::encode(frame::MESSAGE, request);
            self.unsent.push(Unsent { ticket, frame });
        } else {
            let outcome = Err(Failure::new(
                FailureKind::Unreachable,
                "there is no such site",
            ));
            _ = self.report.send(Completion { ticket, outcome });
        }
        self.outstanding += 1;
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        if self.outstanding == 0 {
            return Event::Idle;
        }
        let Some(Completion { ticket, outcome }) = self.next_completion() else {
            self.may_lull = false;
            return match self.cutoff {
                Some(_) => Event::Idle,
                None => Event::Lull,
            };
        };
        self.outstanding -= 1;
        match outcome {
            Ok(bytes) => {
                self.may_lull = true;
                *reply = bytes;
                Event::Reply(ticket)
            }
            Err(failure) => Event::Failed(ticket, failure),
        }
    }
}

impl std::fmt::Debug for QuicTransport {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("QuicTransport")
            .field("sites", &self.sites())
            .field("timeout", &self.timeout)
            .finish_non_exhaustive()
    }
}

/// Where a site is, and the key that it must prove.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Peer {
    address: String,
    key: PublicKey,
}

impl Peer {
    /// `address` is `host:port`, with an IPv6 address in brackets. It is resolved at each connection.
    pub fn new(address: impl Into<String>, key: PublicKey) -> Self {
        Self {
            address: address.into(),
            key,
        }
    }
}
