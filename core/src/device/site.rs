//! A site that needs little RAM. It keeps nothing between requests and streams its replies.

use alloc::vec::Vec;
use xxhash_rust::xxh64::{Xxh64, xxh64};

use super::{
    framing::{Head, Packer, Unpacker, packet_bytes},
    search::{Place, SmallSearch},
};
use crate::{
    Fragment, Limit, Limits,
    evaluate::steps::{Direction, Steps, Tests},
    fragment::View,
    plan::{Measure, Plan},
    wire::{
        self, Ask, Bytes, DecodeError, Digest, Part, Refusal, Sink, Standing, Term,
        rows::put_terms, summary::Summary,
    },
};

/// A packet with this much in it is one COBS block.
const REPLY_PACKET: usize = packet_bytes(240);

/// A read-only site for a microcontroller.
///
/// It answers yes/no and distance queries with any patterns, but not weighted ones, paths or lists.
/// A summary takes one search of the fragment per in-node and state, and is always flat. A request
/// that needs more heap than the budget, or than there is, gets a refusal.
///
/// ```
/// # use farreach_core::*;
/// # let mut graph = Graph::new();
/// # graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
/// # let split = graph.split(2, |node| node.index() % 2)?;
/// # let image = split.fragment(0).unwrap().image().to_vec();
/// # let (image_in_flash, received, mut sent) = (&image[..], [0u8; 0], Vec::<u8>::new());
/// # let mut uart_write = |bytes: &[u8]| sent.extend(bytes);
/// use farreach_core::device::SmallSite;
///
/// let mut site = SmallSite::new(Fragment::open(image_in_flash)?, 16 << 10);
/// for byte in received {
///     site.receive(byte, &mut |reply| uart_write(reply));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SmallSite<B> {
    fragment: Fragment<B>,
    limits: Limits,
    incoming: Unpacker,
}

impl<B: AsRef<[u8]>> SmallSite<B> {
    /// A site that uses at most `budget` bytes of heap, and none between requests.
    pub fn new(fragment: Fragment<B>, budget: usize) -> Self {
        // The search numbers its vertices, four to a byte, in a `usize`.
        let limits = Limits::default().with(Limit::MemoryBytes, budget.min(1 << 29) as u64);
        Self {
            fragment,
            limits,
            incoming: Unpacker::new(),
        }
    }

    /// Takes the next byte from a serial line. If that completes a request, works it out and hands
    /// the framed reply to `write`, piece by piece.
    pub fn receive(&mut self, byte: u8, write: &mut dyn FnMut(&[u8])) {
        let Some((wanted, request)) = self.incoming.push(byte) else {
            return;
        };
        let (mut packer, mut index) = (Packer::<REPLY_PACKET>::new(), 0);
        // The packets that the relay has already are made again, but not sent.
        let mut send = |packer: &mut Packer<REPLY_PACKET>, is_last| {
            let is_wanted = index >= wanted.index || is_last;
            packer.send(
                Head {
                    id: wanted.id,
                    index,
                    is_last,
                },
                &mut |bytes| {
                    if is_wanted {
                        write(bytes)
                    }
                },
            );
            index += 1;
        };
        respond(
            self.fragment.view(),
            &self.limits,
            request,
            &mut |mut bytes| {
                if bytes.is_empty() && !packer.is_empty() {
                    send(&mut packer, false);
                }
                while let rest @ [_, ..] = packer.fill(bytes) {
                    send(&mut packer, false);
                    bytes = rest;
                }
            },
        );
        send(&mut packer, true);
    }

    /// Answers a request that came some other way. The pieces handed to `write` are the reply. An
    /// empty one marks a good moment to send on what has come so far.
    pub fn answer(&self, request: &[u8], write: &mut dyn FnMut(&[u8])) {
        respond(self.fragment.view(), &self.limits, request, write);
    }
}

fn respond(view: View<'_>, limits: &Limits, request: &[u8], write: &mut dyn FnMut(&[u8])) {
    let mut responder = Responder {
        view,
        limits,
        out: Stream {
            check: Xxh64::new(wire::reply_seed(request)),
            write,
        },
    };
    responder.out.put_byte(wire::VERSION);
    if let Err(refusal) = responder.each_ask(request) {
        responder.out.put_value(&Part::Refused(refusal));
    }
    (responder.out.write)(&(responder.out.check.digest() as u32).to_le_bytes());
}

struct Responder<'a> {
    view: View<'a>,
    limits: &'a Limits,
    out: Stream<'a>,
}

/// The plan in use, and all the heap that goes with it.
struct Chosen {
    plan: Plan,
    tests: Tests,
    search: SmallSearch,
    spare_bytes: u64,
}

type Refused = Refusal<'static>;

