//! Runs all of a graph's sites in one process, through the same encoded bytes as a network would.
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
#![warn(missing_debug_implementations)]

mod faults;

use std::{
    borrow::Cow, collections::VecDeque, mem, num::NonZero, sync::Mutex, thread, time::Duration,
};

use farreach_core::{Event, Failure, FailureKind, Scratch, Site, SiteId, Ticket, Transport};
pub use faults::Faults;

/// When a request that gets no reply fails, on the simulated clock.
const DEADLINE: Duration = Duration::from_secs(60);

/// The largest buffer that is kept for another reply. A cold reply's is too large to be worth it.
const SPARE_BYTES: usize = 64 << 10;

/// A [`Transport`] to sites in this process.
///
/// Quick requests are answered on the caller's thread, since handing them over would take longer.
/// The others are shared among as many threads as there are cores.
pub struct MemTransport<B = Vec<u8>> {
    hosts: Vec<SimulatedHost<B>>,
    /// One per thread that may work at once.
    scratches: Vec<Scratch>,
    faults: Option<Faults>,
    /// In order of time, and of sending where the times are equal.
    deliveries: VecDeque<Delivery>,
    /// Buffers of earlier replies, so that a warm query allocates none.
    spare: Vec<Vec<u8>>,
    /// Whether some host has a slow request.
    has_slow_work: bool,
    /// The simulated clock.
    now: Duration,
    /// A reply has come since the last [`Event::Lull`], and so the coordinator may have its answer.
    may_lull: bool,
}

struct SimulatedHost<B> {
    site: Site<B>,
    /// `None` if its replies never come.
    delay: Option<Duration>,
    slow: Option<SlowRequest>,
}

/// A request that was too long to answer at once. It waits so that all sites can work together.
struct SlowRequest {
    ticket: Ticket,
    /// When its reply arrives.
    time: Duration,
    request: Vec<u8>,
    reply: Vec<u8>,
}

/// The outcome of a request, on its way to the coordinator.
struct Delivery {
    time: Duration,
    event: Event,
    reply: Vec<u8>,
}

impl<B: AsRef<[u8]> + Send> MemTransport<B> {
    /// A transport with no faults.
    pub fn new(sites: impl IntoIterator<Item = Site<B>>) -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        Self {
            hosts: sites
                .into_iter()
                .map(|site| SimulatedHost {
                    site,
                    delay: Some(Duration::ZERO),
                    slow: None,
                })
                .collect(),
            scratches: (0..cores).map(|_| Scratch::default()).collect(),
            faults: None,
            deliveries: VecDeque::new(),
            spare: Vec::new(),
            has_slow_work: false,
            now: Duration::ZERO,
            may_lull: false,
        }
    }

    /// Adds faults to every site's connection, or with `None` takes them away.
    pub fn set_faults(&mut self, faults: Option<Faults>) {
        self.faults = faults;
    }

    /// Makes one site's replies take this much longer on the simulated clock, or with `None` never
    /// come. Does nothing if there is no such site.
    pub fn set_delay(&mut self, site: SiteId, delay: Option<Duration>) {
        if let Some(host) = self.hosts.get_mut(site.index()) {
            host.delay = delay;
        }
    }

    /// How much simulated time has been spent waiting. A request with no reply fails after a minute.
    pub fn elapsed(&self) -> Duration {
        self.now
    }

    /// Whether every request sent has had its outcome received.
    pub fn is_idle(&self) -> bool {
        !self.has_slow_work && self.deliveries.is_empty()
    }

    /// One site, to look at or to replace.
    pub fn site_mut(&mut self, site: SiteId) -> Option<&mut Site<B>> {
        self.hosts.get_mut(site.index()).map(|host| &mut host.site)
    }

    /// When the reply to a request sent now arrives, or `None` if it does not by the deadline.
    fn arrival_time(&mut self, site: SiteId) -> Option<Duration> {
        // It is drawn first, so that silencing one site leaves the others' delays as they were.
        let transit = match &mut self.faults {
            Some(faults) => faults.transit()?,
            None => Duration::ZERO,
        };
        let delay = self.hosts.get(site.index())?.delay?.checked_add(transit)?;
        if delay < DEADLINE {
            Some(self.now + delay)
        } else {
            None
        }
    }

    fn schedule(&mut self, time: Duration, event: Event, mut reply: Vec<u8>) {
        if let Some(faults) = &mut self.faults {
            faults.damage(&mut reply);
        }
        let delivery = Delivery { time, event, reply };
        if self.deliveries.back().is_none_or(|last| last.time <= time) {
            self.deliveries.push_back(delivery);
        } else {
            let index = self.deliveries.partition_point(|other| other.time <= time);
            self.deliveries.insert(index, delivery);
        }
    }

    fn do_slow_work(&mut self) {
        self.has_slow_work = false;
        self.answer_in_parallel();
        // In order of site, so that a seeded run does not depend on which thread was first.
        for index in 0..self.hosts.len() {
            if let Some(slow) = self.hosts[index].slow.take() {
                self.schedule(slow.time, Event::Reply(slow.ticket), slow.reply);
            }
        }
    }

    /// Gives each slow request its reply.
    fn answer_in_parallel(&mut self) {
        let mut jobs = Vec::new();
        for host in &mut self.hosts {
            if let Some(slow) = &mut host.slow {
                jobs.push((&mut host.site, slow));
            }
        }
        let threads = jobs.len().min(self.scratches.len());
        let Some((own, others)) = self.scratches[..threads].split_first_mut() else {
            return;
        };
        let jobs = Mutex::new(jobs.into_iter());
        // The lock is held only while a job is taken.
        let next_job = || jobs.lock().ok()?.next();
        let work = |scratch: &mut Scratch| {
            while let Some((site, slow)) = next_job() {
                site.answer(&mem::take(&mut slow.request), scratch, &mut slow.reply);
            }
        };
        thread::scope(|scope| {
            for scratch in others {
                // If a thread cannot be had, the others take its jobs.
                _ = thread::Builder::new().spawn_scoped(scope, || work(scratch));
            }
            work(own);
        });
    }
}

