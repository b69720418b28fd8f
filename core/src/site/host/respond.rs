//! Works through the asks of a request that changes nothing, writing the parts of its reply.

use alloc::vec::Vec;
use hashbrown::{HashMap, hash_map::Entry};

use super::{
    Settings,
    memo::{Memo, Prepared},
};
use crate::{
    base::{ByDirection, DecodeError, Halt, Limit, LimitExceeded, Meter, Shared, Sink},
    evaluate::{EndsQuery, Evaluation, Scratch},
    fragment::{Node, Role, View},
    protocol::{
        Ask, Asks, Bytes, Digest, Digested, Listing, Part, PlanInUse, Point, Refusal, SiteStatus,
        Standing, Terms, boundary, envelope,
    },
    query::{Form, Measure, Plan},
};

/// What a look-up of two names and a pair of short searches count for on the meter.
const STEPS_PER_ASK: usize = 64;
/// How many bytes are copied in the time of one step.
const BYTES_PER_STEP: usize = 16;
/// Room in a reply for the heads of some parts, and the check.
const SLACK_BYTES: usize = 32;

pub(super) struct Responder<'a> {
    pub view: View<'a>,
    pub settings: &'a Settings,
    pub writable: bool,
    pub memo: &'a mut Memo,
    pub scratch: &'a mut Scratch,
    pub reply: &'a mut Vec<u8>,
    pub meter: Meter<'a>,
}

/// The plan in use.
struct Chosen<'r> {
    key: &'r [u8],
    prepared: Shared<Prepared>,
}

/// Why an ask got no answer.
enum Stop<'a> {
    Unwanted,
    Refused(Refusal<'a>),
}

impl From<Halt> for Stop<'_> {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Unwanted => Self::Unwanted,
            Halt::Refused(error) => error.into(),
        }
    }
}

impl From<DecodeError> for Stop<'_> {
    fn from(error: DecodeError) -> Self {
        Self::Refused(error.into())
    }
}

impl From<LimitExceeded> for Stop<'_> {
    fn from(limit: LimitExceeded) -> Self {
        Self::Refused(Refusal::Limit(limit))
    }
}

impl<'a> Responder<'a> {
    /// Returns whether there is a reply.
    pub fn respond(mut self, request: &[u8]) -> bool {
        envelope::begin(self.reply);
        match self.each_ask(request) {
            Ok(()) => {}
            Err(Stop::Unwanted) => return false,
            Err(Stop::Refused(refusal)) => {
                envelope::begin(self.reply);
                self.reply.put_value(&Part::Refused(refusal));
            }
        }
        envelope::seal_reply(self.reply, request);
        true
    }

    fn each_ask(&mut self, request: &[u8]) -> Result<(), Stop<'a>> {
        self.settings
            .limits
            .check(Limit::RequestBytes, request.len())?;
        let mut in_use = PlanInUse::NotChosen;
        for ask in Asks::open(request)? {
            self.meter.tick(STEPS_PER_ASK)?;
            match ask? {
                Ask::Boundary { held } => self.boundary(held)?,
                Ask::Summary { plan, held } => {
                    let chosen = self.choose(plan.0).and_then(|chosen| {
                        self.offer(&chosen.prepared.evaluation.summary, held)?;
                        Ok(chosen)
                    });
                    in_use = self.put_in_use(chosen)?;
                }
                Ask::Plan(plan) => {
                    let chosen = self.choose(plan.0);
                    in_use = self.put_in_use(chosen)?;
                }
                Ask::Ends { from, to, bound } => {
                    if let Some(chosen) = in_use.for_ask()? {
                        self.add_portals_if_due(chosen)?;
                        self.ends(&chosen.prepared, from, to, bound)?;
                    }
                }
                Ask::Leg { from, to } => {
                    if let Some(chosen) = in_use.for_ask()? {
                        self.leg(&chosen.prepared.evaluation, from, to)?;
                    }
                }
                Ask::List(listing) => {
                    if let Some(chosen) = in_use.for_ask()? {
                        self.list(&chosen.prepared.evaluation, listing)?;
                    }
                }
                Ask::Version => self.reply.put_value(&Part::Version(self.version())),
                Ask::Expect(version) if version == self.version() => {}
                Ask::Expect(_) => return Err(Stop::Refused(Refusal::Changed)),
                Ask::Status => self.status()?,
                // The rest need an administrator, and this request did not open as one of theirs.
                _ => return Err(DecodeError::OUT_OF_ORDER.into()),
            }
            self.make_room(0)?;
        }
        Ok(())
    }

    /// Privacy changes which variables there are, so it counts as part of the version.
    fn version(&self) -> Digest {
        (self.view.version() ^ u64::from(self.settings.private)).to_le_bytes()
    }

    fn make_room(&self, bytes: usize) -> Result<(), LimitExceeded> {
        self.settings
            .limits
            .check(Limit::ReplyBytes, self.reply.len() + bytes + SLACK_BYTES)
    }

    fn status(&mut self) -> Result<(), Halt> {
        self.meter.tick(self.view.boundary_count())?;
        let status = SiteStatus {
            private: self.settings.private,
            writable: self.writable,
            ..SiteStatus::of(self.view)
        };
        self.reply.put_value(&status.to_part());
        Ok(())
    }

    /// Whether a node's name may leave the site, apart from those that the query itself gave.
    fn may_name(&self, node: Node) -> bool {
        !self.settings.private || self.view.role(node) != Role::Interior
    }
}

