//! The coordinator: turns queries into requests, and replies into answers.
//!
//! A query goes through `visit`, which writes the requests and reads the replies, `case`, which
//! readies them for the solver, and `decide`, which says what they prove. `path` and `list` add a
//! second visit. `exchange` deals with the transport, and `summaries` is what stays between queries.
//! `admin` links sites and changes their graph.

mod admin;
mod answer;
mod case;
mod decide;
mod exchange;
pub(crate) mod explain;
mod list;
mod path;
mod stored;
mod summaries;
mod visit;

use alloc::{string::String, vec, vec::Vec};
use core::ops::ControlFlow;

use crate::{
    base::{IdVec, Length, Limits},
    protocol::{SiteId, Transport},
    query::{Conditions, Form, ListQuery, Measure, Plan, Query},
    solve::Solver,
};
pub use admin::{Change, ChangeError, Linked, Updated, Writer};
pub use answer::{Answer, Cause, Listed, QueryError, Shortest, Step, Unknown, Walk};
use exchange::Exchange;
pub use exchange::Traffic;
use explain::Explanation;
pub use summaries::Summaries;
use visit::Visit;

/// Asks queries of the sites behind a [`Transport`]. It does no I/O itself and reads no clock.
///
/// It keeps the sites' summaries, so that a query repeated with other ends ships only what depends
/// on the ends. Keep one for as long as there are queries.
///
/// ```
/// # use farreach_core::*;
/// # let mut graph = Graph::new();
/// # graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
/// # let split = graph.split(2, |node| node.index() % 2)?;
/// # let sites = split.fragments().map(|fragment| Site::new(fragment).with_journal(()));
/// # let mut coordinator = Coordinator::new(farreach_transport_mem::MemTransport::new(sites));
/// use std::ops::ControlFlow;
///
/// // The graph is Ann → Walt → Mat → Mark.
/// let query = Query::new("Ann", "Mark");
/// assert_eq!(coordinator.distance(&query)?, Shortest::Found(Length::from(3)));
///
/// match coordinator.path(&query)? {
///     Shortest::Found(walk) => assert_eq!(walk.steps[0].to.as_deref(), Some("Walt")),
///     Shortest::Unreachable => println!("there is no such walk"),
///     Shortest::Unknown(why) => println!("no answer: {why}"),
/// }
///
/// let near = ListQuery::reached_from("Walt").with_conditions(Conditions::new().within(1));
/// let listed = coordinator.list(&near, |name| ControlFlow::Continue(println!("{name}")))?;
/// assert_eq!((listed.count, listed.incomplete), (2, None));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Coordinator<T> {
    transport: T,
    engine: Engine,
}

/// A coordinator less its transport, so that one copy of the code serves all transports.
#[derive(Default)]
struct Engine {
    limits: Limits,
    form: Form,
    summaries: Summaries,
    exchange: Exchange,
    visit: Visit,
    solver: Solver,
    /// The memory for [`case::Case::replied`].
    replied: IdVec<SiteId, bool>,
}

/// What a visit is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// Yes or no. Only this kind of visit can end early, once the replies prove yes for every query.
    Existence,
    Distance,
    Path,
    List,
    Explain,
}

impl Goal {
    fn needs_shortest(self) -> bool {
        matches!(self, Self::Distance | Self::Path)
    }

    fn has_second_visit(self) -> bool {
        matches!(self, Self::Path | Self::List)
    }

    fn measure(self, conditions: &Conditions) -> Measure {
        if self.needs_shortest() {
            conditions.measure()
        } else {
            conditions.least_measure()
        }
    }
}

impl<T: Transport> Coordinator<T> {
    /// A coordinator with the default limits that holds no summaries yet.
    pub fn new(transport: T) -> Self {
        Self {
            transport,
            engine: Engine::default(),
        }
    }