impl<B: AsRef<[u8]> + Send> Transport for MemTransport<B> {
    fn sites(&self) -> usize {
        self.hosts.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        let Some(time) = self.arrival_time(ticket.site()) else {
            let failure = Failure::new(FailureKind::Timeout, "no reply came in time");
            let event = Event::Failed(ticket, failure);
            self.schedule(self.now + DEADLINE, event, Vec::new());
            return;
        };
        let mut request = Cow::Borrowed(request);
        if let Some(faults) = &mut self.faults {
            faults.damage(request.to_mut());
        }

        // A site answers its requests in the order that they were sent.
        let index = ticket.site().index();
        if self.hosts[index].slow.is_some() {
            self.do_slow_work();
        }
        let host = &mut self.hosts[index];
        debug_assert!(host.slow.is_none());
        let mut reply = self.spare.pop().unwrap_or_default();
        let scratch = &mut self.scratches[0];
        if host.site.answer_quickly(&request, scratch, &mut reply) {
            self.schedule(time, Event::Reply(ticket), reply);
        } else {
            host.slow = Some(SlowRequest {
                ticket,
                time,
                request: request.into_owned(),
                reply: Vec::new(),
            });
            self.has_slow_work = true;
        }
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        if self.has_slow_work {
            self.do_slow_work();
        }
        let must_wait = self
            .deliveries
            .front()
            .is_some_and(|next| next.time > self.now);
        if must_wait && self.may_lull {
            self.may_lull = false;
            return Event::Lull;
        }
        let Some(delivery) = self.deliveries.pop_front() else {
            return Event::Idle;
        };
        self.now = delivery.time;
        if let Event::Reply(_) = delivery.event {
            self.may_lull = !self.deliveries.is_empty();
            let old = mem::replace(reply, delivery.reply);
            if old.capacity() <= SPARE_BYTES {
                self.spare.push(old);
            }
        }
        delivery.event
    }
}

impl<B> std::fmt::Debug for MemTransport<B> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("MemTransport")
            .field("sites", &self.hosts.len())
            .finish_non_exhaustive()
    }
}
