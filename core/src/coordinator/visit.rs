//! The one visit: asks every site for its boundary, summaries and ends, and takes in the replies.

use alloc::{string::String, vec::Vec};
use core::ops::Range;
use hashbrown::HashMap;

use super::{
    Engine,
    exchange::{Arrival, Parts},
    summaries::{Held, Summaries},
};
use crate::{
    Failure, FailureKind, Limit, LimitExceeded, Limits, Query, Shared, SiteId, Transport,
    length::TOO_FAR,
    names,
    plan::Plan,
    wire::{
        Ask, Bytes, DecodeError, Digest, Part, Refusal, Sink, boundary::Boundary, rows::Terms,
        summary::Summary,
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// Yes or no. The visit ends as soon as the replies prove yes for every query.
    Existence,
    Distance,
    /// The last three are followed by a second visit or a report, so they wait for every site.
    Path,
    List,
    Explain,
}

/// The state of one visit. It is kept between visits for its memory.
#[derive(Default)]
pub(super) struct Visit {
    pub groups: Vec<Group>,
    /// Each query's group and its place in the batch, sorted. The wire has them in this order.
    pub order: Vec<(u32, u32)>,
    pub sites: Vec<Progress>,
    pub ends: Vec<SiteEnds>,
    /// The ends' terms, checked but still encoded: a batch of hubs has very many.
    pub terms: Vec<u8>,
    /// The queries that have no group, since their plan is past a limit.
    pub oversized: Vec<(usize, LimitExceeded)>,
    key: Vec<u8>,
}

/// The queries that share a plan.
pub(super) struct Group {
    pub held: Shared<Held>,
    /// Places in `order`.
    pub members: Range<usize>,
    pub refusals: Vec<(SiteId, Failure)>,
    pub weight_fault: Option<String>,
    /// `held` differs from what the cache has.
    pub changed: bool,
}

pub(super) enum Progress {
    Waiting,
    /// With the version of the site's fragment, if that was asked for.
    Replied(Digest),
    Failed(Failure),
}

pub(super) struct SiteEnds {
    /// A place in `order`.
    pub member: usize,
    pub site: SiteId,
    pub roles: u8,
    pub direct: Option<u64>,
    /// Places in `terms`.
    pub first: Range<usize>,
    pub last: Range<usize>,
}

impl Engine {
    /// Returns true if it stopped early because every query is proved.
    pub(super) fn visit(
        &mut self,
        transport: &mut dyn Transport,
        queries: &[Query<'_>],
        goal: Goal,
    ) -> bool {
        self.absorb_late();
        self.group(queries, goal);
        let with_version = matches!(goal, Goal::Path | Goal::List);
        for site in (0..self.summaries.boundaries.len() as u32).map(SiteId) {
            self.visit.sites.push(Progress::Waiting);
            self.exchange.send(transport, site, |out| {
                self.visit
                    .write_request(out, site, &self.summaries, queries, with_version)
            });
        }
        let mut proved = 0;
        while let Some(arrival) = self.exchange.next(transport, &self.limits) {
            match arrival {
                Arrival::From(site, parts) => {
                    let (ends, terms) = (self.visit.ends.len(), self.visit.terms.len());
                    let version = parts.and_then(|parts| {
                        self.visit.read_reply(
                            parts,
                            site,
                            &mut self.summaries,
                            &self.limits,
                            with_version,
                        )
                    });
                    self.visit.sites[site.index()] =
                        version.map_or_else(Progress::Failed, Progress::Replied);
                    if let Progress::Failed(_) = self.visit.sites[site.index()] {
                        self.visit.ends.truncate(ends);
                        self.visit.terms.truncate(terms);
                    }
                }
                Arrival::Lull => {
                    if goal == Goal::Existence && self.prove(queries, &mut proved) {
                        self.exchange.abandon();
                        return true;
                    }
                }
            }
        }
        self.visit.sort_ends();
        false
    }

    /// Late replies wait until no request is out that names the summaries which they replace.
    pub(super) fn absorb_late(&mut self) {
        for late in self.exchange.late.drain(..) {
            // A bad one costs nothing: the site is asked again by the next query.
            _ = self.summaries.absorb_late(&late, &self.limits);
        }
    }

    fn group(&mut self, queries: &[Query<'_>], goal: Goal) {
        let Visit {
            groups,
            order,
            sites,
            ends,
            terms,
            oversized,
            key,
        } = &mut self.visit;
        groups.clear();
        order.clear();
        sites.clear();
        ends.clear();
        terms.clear();
        oversized.clear();
        let mut by_key: Option<HashMap<Vec<u8>, usize>> = None;
        for (index, query) in queries.iter().enumerate() {
            Plan::encode(
                &query.conditions,
                query
                    .conditions
                    .measure(matches!(goal, Goal::Distance | Goal::Path)),
                self.form,
                key,
            );
            let known = match groups.first() {
                Some(first) if first.held.key == *key => Some(0),
                _ => by_key.as_ref().and_then(|by_key| by_key.get(key).copied()),
            };
            let group = known.unwrap_or(groups.len());
            if known.is_none() {
                let held = match self.summaries.held(key, &self.limits) {
                    Ok(held) => held,
                    Err(_) => {
                        oversized.push((index, self.limits.exceeded(Limit::ProductSize)));
                        continue;
                    }
                };
                groups.push(Group {
                    held,
                    members: 0..0,
                    refusals: Vec::new(),
                    weight_fault: None,
                    changed: false,
                });
                if group > 0 {
                    by_key.get_or_insert_default().insert(key.clone(), group);
                }
            }
            groups[group].members.end += 1;
            order.push((group as u32, index as u32));
        }
        order.sort_unstable();
        groups.iter_mut().fold(0, |start, group| {
            group.members = start..start + group.members.end;
            group.members.end
        });
    }
}

impl Visit {
    fn write_request(
        &self,
        out: &mut Vec<u8>,
        site: SiteId,
        summaries: &Summaries,
        queries: &[Query<'_>],
        with_version: bool,
    ) {
        out.put_value(&Ask::Boundary {
            held: summaries.boundaries[site.index()]
                .as_ref()
                .map(|boundary| boundary.digest),
        });
        for Group { held, members, .. } in &self.groups {
            let digest = held.summaries[site.index()]
                .as_ref()
                .map(|summary| summary.digest);
            out.put_value(&Ask::Summary {
                plan: Bytes(&held.key),
                held: digest,
            });
            for &(_, index) in &self.order[members.clone()] {
                let query = &queries[index as usize];
                let bound = query
                    .conditions
                    .within
                    .map(|bound| held.plan.measure.encode_bound(bound));
                out.put_value(&Ask::Ends {
                    from: name_bytes(&query.from),
                    to: name_bytes(&query.to),
                    bound,
                });
            }
        }
        if with_version {
            out.put_value(&Ask::Version);
        }
    }

    fn read_reply(
        &mut self,
        mut parts: Parts<'_>,
        site: SiteId,
        summaries: &mut Summaries,
        limits: &Limits,
        with_version: bool,
    ) -> Result<Digest, Failure> {
        match parts.next()? {
            Part::Same => {}
            Part::Fresh(digest) => summaries.set_boundary(
                site,
                Some(Boundary::decode(digest, parts.chunks(), limits)?),
            ),
            _ => return Err(parts.unexpected()),
        }
        let boundary_nodes = summaries.boundaries[site.index()]
            .as_ref()
            .ok_or_else(|| parts.unexpected())?
            .len;
        for group in &mut self.groups {
            match parts.next()? {
                Part::Same => {}
                Part::Fresh(digest) => {
                    let summary =
                        Summary::decode(digest, parts.chunks(), &group.held.plan, limits)?;
                    summaries.set_summary(&mut group.held, site, Some(summary));
                    group.changed = true;
                }
                Part::NoSummary(refusal) => {
                    if let Refusal::Weights(fault) = refusal {
                        group.weight_fault = Some(fault.into());
                    }
                    group.refusals.push((site, refusal.into()));
                    continue;
                }
                _ => return Err(parts.unexpected()),
            }
            let summary = group.held.summaries[site.index()]
                .as_ref()
                .filter(|summary| summary.boundary_nodes == boundary_nodes);
            let (variables, measured) = (
                summary.ok_or_else(|| parts.unexpected())?.variables(),
                group.held.plan.is_measured(),
            );
            for member in group.members.clone() {
                let mut read = |bytes: Bytes<'_>| -> Result<Range<usize>, DecodeError> {
                    let start = self.terms.len();
                    Terms::new(bytes.0, variables, measured).try_for_each(|term| term.map(drop))?;
                    self.terms.extend_from_slice(bytes.0);
                    Ok(start..self.terms.len())
                };
                match parts.next()? {
                    Part::Absent => {}
                    Part::Ends {
                        roles: roles @ 1..16,
                        direct,
                        first,
                        last,
                    } if direct <= Some(if measured { TOO_FAR } else { 0 }) => {
                        self.ends.push(SiteEnds {
                            member,
                            site,
                            roles,
                            direct,
                            first: read(first)?,
                            last: read(last)?,
                        });
                    }
                    _ => return Err(parts.unexpected()),
                }
            }
        }
        let version = match with_version.then(|| parts.next()).transpose()? {
            None => Digest::default(),
            Some(Part::Version(version)) => version,
            Some(_) => return Err(parts.unexpected()),
        };
        parts.finish().map(|()| version)
    }

    pub fn sort_ends(&mut self) {
        self.ends
            .sort_unstable_by_key(|ends| (ends.member, ends.site));
    }

    /// What the sites said of one query. The ends must be sorted.
    pub fn ends_of(&self, member: usize) -> &[SiteEnds] {
        let rest = &self.ends[self.ends.partition_point(|ends| ends.member < member)..];
        &rest[..rest.iter().take_while(|ends| ends.member == member).count()]
    }

    /// Why a site's equations for a group cannot be used, if they cannot.
    pub fn failure(&self, group: &Group, site: SiteId) -> Option<Failure> {
        match &self.sites[site.index()] {
            Progress::Waiting => Some(Failure::new(FailureKind::Timeout, "it has not replied")),
            Progress::Failed(failure) => Some(failure.clone()),
            Progress::Replied(_) => group
                .refusals
                .iter()
                .find(|refusal| refusal.0 == site)
                .map(|refusal| refusal.1.clone()),
        }
    }
}

/// A name too long for any node travels as the empty name, which no node has either.
pub(super) fn name_bytes(name: &str) -> Bytes<'_> {
    Bytes(if name.len() > names::MAX_BYTES {
        &[]
    } else {
        name.as_bytes()
    })
}
