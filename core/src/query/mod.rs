//! The questions that a coordinator can be asked, and the plans that sites get for them.

mod pattern;
mod plan;

use alloc::borrow::Cow;

use crate::base::{Direction, Length};
pub(crate) use pattern::{Automaton, SetId, StateId, TestId};
pub use pattern::{EdgePattern, NodePattern, PatternError};
pub use plan::Form;
pub(crate) use plan::{Measure, Phase, Plan, StateNumber, VariableId, WalkState};

/// Is there a walk from one node to another that meets all the conditions?
///
/// ```
/// # use farreach_core::Query;
/// let query = Query::new("Ann", "Mark").within(6).via("DB* | HR*".parse()?);
/// # Ok::<(), farreach_core::PatternError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Query<'a> {
    pub(crate) from: Cow<'a, str>,
    pub(crate) to: Cow<'a, str>,
    pub(crate) conditions: Conditions,
}

impl<'a> Query<'a> {
    /// Plain reachability. A node reaches itself by the empty walk.
    pub fn new(from: impl Into<Cow<'a, str>>, to: impl Into<Cow<'a, str>>) -> Self {
        Self {
            from: from.into(),
            to: to.into(),
            conditions: Conditions::new(),
        }
    }

    /// Replaces all the conditions.
    pub fn with_conditions(self, conditions: Conditions) -> Self {
        Self { conditions, ..self }
    }

    /// See [`Conditions::within`].
    pub fn within(self, bound: impl Into<Length>) -> Self {
        Self {
            conditions: self.conditions.within(bound),
            ..self
        }
    }

    /// See [`Conditions::weighted`].
    pub fn weighted(self) -> Self {
        Self {
            conditions: self.conditions.weighted(),
            ..self
        }
    }

    /// See [`Conditions::via`].
    pub fn via(self, pattern: NodePattern) -> Self {
        Self {
            conditions: self.conditions.via(pattern),
            ..self
        }
    }

    /// See [`Conditions::edges`].
    pub fn edges(self, pattern: EdgePattern) -> Self {
        Self {
            conditions: self.conditions.edges(pattern),
            ..self
        }
    }
}

/// What must all hold of one walk. Nodes and edges may repeat in a walk.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Conditions {
    pub(crate) within: Option<Length>,
    pub(crate) weighted: bool,
    pub(crate) via: Option<NodePattern>,
    pub(crate) edges: Option<EdgePattern>,
}

impl Conditions {
    /// No conditions: any walk will do.
    pub fn new() -> Self {
        Self::default()
    }

    /// The walk's length is at most `bound`.
    pub fn within(self, bound: impl Into<Length>) -> Self {
        Self {
            within: Some(bound.into()),
            ..self
        }
    }

    /// A walk's length is the sum of its weights, not the number of its edges.
    pub fn weighted(self) -> Self {
        Self {
            weighted: true,
            ..self
        }
    }

    /// The labels of the walk's interior nodes, both ends left out, spell a word of `pattern`.
    pub fn via(self, pattern: NodePattern) -> Self {
        Self {
            via: Some(pattern),
            ..self
        }
    }

    /// The labels of the walk's edges spell a word of `pattern`.
    pub fn edges(self, pattern: EdgePattern) -> Self {
        Self {
            edges: Some(pattern),
            ..self
        }
    }

    /// What a walk's length is.
    pub(crate) fn measure(&self) -> Measure {
        if self.weighted {
            Measure::Weight
        } else {
            Measure::Edges
        }
    }

    /// What must be measured to tell whether there is a matching walk.
    pub(crate) fn least_measure(&self) -> Measure {
        if self.within.is_some() {
            self.measure()
        } else {
            Measure::Nothing
        }
    }
}

/// Which nodes are the other ends of the matching walks from, or to, one node?
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct ListQuery<'a> {
    /// The open end has the empty name, which no node has.
    pub(crate) query: Query<'a>,
    /// From the end that is given.
    pub(crate) direction: Direction,
    pub(crate) limit: Option<u64>,
}

impl<'a> ListQuery<'a> {
    /// The nodes that `node` reaches.
    pub fn reached_from(node: impl Into<Cow<'a, str>>) -> Self {
        Self {
            query: Query::new(node, ""),
            direction: Direction::Forward,
            limit: None,
        }
    }

    /// The nodes that reach `node`.
    pub fn reaching(node: impl Into<Cow<'a, str>>) -> Self {
        Self {
            query: Query::new("", node),
            direction: Direction::Backward,
            limit: None,
        }
    }

    /// Replaces all the conditions.
    pub fn with_conditions(self, conditions: Conditions) -> Self {
        Self {
            query: self.query.with_conditions(conditions),
            ..self
        }
    }

    /// Stops after this many nodes.
    pub fn limit(self, most: u64) -> Self {
        Self {
            limit: Some(most),
            ..self
        }
    }

    /// The end that is given.
    pub(crate) fn node(&self) -> &str {
        match self.direction {
            Direction::Forward => &self.query.from,
            Direction::Backward => &self.query.to,
        }
    }
}
