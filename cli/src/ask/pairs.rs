//! `query`, `distance` and `path`: questions about two nodes, one at a time or in batches.

use std::{collections::HashSet, io::Write, path::PathBuf, time::Instant};

use anyhow::Result;
use farreach_core::{Answer, Cause, Conditions, Error, FailureKind, Query, Shortest};
use serde_json::value::RawValue;

use super::{
    conditions::{Compiler, ConditionArgs},
    report::{Extras, Outcome, Report, Stats},
    target::{Target, TargetArgs},
};
use crate::{Status, connect::SiteNames, input::Batch};

/// The most that goes into one visit. All of a visit's summaries are in memory at once.
const VISIT_QUERIES: usize = 1 << 16;
const VISIT_PATTERNS: usize = 128;
const VISIT_BYTES: usize = 16 << 20;

#[derive(clap::Args)]
pub struct PairArgs {
    #[command(flatten)]
    target: TargetArgs,

    /// The node that the walk starts at
    #[arg(required_unless_present = "batch", allow_negative_numbers = true, help_heading = None)]
    from: Option<String>,

    /// The node that it ends at
    #[arg(required_unless_present = "batch", allow_negative_numbers = true, help_heading = None)]
    to: Option<String>,

    /// Queries as JSON Lines or a table, or - for standard input. Conditions given here are their defaults
    #[arg(long, value_name = "FILE", conflicts_with = "from", help_heading = None)]
    batch: Option<PathBuf>,

    /// Print a JSON object per query
    #[arg(long, help_heading = None)]
    json: bool,

    /// Send each query alone, and report its visits, bytes and time
    #[arg(long, help_heading = None)]
    stats: bool,

    #[command(flatten)]
    conditions: ConditionArgs,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Existence,
    Distance,
    Path,
}

/// The queries of one visit.
#[derive(Default)]
struct Round {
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

pub fn pairs(question: Question, args: &PairArgs) -> Result<Status> {
    let (mut report, mut compiler, mut round) =
        (Report::new(args.json), Compiler::default(), Round::default());
    args.target.check_stdin(args.batch.as_deref())?;
    // A bad pattern is refused before a large graph is read.
    let defaults = compiler.compile(&args.conditions);
    let Some(path) = &args.batch else {
        let ends = [&args.from, &args.to].map(|end| end.clone().unwrap_or_default());
        if let Err(reason) = defaults {
            report.line(&Outcome::Error(reason), Extras::default(), &SiteNames::default())?;
            return Ok(Status::Error);
        }
        round.add(0, None, ends, args.conditions.clone(), &mut compiler);
        return round.ask(question, args.stats, None, &mut args.target.open()?, &mut report);
    };

    _ = defaults.map_err(anyhow::Error::msg)?;
    let mut batch = Batch::open(path)?;
    let (mut target, mut status) = (args.target.open()?, Status::Yes);
    let alone = args.stats || question == Question::Path;
    loop {
        let next = batch.next();
        let is_last = !matches!(next, Ok(Some(_)));
        let failure = match next {
            Ok(Some((number, Ok(record)))) => {
                let conditions = ConditionArgs {
                    within: record.within.or(args.conditions.within),
                    weighted: record.weighted.unwrap_or(args.conditions.weighted),
                    via: record.via.or_else(|| args.conditions.via.clone()),
                    edges: record.edges.or_else(|| args.conditions.edges.clone()),
                };
                round.add(number, record.id, [record.from, record.to], conditions, &mut compiler);
                None
            }
            Ok(Some((number, Err(bad)))) => {
                round.lines.push(Line { number, id: bad.id, fault: Some(bad.reason) });
                None
            }
            end => end.err(),
        };
        if is_last || alone || round.is_full() || !batch.has_buffered_line() {
            status =
                status.max(round.ask(question, args.stats, Some(batch.name()), &mut target, &mut report)?);
        }
        if is_last {
            return failure.map_or(Ok(if status == Status::No { Status::Yes } else { status }), Err);
        }
    }
}

impl Round {
    fn add(
        &mut self,
        number: u64,
        id: Option<Box<RawValue>>,
        [from, to]: [String; 2],
        args: ConditionArgs,
        compiler: &mut Compiler,
    ) {
        self.bytes += from.len() + to.len() + id.as_ref().map_or(0, |id| id.get().len());
        let fault = compiler.compile(&args).map(|conditions| {
            let pattern_bytes =
                [&args.via, &args.edges].into_iter().flatten().map(String::len).sum::<usize>();
            if (pattern_bytes > 0 || args.weighted)
                && self.seen.insert((args.via, args.edges, args.weighted, args.within.is_some()))
            {
                self.kinds.push((conditions.clone(), args.weighted));
                self.bytes += 4 * pattern_bytes;
            }
            self.queries.push(Query::new(from, to).with(conditions));
        });
        self.lines.push(Line { number, id, fault: fault.err() });
    }

    fn is_full(&self) -> bool {
        self.lines.len() >= VISIT_QUERIES || self.kinds.len() >= VISIT_PATTERNS || self.bytes >= VISIT_BYTES
    }

    /// Asks and prints the queries, and leaves the round empty.
    fn ask(
        &mut self,
        question: Question,
        stats: bool,
        batch: Option<&str>,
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
        self.kinds.drain(..).for_each(|(conditions, weighted)| target.remark_on(&conditions, weighted));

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
                Extras { origin: batch.map(|name| (name, number)), id: id.as_deref(), stats },
                &target.cluster.sites,
            )?;
        }
        self.queries.clear();
        self.seen.clear();
        self.bytes = 0;
        report.out.flush()?;
        Ok(status)
    }
}

/// Asks in one visit, or in halves if that makes a message too large for some site.
fn outcomes(queries: &[Query<'_>], question: Question, target: &mut Target) -> Vec<Result<Outcome, Error>> {
    let whole = visit(queries, question, target);
    let too_large =
        |cause: &Cause| matches!(cause, Cause::Site(_, failure) if failure.kind() == FailureKind::TooLarge);
    if queries.len() < 2
        || !whole
            .iter()
            .any(|outcome| matches!(outcome, Ok(Outcome::Unknown(why)) if why.causes().iter().any(too_large)))
    {
        return whole;
    }
    queries.chunks(queries.len().div_ceil(2)).flat_map(|half| outcomes(half, question, target)).collect()
}

fn visit(queries: &[Query<'_>], question: Question, target: &mut Target) -> Vec<Result<Outcome, Error>> {
    let coordinator = &mut target.cluster.coordinator;
    let answered = |answer| match answer {
        Answer::Unknown(unknown) => Outcome::Unknown(unknown),
        known => Outcome::Answer(known == Answer::True),
    };
    match question {
        _ if queries.is_empty() => Vec::new(),
        Question::Existence => {
            coordinator.ask_all(queries).into_iter().map(|answer| answer.map(answered)).collect()
        }
        Question::Distance => coordinator
            .distances(queries)
            .into_iter()
            .map(|found| Ok(shortest(found?.map(Outcome::Distance))))
            .collect(),
        Question::Path => {
            queries.iter().map(|query| Ok(shortest(coordinator.path(query)?.map(Outcome::Walk)))).collect()
        }
    }
}

fn shortest(found: Shortest<Outcome>) -> Outcome {
    match found {
        Shortest::Found(outcome) => outcome,
        Shortest::Unreachable => Outcome::Unreachable,
        Shortest::Unknown(unknown) => Outcome::Unknown(unknown),
    }
}
