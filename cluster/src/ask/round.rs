//! A round: as many queries as share one visit, and the bad ones among them in their order.

use std::collections::HashSet;

use farreach_core::{
    Answer, Cause, Coordinator, FailureKind, Query, QueryError, Shortest, Transport,
};

use super::{
    BadQuery, Compiler, ConditionSpec, Outcome, QueryId, QuerySpec, Question, Response,
    compile::CompiledConditions,
};
use crate::Cluster;

/// The most that goes into one visit. All of a visit's summaries are in memory at once.
const VISIT_QUERIES: usize = 1 << 16;
const VISIT_PLANS: usize = 128;
const VISIT_BYTES: usize = 16 << 20;

/// About how much larger a pattern is in a request than as text.
const PLAN_BYTES_PER_PATTERN_BYTE: usize = 4;

/// Whether queries share visits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pace {
    #[default]
    Batched,
    /// Each is sent alone, so that its cost can be told.
    Measured,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RoundSize {
    One,
    Visit,
}

impl Pace {
    pub fn round_size(self, question: Question) -> RoundSize {
        match (self, question) {
            (Self::Batched, Question::Existence | Question::Distance) => RoundSize::Visit,
            // Paths share no visit in any case, so each can be given as soon as it is found.
            (Self::Batched, Question::Path) | (Self::Measured, _) => RoundSize::One,
        }
    }
}

#[derive(Default)]
pub struct Round {
    entries: Vec<RoundEntry>,
    /// One for each entry that has no fault.
    queries: Vec<Query<'static>>,
    /// The different plans that need patterns or weights, and the conditions of one query of each.
    plans: HashSet<PlanTraits>,
    examples: Vec<CompiledConditions>,
    bytes: usize,
}

struct RoundEntry {
    line: Option<u64>,
    id: Option<QueryId>,
    fault: Option<BadQuery>,
}

/// Queries that agree in these share a summary, whatever their ends and bounds.
#[derive(PartialEq, Eq, Hash)]
struct PlanTraits {
    via: Option<String>,
    edges: Option<String>,
    is_weighted: bool,
    is_bounded: bool,
}

impl Round {
    pub fn add(
        &mut self,
        line: Option<u64>,
        query: Result<QuerySpec, BadQuery>,
        compiler: &mut Compiler,
    ) {
        let entry = match query {
            Ok(mut query) => {
                let id = query.id.take();
                self.bytes += id.as_ref().map_or(0, |id| id.get().len());
                let fault = self.add_query(query, compiler).err();
                RoundEntry { line, id, fault }
            }
            Err(mut bad) => RoundEntry {
                line,
                id: bad.id.take(),
                fault: Some(bad),
            },
        };
        self.entries.push(entry);
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn is_full(&self, size: RoundSize) -> bool {
        match size {
            RoundSize::One => !self.is_empty(),
            RoundSize::Visit => {
                self.entries.len() >= VISIT_QUERIES
                    || self.plans.len() >= VISIT_PLANS
                    || self.bytes >= VISIT_BYTES
            }
        }
    }

    pub fn queries(&self) -> &[Query<'static>] {
        &self.queries
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.clear_queries();
    }

    /// Asks the queries, gives a response for each entry, and leaves the round empty.
    pub fn ask<'r>(
        &'r mut self,
        question: Question,
        cluster: &mut Cluster,
    ) -> impl Iterator<Item = Response> + use<'r> {
        let answered = cluster.timed(|coordinator| outcomes(&self.queries, question, coordinator));
        debug_assert_eq!(answered.len(), self.queries.len());
        let mut stats = None;
        if cluster.pace == Pace::Measured && !self.queries.is_empty() {
            // The replies that an early answer did not wait for are part of its cost.
            cluster.coordinator.settle();
            stats = Some(cluster.stats());
        }
        for example in &self.examples {
            cluster.advice.consider(example, &mut cluster.coordinator);
        }
        self.clear_queries();

