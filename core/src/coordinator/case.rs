//! From a visit's replies to equations that can be solved, one plan at a time.

use alloc::vec::Vec;
use core::ops::Range;

use super::{
    Cause, Engine, Goal, QueryError, Shortest, Unknown,
    visit::{Ending, Group, Visit},
};
use crate::{
    base::{IdVec, Length, Limit, LimitExceeded, Shared, length::TOO_FAR},
    protocol::{Boundary, SiteId, Standing, Term, Terms, Transport},
    query::{Plan, Query},
    solve::{JoinedNode, Solver, System},
};

/// A group is solved so many queries at a time, so that an index that becomes due serves the rest
/// of a long batch.
const QUERIES_AT_A_TIME: usize = 32;

/// The replies for one plan, ready to be solved.
pub(super) struct Case<'a> {
    pub visit: &'a Visit,
    pub group: &'a Group,
    pub plan: &'a Plan,
    /// It may have a silent site's old equations too, which must not be used.
    pub system: &'a System,
    pub solver: &'a mut Solver,
    /// Whose equations can be used. Any other site is *silent*, whatever the reason.
    pub replied: &'a IdVec<SiteId, bool>,
    /// No site is silent.
    pub complete: bool,
    pub boundaries: &'a IdVec<SiteId, Option<Shared<Boundary>>>,
}

/// How the sites that replied know one end of a query.
#[derive(Clone, Copy)]
pub(super) struct End<'q> {
    pub name: &'q str,
    pub is_known: bool,
    pub owners: u32,
    pub is_on_boundary: bool,
    /// A node that this end's owner has in dispute.
    pub dispute: Option<JoinedNode>,
}

impl<'q> End<'q> {
    fn unknown(name: &'q str) -> Self {
        Self {
            name,
            is_known: false,
            owners: 0,
            is_on_boundary: false,
            dispute: None,
        }
    }

    /// Takes one site's word.
    #[inline]
    fn hear(&mut self, standing: Standing, dispute: Option<JoinedNode>) {
        self.is_known |= standing != Standing::Absent;
        self.is_on_boundary |= standing.is_on_boundary();
        if standing.is_owned() {
            self.owners += 1;
            self.dispute = self.dispute.or(dispute);
        }
    }
}

impl<'a> Case<'a> {
    /// Hands a query's ends to the solver. Returns how the source and the target are known.
    pub fn load<'q>(&mut self, member: usize, query: &'q Query<'_>) -> (End<'q>, End<'q>) {
        let mut source = End::unknown(&query.from);
        let mut target = End::unknown(&query.to);
        self.solver.clear();
        for ends in self.visit.ends_of(member) {
            let terms = ends.terms.as_ref().map(|range| self.terms(range));
            self.solver
                .add_ends(self.system, ends.site, ends.direct, terms);
            let dispute = self.system.join().disputes[ends.site];
            source.hear(ends.source, dispute);
            target.hear(ends.target, dispute);
        }
        (source, target)
    }

    /// The terms of one site's first or last variables.
    pub fn terms(&self, range: &Range<usize>) -> impl Iterator<Item = Term> + use<'a> {
        // They were checked when they came.
        Terms::new(&self.visit.terms[range.clone()], u32::MAX, self.plan).map_while(Result::ok)
    }

    pub fn sites_that_replied(&self) -> impl Iterator<Item = SiteId> + use<'a> {
        let replied = self.replied;
        replied.ids().filter(|&site| replied[site])
    }

    /// All silent sites are named, since any of them may own a node that the others do not.
    pub fn silent_sites(&self) -> Unknown {
        let cause = |site| Some(Cause::Site(site, self.visit.failure(self.group, site)?));
        Unknown::new(self.replied.ids().filter_map(cause).collect::<Vec<_>>())
    }

    /// In the system's units.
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

