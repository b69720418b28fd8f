//! Keeps track of the requests in flight, and opens their replies.

use alloc::{collections::VecDeque, format, vec::Vec};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::{
    Event, Failure, FailureKind, Limit, LimitExceeded, Limits, SiteId, Ticket, Transport,
    wire::{self, DecodeError, Part, Reader, Refusal},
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
    lines: Vec<Line>,
    serial: u64,
    waiting: usize,
    frame: Vec<u8>,
    pub traffic: Traffic,
    /// Requests that were given up on, and then those of them that have since had a reply.
    overdue: VecDeque<(Ticket, Vec<u8>)>,
    pub late: Vec<Late>,
}

#[derive(Default)]
struct Line {
    request: Vec<u8>,
    waiting_for: Option<u64>,
    visits: u32,
}

pub(super) struct Late {
    pub site: SiteId,
    pub request: Vec<u8>,
    pub reply: Vec<u8>,
}

pub(super) enum Arrival<'a> {
    From(SiteId, Result<Parts<'a>, Failure>),
    Lull,
}

impl Exchange {
    pub fn begin_call(&mut self, sites: usize) {
        // A transport may still owe replies to an earlier coordinator, so each numbers its tickets apart.
        static COORDINATORS: AtomicU32 = AtomicU32::new(0);
        if self.serial == 0 {
            // The smallest processors cannot add atomically. Two that race here do not share a transport.
            let number = COORDINATORS.load(Relaxed).wrapping_add(1);
            COORDINATORS.store(number, Relaxed);
            self.serial = u64::from(number) << 32;
        }
        self.lines.resize_with(sites, Line::default);
        self.lines.iter_mut().for_each(|line| line.visits = 0);
        self.traffic = Traffic::default();
    }

    pub fn send(
        &mut self,
        transport: &mut dyn Transport,
        site: SiteId,
        write: impl FnOnce(&mut Vec<u8>),
    ) {
        let line = &mut self.lines[site.index()];
        wire::begin(&mut line.request);
        write(&mut line.request);
        wire::seal(&mut line.request, 0);
        self.serial = self.serial.wrapping_add(1);
        self.waiting += usize::from(line.waiting_for.replace(self.serial).is_none());
        line.visits += 1;
        self.traffic.visits = self.traffic.visits.max(line.visits);
        self.traffic.bytes_sent += line.request.len() as u64;
        transport.send(
            Ticket {
                site,
                serial: self.serial,
            },
            &line.request,
        );
    }

    /// The next outcome of the requests being waited for, or `None` when all are in.
    pub fn next(&mut self, transport: &mut dyn Transport, limits: &Limits) -> Option<Arrival<'_>> {
        while self.waiting > 0 {
            let (ticket, failure) = match transport.receive(&mut self.frame) {
                Event::Reply(ticket) => (ticket, None),
                Event::Failed(ticket, failure) => (ticket, Some(failure)),
                Event::Lull => return Some(Arrival::Lull),
                Event::Idle => {
                    let ticket = self.tickets().next()?;
                    (
                        ticket,
                        Some(Failure::new(
                            FailureKind::Unreachable,
                            "the transport lost the request",
                        )),
                    )
                }
            };
            self.traffic.bytes_received += if failure.is_none() {
                self.frame.len() as u64
            } else {
                0
            };
            let Some(line) = self
                .lines
                .get_mut(ticket.site.index())
                .filter(|line| line.waiting_for == Some(ticket.serial))
            else {
                self.file_late(ticket, failure.is_none());
                continue;
            };
            (line.waiting_for, self.waiting) = (None, self.waiting - 1);
            return Some(Arrival::From(
                ticket.site,
                failure.map_or_else(|| Parts::open(&line.request, &self.frame, limits), Err),
            ));
        }
        None
    }

    /// Stops waiting. The replies still to come are kept for their summaries.
    pub fn abandon(&mut self) {
        for ticket in self.tickets().collect::<Vec<_>>() {
            let line = &mut self.lines[ticket.site.index()];
            self.overdue
                .push_back((ticket, core::mem::take(&mut line.request)));
            line.waiting_for = None;
        }
        self.waiting = 0;
        self.overdue.drain(
            ..self
                .overdue
                .len()
                .saturating_sub(LATE_PER_SITE * self.lines.len()),
        );
    }

    /// Waits for the replies that [`Self::abandon`] left.
    pub fn drain(&mut self, transport: &mut dyn Transport) {
        while !self.overdue.is_empty() {
            match transport.receive(&mut self.frame) {
                Event::Reply(ticket) => {
                    self.traffic.bytes_received += self.frame.len() as u64;
                    self.file_late(ticket, true);
                }
                Event::Failed(ticket, _) => self.file_late(ticket, false),
                Event::Lull => {}
                Event::Idle => self.overdue.clear(),
            }
        }
    }

    fn file_late(&mut self, ticket: Ticket, replied: bool) {
        let place = self.overdue.iter().position(|overdue| overdue.0 == ticket);
        if let Some((_, request)) = place
            .and_then(|place| self.overdue.remove(place))
            .filter(|_| replied)
        {
            self.late.push(Late {
                site: ticket.site,
                request,
                reply: core::mem::take(&mut self.frame),
            });
        }
    }

    fn tickets(&self) -> impl Iterator<Item = Ticket> {
        self.lines.iter().zip(0..).filter_map(|(line, site)| {
            Some(Ticket {
                site: SiteId(site),
                serial: line.waiting_for?,
            })
        })
    }
}

