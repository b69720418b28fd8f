//! Keeps track of the requests in flight, and opens their replies.

use alloc::{collections::VecDeque, vec::Vec};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::{
    base::{IdVec, Limits},
    protocol::{Event, Failure, FailureKind, Reply, SiteId, Ticket, Transport, envelope},
};

/// Requests per site whose replies are still of interest after their query was answered.
const LATE_PER_SITE: usize = 16;

/// What one call on a coordinator sent and received.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The most requests that any one site got.
    pub visits: u32,
    /// Bytes of all requests.
    pub bytes_sent: u64,
    /// Bytes of all replies.
    pub bytes_received: u64,
}

#[derive(Default)]
pub(super) struct Exchange {
    sites: IdVec<SiteId, Correspondence>,
    /// That of the last ticket.
    serial: u64,
    /// How many sites are being waited for.
    waiting: usize,
    /// The last reply received.
    received: Vec<u8>,
    pub traffic: Traffic,
    /// The requests that were given up on, oldest first.
    overdue: VecDeque<(Ticket, Vec<u8>)>,
    /// Those of them that have since had a reply.
    pub late: Vec<Late>,
}

/// How things stand with one site. It has one request at a time that is waited for.
#[derive(Clone, Default)]
struct Correspondence {
    request: Vec<u8>,
    waiting_for: Option<Ticket>,
    visits: u32,
}

pub(super) struct Late {
    pub site: SiteId,
    pub request: Vec<u8>,
    pub reply: Vec<u8>,
}

pub(super) enum Arrival<'a> {
    From(SiteId, Result<Reply<'a>, Failure>),
    /// See [`Event::Lull`].
    Lull,
}

impl Exchange {
    pub fn begin_call(&mut self, sites: usize) {
        if self.serial == 0 {
            self.serial = first_serial();
        }
        if self.sites.len() != sites {
            self.sites.reset(Correspondence::default(), sites);
        }
        for site in self.sites.iter_mut() {
            site.visits = 0;
        }
        self.traffic = Traffic::default();
    }

    /// Sends a request, which has the asks that `write` adds.
    pub fn send(
        &mut self,
        transport: &mut dyn Transport,
        site: SiteId,
        write: impl FnOnce(&mut Vec<u8>),
    ) {
        self.serial = self.serial.wrapping_add(1);
        let ticket = Ticket::new(site, self.serial);
        let own = &mut self.sites[site];
        envelope::begin(&mut own.request);
        write(&mut own.request);
        envelope::seal_request(&mut own.request);
        // There is an earlier one only if a caller's closure panicked in the middle of a visit.
        if own.waiting_for.replace(ticket).is_none() {
            self.waiting += 1;
        }
        own.visits += 1;
        self.traffic.visits = self.traffic.visits.max(own.visits);
        self.traffic.bytes_sent += own.request.len() as u64;
        transport.send(ticket, &own.request);
    }

    /// The next outcome of the requests being waited for, or `None` when all are in.
    pub fn next(&mut self, transport: &mut dyn Transport, limits: &Limits) -> Option<Arrival<'_>> {
        while self.waiting > 0 {
            let (ticket, outcome) = match self.receive(transport) {
                Event::Reply(ticket) => (ticket, Ok(())),
                Event::Failed(ticket, failure) => (ticket, Err(failure)),
                Event::Lull => return Some(Arrival::Lull),
                Event::Idle => {
                    let ticket = self.sites.iter().find_map(|site| site.waiting_for)?;
                    (
                        ticket,
                        Err(Failure::new(
                            FailureKind::Unreachable,
                            "the transport lost the request",
                        )),
                    )
                }
            };
            let site = ticket.site();
            if self
                .sites
                .get(site)
                .is_some_and(|own| own.waiting_for == Some(ticket))
            {
                let own = &mut self.sites[site];
                own.waiting_for = None;
                self.waiting -= 1;
                let reply =
                    outcome.and_then(|()| Reply::open(&own.request, &self.received, limits));
                return Some(Arrival::From(site, reply));
            }
            match outcome {
                Ok(()) => self.keep_late_reply(ticket),
                Err(_) => _ = self.take_overdue(ticket),
            }
        }
        None
    }

    /// Waits for all that was sent, and has `read` take each reply. Returns the failures as they came.
    pub fn read_all(
        &mut self,
        transport: &mut dyn Transport,
        limits: &Limits,
        mut read: impl FnMut(SiteId, &mut Reply<'_>) -> Result<(), Failure>,
    ) -> Vec<(SiteId, Failure)> {
        let mut failures = Vec::new();
        while let Some(arrival) = self.next(transport, limits) {
            let Arrival::From(site, reply) = arrival else {
                continue;
            };
            let outcome = reply.and_then(|mut reply| {
                read(site, &mut reply)?;
                reply.finish()
            });
            if let Err(failure) = outcome {
                failures.push((site, failure));
            }
        }
        failures
    }

    /// Stops waiting. The replies still to come are kept for their summaries.
    pub fn abandon(&mut self) {
        for site in self.sites.iter_mut() {
            if let Some(ticket) = site.waiting_for.take() {
                self.overdue
                    .push_back((ticket, core::mem::take(&mut site.request)));
            }
        }
        self.waiting = 0;
        let excess = self
            .overdue
            .len()
            .saturating_sub(LATE_PER_SITE * self.sites.len());
        self.overdue.drain(..excess);
    }

    /// Waits for the replies that [`Self::abandon`] left.
    pub fn drain(&mut self, transport: &mut dyn Transport) {
        while !self.overdue.is_empty() {
            match self.receive(transport) {
                Event::Reply(ticket) => self.keep_late_reply(ticket),
                Event::Failed(ticket, _) => _ = self.take_overdue(ticket),
                Event::Lull => {}
                Event::Idle => self.overdue.clear(),
            }
        }
    }

    #[inline]
    fn receive(&mut self, transport: &mut dyn Transport) -> Event {
        let event = transport.receive(&mut self.received);
        if let Event::Reply(_) = event {
            self.traffic.bytes_received += self.received.len() as u64;
        }
        event
    }

    fn keep_late_reply(&mut self, ticket: Ticket) {
        if let Some(request) = self.take_overdue(ticket) {
            self.late.push(Late {
                site: ticket.site(),
                request,
                reply: core::mem::take(&mut self.received),
            });
        }
    }

    fn take_overdue(&mut self, ticket: Ticket) -> Option<Vec<u8>> {
        let index = self.overdue.iter().position(|&(own, _)| own == ticket)?;
        self.overdue.remove(index).map(|(_, request)| request)
    }
}

/// A transport may still owe replies to an earlier coordinator, so each numbers its tickets apart.
fn first_serial() -> u64 {
    static COORDINATORS: AtomicU32 = AtomicU32::new(0);
    // The smallest processors cannot add atomically. Two that race here do not share a transport.
    let number = COORDINATORS.load(Relaxed).wrapping_add(1);
    COORDINATORS.store(number, Relaxed);
    u64::from(number) << u32::BITS
}
