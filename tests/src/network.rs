//! What the suite needs of a transport, so that one suite runs over them all.

use std::time::Duration;

use farreach_core::{Event, Site, SiteId, Ticket, Transport};
use farreach_transport_mem::MemTransport;

pub trait Network: Transport + Sized {
    /// The suite runs one in so many of its random rounds.
    const SLOWNESS: u64;

    fn start(sites: Vec<Site>) -> Self;

    /// Makes one site stop replying, or start again.
    fn silence(&mut self, site: usize, silent: bool);

    fn replace(&mut self, index: usize, site: Site);
}

impl Network for MemTransport {
    const SLOWNESS: u64 = 1;

    fn start(sites: Vec<Site>) -> Self {
        Self::new(sites)
    }

    fn silence(&mut self, site: usize, silent: bool) {
        let delay = if silent { None } else { Some(Duration::ZERO) };
        self.set_delay(SiteId::new(site), delay);
    }

    fn replace(&mut self, index: usize, site: Site) {
        *self.site_mut(SiteId::new(index)).unwrap() = site;
    }
}

/// Records everything that passes through a transport.
pub struct Tap<T> {
    pub inner: T,
    /// Each with the index of its site.
    pub requests: Vec<(usize, Vec<u8>)>,
    pub replies: Vec<(usize, Vec<u8>)>,
    /// Runs before each request is sent, with the number of requests recorded so far.
    pub before_send: Option<Hook<T>>,
}

type Hook<T> = Box<dyn FnMut(&mut T, usize)>;

impl<T> Tap<T> {
    pub fn new(inner: T) -> Self {
        Self {
            inner,
            requests: Vec::new(),
            replies: Vec::new(),
            before_send: None,
        }
    }

    /// The site of each request since the last call, and the bytes in both directions.
    pub fn take(&mut self) -> (Vec<usize>, usize) {
        let mut sites = Vec::new();
        let mut bytes = 0;
        for (site, request) in self.requests.drain(..) {
            sites.push(site);
            bytes += request.len();
        }
        for (_, reply) in self.replies.drain(..) {
            bytes += reply.len();
        }
        (sites, bytes)
    }
}

impl<T: Transport> Transport for Tap<T> {
    fn sites(&self) -> usize {
        self.inner.sites()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        if let Some(hook) = &mut self.before_send {
            hook(&mut self.inner, self.requests.len());
        }
        self.requests
            .push((ticket.site().index(), request.to_vec()));
        self.inner.send(ticket, request);
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        let event = self.inner.receive(reply);
        if let Event::Reply(ticket) = event {
            self.replies.push((ticket.site().index(), reply.clone()));
        }
        event
    }
}