        let outcomes: Vec<Outcome> = answered
            .into_iter()
            .map(|found| found.unwrap_or_else(|error| Outcome::Error(cluster.bad_query(error))))
            .collect();
        let mut outcomes = outcomes.into_iter();
        let sites = cluster.sites.clone();
        self.entries.drain(..).map(move |entry| Response {
            id: entry.id,
            line: entry.line,
            outcome: match entry.fault {
                Some(bad) => Outcome::Error(bad),
                None => outcomes.next().expect("each query has an outcome"),
            },
            stats,
            sites: sites.clone(),
        })
    }

    fn add_query(&mut self, query: QuerySpec, compiler: &mut Compiler) -> Result<(), BadQuery> {
        self.bytes += query.from.len() + query.to.len();
        let compiled = compiler.compile(&query.conditions)?;
        self.add_plan(query.conditions, &compiled);
        let query = Query::new(query.from, query.to).with_conditions(compiled.conditions);
        self.queries.push(query);
        Ok(())
    }

    fn add_plan(&mut self, spec: ConditionSpec, compiled: &CompiledConditions) {
        let patterns = spec.via.iter().chain(&spec.edges);
        let pattern_bytes: usize = patterns.map(String::len).sum();
        // There are only two plain plans, and they earn no notice, so most queries skip the set.
        if pattern_bytes == 0 && !compiled.is_weighted {
            return;
        }
        let is_new = self.plans.insert(PlanTraits {
            via: spec.via,
            edges: spec.edges,
            is_weighted: compiled.is_weighted,
            is_bounded: spec.within.is_some(),
        });
        if is_new {
            self.examples.push(compiled.clone());
            self.bytes += PLAN_BYTES_PER_PATTERN_BYTE * pattern_bytes;
        }
    }

    fn clear_queries(&mut self) {
        self.queries.clear();
        self.plans.clear();
        self.examples.clear();
        self.bytes = 0;
    }
}

/// Asks in one visit, or in halves if that makes a message too large for some site.
fn outcomes(
    queries: &[Query<'_>],
    question: Question,
    coordinator: &mut Coordinator<impl Transport>,
) -> Vec<Result<Outcome, QueryError>> {
    if queries.is_empty() {
        return Vec::new();
    }
    let whole = visit(queries, question, coordinator);
    if queries.len() == 1 || !whole.iter().flatten().any(was_too_large) {
        return whole;
    }
    let (first, second) = queries.split_at(queries.len().div_ceil(2));
    let mut halves = outcomes(first, question, coordinator);
    halves.extend(outcomes(second, question, coordinator));
    halves
}

fn was_too_large(outcome: &Outcome) -> bool {
    let Outcome::Unknown(unknown) = outcome else {
        return false;
    };
    unknown.causes().iter().any(|cause| match cause {
        Cause::Site(_, failure) => failure.kind() == FailureKind::TooLarge,
        _ => false,
    })
}

fn visit(
    queries: &[Query<'_>],
    question: Question,
    coordinator: &mut Coordinator<impl Transport>,
) -> Vec<Result<Outcome, QueryError>> {
    match question {
        Question::Existence => coordinator
            .ask_all(queries)
            .into_iter()
            .map(|answer| answer.map(of_answer))
            .collect(),
        Question::Distance => coordinator
            .distances(queries)
            .into_iter()
            .map(|found| Ok(of_shortest(found?, Outcome::Distance)))
            .collect(),
        Question::Path => queries
            .iter()
            .map(|query| Ok(of_shortest(coordinator.path(query)?, Outcome::Path)))
            .collect(),
    }
}

fn of_answer(answer: Answer) -> Outcome {
    match answer {
        Answer::True => Outcome::Exists(true),
        Answer::False => Outcome::Exists(false),
        Answer::Unknown(unknown) => Outcome::Unknown(unknown),
    }
}

fn of_shortest<T>(shortest: Shortest<T>, found: fn(T) -> Outcome) -> Outcome {
    match shortest {
        Shortest::Found(value) => found(value),
        Shortest::Unreachable => Outcome::Unreachable,
        Shortest::Unknown(unknown) => Outcome::Unknown(unknown),
    }
}
