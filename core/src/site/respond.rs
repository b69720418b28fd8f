//! Works through the asks of one request, writing the parts of its reply.

use alloc::vec::Vec;
use hashbrown::HashMap;

use super::{Prepared, State};
use crate::{
    Form, Limit, Scratch, Shared,
    evaluate::{Evaluation, Question},
    fragment::{Role, View},
    meter::{Halt, Meter},
    plan::{Measure, Plan},
    wire::{
        self, Ask, Bytes, DecodeError, Digest, Listing, Part, Point, Refusal, Sink, Standing,
        rows::put_terms,
    },
};

/// What a look-up of two names and a pair of short searches count for on the meter.
const STEPS_PER_ASK: usize = 64;

pub(super) struct Responder<'a> {
    pub view: View<'a>,
    pub writable: bool,
    pub state: &'a mut State,
    pub scratch: &'a mut Scratch,
    pub reply: &'a mut Vec<u8>,
    pub meter: Meter<'a>,
}

impl<'a> Responder<'a> {
    pub fn respond(mut self, request: &[u8]) -> bool {
        wire::begin(self.reply);
        match self.each_ask(request) {
            Ok(()) => {}
            Err(Halt::Unwanted) => return false,
            Err(Halt::Refused(error)) => {
                wire::begin(self.reply);
                self.reply.put_value(&Part::Refused(error.into()));
            }
        }
        wire::seal(self.reply, wire::reply_seed(request));
        true
    }

    fn each_ask(&mut self, request: &[u8]) -> Result<(), Halt> {
        self.state
            .limits
            .check(Limit::RequestBytes, request.len())?;
        let mut asks = wire::open(request, 0)?;
        // `None` before any plan is chosen, and `Some(None)` under one that was refused.
        let (mut chosen, mut key): (Option<Option<Shared<Prepared>>>, &[u8]) = (None, &[]);
        while !asks.is_empty() {
            self.meter.tick(STEPS_PER_ASK)?;
            match (asks.value()?, &mut chosen) {
                (Ask::Version, _) => self.reply.put_value(&Part::Version(self.version())),
                (Ask::Expect(version), _) if version == self.version() => {}
                (Ask::Expect(_), _) => {
                    wire::begin(self.reply);
                    self.reply.put_value(&Part::Refused(Refusal::Changed));
                    break;
                }
                (Ask::Boundary { held }, _) => self.boundary(held)?,
                (Ask::Summary { plan, held }, _) => {
                    (chosen, key) = (Some(self.choose(plan.0, Some(held))?), plan.0)
                }
                (Ask::Plan(plan), _) => (chosen, key) = (Some(self.choose(plan.0, None)?), plan.0),
                (Ask::Status, _) => {
                    self.meter.tick(self.view.boundary_count())?;
                    self.reply.put_value(&Part::status(
                        self.view,
                        self.state.private,
                        self.writable,
                    ));
                }
                (
                    Ask::Turn { .. }
                    | Ask::Hold { .. }
                    | Ask::Survey(_)
                    | Ask::Edit(_)
                    | Ask::Release
                    | Ask::Census { .. }
                    | Ask::Reveal { .. }
                    | Ask::Probe { .. },
                    _,
                )
                | (_, None) => return Err(asks.invalid().into()),
                (_, Some(None)) => {}
                (Ask::Ends { from, to, bound }, Some(Some(prepared))) => {
                    self.improve(key, prepared)?;
                    self.ends(prepared, [from, to], bound)?;
                }
                (Ask::Leg { from, to }, Some(Some(prepared))) => {
                    self.leg(&prepared.evaluation, from, to)?
                }
                (Ask::List(listing), Some(Some(prepared))) => {
                    self.list(&prepared.evaluation, listing)?
                }
            }
            self.make_room(0)?;
        }
        Ok(())
    }

    /// Privacy changes which variables there are, so it counts as part of the version.
    fn version(&self) -> Digest {
        (self.view.version() ^ u64::from(self.state.private)).to_le_bytes()
    }

