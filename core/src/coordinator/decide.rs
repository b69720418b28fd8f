//! Turns a visit's replies into answers, claiming only what those replies prove.

use alloc::{string::ToString, vec::Vec};
use core::ops::Range;

use super::{
    Engine,
    visit::{Goal, Group, Progress, Visit},
};
use crate::{
    Cause, Length, LimitExceeded, Query, QueryError, Shortest, SiteId, Transport, Unknown,
    length::TOO_FAR,
    plan::{Measure, Plan},
    solve::{Owner, Proof, Solver, System},
    wire::{Standing, Term, boundary::Boundary, rows::Terms},
};

/// The replies for one plan, ready to be solved.
pub(super) struct Case<'a> {
    pub visit: &'a Visit,
    pub group: &'a Group,
    pub plan: &'a Plan,
    pub system: &'a System,
    pub solver: &'a mut Solver,
    /// Per site, whether its equations can be used.
    pub replied: &'a [bool],
    pub complete: bool,
    pub boundaries: &'a [Option<crate::Shared<Boundary>>],
}

/// How the sites that replied know one end of a query.
#[derive(Clone, Copy, Default)]
pub(super) struct End {
    known: bool,
    owners: u32,
    on_boundary: bool,
    /// A node that this end's owner has in dispute.
    dispute: Option<u32>,
}

