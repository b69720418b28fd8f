//! The coordinator's side: a transport that keeps a connection to every site.

mod asynchronous;
mod driver;
mod link;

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
use link::{Link, Sockets};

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

/// A [`Transport`] to sites on other hosts, for blocking code.
///
/// Connections are made at the first query, kept, and made again when lost. Once a site has been
/// found dead, requests to it fail at once until it is back, which is checked four times a second.
/// A clone shares the connections, so coordinators on several threads can each have one.
///
/// # Panics
/// If it is asked anything on a thread that runs async code. Use an [`AsyncCoordinator`] there.
pub struct QuicTransport {
    shared: Arc<Shared>,
    timeout: Duration,
    /// Requests start in `receive`, inside the runtime, which spares a wake-up for each.
    unsent: Vec<(Ticket, Vec<u8>)>,
    outcomes: (
        mpsc::UnboundedSender<Outcome>,
        mpsc::UnboundedReceiver<Outcome>,
    ),
    outstanding: usize,
    sent_at: Instant,
    may_lull: bool,
    cutoff: Option<Instant>,
}

struct Shared {
    links: Vec<Arc<Link>>,
    driver: Driver,
}

type Outcome = (Ticket, Result<Vec<u8>, Failure>);

impl QuicTransport {
    /// A transport with a deadline of 30 seconds. The sites keep their order.
    pub fn new(key: &SecretKey, sites: impl IntoIterator<Item = Peer>) -> io::Result<Self> {
        let sockets = Arc::new(Sockets::default());
        let links = sites
            .into_iter()
            .map(|peer| Arc::new(Link::new(peer, key, sockets.clone())))
            .collect();
        let driver = Driver::new(move || sockets.close())?;
        Ok(Self::sharing(
            Arc::new(Shared { links, driver }),
            Duration::from_secs(30),
        ))
    }

    /// Sets how long each visit waits for a site, connecting included.
    pub fn set_timeout(&mut self, timeout: Duration) {
        // Longer than this overflows some platforms' clocks.
        self.timeout = timeout.min(Duration::from_secs(1 << 28));
    }

    /// Stops waiting for the requests already sent after at most this much longer. It bounds a
    /// following `Coordinator::settle`.
    pub fn hurry(&mut self, within: Duration) {
        self.cutoff = Instant::now().checked_add(within);
    }

    fn sharing(shared: Arc<Shared>, timeout: Duration) -> Self {
        let outcomes = mpsc::unbounded_channel();
        Self {
            shared,
            timeout,
            unsent: Vec::new(),
            outcomes,
            outstanding: 0,
            sent_at: Instant::now(),
            may_lull: false,
            cutoff: None,
        }
    }

    /// The next outcome, or `None` if there is none by `until`.
    fn wait(&mut self, until: Option<Instant>) -> Option<Outcome> {
        let deadline = (self.sent_at + self.timeout).into();
        self.shared.driver.run(async {
            for (ticket, request) in self.unsent.drain(..) {
                let (link, outcomes) = (
                    self.shared.links[ticket.site().index()].clone(),
                    self.outcomes.0.clone(),
                );
                tokio::spawn(async move {
                    _ = outcomes.send((ticket, link.call(&request, deadline).await))
                });
            }
            match until {
                Some(until) => timeout_at(until.into(), self.outcomes.1.recv())
                    .await
                    .ok()?,
                None => self.outcomes.1.recv().await,
            }
        })
    }
}

impl Clone for QuicTransport {
    fn clone(&self) -> Self {
        Self::sharing(self.shared.clone(), self.timeout)
    }
}

impl Transport for QuicTransport {
    fn sites(&self) -> usize {
        self.shared.links.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        if self.unsent.is_empty() {
            (self.sent_at, self.may_lull, self.cutoff) = (Instant::now(), false, None);
        }
        if ticket.site().index() < self.sites() {
            self.unsent
                .push((ticket, frame::encode(frame::MESSAGE, request)));
        } else {
            _ = self.outcomes.0.send((
                ticket,
                Err(Failure::new(
                    FailureKind::Unreachable,
                    "there is no such site",
                )),
            ));
        }
        self.outstanding += 1;
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        if self.outstanding == 0 {
            return Event::Idle;
        }
        let ready = self
            .unsent
            .is_empty()
            .then(|| self.outcomes.1.try_recv().ok())
            .flatten();
        let lulls = std::mem::take(&mut self.may_lull);
        // Checking for an early answer takes time, so replies that are close together are awaited.
        let lull = || {
            lulls.then(|| {
                Instant::now() + (self.sent_at.elapsed() / 4).max(Duration::from_millis(1))
            })
        };
        let until = if ready.is_none() {
            self.cutoff.or_else(lull)
        } else {
            None
        };
        let Some((ticket, outcome)) = ready.or_else(|| self.wait(until)) else {
            return if self.cutoff.is_some() {
                Event::Idle
            } else {
                Event::Lull
            };
        };
        self.outstanding -= 1;
        self.may_lull = lulls || outcome.is_ok();
        match outcome {
            Ok(bytes) => {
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
