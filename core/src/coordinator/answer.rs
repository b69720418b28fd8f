//! What a coordinator answers. Giving up is never an answer: it is [`Unknown`], with its causes.

use alloc::{string::String, vec::Vec};
use core::fmt;

use crate::{
    base::{Length, LimitExceeded},
    protocol::{Failure, SiteId},
};

/// Whether there is a matching walk.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Answer {
    /// There is one.
    True,
    /// There is none.
    False,
    /// The replies at hand prove neither.
    Unknown(Unknown),
}

impl Answer {
    /// The answer, if it is known.
    pub fn known(&self) -> Option<bool> {
        match self {
            Self::True => Some(true),
            Self::False => Some(false),
            Self::Unknown(_) => None,
        }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::True => "true",
            Self::False => "false",
            Self::Unknown(_) => "unknown",
        })
    }
}

/// A shortest matching walk, or its length.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Shortest<T> {
    /// No matching walk is shorter than this.
    Found(T),
    /// There is no matching walk, within the bound if there is one.
    Unreachable,
    /// The replies at hand do not settle which is shortest, or whether there is one.
    Unknown(Unknown),
}

impl<T> Shortest<T> {
    /// Changes what was found, and keeps the other cases.
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Shortest<U> {
        match self {
            Self::Found(found) => Shortest::Found(change(found)),
            Self::Unreachable => Shortest::Unreachable,
            Self::Unknown(unknown) => Shortest::Unknown(unknown),
        }
    }
}

impl<T> From<Shortest<T>> for Answer {
    fn from(shortest: Shortest<T>) -> Self {
        match shortest {
            Shortest::Found(_) => Self::True,
            Shortest::Unreachable => Self::False,
            Shortest::Unknown(unknown) => Self::Unknown(unknown),
        }
    }
}

/// Why there is no answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unknown(Vec<Cause>);

impl Unknown {
    pub(super) fn new(causes: Vec<Cause>) -> Self {
        debug_assert!(!causes.is_empty());
        Self(causes)
    }

    pub(super) fn of_sites(failures: Vec<(SiteId, Failure)>) -> Self {
        Self(
            failures
                .into_iter()
                .map(|(site, failure)| Cause::Site(site, failure))
                .collect(),
        )
    }

    /// Gives `unknown` one more cause, or its first.
    pub(super) fn add(unknown: &mut Option<Self>, cause: Cause) {
        match unknown {
            Some(unknown) => unknown.0.push(cause),
            None => *unknown = Some(cause.into()),
        }
    }

    /// One cause or more.
    pub fn causes(&self) -> &[Cause] {
        &self.0
    }

    /// The sites that gave no usable reply.
    pub fn missing(&self) -> impl Iterator<Item = SiteId> {
        self.0.iter().filter_map(|cause| match cause {
            Cause::Site(site, _) => Some(*site),
            _ => None,
        })
    }
}

impl From<Cause> for Unknown {
    fn from(cause: Cause) -> Self {
        Self(alloc::vec![cause])
    }
}

impl fmt::Display for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, cause) in self.0.iter().enumerate() {
            let separator = if index > 0 { "; " } else { "" };
            write!(f, "{separator}{cause}")?;
        }
        Ok(())
    }
}

impl core::error::Error for Unknown {}

/// One reason for an [`Unknown`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// A site gave no usable reply.
    #[error("site {0}: {1}")]
    Site(SiteId, Failure),
    /// Some site points to this node, and no site has it as an in-node. The sites need linking.
    #[error("no site is linked as the owner of {0:?}")]
    Unlinked(String),
    /// More than one site claims this node.
    #[error("more than one site owns {0:?}")]
    TwoOwners(String),
    /// Some site's copy of this node's labels differs from the owner's. The sites need linking.
    #[error("sites disagree about the labels of {0:?}")]
    StaleLabels(String),
    /// The coordinator would have had to go past one of its limits.
    #[error("the coordinator is {0}")]
    Limit(LimitExceeded),
    /// A sum of weights is 2^63 or more times the graph's finest decimal place.
    #[error(
        "a sum of weights needs over 18 digits at the graph's finest decimal place; round the weights to fewer places"
    )]
    TooFar,
}

/// Why a query is at fault, whatever the sites' health.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum QueryError {
    /// Every site replied, and none knows this node.
    #[error("no site has a node named {0:?}")]
    NoSuchNode(String),
    /// The query uses weights, and some could not be read, for this reason.
    #[error("the graph's weights cannot be used: {0}")]
    Weights(String),
}

/// A walk through the graph.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Walk {
    /// Its first node.
    pub from: String,
    /// Its edges in order. The empty walk has none.
    pub steps: Vec<Step>,
    /// The number of its edges, or in a weighted query the sum of their weights.
    pub length: Length,
}

/// One edge of a [`Walk`]. Of an edge that touches a withheld node, only the site is told.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The node that it comes to, or `None` if the site withholds that.
    pub to: Option<String>,
    /// The site that stores the edge.
    pub site: SiteId,
    /// The edge's label, if it has one.
    pub label: Option<String>,
    /// The walk crosses the edge backwards.
    pub inverse: bool,
    /// The edge's weight, in a weighted query.
    pub weight: Option<Length>,
}

/// How a list came out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Listed {
    /// How many nodes were found, the withheld ones included.
    pub count: u64,
    /// How many of them private sites did not name.
    pub withheld: u64,
    /// The limit was reached, or the caller broke off, so there may be more.
    pub stopped: bool,
    /// What was missing, if anything, so that there may be more.
    pub incomplete: Option<Unknown>,
}