impl Engine {
    /// Visits the sites, and calls `each` once with every query's place and outcome.
    pub(super) fn decide(
        &mut self,
        transport: &mut dyn Transport,
        queries: &[Query<'_>],
        goal: Goal,
        each: &mut dyn FnMut(usize, Result<Shortest<Length>, QueryError>),
    ) {
        let proved = self.visit(transport, queries, goal);
        for &(index, limit) in &self.visit.oversized {
            each(index, Ok(Shortest::Unknown(Cause::Limit(limit).into())));
        }
        if !proved {
            self.forget_misleading_boundaries();
        }
        // From the last group, so that each can be let go as soon as it is solved.
        while let Some(group) = self.visit.groups.len().checked_sub(1) {
            // A few at a time, so that an index that becomes due serves the rest of a long batch.
            let left = &mut self.visit.groups[group].members;
            let members = left.start..left.end.min(left.start + 32);
            left.start = members.end;
            let is_last = left.start == left.end;
            match (!proved).then(|| self.case(group)) {
                Some(Ok(mut case)) => members.for_each(|member| {
                    let index = case.visit.order[member].1 as usize;
                    let outcome = case.decide(member, &queries[index], goal);
                    each(
                        index,
                        outcome.map(|found| found.map(|proof| case.length(proof.length))),
                    );
                }),
                unsolved => {
                    let limit = unsolved.and_then(Result::err);
                    let outcome = limit.map_or(Shortest::Found(Length::default()), |limit| {
                        Shortest::Unknown(Cause::Limit(limit).into())
                    });
                    members.for_each(|member| {
                        each(self.visit.order[member].1 as usize, Ok(outcome.clone()))
                    });
                }
            }
            if is_last {
                self.release_group();
            }
        }
    }

    /// Visits the sites for one query, and shows `conclude` the replies.
    pub(super) fn examine<R>(
        &mut self,
        transport: &mut dyn Transport,
        query: &Query<'_>,
        goal: Goal,
        conclude: impl FnOnce(&mut Case<'_>) -> R,
    ) -> Result<R, Unknown> {
        self.visit(transport, core::slice::from_ref(query), goal);
        if let Some(&(_, limit)) = self.visit.oversized.first() {
            return Err(Cause::Limit(limit).into());
        }
        self.forget_misleading_boundaries();
        let conclusion = self.case(0).map(|mut case| conclude(&mut case));
        self.release_group();
        conclusion.map_err(|limit| Cause::Limit(limit).into())
    }

    /// Whether the replies so far prove every query. `proved` counts those that need no second look.
    pub(super) fn prove(&mut self, queries: &[Query<'_>], proved: &mut usize) -> bool {
        self.visit.sort_ends();
        while let Some(&(group, index)) = self.visit.order.get(*proved) {
            // Joining summaries can take long, so first see that both ends have been heard from.
            let ends = self.visit.ends_of(*proved);
            let hopeful = ends.iter().any(|ends| ends.direct.is_some())
                || ends.iter().any(|ends| !ends.first.is_empty())
                    && ends.iter().any(|ends| !ends.last.is_empty());
            let proves = |mut case: Case<'_>| case.proves(*proved, &queries[index as usize]);
            if !hopeful || !self.case(group as usize).is_ok_and(proves) {
                return false;
            }
            *proved += 1;
        }
        true
    }

    fn case(&mut self, group: usize) -> Result<Case<'_>, LimitExceeded> {
        let Group { held, changed, .. } = &mut self.visit.groups[group];
        *changed |= self.summaries.assemble(held, &self.limits)?;
        let (visit, group) = (&self.visit, &self.visit.groups[group]);
        self.replied.clear();
        self.replied.extend(
            visit
                .sites
                .iter()
                .map(|progress| matches!(progress, Progress::Replied(_))),
        );
        group
            .refusals
            .iter()
            .for_each(|refusal| self.replied[refusal.0.index()] = false);
        Ok(Case {
            visit,
            group,
            plan: &group.held.plan,
            system: group.held.system.as_ref().expect("it was just assembled"),
            solver: &mut self.solver,
            complete: !self.replied.contains(&false),
            replied: &self.replied,
            boundaries: &self.summaries.boundaries,
        })
    }

    fn release_group(&mut self) {
        if let Some(group) = self.visit.groups.pop().filter(|group| group.changed) {
            self.summaries.keep(&group.held, &self.limits);
        }
    }

    /// The old boundary of a site that has not replied can claim a node that has since moved.
    fn forget_misleading_boundaries(&mut self) {
        let silent = || {
            (0..)
                .zip(&self.visit.sites)
                .filter(|(_, progress)| !matches!(progress, Progress::Replied(_)))
        };
        if silent().next().is_some()
            && self
                .summaries
                .join(&self.limits)
                .is_ok_and(|join| join.contested.is_some())
        {
            silent().for_each(|(site, _)| self.summaries.set_boundary(SiteId(site), None));
        }
    }
}

impl<'a> Case<'a> {
    /// The terms of one site's first or last variables.
    pub fn terms(&self, range: &Range<usize>) -> impl Iterator<Item = Term> + use<'a> {
        Terms::new(
            &self.visit.terms[range.clone()],
            u32::MAX,
            self.plan.is_measured(),
        )
        .flatten()
    }

    pub fn decide(
        &mut self,
        member: usize,
        query: &Query<'_>,
        goal: Goal,
    ) -> Result<Shortest<Proof>, QueryError> {
        let [from, to] = self.load(member);
        if let Some(unknown) = self.check_ends(&[(from, &query.from), (to, &query.to)])? {
            return Ok(Shortest::Unknown(unknown));
        }
        let join = &self.system.numbering.join;
        let indexed =
            self.complete && join.unowned.or(join.contested).is_none() && goal != Goal::Explain;
        let (any, bound) = (
            goal == Goal::Existence || !self.plan.is_measured(),
            self.bound(query),
        );
        let (proof, gap) = self.solver.solve(
            self.system,
            self.group.held.landmarks.as_deref(),
            self.plan,
            bound,
            any,
            (!indexed).then_some(self.replied),
        );

        // A walk that goes on at a gap has at least one more edge, though that may weigh nothing.
        let step = u64::from(self.plan.measure == Measure::Edges);
        let could_win = |length: u64| length + step < proof.map_or(bound + 1, |proof| proof.length);
        let needs_shortest = !matches!(goal, Goal::Existence | Goal::Explain);
        let doubt = match proof {
            Some(proof) if proof.length == TOO_FAR => Some(Cause::TooFar.into()),
            Some(_) if !needs_shortest => None,
            None if from.owners == 0 => Some(self.unowned(&query.from)),
            _ => match gap.filter(|gap| could_win(gap.length)) {
                Some(gap) => Some(self.gap_at(gap.node)),
                None if could_win(0) => self.unseen_walks(from, &query.from),
                None => None,
            },
        };
        Ok(doubt.map_or(
            proof.map_or(Shortest::Unreachable, Shortest::Found),
            Shortest::Unknown,
        ))
    }

    fn proves(&mut self, member: usize, query: &Query<'_>) -> bool {
        let sound = self.load(member).iter().all(|end| end.owners <= 1)
            && self.group.weight_fault.is_none();
        sound
            && self
                .solver
                .solve(
                    self.system,
                    self.group.held.landmarks.as_deref(),
                    self.plan,
                    self.bound(query),
                    true,
                    Some(self.replied),
                )
                .0
                .is_some_and(|proof| proof.length < TOO_FAR)
    }

    /// Hands a query's ends to the solver.
    pub fn load(&mut self, member: usize) -> [End; 2] {
        let mut found = [End::default(); 2];
        self.solver.clear();
        for ends in self.visit.ends_of(member) {
            self.solver.add_ends(
                self.system,
                ends.site,
                ends.direct,
                self.terms(&ends.first),
                self.terms(&ends.last),
            );
            for (end, standing) in found.iter_mut().zip(Standing::unpack(ends.roles)) {
                end.known |= standing != Standing::Absent;
                end.owners += u32::from(standing.is_owned());
                end.dispute = end
                    .dispute
                    .or(self.system.numbering.join.disputes[ends.site.index()]
                        .filter(|_| standing.is_owned()));
                end.on_boundary |= matches!(standing, Standing::InNode | Standing::Virtual);
            }
        }
        found
    }

    /// What stands in the way of a query before any search.
    pub fn check_ends(&self, ends: &[(End, &str)]) -> Result<Option<Unknown>, QueryError> {
        if let Some(fault) = &self.group.weight_fault {
            return Err(QueryError::Weights(fault.clone()));
        }
        if let Some((_, name)) = ends.iter().find(|(end, _)| !end.known && self.complete) {
            return Err(QueryError::NoSuchNode(name.to_string()));
        }
        Ok(ends
            .iter()
            .find(|(end, _)| end.owners > 1)
            .map(|(_, name)| Cause::TwoOwners(name.to_string()).into()))
    }

    /// Why the replies may hide walks that no gap gives away.
    pub fn unseen_walks(&self, from: End, name: &str) -> Option<Unknown> {
        let join = &self.system.numbering.join;
        if from.owners == 0 {
            return Some(self.unowned(name));
        }
        if let Some(node) = from.dispute {
            return Some(self.gap_at(node));
        }
        // What a silent owner last said of its labels is still reason to doubt a hint.
        if let Some(&(_, node)) = join
            .stale
            .iter()
            .find(|stale| self.plan.has_via && self.replied[stale.0.index()])
        {
            return Some(if self.complete {
                Cause::StaleLabels(join.name(node)).into()
            } else {
                self.missing()
            });
        }
        if !self.plan.two_way {
            return None;
        }
        // A walk can leave a site backwards at a node that the site does not know others point to.
        if self.complete {
            return self.hidden_edge().map(|node| self.gap_at(node));
        }
        (!self.is_linked()
            || from.on_boundary && self.plan.edges.turns_back(self.plan.edges.state(0).next))
        .then(|| self.missing())
    }

    /// A node whose owner may not know of all the edges into it.
    pub fn hidden_edge(&self) -> Option<u32> {
        let join = &self.system.numbering.join;
        join.contested
            .or(join.unowned.filter(|_| !self.is_linked()))
    }

    fn is_linked(&self) -> bool {
        self.boundaries
            .iter()
            .flatten()
            .all(|boundary| boundary.linked)
    }

    pub fn gap_at(&self, node: u32) -> Unknown {
        let join = &self.system.numbering.join;
        match join.owner(node) {
            Owner::Several => Cause::TwoOwners(join.name(node)).into(),
            _ if self.complete => Cause::Unlinked(join.name(node)).into(),
            _ => self.missing(),
        }
    }

    fn unowned(&self, name: &str) -> Unknown {
        if self.complete {
            Cause::Unlinked(name.into()).into()
        } else {
            self.missing()
        }
    }

    /// All silent sites are named, since any of them may own a node that the others do not.
    pub fn missing(&self) -> Unknown {
        let sites = (0..self.replied.len() as u32).map(SiteId);
        Unknown(
            sites
                .filter_map(|site| Some(Cause::Site(site, self.visit.failure(self.group, site)?)))
                .collect::<Vec<_>>(),
        )
    }

    pub fn bound(&self, query: &Query<'_>) -> u64 {
        query
            .conditions
            .within
            .map_or(TOO_FAR, |bound| bound.to_units(self.system.places))
    }

    pub fn length(&self, units: u64) -> Length {
        Length::from_units(units, self.system.places)
    }
}
