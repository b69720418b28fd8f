//! The one visit: asks every site for its boundary, summaries and ends, and takes in the replies.

use alloc::{string::String, vec::Vec};
use core::ops::Range;
use hashbrown::HashMap;

use super::{
    Engine, Goal,
    exchange::Arrival,
    summaries::{Held, Summaries},
};
use crate::{
    base::{ByDirection, DecodeError, Id, IdVec, Limits, Shared, Sink, length::TOO_FAR},
    protocol::{
        Ask, Boundary, Bytes, Digest, EndsReply, Failure, FailureKind, Offer, Refusal, Reply,
        SiteId, Standing, Summary, Terms, Transport,
    },
    query::{Form, Plan, Query},
};

/// What one visit has asked and heard. It is kept between visits for its memory.
#[derive(Default)]
pub(super) struct Visit {
    pub groups: Vec<Group>,
    /// The queries, group by group. The wire has them in this order.
    pub members: Vec<Member>,
    /// The indexes in the batch of the queries that are in no group, since their plan is too large.
    pub oversized: Vec<usize>,
    pub sites: IdVec<SiteId, Progress>,
    ends: Vec<SiteEnds>,
    /// The ends' terms, checked but still encoded: a batch of hubs has very many.
    pub terms: Vec<u8>,
    /// For encoding plans.
    key: Vec<u8>,
}