    /// The same coordinator under other limits.
    #[must_use]
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.engine.limits = limits;
        self
    }

    /// Which form of equations to ask sites for. No answer depends on it.
    pub fn set_form(&mut self, form: Form) {
        self.engine.form = form;
    }

    /// Whether there is a matching walk. One visit.
    pub fn ask(&mut self, query: &Query<'_>) -> Result<Answer, QueryError> {
        self.decide_one(query, Goal::Existence).map(Answer::from)
    }

    /// Answers a batch in one visit, in order. Queries with the same patterns share a summary.
    pub fn ask_all(&mut self, queries: &[Query<'_>]) -> Vec<Result<Answer, QueryError>> {
        let mut answers = vec![Ok(Answer::False); queries.len()];
        let (engine, transport) = self.begin();
        engine.decide_all(
            transport,
            queries,
            Goal::Existence,
            &mut |index, outcome| answers[index] = outcome.map(Answer::from),
        );
        answers
    }

    /// The least length of a matching walk. One visit.
    pub fn distance(&mut self, query: &Query<'_>) -> Result<Shortest<Length>, QueryError> {
        self.decide_one(query, Goal::Distance)
    }

    /// The distances of a batch in one visit, in order.
    pub fn distances(
        &mut self,
        queries: &[Query<'_>],
    ) -> Vec<Result<Shortest<Length>, QueryError>> {
        let mut distances = vec![Ok(Shortest::Unreachable); queries.len()];
        let (engine, transport) = self.begin();
        engine.decide_all(transport, queries, Goal::Distance, &mut |index, outcome| {
            distances[index] = outcome
        });
        distances
    }

    /// A shortest matching walk. Two visits, the second only to the sites on the walk. If a fragment
    /// changes between them it starts again, and after three tries gives unknown.
    pub fn path(&mut self, query: &Query<'_>) -> Result<Shortest<Walk>, QueryError> {
        let (engine, transport) = self.begin();
        engine.path(transport, query)
    }

    /// Calls `each` once with every node of the list, as the sites' replies arrive, until it
    /// breaks. Two visits. The order is not fixed.
    pub fn list(
        &mut self,
        query: &ListQuery<'_>,
        mut each: impl FnMut(&str) -> ControlFlow<()>,
    ) -> Result<Listed, QueryError> {
        let (engine, transport) = self.begin();
        engine.list(transport, query, Some(&mut each))
    }

    /// Counts the nodes of a list. Two visits, in which no interior node is named.
    pub fn count(&mut self, query: &ListQuery<'_>) -> Result<Listed, QueryError> {
        let (engine, transport) = self.begin();
        engine.list(transport, query, None)
    }

    /// Asks a query, and reports up to `most_terms` of each site's terms and the chain that proves it.
    pub fn explain(
        &mut self,
        query: &Query<'_>,
        most_terms: usize,
    ) -> Result<Explanation, QueryError> {
        let (engine, transport) = self.begin();
        let explanation = engine.examine(transport, query, Goal::Explain, |case| {
            explain::explain(case, query, most_terms)
        });
        explanation.unwrap_or_else(|unknown| {
            Ok(Explanation {
                answer: Answer::Unknown(unknown),
                sites: vec![],
                chain: vec![],
            })
        })
    }

    /// The labels in the patterns of `conditions` that no site has, which is likely a slip. It goes
    /// by the summaries held from earlier queries, and is empty unless every site has sent one.
    pub fn absent_labels(&mut self, conditions: &Conditions) -> Vec<String> {
        let Engine {
            summaries,
            limits,
            form,
            ..
        } = &mut self.engine;
        let mut key = Vec::new();
        for measure in [conditions.least_measure(), conditions.measure()] {
            Plan::encode(conditions, measure, *form, &mut key);
            let Ok(held) = summaries.held(&key, limits) else {
                continue;
            };
            if held.summaries.is_empty() || held.summaries.iter().any(Option::is_none) {
                continue;
            }
            let labels = held
                .plan
                .via
                .labels()
                .chain(held.plan.edges.labels())
                .enumerate();
            let is_present = |index| {
                held.summaries
                    .iter()
                    .flatten()
                    .any(|summary| summary.has_label(index))
            };
            let absent = labels.filter(|&(index, _)| !is_present(index));
            return absent
                .map(|(_, label)| String::from_utf8_lossy(label).into_owned())
                .collect();
        }
        Vec::new()
    }

    /// Waits for the replies that early answers left outstanding, takes in their summaries, and
    /// adds their bytes to [`traffic`](Self::traffic). Later queries do the same without waiting.
    pub fn settle(&mut self) {
        self.engine.exchange.drain(&mut self.transport);
        self.engine.absorb_late();
    }

    /// What the last query or batch sent and received.
    pub fn traffic(&self) -> Traffic {
        self.engine.exchange.traffic
    }

    /// The summaries held, to store or to share.
    pub fn summaries(&self) -> &Summaries {
        &self.engine.summaries
    }

    /// Replaces the summaries held.
    pub fn set_summaries(&mut self, summaries: Summaries) {
        self.engine.summaries = summaries;
        self.engine.summaries.fit(self.transport.sites());
    }

    /// The transport.
    pub fn transport(&self) -> &T {
        &self.transport
    }

    /// The transport, to change its settings.
    pub fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }

    fn decide_one(
        &mut self,
        query: &Query<'_>,
        goal: Goal,
    ) -> Result<Shortest<Length>, QueryError> {
        let mut decided = None;
        let (engine, transport) = self.begin();
        engine.decide_all(
            transport,
            core::slice::from_ref(query),
            goal,
            &mut |_, outcome| decided = Some(outcome),
        );
        decided.expect("every query gets an outcome")
    }

    fn begin(&mut self) -> (&mut Engine, &mut dyn Transport) {
        self.engine.summaries.fit(self.transport.sites());
        self.engine.exchange.begin_call(self.transport.sites());
        (&mut self.engine, &mut self.transport)
    }
}

impl<T> core::fmt::Debug for Coordinator<T> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Coordinator")
            .field("summaries", &self.engine.summaries)
            .finish_non_exhaustive()
    }
}