impl Responder<'_> {
    fn each_ask(&mut self, request: &[u8]) -> Result<(), Refused> {
        let (view, mut asks, mut chosen) = (self.view, wire::open(request, 0)?, None);
        while !asks.is_empty() {
            match asks.value()? {
                Ask::Boundary { held } => {
                    self.unless_held(&[], held, |out| send_boundary(view, out))
                }
                Ask::Summary { plan, held } => {
                    if let Some(chosen) = self.choose(plan.0, &mut chosen) {
                        self.unless_held(plan.0, held, |out| send_summary(view, chosen, out));
                    }
                }
                Ask::Plan(plan) => _ = self.choose(plan.0, &mut chosen),
                Ask::Ends { from, to, bound } => {
                    if let Some(chosen) = chosen.as_mut().ok_or(Refusal::Malformed)? {
                        self.ends(chosen, [from.0, to.0], bound)?;
                    }
                }
                Ask::Version => self
                    .out
                    .put_value(&Part::Version(view.version().to_le_bytes())),
                Ask::Expect(version) if version != view.version().to_le_bytes() => {
                    return Err(Refusal::Changed);
                }
                Ask::Status => self.out.put_value(&Part::status(view, false, false)),
                Ask::Turn { .. } => self.out.put_value(&Part::Granted {
                    writable: false,
                    hints: false,
                }),
                Ask::Survey(name) if wire::is_administrative(request) => self.survey(name),
                Ask::Expect(_) | Ask::Hold { .. } | Ask::Release => {}
                Ask::Edit(_) => return Err(Refusal::ReadOnly),
                Ask::Census { .. } => self.out.put_value(&Part::Absent),
                Ask::Reveal { .. }
                | Ask::Probe { .. }
                | Ask::Leg { .. }
                | Ask::List(_)
                | Ask::Survey(_) => {
                    return Err(Refusal::Unsupported);
                }
            }
        }
        Ok(())
    }

    /// The digest is that of what the bytes are made from, so they need not be made to compare it.
    fn unless_held(
        &mut self,
        plan: &[u8],
        held: Option<Digest>,
        send: impl FnOnce(&mut Chunks<'_, '_>),
    ) {
        let digest = xxh64(plan, self.view.version()).to_le_bytes();
        if held == Some(digest) {
            return self.out.put_value(&Part::Same);
        }
        self.out.put_value(&Part::Fresh(digest));
        let mut chunks = Chunks {
            out: &mut self.out,
            bytes: heapless::Vec::new(),
        };
        send(&mut chunks);
        chunks.end_chunk();
    }

    fn choose<'c>(
        &mut self,
        plan: &[u8],
        chosen: &'c mut Option<Option<Chosen>>,
    ) -> Option<&'c mut Chosen> {
        // The old plan's memory is given back first.
        *chosen = None;
        let new = self
            .prepare(plan)
            .inspect_err(|&refusal| self.out.put_value(&Part::NoSummary(refusal)));
        chosen.insert(new.ok()).as_mut()
    }

    fn prepare(&self, bytes: &[u8]) -> Result<Chosen, Refused> {
        let (view, over) = (self.view, self.over_budget());
        // A plan and its tests take at most this much while they are read.
        let spare_bytes = self
            .limits
            .get(Limit::MemoryBytes)
            .checked_sub(12 * bytes.len() as u64 + 192)
            .ok_or(over)?;
        let plan = Plan::decode(bytes, self.limits).map_err(|error| {
            if error == DecodeError::Memory {
                over
            } else {
                error.into()
            }
        })?;
        if plan.measure == Measure::Weight {
            return Err(Refusal::Unsupported);
        }
        let tests = Tests::new(view, &plan).map_err(|_| over)?;
        let steps = Steps {
            view,
            plan: &plan,
            tests: &tests,
        };
        let spare_bytes = spare_bytes
            .checked_sub(SmallSearch::heap_bytes(steps))
            .ok_or(over)?;
        Ok(Chosen {
            search: SmallSearch::new(steps).map_err(|_| over)?,
            plan,
            tests,
            spare_bytes,
        })
    }

    fn ends(
        &mut self,
        chosen: &mut Chosen,
        names: [&[u8]; 2],
        bound: Option<u128>,
    ) -> Result<(), Refused> {
        let (
            Chosen {
                plan,
                tests,
                search,
                spare_bytes,
            },
            view,
        ) = (chosen, self.view);
        let found = view.find_pair(names);
        let [from, to] = found.map(|found| found.map(|found| found.node));
        let (steps, bound) = (
            Steps { view, plan, tests },
            plan.decode_bound(bound.filter(|_| plan.is_measured()), view),
        );
        let mut direct = (from.is_some() && from == to && plan.takes_empty_walk()).then_some(0);
        let (mut terms, mut spare_bytes) = ([Vec::new(), Vec::new()], *spare_bytes);
        for ((end, direction), bytes) in [(from, Direction::Forward), (to, Direction::Backward)]
            .into_iter()
            .zip(&mut terms)
        {
            let Some(end) = end.filter(|_| direct != Some(0)) else {
                continue;
            };
            direct = direct.or(search.run(
                steps,
                Place::End(end),
                direction,
                to,
                direct.unwrap_or(bound),
            ));
            let mut size = Counter(0);
            put_terms(&mut size, search.terms(plan.unit()), plan.is_measured());
            spare_bytes = spare_bytes
                .checked_sub(size.0 as u64)
                .ok_or(self.over_budget())?;
            bytes
                .try_reserve_exact(size.0)
                .map_err(|_| self.over_budget())?;
            put_terms(bytes, search.terms(plan.unit()), plan.is_measured());
        }
        self.out.put_value(&match Standing::pack(
            found[0].map(|end| end.role),
            found[1].map(|end| end.role),
        ) {
            0 => Part::Absent,
            roles => Part::Ends {
                roles,
                direct,
                first: Bytes(&terms[0]),
                last: Bytes(&terms[1]),
            },
        });
        if from.or(to).is_some() {
            self.out.flush();
        }
        Ok(())
    }

    fn survey(&mut self, name: &str) {
        let Some(node) = self.view.find(name.as_bytes()) else {
            return self.out.put_value(&Part::Absent);
        };
        self.out.put_value(&Part::Known {
            role: self.view.role(node) as u8,
            labels: self.view.labels(node).count() as u64,
        });
        self.view
            .labels(node)
            .for_each(|label| self.out.put_value(&Part::Label(label)));
    }

    fn over_budget(&self) -> Refused {
        Refusal::Limit(self.limits.exceeded(Limit::MemoryBytes))
    }
}