/// The first visit.
impl<'a> Responder<'a> {
    fn boundary(&mut self, held: Option<Digest>) -> Result<(), Halt> {
        // Taken out and put back, which unlike a clone costs no atomic operation.
        let boundary = match self.memo.boundary.take() {
            Some(boundary) => boundary,
            None => {
                self.meter.before_slow_work()?;
                Shared::new(encode_boundary(self.view))
            }
        };
        let outcome = self.offer(&boundary, held);
        self.memo.boundary = Some(boundary);
        outcome
    }

    /// Sends a boundary or a summary, unless the coordinator holds it already.
    #[inline]
    fn offer(&mut self, own: &Digested, held: Option<Digest>) -> Result<(), Halt> {
        if held == Some(own.digest) {
            self.reply.put_value(&Part::Same);
            return Ok(());
        }
        self.meter.tick(own.bytes.len() / BYTES_PER_STEP)?;
        self.make_room(own.bytes.len())?;
        self.reply.put_value(&Part::Fresh(own.digest));
        self.reply.put_value(&Part::Chunk(Bytes(&own.bytes)));
        Ok(())
    }

    /// Finds or builds a plan's evaluation.
    #[inline]
    fn choose<'r>(&mut self, key: &'r [u8]) -> Result<Chosen<'r>, Stop<'a>> {
        let prepared = match self.memo.plans.get(key) {
            Some(prepared) => prepared.clone(),
            None => self.prepare(key)?,
        };
        Ok(Chosen { key, prepared })
    }

    fn prepare(&mut self, key: &[u8]) -> Result<Shared<Prepared>, Stop<'a>> {
        self.meter.before_slow_work()?;
        let limits = &self.settings.limits;
        let plan = Plan::decode(key, limits)?;
        if plan.measure == Measure::Weight
            && let Some(fault) = self.view.weight_fault()
        {
            return Err(Stop::Refused(Refusal::Weights(fault)));
        }
        // Helpers would show the shape of the interior.
        let form = if self.settings.private {
            Form::Flat
        } else {
            plan.form
        };
        let evaluation = Shared::new(Evaluation::new(
            self.view,
            plan,
            form,
            limits,
            &mut self.meter,
        )?);
        let prepared = Shared::new(Prepared {
            evaluation,
            portals: None,
        });
        self.memo.keep(key, prepared.clone(), limits);
        Ok(prepared)
    }

    /// A plan that is too costly, or needs weights that cannot be used, is refused by itself. The
    /// other plans of a batch still get their answers.
    #[inline]
    fn put_in_use<'r>(
        &mut self,
        chosen: Result<Chosen<'r>, Stop<'a>>,
    ) -> Result<PlanInUse<Chosen<'r>>, Stop<'a>> {
        match chosen {
            Ok(chosen) => Ok(PlanInUse::Ready(chosen)),
            Err(Stop::Refused(refusal @ (Refusal::Limit(_) | Refusal::Weights(_)))) => {
                self.reply.put_value(&Part::NoSummary(refusal));
                Ok(PlanInUse::Refused)
            }
            Err(stop) => Err(stop),
        }
    }

    #[inline]
    fn add_portals_if_due(&mut self, chosen: &mut Chosen<'_>) -> Result<(), Halt> {
        let Prepared {
            evaluation,
            portals: None,
        } = &*chosen.prepared
        else {
            return Ok(());
        };
        let limits = &self.settings.limits;
        let budget = limits.get(Limit::CacheBytes) / 2;
        if let Some(portals) = evaluation.portals_if_due(budget, &mut self.meter)? {
            chosen.prepared = Shared::new(Prepared {
                evaluation: evaluation.clone(),
                portals: Some(portals),
            });
            self.memo.keep(chosen.key, chosen.prepared.clone(), limits);
        }
        Ok(())
    }

    fn ends(
        &mut self,
        prepared: &Prepared,
        from: Bytes<'_>,
        to: Bytes<'_>,
        bound: Option<u128>,
    ) -> Result<(), Halt> {
        let evaluation = &prepared.evaluation;
        evaluation.reserve(self.scratch);
        let (source, target) = self.view.find_pair(from.0, to.0);
        if source.is_none() && target.is_none() {
            self.reply.put_value(&Part::Absent);
            return Ok(());
        }
        let query = EndsQuery {
            view: self.view,
            ends: ByDirection::new(source, target).map(|end| end.map(|found| found.node)),
            bound: evaluation.plan.decode_bound(bound, self.view),
            portals: prepared.portals.as_ref(),
        };
        let direct = evaluation.ends(query, self.scratch, &mut self.meter)?;

        let Scratch { terms, bytes, .. } = &mut *self.scratch;
        bytes.clear();
        Terms::encode(bytes, terms.forward.iter().copied(), &evaluation.plan);
        let first_bytes = bytes.len();
        Terms::encode(bytes, terms.backward.iter().copied(), &evaluation.plan);
        let (first, last) = bytes.split_at(first_bytes);
        self.reply.put_value(&Part::Ends {
            roles: Standing::pack(source, target),
            direct,
            first: Bytes(first),
            last: Bytes(last),
        });
        Ok(())
    }
}

