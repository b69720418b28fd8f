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

use std::{collections::VecDeque, mem, num::NonZero, sync::Mutex, thread, time::Duration};

use farreach_core::{Event, Failure, FailureKind, Scratch, Site, SiteId, Ticket, Transport};
pub use faults::Faults;

/// When a request that gets no reply fails, on the simulated clock.
const DEADLINE: Duration = Duration::from_secs(60);

/// A [`Transport`] to sites in this process.
///
/// Quick requests are answered on the caller's thread, since handing them over would take longer.
/// The others are shared among as many threads as there are cores.
pub struct MemTransport<B = Vec<u8>> {
    hosts: Vec<Host<B>>,
    /// One per thread that may work at once.
    scratches: Vec<Scratch>,
    faults: Option<Faults>,
    /// Outcomes in order of arrival, each with its time and its reply.
    arrivals: VecDeque<(Duration, Event, Vec<u8>)>,
    spare: Vec<Vec<u8>>,
    has_slow_work: bool,
    now: Duration,
    may_lull: bool,
}

struct Host<B> {
    site: Site<B>,
    delay: Option<Duration>,
    /// A request that was too long to answer at once, and then its reply.
    slow: Option<(Ticket, Duration, Vec<u8>)>,
}

impl<B: AsRef<[u8]> + Send> MemTransport<B> {
    /// A transport with no faults.
    pub fn new(sites: impl IntoIterator<Item = Site<B>>) -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        Self {
            hosts: sites
                .into_iter()
                .map(|site| Host {
                    site,
                    delay: Some(Duration::ZERO),
                    slow: None,
                })
                .collect(),
            scratches: (0..cores).map(|_| Scratch::default()).collect(),
            faults: None,
            arrivals: VecDeque::new(),
            spare: Vec::new(),
            has_slow_work: false,
            now: Duration::ZERO,
            may_lull: false,
        }
    }

    /// Adds faults to every site's line, or with `None` takes them away.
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
        !self.has_slow_work && self.arrivals.is_empty()
    }

    /// One site, to look at or to replace.
    pub fn site_mut(&mut self, site: SiteId) -> Option<&mut Site<B>> {
        self.hosts.get_mut(site.index()).map(|host| &mut host.site)
    }

    fn schedule(&mut self, time: Duration, event: Event, mut reply: Vec<u8>) {
        if let Some(faults) = &mut self.faults {
            faults.damage(&mut reply);
        }
        match self.arrivals.back() {
            Some(last) if last.0 > time => {
                self.arrivals.insert(
                    self.arrivals.partition_point(|arrival| arrival.0 <= time),
                    (time, event, reply),
                );
            }
            _ => self.arrivals.push_back((time, event, reply)),
        }
    }

    fn do_slow_work(&mut self) {
        self.has_slow_work = false;
        let busy: Vec<_> = self
            .hosts
            .iter_mut()
            .filter_map(|host| Some((&mut host.site, &mut host.slow.as_mut()?.2)))
            .collect();
        let (count, queue) = (busy.len(), Mutex::new(busy.into_iter()));
        let next = || queue.lock().ok()?.next();
        let work = |scratch: &mut Scratch| {
            while let Some((site, frame)) = next() {
                site.answer(&mem::take(frame), scratch, frame);
            }
        };
        thread::scope(|scope| {
            let mut scratches = self.scratches.iter_mut().take(count);
            let own = scratches.next();
            // If a thread cannot be had, the others do its share.
            scratches.for_each(|scratch| {
                _ = thread::Builder::new().spawn_scoped(scope, || work(scratch))
            });
            own.map(work);
        });
        for host in 0..self.hosts.len() {
            if let Some((ticket, time, reply)) = self.hosts[host].slow.take() {
                self.schedule(time, Event::Reply(ticket), reply);
            }
        }
    }
}

impl<B: AsRef<[u8]> + Send> Transport for MemTransport<B> {
    fn sites(&self) -> usize {
        self.hosts.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        let index = ticket.site().index();
        let transit = self
            .faults
            .as_mut()
            .map_or(Some(Duration::ZERO), Faults::transit);
        let delay = self
            .hosts
            .get(index)
            .and_then(|host| host.delay?.checked_add(transit?));
        let Some(time) = delay
            .filter(|&delay| delay < DEADLINE)
            .map(|delay| self.now + delay)
        else {
            let failure = Failure::new(FailureKind::Timeout, "no reply came in time");
            return self.schedule(
                self.now + DEADLINE,
                Event::Failed(ticket, failure),
                Vec::new(),
            );
        };
        let damaged = self.faults.as_mut().map(|faults| {
            let mut request = request.to_vec();
            faults.damage(&mut request);
            request
        });
        let request = damaged.as_deref().unwrap_or(request);
        if self.hosts[index].slow.is_some() {
            self.do_slow_work();
        }
        let mut reply = self.spare.pop().unwrap_or_default();
        if self.hosts[index]
            .site
            .answer_quickly(request, &mut self.scratches[0], &mut reply)
        {
            return self.schedule(time, Event::Reply(ticket), reply);
        }
        self.hosts[index].slow = Some((ticket, time, request.to_vec()));
        self.has_slow_work = true;
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        if self.has_slow_work {
            self.do_slow_work();
        }
        if self.arrivals.front().is_some_and(|next| next.0 > self.now)
            && mem::take(&mut self.may_lull)
        {
            return Event::Lull;
        }
        let Some((time, event, frame)) = self.arrivals.pop_front() else {
            return Event::Idle;
        };
        self.now = time;
        if let Event::Reply(_) = event {
            self.may_lull = !self.arrivals.is_empty();
            // A cold reply's buffer is too large to be worth keeping.
            self.spare
                .extend(Some(mem::replace(reply, frame)).filter(|old| old.capacity() <= 1 << 16));
        }
        event
    }
}

impl<B> std::fmt::Debug for MemTransport<B> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("MemTransport")
            .field("sites", &self.hosts.len())
            .finish_non_exhaustive()
    }
}