fn send_boundary(view: View<'_>, out: &mut Chunks<'_, '_>) {
    // Classes past the first few are spelled out each time.
    let mut classes = heapless::Vec::<u32, 32>::new();
    wire::boundary::encode(view, out, |class| {
        let known = classes.iter().position(|&known| known == class);
        _ = known.is_none().then(|| classes.push(class));
        known.map(|known| known as u32)
    });
}

fn send_summary(
    view: View<'_>,
    Chosen {
        plan,
        tests,
        search,
        ..
    }: &mut Chosen,
    out: &mut Chunks<'_, '_>,
) {
    let (steps, mut rows, mut searches) = (
        Steps { view, plan, tests },
        Summary::begin(out, view, plan, 0),
        0u32,
    );
    for variable in 0..view.boundary_count() as u32 * plan.states {
        let (node, (position, lane, departs)) = (
            view.boundary_node(variable / plan.states),
            plan.parts(variable % plan.states),
        );
        let is_entry = if view.role(node).is_owned() {
            !departs
        } else {
            plan.edges.turns_back(lane) && (departs || plan.departures == 0)
        };
        if !is_entry || !steps.takes(steps.class(node), position) {
            continue;
        }
        search.run(
            steps,
            Place::Inside {
                node,
                position,
                lane,
            },
            Direction::Forward,
            None,
            u64::MAX,
        );
        let mut terms = search
            .terms(plan.unit())
            .filter(|term| term.0 != variable)
            .peekable();
        while terms.peek().is_some() {
            rows.put(
                out,
                variable,
                &terms.by_ref().take(32).collect::<heapless::Vec<Term, 32>>(),
            );
        }
        searches += 1;
        if searches % 4 == 0 {
            out.end_chunk();
            out.out.flush();
        }
    }
}

/// The reply, on its way out.
struct Stream<'a> {
    check: Xxh64,
    write: &'a mut dyn FnMut(&[u8]),
}

impl Stream<'_> {
    /// Shows the other end that the device is at work.
    fn flush(&mut self) {
        (self.write)(&[]);
    }
}

impl Sink for Stream<'_> {
    fn put(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.check.update(bytes);
            (self.write)(bytes);
        }
    }
}

/// Cuts a boundary or a summary into chunks, so that its length need not be known ahead.
struct Chunks<'a, 'b> {
    out: &'a mut Stream<'b>,
    bytes: heapless::Vec<u8, 127>,
}

impl Chunks<'_, '_> {
    fn end_chunk(&mut self) {
        self.out.put_value(&Part::Chunk(Bytes(&self.bytes)));
        self.bytes.clear();
    }
}

impl Sink for Chunks<'_, '_> {
    fn put(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if self.bytes.is_full() {
                self.end_chunk();
            }
            _ = self.bytes.push(byte);
        }
    }
}

struct Counter(usize);

impl Sink for Counter {
    fn put(&mut self, bytes: &[u8]) {
        self.0 += bytes.len();
    }
}

impl<B> core::fmt::Debug for SmallSite<B> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("SmallSite")
            .field("budget", &self.limits.get(Limit::MemoryBytes))
            .finish_non_exhaustive()
    }
}