/// The second visit.
impl Responder<'_> {
    fn leg(&mut self, evaluation: &Evaluation, from: Point<'_>, to: Point<'_>) -> Result<(), Halt> {
        let view = self.view;
        let walk = evaluation.leg(view, from, to, self.scratch, &mut self.meter)?;
        let is_weighted = evaluation.plan.measure == Measure::Weight;
        let ends_at_target = matches!(to, Point::Node(_));
        let mut shows_start = matches!(from, Point::Node(_)) || self.may_name(walk.start);
        for (index, step) in walk.steps.iter().enumerate() {
            let is_target = ends_at_target && index + 1 == walk.steps.len();
            let shows_end = is_target || self.may_name(step.edge.other);
            let node = shows_end.then(|| view.names().text(step.edge.other));
            // An edge is as private as the more private of its ends.
            let part = if shows_start && shows_end {
                Part::Step {
                    node,
                    label: step.label.map(|label| view.edge_labels().text(label)),
                    inverse: step.inverse,
                    weight: is_weighted.then(|| view.weight(step.edge).billionths()),
                }
            } else {
                Part::Step {
                    node,
                    label: None,
                    inverse: false,
                    weight: None,
                }
            };
            self.reply.put_value(&part);
            self.make_room(0)?;
            shows_start = shows_end;
        }
        self.reply.put_value(&Part::EndOfLeg);
        Ok(())
    }

    fn list(&mut self, evaluation: &Evaluation, listing: Listing<'_>) -> Result<(), Halt> {
        let view = self.view;
        let found = evaluation.list(view, listing, self.scratch, &mut self.meter)?;
        // In a plain list each node is listed by its owner. Under a pattern, the site that has a
        // walk's outermost edge is the one to know its end, so several may list a boundary node.
        let is_plain = evaluation.plan.is_plain();
        let nodes = view
            .nodes()
            .filter(|&node| found[node] && (!is_plain || view.role(node).is_owned()));
        let most = listing
            .most
            .and_then(|most| most.try_into().ok())
            .unwrap_or(usize::MAX);
        let mut unnamed = 0;
        let mut withheld = 0;
        for node in nodes.take(most) {
            let name = view.names().text(node);
            let shared = !is_plain && view.role(node) != Role::Interior;
            if !self.may_name(node) && name.as_bytes() != listing.node.0 {
                withheld += 1;
            } else if listing.count_only && !shared {
                unnamed += 1;
            } else {
                self.reply.put_value(&Part::Name { name, shared });
                self.make_room(0)?;
            }
        }
        self.reply.put_value(&Part::EndOfList { unnamed, withheld });
        Ok(())
    }
}

fn encode_boundary(view: View<'_>) -> Digested {
    let mut bytes = Vec::new();
    let mut classes = HashMap::new();
    boundary::encode(view, &mut bytes, |class| {
        let count = classes.len();
        match classes.entry(class) {
            Entry::Occupied(known) => Some(*known.get()),
            Entry::Vacant(new) => {
                new.insert(count);
                None
            }
        }
    });
    Digested::new(bytes)
}
