//! Asking an open graph.
//!
//! A query starts as a `spec`, as its user wrote it, or as a line of a `file`. It is compiled into a
//! `round`, which is as many queries as share one visit, and comes back as a `response`. `advice`
//! adds what the user should know besides.

mod advice;
mod bad_query;
mod compile;
mod file;
mod response;
mod round;
mod spec;

use std::ops::ControlFlow;

use farreach_core::{
    Coordinator, Form, ListQuery, Listed, Query, QueryError, explain::Explanation,
};

use crate::{Cluster, ClusterError, ClusterNotice, graph::AnyTransport};
pub(crate) use advice::Advice;
pub(crate) use bad_query::QueryFlaw;
pub use bad_query::{BadQuery, BadQueryKind};
pub(crate) use compile::Compiler;
pub use file::QueryFile;
pub use response::{ListResponse, Outcome, Response, Stats};
pub(crate) use round::{Pace, Round, RoundSize};
pub use spec::{ConditionSpec, ListSpec, QuerySpec, Question, parse_bound};
pub(crate) use spec::{QUERY_KEYS, QueryId, parse_within, required_name};

impl Cluster {
    /// Asks about two nodes. A query that is at fault gets [`Outcome::Error`].
    pub fn ask(&mut self, question: Question, query: QuerySpec) -> Response {
        let mut responses = self.ask_all(question, [Ok(query)]);
        responses.pop().expect("each query gets a response")
    }

    /// Asks many queries, in as few visits as they fit in. Each gets a response, in order, and so do
    /// those that [could not be read](QuerySpec::from_json).
    pub fn ask_all(
        &mut self,
        question: Question,
        queries: impl IntoIterator<Item = Result<QuerySpec, BadQuery>>,
    ) -> Vec<Response> {
        let size = self.pace.round_size(question);
        let mut round = Round::default();
        let mut responses = Vec::new();
        for query in queries {
            round.add(None, query, &mut self.compiler);
            if round.is_full(size) {
                responses.extend(round.ask(question, self));
            }
        }
        if !round.is_empty() {
            responses.extend(round.ask(question, self));
        }
        responses
    }

    /// Asks as many of a file's next queries as have arrived and fit in one visit, and gives their
    /// responses in order. It waits only for the first. `None` is the end of the file.
    ///
    /// A bad line gets [`Outcome::Error`]. An `Err` means that the file cannot be read further, and
    /// comes after the responses to all the lines before it.
    pub fn ask_next<'f>(
        &mut self,
        question: Question,
        file: &'f mut QueryFile,
    ) -> Result<Option<impl Iterator<Item = Response> + use<'f>>, ClusterError> {
        let round = file.next_round(self.pace.round_size(question))?;
        Ok(round.map(|round| round.ask(question, self)))
    }

    /// Calls `each` once with every node of a list, as the sites' replies arrive, until it breaks.
    /// The order is not fixed.
    pub fn list(
        &mut self,
        list: &ListSpec,
        each: impl FnMut(&str) -> ControlFlow<()>,
    ) -> Result<ListResponse, BadQuery> {
        self.ask_list(list, |coordinator, query| coordinator.list(query, each))
    }

    /// Counts the nodes of a list, without having them named.
    pub fn count(&mut self, list: &ListSpec) -> Result<ListResponse, BadQuery> {
        self.ask_list(list, Coordinator::count)
    }

    /// Asks whether there is a walk, and reports up to `most_terms` of each site's terms and the
    /// chain that proves it.
    pub fn explain(
        &mut self,
        query: &QuerySpec,
        most_terms: usize,
    ) -> Result<Explanation, BadQuery> {
        let compiled = self.compiler.compile(&query.conditions)?;
        let asked = Query::new(&query.from, &query.to).with_conditions(compiled.conditions.clone());
        let explained = self.timed(|coordinator| coordinator.explain(&asked, most_terms));
        let explanation = explained.map_err(|error| self.bad_query(error))?;
        self.advice.consider(&compiled, &mut self.coordinator);
        Ok(explanation)
    }

    /// Sets which form of equations to ask sites for. It shows in explanations, and in no answer.
    pub fn set_form(&mut self, form: Form) {
        self.coordinator.set_form(form);
    }

    /// The notices that queries have earned since the last call. Each is given once in the life of
    /// the cluster, and only a few ever are, so they cannot pile up.
    pub fn take_notices(&mut self) -> Vec<ClusterNotice> {
        self.advice.take_notices()
    }

    fn ask_list(
        &mut self,
        list: &ListSpec,
        ask: impl FnOnce(&mut Coordinator<AnyTransport>, &ListQuery<'_>) -> Result<Listed, QueryError>,
    ) -> Result<ListResponse, BadQuery> {
        let compiled = self.compiler.compile(&list.conditions)?;
        let query = list.to_query(compiled.conditions.clone());
        let listed = self.timed(|coordinator| ask(coordinator, &query));
        let listed = listed.map_err(|error| self.bad_query(error))?;
        self.advice.consider(&compiled, &mut self.coordinator);
        Ok(ListResponse {
            listed,
            limit: list.limit,
            stats: match self.pace {
                Pace::Batched => None,
                Pace::Measured => Some(self.stats()),
            },
            sites: self.sites.clone(),
        })
    }

    fn bad_query(&mut self, error: QueryError) -> BadQuery {
        let alike = match &error {
            QueryError::NoSuchNode(name) => {
                self.advice.suggest(name, self.coordinator.transport_mut())
            }
            _ => None,
        };
        QueryFlaw::Refused { error, alike }.into()
    }
}