/// The parts of a reply whose check holds.
pub(crate) struct Parts<'a>(Reader<'a>);

impl<'a> Parts<'a> {
    pub fn open(request: &[u8], reply: &'a [u8], limits: &Limits) -> Result<Self, Failure> {
        limits
            .check(Limit::ReplyBytes, reply.len())
            .map_err(DecodeError::from)?;
        Ok(Self(wire::open(reply, wire::reply_seed(request))?))
    }

    #[inline]
    pub fn next(&mut self) -> Result<Part<'a>, Failure> {
        match self.0.value()? {
            Part::Refused(refusal) => Err(refusal.into()),
            part => Ok(part),
        }
    }

    /// The chunks that come next, as one.
    pub fn chunks(&mut self) -> Vec<u8> {
        let (mut bytes, mut ahead) = (Vec::new(), self.0.clone());
        while let Ok(Part::Chunk(chunk)) = ahead.value() {
            bytes.extend_from_slice(chunk.0);
            self.0 = ahead.clone();
        }
        bytes
    }

    pub fn unexpected(&self) -> Failure {
        self.0.invalid().into()
    }

    /// A refusal may stand where no part was due.
    pub fn finish(mut self) -> Result<(), Failure> {
        if self.0.is_empty() {
            Ok(())
        } else {
            self.next().and(Err(self.unexpected()))
        }
    }
}

fn kind_of(exceeded: LimitExceeded) -> FailureKind {
    match exceeded.limit {
        Limit::RequestBytes | Limit::ReplyBytes => FailureKind::TooLarge,
        _ => FailureKind::Limit,
    }
}

impl From<DecodeError> for Failure {
    fn from(error: DecodeError) -> Self {
        let kind = if let DecodeError::Limit(exceeded) = error {
            kind_of(exceeded)
        } else {
            FailureKind::BadReply
        };
        Self::new(kind, format!("its reply is unusable: {error}"))
    }
}

impl From<Refusal<'_>> for Failure {
    fn from(refusal: Refusal<'_>) -> Self {
        let refused = |kind, why: &str| Self::new(kind, format!("it refused the request: {why}"));
        match refusal {
            Refusal::Malformed => refused(FailureKind::Refused, "it arrived damaged or malformed"),
            Refusal::Version => refused(
                FailureKind::Refused,
                &format!("it does not speak protocol version {}", wire::VERSION),
            ),
            Refusal::Limit(exceeded) if exceeded.limit == Limit::ProductSize => refused(
                kind_of(exceeded),
                &format!(
                    "{exceeded}; long counted repeats cost most, and a bound on the length costs nothing"
                ),
            ),
            Refusal::Limit(exceeded) => refused(kind_of(exceeded), &format!("{exceeded}")),
            Refusal::Weights(fault) => refused(FailureKind::Refused, fault),
            Refusal::Unsupported => refused(
                FailureKind::Unsupported,
                "it does not support this kind of query; a device does no weights, paths or lists",
            ),
            Refusal::ReadOnly => Self::new(FailureKind::ReadOnly, "it is read-only"),
            Refusal::Storage(fault) => Self::new(
                FailureKind::Storage,
                format!("it could not store the change: {fault}"),
            ),
            Refusal::Changed => Self::new(
                FailureKind::Changed,
                "its fragment changed between the two visits",
            ),
        }
    }
}