impl Engine {
    /// Visits the sites, and calls `each` once with every query's index and outcome. If the goal is
    /// existence, a length found means nothing.
    pub(super) fn decide_all(
        &mut self,
        transport: &mut dyn Transport,
        queries: &[Query<'_>],
        goal: Goal,
        each: &mut dyn FnMut(usize, Result<Shortest<Length>, QueryError>),
    ) {
        let ending = self.visit(transport, queries, goal);
        for &index in &self.visit.oversized {
            each(index, Ok(Shortest::Unknown(self.oversized_plan())));
        }
        if ending == Ending::ProvedEarly {
            for member in &self.visit.members {
                each(member.query, Ok(Shortest::Found(Length::default())));
            }
            while !self.visit.groups.is_empty() {
                self.release_last_group();
            }
            return;
        }

        self.forget_misleading_boundaries();
        // From the last group, so that each can be let go as soon as it is solved.
        for group in (0..self.visit.groups.len()).rev() {
            let mut left = self.visit.groups[group].members.clone();
            while !left.is_empty() {
                let some = left.start..left.end.min(left.start + QUERIES_AT_A_TIME);
                left.start = some.end;
                self.decide_some(group, some, queries, goal, each);
            }
            self.release_last_group();
        }
    }

    fn decide_some(
        &mut self,
        group: usize,
        members: Range<usize>,
        queries: &[Query<'_>],
        goal: Goal,
        each: &mut dyn FnMut(usize, Result<Shortest<Length>, QueryError>),
    ) {
        match self.case(group) {
            Ok(mut case) => {
                for member in members {
                    let index = case.visit.members[member].query;
                    let outcome = case.decide(member, &queries[index], goal);
                    each(
                        index,
                        outcome.map(|shortest| shortest.map(|proof| case.length(proof.length))),
                    );
                }
            }
            Err(limit) => {
                for member in &self.visit.members[members] {
                    each(
                        member.query,
                        Ok(Shortest::Unknown(Cause::Limit(limit).into())),
                    );
                }
            }
        }
    }

    /// Visits the sites for one query, which is member 0 of the case that `conclude` is shown.
    pub(super) fn examine<R>(
        &mut self,
        transport: &mut dyn Transport,
        query: &Query<'_>,
        goal: Goal,
        conclude: impl FnOnce(&mut Case<'_>) -> R,
    ) -> Result<R, Unknown> {
        let ending = self.visit(transport, core::slice::from_ref(query), goal);
        debug_assert!(ending == Ending::AllHeard);
        if !self.visit.oversized.is_empty() {
            return Err(self.oversized_plan());
        }
        self.forget_misleading_boundaries();
        let conclusion = self.case(0).map(|mut case| conclude(&mut case));
        self.release_last_group();
        conclusion.map_err(|limit| Cause::Limit(limit).into())
    }

    /// How many of the visit's members, from the first, the replies so far prove true. So many are
    /// `known` to be, from an earlier look.
    pub(super) fn count_proved(&mut self, queries: &[Query<'_>], known: usize) -> usize {
        self.visit.sort_ends();
        let count = self.visit.members.len();
        (known..count)
            .find(|&member| !self.is_proved(queries, member))
            .unwrap_or(count)
    }

    fn is_proved(&mut self, queries: &[Query<'_>], member: usize) -> bool {
        // Joining summaries can take long, so first see that both ends have been heard from.
        let ends = self.visit.ends_of(member);
        let has_direct = ends.iter().any(|ends| ends.direct.is_some());
        let has_first = ends.iter().any(|ends| !ends.terms.forward.is_empty());
        let has_last = ends.iter().any(|ends| !ends.terms.backward.is_empty());
        if !(has_direct || has_first && has_last) {
            return false;
        }
        let own = self.visit.members[member];
        self.case(own.group)
            .is_ok_and(|mut case| case.proves(member, &queries[own.query]))
    }

    fn case(&mut self, group: usize) -> Result<Case<'_>, LimitExceeded> {
        let Group { held, changed, .. } = &mut self.visit.groups[group];
        *changed |= self.summaries.assemble(held, &self.limits)?;
        let group = &self.visit.groups[group];
        self.replied.reset(true, self.visit.sites.len());
        for site in self.visit.unheard_sites() {
            self.replied[site] = false;
        }
        for &(site, _) in &group.refusals {
            self.replied[site] = false;
        }
        Ok(Case {
            visit: &self.visit,
            group,
            plan: &group.held.plan,
            system: group.held.system.as_ref().expect("it was just assembled"),
            solver: &mut self.solver,
            complete: !self.replied.contains(&false),
            replied: &self.replied,
            boundaries: &self.summaries.boundaries,
        })
    }

    fn release_last_group(&mut self) {
        if let Some(group) = self.visit.groups.pop()
            && group.changed
        {
            self.summaries.keep(&group.held, &self.limits);
        }
    }

    /// The old boundary of a site that has not replied can claim a node that has since moved.
    fn forget_misleading_boundaries(&mut self) {
        if self.visit.unheard_sites().next().is_some()
            && self
                .summaries
                .join(&self.limits)
                .is_ok_and(|join| join.first_contested().is_some())
        {
            for site in self.visit.unheard_sites() {
                self.summaries.set_boundary(site, None);
            }
        }
    }

    fn oversized_plan(&self) -> Unknown {
        Cause::Limit(self.limits.exceeded(Limit::ProductSize)).into()
    }
}
