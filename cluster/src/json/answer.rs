//! Answers as JSON objects. Keys are written in the order of the fields here.

use std::iter;

use farreach_core::{SiteStatus, Step, Unknown, Walk};
use serde::Serialize;
use serde_json::value::RawValue;

use super::{ExactNumber, to_string};
use crate::{ListResponse, Outcome, Response, SiteNames, SiteReport, Stats};

impl Response {
    /// The response as one line of JSON, as `--json` prints it.
    pub fn to_json(&self) -> String {
        to_string(&ResponseJson {
            id: self.id.as_deref(),
            outcome: OutcomeJson::new(self.outcome(), self.sites()),
            stats: self.stats().map(StatsJson::from),
        })
    }
}

/// One node of a list as a line of JSON, as `list --json` prints it.
pub fn listed_node_json(node: &str) -> String {
    #[derive(Serialize)]
    struct NodeJson<'a> {
        node: &'a str,
    }

    to_string(&NodeJson { node })
}

impl ListResponse {
    /// The line of JSON that `list --json` ends with.
    pub fn to_json(&self) -> String {
        let listed = self.listed();
        let incomplete = listed.incomplete.as_ref();
        to_string(&ListJson {
            count: listed.count,
            withheld: listed.withheld,
            complete: incomplete.is_none() && !listed.stopped,
            limit_reached: self.limit.map(|_| listed.stopped),
            doubt: incomplete.map(|unknown| DoubtJson::new(unknown, &self.sites)),
            stats: self.stats().map(StatsJson::from),
        })
    }
}

impl SiteReport {
    /// The report as one line of JSON, as `status --json` prints it.
    pub fn to_json(&self) -> String {
        to_string(&SiteJson {
            site: self.name(),
            up: self.status().is_ok(),
            health: self.health().as_str(),
            details: match self.status() {
                Ok(status) => SiteDetailsJson::from(status),
                Err(failure) => SiteDetailsJson::Failed {
                    reason: failure.to_string(),
                },
            },
        })
    }
}

#[derive(Serialize)]
struct ResponseJson<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a RawValue>,
    #[serde(flatten)]
    outcome: OutcomeJson<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<StatsJson>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum OutcomeJson<'a> {
    Certain {
        answer: bool,
    },
    Distance {
        answer: bool,
        distance: ExactNumber,
    },
    Path {
        answer: bool,
        distance: ExactNumber,
        /// With null for a node that is withheld.
        path: Vec<Option<&'a str>>,
        steps: Vec<StepJson<'a>>,
    },
    Unknown {
        /// Written as null.
        answer: (),
        #[serde(flatten)]
        doubt: DoubtJson<'a>,
    },
    Error {
        error: String,
    },
}

impl<'a> OutcomeJson<'a> {
    fn new(outcome: &'a Outcome, sites: &'a SiteNames) -> Self {
        match outcome {
            Outcome::Exists(exists) => Self::Certain { answer: *exists },
            Outcome::Unreachable => Self::Certain { answer: false },
            Outcome::Distance(length) => Self::Distance {
                answer: true,
                distance: ExactNumber(*length),
            },
            Outcome::Path(walk) => Self::of_walk(walk, sites),
            Outcome::Unknown(unknown) => Self::Unknown {
                answer: (),
                doubt: DoubtJson::new(unknown, sites),
            },
            Outcome::Error(bad) => Self::Error {
                error: bad.to_string(),
            },
        }
    }

    fn of_walk(walk: &'a Walk, sites: &'a SiteNames) -> Self {
        let first = iter::once(Some(walk.from.as_str()));
        let others = walk.steps.iter().map(|step| step.to.as_deref());
        let steps = walk.steps.iter().map(|step| StepJson::new(step, sites));
        Self::Path {
            answer: true,
            distance: ExactNumber(walk.length),
            path: first.chain(others).collect(),
            steps: steps.collect(),
        }
    }
}

#[derive(Serialize)]
struct StepJson<'a> {
    to: Option<&'a str>,
    site: &'a str,
    label: Option<&'a str>,
    direction: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    weight: Option<ExactNumber>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    withheld: bool,
}

impl<'a> StepJson<'a> {
    fn new(step: &'a Step, sites: &'a SiteNames) -> Self {
        Self {
            to: step.to.as_deref(),
            site: sites.name(step.site),
            label: step.label.as_deref(),
            direction: if step.inverse { "backward" } else { "forward" },
            weight: step.weight.map(ExactNumber),
            withheld: step.to.is_none(),
        }
    }
}

/// Why an answer is unknown, or a list incomplete.
#[derive(Serialize)]
struct DoubtJson<'a> {
    missing: Vec<&'a str>,
    reason: String,
}

impl<'a> DoubtJson<'a> {
    fn new(unknown: &Unknown, sites: &'a SiteNames) -> Self {
        Self {
            missing: unknown.missing().map(|site| sites.name(site)).collect(),
            reason: sites.describe(unknown),
        }
    }
}

#[derive(Serialize)]
struct StatsJson {
    visits: u32,
    bytes_sent: u64,
    bytes_received: u64,
    micros: u128,
}

impl From<Stats> for StatsJson {
    fn from(stats: Stats) -> Self {
        let traffic = stats.traffic();
        Self {
            visits: traffic.visits,
            bytes_sent: traffic.bytes_sent,
            bytes_received: traffic.bytes_received,
            micros: stats.time().as_micros(),
        }
    }
}

#[derive(Serialize)]
struct ListJson<'a> {
    count: u64,
    withheld: u64,
    complete: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit_reached: Option<bool>,
    #[serde(flatten)]
    doubt: Option<DoubtJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<StatsJson>,
}

#[derive(Serialize)]
struct SiteJson<'a> {
    site: &'a str,
    up: bool,
    #[serde(rename = "state")]
    health: &'static str,
    #[serde(flatten)]
    details: SiteDetailsJson,
}

#[derive(Serialize)]
#[serde(untagged)]
enum SiteDetailsJson {
    Answered {
        nodes: usize,
        edges: usize,
        in_nodes: usize,
        virtual_nodes: usize,
        cross_edges: usize,
        linked: bool,
        private: bool,
        writable: bool,
    },
    Failed {
        reason: String,
    },
}

impl From<&SiteStatus> for SiteDetailsJson {
    fn from(status: &SiteStatus) -> Self {
        Self::Answered {
            nodes: status.counts.nodes,
            edges: status.counts.edges,
            in_nodes: status.counts.in_nodes,
            virtual_nodes: status.counts.virtual_nodes,
            cross_edges: status.counts.cross_edges,
            linked: status.linked,
            private: status.private,
            writable: status.writable,
        }
    }
}
