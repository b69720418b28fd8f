//! Cuts a batch into rounds, each of which is asked in one visit and then printed.

use std::{collections::HashSet, io::Write, time::Instant};

use anyhow::Result;
use farreach_core::{Answer, Cause, Conditions, FailureKind, Query, QueryError, Shortest};
use serde_json::value::RawValue;

use super::{
    conditions::{Compiler, ConditionArgs},
    report::{Extras, Outcome, Report, Stats},
    target::Target,
};
use crate::{Status, input::Batch};

/// The most that goes into one visit. All of a visit's summaries are in memory at once.
const VISIT_QUERIES: usize = 1 << 16;
const VISIT_PATTERNS: usize = 128;
const VISIT_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Existence,
    Distance,
    Path,
}

/// The queries of one visit.
#[derive(Default)]
pub struct Round {
    /// The name of the batch, if the queries are from one.
    batch: Option<String>,
    lines: Vec<Line>,
    /// One for each line that has no fault.
    queries: Vec<Query<'static>>,
    /// An example of each kind of conditions met, and whether it uses weights.
    kinds: Vec<(Conditions, bool)>,
    seen: HashSet<(Option<String>, Option<String>, bool, bool)>,
    bytes: usize,
}

struct Line {
    number: u64,
    id: Option<Box<RawValue>>,
    fault: Option<String>,
}

pub struct Rounds<'a> {
    batch: Batch,
    defaults: &'a ConditionArgs,
    one_by_one: bool,
    compiler: Compiler,
    round: Round,
    /// How the batch ended, once it has. An error waits until the lines before it are answered.
    end: Option<Result<()>>,
}

impl<'a> Rounds<'a> {
    pub fn new(batch: Batch, defaults: &'a ConditionArgs, one_by_one: bool) -> Result<Self> {
        let (mut compiler, round) = (
            Compiler::default(),
            Round {
                batch: Some(batch.name().into()),
                ..Round::default()
            },
        );
        _ = compiler.compile(defaults).map_err(anyhow::Error::msg)?;
        Ok(Self {
            batch,
            defaults,
            one_by_one,
            compiler,
            round,
            end: None,
        })
    }

    /// As many lines as have arrived and fit.
    pub fn next(&mut self) -> Result<Option<&mut Round>> {
        self.round.clear();
        while self.end.is_none() {
            match self.batch.next() {
                Ok(Some((number, Ok(record)))) => {
                    let conditions = ConditionArgs {
                        within: record.within.or(self.defaults.within),
                        weighted: record.weighted.unwrap_or(self.defaults.weighted),
                        via: record.via.or_else(|| self.defaults.via.clone()),
                        edges: record.edges.or_else(|| self.defaults.edges.clone()),
                    };
                    self.round.add(
                        number,
                        record.id,
                        [record.from, record.to],
                        conditions,
                        &mut self.compiler,
                    );
                }
                Ok(Some((number, Err(bad)))) => self.round.lines.push(Line {
                    number,
                    id: bad.id,
                    fault: Some(bad.reason),
                }),
                end => self.end = Some(end.map(drop)),
            }
            if self.one_by_one
                || self.round.is_full()
                || self.end.is_some()
                || !self.batch.has_buffered_line()
            {
                break;
            }
        }
        if !self.round.lines.is_empty() {
            return Ok(Some(&mut self.round));
        }
        self.end.replace(Ok(())).unwrap_or(Ok(())).map(|()| None)
    }
}

impl Round {
    pub fn add(
        &mut self,
        number: u64,
        id: Option<Box<RawValue>>,
        [from, to]: [String; 2],
        args: ConditionArgs,
        compiler: &mut Compiler,
    ) {
        self.bytes += from.len() + to.len() + id.as_ref().map_or(0, |id| id.get().len());
        let fault = compiler.compile(&args).map(|conditions| {
            let pattern_bytes = [&args.via, &args.edges]
                .into_iter()
                .flatten()
                .map(String::len)
                .sum::<usize>();
            if (pattern_bytes > 0 || args.weighted)
                && self
                    .seen
                    .insert((args.via, args.edges, args.weighted, args.within.is_some()))
            {
                self.kinds.push((conditions.clone(), args.weighted));
                self.bytes += 4 * pattern_bytes;
            }
            self.queries
                .push(Query::new(from, to).with_conditions(conditions));
        });
        self.lines.push(Line {
            number,
            id,
            fault: fault.err(),
        });
    }