/// The queries that share a plan.
pub(super) struct Group {
    pub held: Shared<Held>,
    /// Indexes in [`Visit::members`].
    pub members: Range<usize>,
    /// The sites that replied, but refused this plan.
    pub refusals: Vec<(SiteId, Failure)>,
    /// Why some site's weights cannot be used.
    pub weight_fault: Option<String>,
    /// `held` differs from what the cache has.
    pub changed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Member {
    pub group: usize,
    /// The query's index in the batch.
    pub query: usize,
}

#[derive(Clone)]
pub(super) enum Progress {
    Waiting,
    /// With the version of the site's fragment, if there is to be a second visit.
    Replied(Option<Digest>),
    Failed(Failure),
}

/// What one site said of one query's ends, if it knows either.
pub(super) struct SiteEnds {
    /// An index in [`Visit::members`].
    member: usize,
    pub site: SiteId,
    pub source: Standing,
    pub target: Standing,
    pub direct: Option<u64>,
    /// Where the first and the last variables are in [`Visit::terms`].
    pub terms: ByDirection<Range<usize>>,
}

#[derive(PartialEq, Eq)]
pub(super) enum Ending {
    /// Every site has replied or failed.
    AllHeard,
    /// Every query was proved true before that.
    ProvedEarly,
}

impl Engine {
    pub(super) fn visit(
        &mut self,
        transport: &mut dyn Transport,
        queries: &[Query<'_>],
        goal: Goal,
    ) -> Ending {
        self.absorb_late();
        self.visit
            .begin(queries, goal, self.form, &mut self.summaries, &self.limits);
        for site in self.visit.sites.ids() {
            self.exchange.send(transport, site, |out| {
                self.visit
                    .write_request(out, site, &self.summaries, queries, goal)
            });
        }
        let mut proved = 0;
        while let Some(arrival) = self.exchange.next(transport, &self.limits) {
            match arrival {
                Arrival::From(site, reply) => {
                    self.visit
                        .take_reply(site, reply, goal, &mut self.summaries, &self.limits)
                }
                Arrival::Lull if goal == Goal::Existence => {
                    proved = self.count_proved(queries, proved);
                    if proved == self.visit.members.len() {
                        self.exchange.abandon();
                        return Ending::ProvedEarly;
                    }
                }
                Arrival::Lull => {}
            }
        }
        self.visit.sort_ends();
        Ending::AllHeard
    }

    /// Late replies wait until no request is out that names the summaries which they replace.
    pub(super) fn absorb_late(&mut self) {
        for late in self.exchange.late.drain(..) {
            // A bad one costs nothing: the site is asked again by the next query.
            _ = self.summaries.absorb_late(&late, &self.limits);
        }
    }
}

/// Asking.
impl Visit {
    /// Forgets the last visit, and sorts the queries into groups.
    fn begin(
        &mut self,
        queries: &[Query<'_>],
        goal: Goal,
        form: Form,
        summaries: &mut Summaries,
        limits: &Limits,
    ) {
        self.groups.clear();
        self.members.clear();
        self.oversized.clear();
        self.sites
            .reset(Progress::Waiting, summaries.boundaries.len());
        self.ends.clear();
        self.terms.clear();

        // Most batches have one plan, and then this is never made.
        let mut later_groups: Option<HashMap<Vec<u8>, usize>> = None;
        for (index, query) in queries.iter().enumerate() {
            Plan::encode(
                &query.conditions,
                goal.measure(&query.conditions),
                form,
                &mut self.key,
            );
            let known = match self.groups.first() {
                Some(first) if first.held.key == self.key => Some(0),
                _ => later_groups
                    .as_ref()
                    .and_then(|groups| groups.get(&self.key).copied()),
            };
            let group = known.unwrap_or(self.groups.len());
            if known.is_none() {
                let Ok(held) = summaries.held(&self.key, limits) else {
                    self.oversized.push(index);
                    continue;
                };
                self.groups.push(Group {
                    held,
                    members: 0..0,
                    refusals: Vec::new(),
                    weight_fault: None,
                    changed: false,
                });
                if group > 0 {
                    later_groups
                        .get_or_insert_default()
                        .insert(self.key.clone(), group);
                }
            }
            self.members.push(Member {
                group,
                query: index,
            });
        }

        self.members.sort_unstable();
        let mut start = 0;
        for (group, members) in self
            .groups
            .iter_mut()
            .zip(self.members.chunk_by(|a, b| a.group == b.group))
        {
            group.members = start..start + members.len();
            start += members.len();
        }
    }

    fn write_request(
        &self,
        out: &mut Vec<u8>,
        site: SiteId,
        summaries: &Summaries,
        queries: &[Query<'_>],
        goal: Goal,
    ) {
        let boundary = summaries.boundaries[site].as_ref();
        out.put_value(&Ask::Boundary {
            held: boundary.map(|boundary| boundary.digest),
        });
        for Group { held, members, .. } in &self.groups {
            let summary = held.summaries[site].as_ref();
            out.put_value(&Ask::Summary {
                plan: Bytes(&held.key),
                held: summary.map(|summary| summary.digest),
            });
            for member in &self.members[members.clone()] {
                let query = &queries[member.query];
                out.put_value(&Ask::Ends {
                    from: Bytes::of_name(&query.from),
                    to: Bytes::of_name(&query.to),
                    bound: query
                        .conditions
                        .within
                        .map(|bound| held.plan.measure.encode_bound(bound)),
                });
            }
        }
        if goal.has_second_visit() {
            out.put_value(&Ask::Version);
        }
    }
}

/// Hearing.
impl Visit {
    /// A reply that is bad anywhere counts for nothing in this visit.
    fn take_reply(
        &mut self,
        site: SiteId,
        reply: Result<Reply<'_>, Failure>,
        goal: Goal,
        summaries: &mut Summaries,
        limits: &Limits,
    ) {
        let ends_before = self.ends.len();
        let terms_before = self.terms.len();
        self.sites[site] =
            match reply.and_then(|reply| self.read_reply(site, reply, goal, summaries, limits)) {
                Ok(version) => Progress::Replied(version),
                Err(failure) => {
                    self.ends.truncate(ends_before);
                    self.terms.truncate(terms_before);
                    Progress::Failed(failure)
                }
            };
    }

    /// Mirrors [`Self::write_request`].
    fn read_reply(
        &mut self,
        site: SiteId,
        mut reply: Reply<'_>,
        goal: Goal,
        summaries: &mut Summaries,
        limits: &Limits,
    ) -> Result<Option<Digest>, Failure> {
        if let Offer::Fresh(fresh) = reply.boundary()? {
            summaries.set_boundary(site, Some(Boundary::decode(fresh, limits)?));
        }
        let Some(boundary) = &summaries.boundaries[site] else {
            return Err(reply.invalid());
        };
        let boundary_nodes = boundary.len;

        for group in &mut self.groups {
            match reply.summary()? {
                Ok(Offer::Same) => {}
                Ok(Offer::Fresh(fresh)) => {
                    let summary = Summary::decode(fresh, &group.held.plan, limits)?;
                    summaries.set_summary(&mut group.held, site, summary);
                    group.changed = true;
                }
                Err(refusal) => {
                    if let Refusal::Weights(fault) = refusal {
                        group.weight_fault = Some(fault.into());
                    }
                    group.refusals.push((site, refusal.into()));
                    continue;
                }
            }
            let variable_count = match &group.held.summaries[site] {
                Some(summary) if summary.boundary_nodes == boundary_nodes => {
                    summary.variable_count()
                }
                _ => return Err(reply.invalid()),
            };
            let plan = &group.held.plan;
            let longest = if plan.is_measured() { TOO_FAR } else { 0 };
            for member in group.members.clone() {
                let Some(EndsReply {
                    source,
                    target,
                    direct,
                    first,
                    last,
                }) = reply.ends()?
                else {
                    continue;
                };
                if direct > Some(longest) {
                    return Err(reply.invalid());
                }
                let first = keep_terms(&mut self.terms, first, variable_count, plan)?;
                let last = keep_terms(&mut self.terms, last, variable_count, plan)?;
                self.ends.push(SiteEnds {
                    member,
                    site,
                    source,
                    target,
                    direct,
                    terms: ByDirection::new(first, last),
                });
            }
        }
        let version = if goal.has_second_visit() {
            Some(reply.version()?)
        } else {
            None
        };
        reply.finish()?;
        Ok(version)
    }

    pub fn sort_ends(&mut self) {
        self.ends
            .sort_unstable_by_key(|ends| (ends.member, ends.site));
    }

    /// What the sites said of one query, in order of site. The ends must be sorted.
    pub fn ends_of(&self, member: usize) -> &[SiteEnds] {
        let rest = &self.ends[self.ends.partition_point(|ends| ends.member < member)..];
        &rest[..rest.iter().take_while(|ends| ends.member == member).count()]
    }

    /// What a second visit must expect of a site. `None` unless it replied.
    pub fn version(&self, site: SiteId) -> Option<Digest> {
        match self.sites[site] {
            Progress::Replied(version) => version,
            Progress::Waiting | Progress::Failed(_) => None,
        }
    }

    /// Those that gave no usable reply at all. For one plan, those that refused it are silent too.
    pub fn unheard_sites(&self) -> impl Iterator<Item = SiteId> {
        SiteId::all(self.sites.len())
            .filter(|&site| !matches!(self.sites[site], Progress::Replied(_)))
    }

    /// Why a site's equations for a group cannot be used, if they cannot.
    pub fn failure(&self, group: &Group, site: SiteId) -> Option<Failure> {
        match &self.sites[site] {
            Progress::Waiting => Some(Failure::new(FailureKind::Timeout, "it has not replied")),
            Progress::Failed(failure) => Some(failure.clone()),
            Progress::Replied(_) => {
                let (_, failure) = group.refusals.iter().find(|&&(own, _)| own == site)?;
                Some(failure.clone())
            }
        }
    }
}

/// Checks encoded terms, adds them to `kept`, and says where they are there.
#[inline]
fn keep_terms(
    kept: &mut Vec<u8>,
    bytes: &[u8],
    variable_count: u32,
    plan: &Plan,
) -> Result<Range<usize>, DecodeError> {
    for term in Terms::new(bytes, variable_count, plan) {
        term?;
    }
    let start = kept.len();
    kept.extend_from_slice(bytes);
    Ok(start..kept.len())
}