    fn make_room(&self, bytes: usize) -> Result<(), Halt> {
        // The slack is for the heads of the parts and the check.
        Ok(self
            .state
            .limits
            .check(Limit::ReplyBytes, self.reply.len() + bytes + 32)?)
    }

    fn boundary(&mut self, held: Option<Digest>) -> Result<(), Halt> {
        match &self.state.boundary {
            Some(boundary) if held == Some(boundary.0) => self.reply.put_value(&Part::Same),
            Some(boundary) => self.send(boundary.0, &boundary.clone().1)?,
            None => {
                self.meter.tick(usize::MAX)?;
                let (mut bytes, mut classes) = (Vec::new(), HashMap::new());
                wire::boundary::encode(self.view, &mut bytes, |class| {
                    let fresh = classes.len() as u32;
                    Some(*classes.entry(class).or_insert(fresh)).filter(|&number| number != fresh)
                });
                self.state.boundary = Some(Shared::new((wire::digest(&bytes), bytes)));
                self.boundary(held)?;
            }
        }
        Ok(())
    }

    fn send(&mut self, digest: Digest, bytes: &[u8]) -> Result<(), Halt> {
        self.meter.tick(bytes.len() / 16)?;
        self.make_room(bytes.len())?;
        self.reply.put_value(&Part::Fresh(digest));
        self.reply.put_value(&Part::Chunk(Bytes(bytes)));
        Ok(())
    }

    /// Finds or builds a plan's evaluation, and answers for its summary if that was asked for.
    fn choose(
        &mut self,
        plan: &[u8],
        summary: Option<Option<Digest>>,
    ) -> Result<Option<Shared<Prepared>>, Halt> {
        let chosen = self.evaluation(plan).and_then(|evaluation| {
            match (
                evaluation.as_ref().map(|prepared| &prepared.evaluation),
                summary,
            ) {
                (Ok(evaluation), Some(held)) if held == Some(evaluation.digest) => {
                    self.reply.put_value(&Part::Same)
                }
                (Ok(evaluation), Some(_)) => self.send(evaluation.digest, &evaluation.summary)?,
                _ => {}
            }
            Ok(evaluation)
        });
        let refusal = match chosen {
            Ok(Ok(evaluation)) => return Ok(Some(evaluation)),
            Ok(Err(refusal)) => refusal,
            Err(Halt::Refused(DecodeError::Limit(limit))) => Refusal::Limit(limit),
            Err(halt) => return Err(halt),
        };
        self.reply.put_value(&Part::NoSummary(refusal));
        Ok(None)
    }