    fn is_full(&self) -> bool {
        self.lines.len() >= VISIT_QUERIES
            || self.kinds.len() >= VISIT_PATTERNS
            || self.bytes >= VISIT_BYTES
    }

    pub fn queries(&self) -> &[Query<'static>] {
        &self.queries
    }

    fn clear(&mut self) {
        self.lines.clear();
        self.queries.clear();
        self.kinds.clear();
        self.seen.clear();
        self.bytes = 0;
    }

    /// Asks the queries and prints their lines.
    pub fn ask(
        &mut self,
        question: Question,
        stats: bool,

        target: &mut Target,
        report: &mut Report,
    ) -> Result<Status> {
        let started = Instant::now();
        let outcomes = outcomes(&self.queries, question, target);
        let time = started.elapsed();
        let stats = (stats && !outcomes.is_empty()).then(|| {
            target.cluster.coordinator.settle();
            Stats(target.cluster.coordinator.traffic(), time)
        });
        self.kinds
            .drain(..)
            .for_each(|(conditions, weighted)| target.remark_on(&conditions, weighted));

        let (mut outcomes, mut status) = (outcomes.into_iter(), Status::Yes);
        for Line { number, id, fault } in self.lines.drain(..) {
            let outcome = match fault {
                Some(reason) => Outcome::Error(reason),
                None => outcomes
                    .next()
                    .expect("one per query")
                    .unwrap_or_else(|error| Outcome::Error(target.describe_error(&error))),
            };
            status = status.max(outcome.status());
            report.line(
                &outcome,
                Extras {
                    origin: self.batch.as_deref().map(|name| (name, number)),
                    id: id.as_deref(),
                    stats,
                },
                &target.cluster.sites,
            )?;
        }
        report.out.flush()?;
        Ok(status)
    }
}

/// Asks in one visit, or in halves if that makes a message too large for some site.
fn outcomes(
    queries: &[Query<'_>],
    question: Question,
    target: &mut Target,
) -> Vec<Result<Outcome, QueryError>> {
    let whole = visit(queries, question, target);
    let too_large = |cause: &Cause| matches!(cause, Cause::Site(_, failure) if failure.kind() == FailureKind::TooLarge);
    if queries.len() < 2
        || !whole
            .iter()
            .any(|outcome| matches!(outcome, Ok(Outcome::Unknown(why)) if why.causes().iter().any(too_large)))
    {
        return whole;
    }
    queries
        .chunks(queries.len().div_ceil(2))
        .flat_map(|half| outcomes(half, question, target))
        .collect()
}

fn visit(
    queries: &[Query<'_>],
    question: Question,
    target: &mut Target,
) -> Vec<Result<Outcome, QueryError>> {
    let coordinator = &mut target.cluster.coordinator;
    let answered = |answer| match answer {
        Answer::Unknown(unknown) => Outcome::Unknown(unknown),
        known => Outcome::Answer(known == Answer::True),
    };
    match question {
        _ if queries.is_empty() => Vec::new(),
        Question::Existence => coordinator
            .ask_all(queries)
            .into_iter()
            .map(|answer| answer.map(answered))
            .collect(),
        Question::Distance => coordinator
            .distances(queries)
            .into_iter()
            .map(|found| Ok(shortest(found?.map(Outcome::Distance))))
            .collect(),
        Question::Path => queries
            .iter()
            .map(|query| Ok(shortest(coordinator.path(query)?.map(Outcome::Walk))))
            .collect(),
    }
}

fn shortest(found: Shortest<Outcome>) -> Outcome {
    match found {
        Shortest::Found(outcome) => outcome,
        Shortest::Unreachable => Outcome::Unreachable,
        Shortest::Unknown(unknown) => Outcome::Unknown(unknown),
    }
}
