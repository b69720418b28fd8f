//! Queries as users write them, with patterns as text.

use farreach_core::{Conditions, Length, LengthError, ListQuery};
use serde_json::value::RawValue;

use super::{BadQuery, Compiler, QueryFlaw};
use crate::text::excerpt;

/// The keys of a query in JSON, and the headers of a table of queries.
pub const QUERY_KEYS: [&str; 7] = ["id", "from", "to", "within", "weighted", "via", "edges"];

/// Any JSON value, kept as it was written so that it can be echoed.
pub type QueryId = Box<RawValue>;

/// What is asked about the walks between two nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Question {
    /// Is there one?
    Existence,
    /// What is the least length of one?
    Distance,
    /// Which is a shortest one?
    Path,
}

/// Two nodes, and the conditions on a walk between them, as a user writes them.
///
/// ```
/// use farreach_cluster::{ConditionSpec, QuerySpec};
///
/// let conditions = ConditionSpec::new().within(6).via("DB* | HR*");
/// let query = QuerySpec::new("Ann", "Mark").with_conditions(conditions);
/// assert_eq!(query.to_json(), r#"{"from": "Ann", "to": "Mark", "within": 6, "via": "DB* | HR*"}"#);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct QuerySpec {
    pub(crate) id: Option<QueryId>,
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) conditions: ConditionSpec,
}

impl QuerySpec {
    /// Plain reachability.
    pub fn new(from: impl Into<String>, to: impl Into<String>) -> Self {
        Self {
            id: None,
            from: from.into(),
            to: to.into(),
            conditions: ConditionSpec::new(),
        }
    }

    /// Replaces all the conditions.
    pub fn with_conditions(mut self, conditions: ConditionSpec) -> Self {
        self.conditions = conditions;
        self
    }
}

/// What must all hold of one walk. Each is as in [`Conditions`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct ConditionSpec {
    pub(crate) within: Option<Length>,
    /// `Some(false)` overrides a batch's default, which `None` takes.
    pub(crate) weighted: Option<bool>,
    pub(crate) via: Option<String>,
    pub(crate) edges: Option<String>,
}

impl ConditionSpec {
    /// No conditions: any walk will do.
    pub fn new() -> Self {
        Self::default()
    }

    /// The walk's length is at most `bound`. See [`parse_bound`] for one that is text.
    pub fn within(mut self, bound: impl Into<Length>) -> Self {
        self.within = Some(bound.into());
        self
    }

    /// A walk's length is the sum of its weights, not the number of its edges.
    pub fn weighted(mut self) -> Self {
        self.weighted = Some(true);
        self
    }

    /// The labels of the nodes between the ends match `pattern`.
    pub fn via(mut self, pattern: impl Into<String>) -> Self {
        self.via = Some(pattern.into());
        self
    }

    /// The labels of the edges match `pattern`.
    pub fn edges(mut self, pattern: impl Into<String>) -> Self {
        self.edges = Some(pattern.into());
        self
    }

    /// Checks the patterns, as asking does. It serves to refuse a slip before a large graph is read.
    pub fn check(&self) -> Result<(), BadQuery> {
        Compiler::default().compile(self)?;
        Ok(())
    }

    pub(super) fn is_weighted(&self) -> bool {
        self.weighted == Some(true)
    }

    /// Takes the conditions that are not given from `defaults`.
    pub(super) fn fill_in(&mut self, defaults: &Self) {
        self.within = self.within.or(defaults.within);
        self.weighted = self.weighted.or(defaults.weighted);
        if self.via.is_none() {
            self.via.clone_from(&defaults.via);
        }
        if self.edges.is_none() {
            self.edges.clone_from(&defaults.edges);
        }
    }
}

/// One node, and the conditions on the walks whose other ends are to be listed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct ListSpec {
    end: FixedEnd,
    pub(super) conditions: ConditionSpec,
    pub(super) limit: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum FixedEnd {
    From(String),
    To(String),
}

impl ListSpec {
    /// The nodes that `node` reaches.
    pub fn reached_from(node: impl Into<String>) -> Self {
        Self::new(FixedEnd::From(node.into()))
    }

    /// The nodes that reach `node`.
    pub fn reaching(node: impl Into<String>) -> Self {
        Self::new(FixedEnd::To(node.into()))
    }

    /// Replaces all the conditions.
    pub fn with_conditions(mut self, conditions: ConditionSpec) -> Self {
        self.conditions = conditions;
        self
    }

    /// Stops after this many nodes.
    pub fn limit(mut self, most: u64) -> Self {
        self.limit = Some(most);
        self
    }

    fn new(end: FixedEnd) -> Self {
        Self {
            end,
            conditions: ConditionSpec::new(),
            limit: None,
        }
    }

    pub(super) fn to_query(&self, conditions: Conditions) -> ListQuery<'_> {
        let mut query = match &self.end {
            FixedEnd::From(node) => ListQuery::reached_from(node),
            FixedEnd::To(node) => ListQuery::reaching(node),
        };
        if let Some(most) = self.limit {
            query = query.limit(most);
        }
        query.with_conditions(conditions)
    }
}

/// Reads a bound on a walk's length. One with more decimal places than a [`Length`] has is rounded
/// down, which leaves the same walks within it.
pub fn parse_bound(text: &str) -> Result<Length, LengthError> {
    match text.parse() {
        Err(LengthError::TooPrecise { floor, .. }) => Ok(floor),
        parsed => parsed,
    }
}

/// Reads the `within` of a line of a batch.
pub fn parse_within(text: &str) -> Result<Length, QueryFlaw> {
    parse_bound(text).map_err(|error| QueryFlaw::Bound {
        error,
        excerpt: excerpt(text),
    })
}

/// Checks the `from` or `to` of a line of a batch.
pub fn required_name(key: &'static str, name: Option<String>) -> Result<String, QueryFlaw> {
    match name {
        Some(name) if !name.is_empty() => Ok(name),
        _ => Err(QueryFlaw::Missing(key)),
    }
}