    fn evaluation(&mut self, key: &[u8]) -> Result<Result<Shared<Prepared>, Refusal<'a>>, Halt> {
        if let Some(evaluation) = self.state.evaluations.get(key) {
            return Ok(Ok(evaluation.clone()));
        }
        self.meter.tick(usize::MAX)?;
        let plan = Plan::decode(key, &self.state.limits)?;
        if let Some(fault) = self
            .view
            .weight_fault()
            .filter(|_| plan.measure == Measure::Weight)
        {
            return Ok(Err(Refusal::Weights(fault)));
        }
        let form = if self.state.private {
            Form::Flat
        } else {
            plan.form
        };
        let evaluation = Shared::new(Evaluation::new(
            self.view,
            plan,
            form,
            &self.state.limits,
            &mut self.meter,
        )?);
        let prepared = Shared::new(Prepared {
            evaluation,
            portals: None,
        });
        self.state.keep(key, prepared.clone());
        Ok(Ok(prepared))
    }

    /// Adds the table of distances, once queries have made it worth its price.
    #[inline]
    fn improve(&mut self, key: &[u8], prepared: &mut Shared<Prepared>) -> Result<(), Halt> {
        let evaluation = &prepared.evaluation;
        if prepared.portals.is_none() && evaluation.is_due_for_portals() {
            self.meter.tick(usize::MAX)?;
            *prepared = Shared::new(Prepared {
                portals: Some(evaluation.portals(
                    self.state.limits.get(Limit::CacheBytes) / 2,
                    &mut self.meter,
                )?),
                evaluation: evaluation.clone(),
            });
            self.state.keep(key, prepared.clone());
        }
        Ok(())
    }

    fn ends(
        &mut self,
        prepared: &Prepared,
        names: [Bytes<'_>; 2],
        bound: Option<u128>,
    ) -> Result<(), Halt> {
        let (evaluation, portals) = (&prepared.evaluation, prepared.portals.as_ref());
        evaluation.reserve(self.scratch);
        let nodes = self.view.find_pair([names[0].0, names[1].0]);
        if nodes == [None, None] {
            self.reply.put_value(&Part::Absent);
            return Ok(());
        }
        let bound = evaluation.plan.decode_bound(bound, self.view);
        let direct = evaluation.ends(
            Question {
                view: self.view,
                found: nodes,
                bound,
                portals,
            },
            self.scratch,
            &mut self.meter,
        )?;
        let Scratch {
            first, last, bytes, ..
        } = &mut *self.scratch;
        bytes.clear();
        put_terms(bytes, first.iter().copied(), evaluation.plan.is_measured());
        let first_bytes = bytes.len();
        put_terms(bytes, last.iter().copied(), evaluation.plan.is_measured());
        let (first, last) = bytes.split_at(first_bytes);
        let [from, to] = nodes.map(|found| found.map(|found| found.role));
        self.reply.put_value(&Part::Ends {
            roles: Standing::pack(from, to),
            direct,
            first: Bytes(first),
            last: Bytes(last),
        });
        Ok(())
    }

    fn leg(&mut self, evaluation: &Evaluation, from: Point<'_>, to: Point<'_>) -> Result<(), Halt> {
        let view = self.view;
        let (start, steps) = evaluation.leg(view, from, to, self.scratch, &mut self.meter)?;
        let named = |point| matches!(point, Point::Node(_));
        let mut left_shown = named(from) || self.shows(start);
        for (index, step) in steps.iter().enumerate() {
            let shown = self.shows(step.edge.other) || named(to) && index + 1 == steps.len();
            let edge_shown = core::mem::replace(&mut left_shown, shown) && shown;
            self.reply.put_value(&Part::Step {
                node: shown.then(|| view.names().text(step.edge.other)),
                label: step
                    .label
                    .filter(|_| edge_shown)
                    .map(|label| view.edge_labels().text(label)),
                inverse: step.inverse && edge_shown,
                weight: (edge_shown && evaluation.plan.measure == Measure::Weight)
                    .then(|| view.weight(step.edge).billionths()),
            });
            self.make_room(0)?;
        }
        self.reply.put_value(&Part::EndOfLeg);
        Ok(())
    }

    fn list(&mut self, evaluation: &Evaluation, listing: Listing<'_>) -> Result<(), Halt> {
        let found = evaluation.list(self.view, listing, self.scratch, &mut self.meter)?;
        let (view, plain) = (self.view, evaluation.plan.is_plain());
        // Under a pattern, the site that has a walk's outermost edge is the one to know its end.
        let nodes = found
            .iter_ones()
            .map(|node| node as u32)
            .filter(|&node| !plain || view.role(node).is_owned());
        let (mut unnamed, mut withheld) = (0, 0);
        for node in nodes.take(
            listing
                .most
                .map_or(usize::MAX, |most| most.try_into().unwrap_or(usize::MAX)),
        ) {
            let (name, shared) = (
                view.names().text(node),
                !plain && view.role(node) != Role::Interior,
            );
            if !self.shows(node) && name.as_bytes() != listing.node.0 {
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

    fn shows(&self, node: u32) -> bool {
        !self.state.private || self.view.role(node) != Role::Interior
    }
}
