//! What comes back: for a query, and at the end of a list.

use std::time::Duration;

use farreach_core::{Length, Listed, Traffic, Unknown, Walk};

use super::{BadQuery, QueryId};
use crate::SiteNames;

/// What one query gets: its outcome, and what goes with that in [JSON](Self::to_json).
#[derive(Clone, Debug)]
#[must_use]
pub struct Response {
    pub(crate) id: Option<QueryId>,
    pub(super) line: Option<u64>,
    pub(super) outcome: Outcome,
    pub(super) stats: Option<Stats>,
    pub(super) sites: SiteNames,
}

/// How a query came out.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub enum Outcome {
    /// Whether there is a matching walk, for [`Question::Existence`](crate::Question::Existence).
    Exists(bool),
    /// The least length of a matching walk.
    Distance(Length),
    /// A shortest matching walk.
    Path(Walk),
    /// There is no matching walk, and so no distance or path.
    Unreachable,
    /// The replies at hand do not settle it. [`SiteNames::describe`] says why.
    Unknown(Unknown),
    /// The query is at fault.
    Error(BadQuery),
}

impl Response {
    /// How the query came out.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The number of the query's line, if it is from a [`QueryFile`](crate::QueryFile).
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// What the query cost, if [that was asked for](crate::ClusterOptions::with_stats) and it was sent.
    pub fn stats(&self) -> Option<Stats> {
        self.stats
    }

    /// The names of the sites that the outcome mentions.
    pub fn sites(&self) -> &SiteNames {
        &self.sites
    }
}

/// The response to a query that was refused before it was asked.
impl From<BadQuery> for Response {
    fn from(mut bad: BadQuery) -> Self {
        Self {
            id: bad.id.take(),
            line: None,
            outcome: Outcome::Error(bad),
            stats: None,
            sites: SiteNames::default(),
        }
    }
}

impl Outcome {
    /// Whether there is a matching walk, if that is certain.
    pub fn known(&self) -> Option<bool> {
        match self {
            Self::Exists(exists) => Some(*exists),
            Self::Distance(_) | Self::Path(_) => Some(true),
            Self::Unreachable => Some(false),
            Self::Unknown(_) | Self::Error(_) => None,
        }
    }
}

/// How a list came out.
#[derive(Clone, Debug)]
#[must_use]
pub struct ListResponse {
    pub(super) listed: Listed,
    pub(crate) limit: Option<u64>,
    pub(super) stats: Option<Stats>,
    pub(crate) sites: SiteNames,
}

impl ListResponse {
    /// How many nodes there were, and whether there may be more.
    pub fn listed(&self) -> &Listed {
        &self.listed
    }

    /// What the list cost, if [that was asked for](crate::ClusterOptions::with_stats).
    pub fn stats(&self) -> Option<Stats> {
        self.stats
    }
}

/// What a call on a [`Cluster`](crate::Cluster) cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stats {
    traffic: Traffic,
    time: Duration,
}

impl Stats {
    pub(crate) fn new(traffic: Traffic, time: Duration) -> Self {
        Self { traffic, time }
    }

    /// Its visits and bytes.
    pub fn traffic(&self) -> Traffic {
        self.traffic
    }

    /// How long it took to have the outcome.
    pub fn time(&self) -> Duration {
        self.time
    }
}
