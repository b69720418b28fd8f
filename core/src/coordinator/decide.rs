//! Turns one query's replies into an answer, claiming only what they prove.
//!
//! **That there is a walk** needs no more than the walk. Each term of a site that replied stands for
//! real edges, and each node's labels are tested by its owner, whatever a hint says.
//!
//! **That there is none**, or none shorter, needs the equations to show *every* matching walk that
//! would beat what was found. Take such a walk, and cut it wherever it passes from one site's edges
//! to another's. Each piece is a term of its site, and so the search finds the whole walk, unless:
//!
//! | the walk is lost because | which is the [`Doubt`] |
//! |---|---|
//! | its first piece is at a site that was not heard | `UnownedSource`; or if its first step is backwards, `SilentEdge` |
//! | a piece ends at a variable, and the next is at a site that was not heard, or not joined to it | `Gap` |
//! | a piece ends at no variable, since its site takes the node for its own, as another does too | `Dispute` at the source's owner; at any later site, a `Gap` on the way into it |
//! | a piece ends at no variable, since the next edge is crossed backwards, and the owner does not know of it | `HiddenEdge`; or with a site silent, `SilentEdge` |
//! | a piece was left out, since a hint said that its last node fails the pattern | `StaleHint` |
//!
//! There is no other way: a piece can only be unheard (rows 1 and 2), or end where there is no
//! variable (3 and 4), or be left out by its own site (5). A piece that is followed by a forward edge
//! elsewhere ends at a node that is owned elsewhere, and that is a virtual node, with its variables,
//! unless this site claims it too. A site leaves out nothing else, but for walks that are over the
//! bound or no better than its direct one.
//!
//! A doubt counts only if the walk that it may hide could be short enough to matter.
//!
//! What cannot be seen from the replies is taken on trust:
//!
//! - sites tell the truth, and the transport's sites are all the sites there are;
//! - they have been linked since they were built, which puts a name with two owners on their boundaries;
//! - a silent owner's labels match the hints, unless the boundary that it last sent shows otherwise.

use alloc::string::ToString;

use super::{
    Cause, Goal, QueryError, Shortest, Unknown,
    case::{Case, End},
};
use crate::{
    base::{Want, length::TOO_FAR},
    query::{Measure, Query},
    solve::{Basis, JoinedNode, Owner, Proof, Solution},
};

/// Why the equations at hand may not settle a query.
#[derive(Clone, Copy)]
pub(super) enum Doubt<'q> {
    /// More than one site owns an end, so the query may mean either node.
    AmbiguousEnd(&'q str),
    /// A length has grown too large to be exact.
    TooFar,
    /// No site that replied owns the source, so the edges out of it have not been seen.
    UnownedSource(&'q str),
    /// A walk comes to a variable, and the sites that could take it on have not all been heard, or
    /// do not agree about who owns this node.
    Gap(JoinedNode),
    /// The source's owner claims this node, and so does another site. A walk may come to it without
    /// passing any variable.
    Dispute(JoinedNode),
    /// Some site has an edge into this node, and its owner may not know. It then has no variable
    /// for a walk that leaves it backwards by that edge.
    HiddenEdge(JoinedNode),
    /// A silent site may have an edge that a walk crosses backwards without passing a gap: into the
    /// source, or into a node that is not known to be an in-node.
    SilentEdge,
    /// Some site's copy of this node's labels differs from the owner's.
    StaleHint(JoinedNode),
}

impl Case<'_> {
    pub fn decide(
        &mut self,
        member: usize,
        query: &Query<'_>,
        goal: Goal,
    ) -> Result<Shortest<Proof>, QueryError> {
        let (source, target) = self.load(member, query);
        if let Some(doubt) = self.check_ends(&[source, target])? {
            return Ok(Shortest::Unknown(self.blame(doubt)));
        }
        // The reach index keeps no record of a walk, and so cannot explain one.
        let basis = if self.complete
            && self.system.join().has_one_owner_for_each()
            && goal != Goal::Explain
        {
            Basis::Whole(&self.group.held.steering)
        } else {
            Basis::Replied(self.replied)
        };
        let want = if goal == Goal::Existence || !self.plan.is_measured() {
            Want::Any
        } else {
            Want::Shortest
        };
        let bound = self.bound(query);
        let solution = self.solver.solve(self.system, basis, bound, want);

        let doubt = match solution.proof {
            Some(proof) if proof.length == TOO_FAR => Some(Doubt::TooFar),
            Some(_) if !goal.needs_shortest() => None,
            Some(proof) => self.doubt_that_none_beats(proof.length, &solution, source),
            // Even within 0: the source may be the target, and only a site that knows it can say so.
            None if source.owners == 0 => Some(Doubt::UnownedSource(source.name)),
            None => self.doubt_that_none_beats(bound + 1, &solution, source),
        };
        Ok(match (doubt, solution.proof) {
            (Some(doubt), _) => Shortest::Unknown(self.blame(doubt)),
            (None, Some(proof)) => Shortest::Found(proof),
            (None, None) => Shortest::Unreachable,
        })
    }

    /// Whether [`Self::decide`] would say that there is a walk, while some replies are still to come.
    pub fn proves(&mut self, member: usize, query: &Query<'_>) -> bool {
        let (source, target) = self.load(member, query);
        if source.owners > 1 || target.owners > 1 || self.group.weight_fault.is_some() {
            return false;
        }
        let bound = self.bound(query);
        let solution =
            self.solver
                .solve(self.system, Basis::Replied(self.replied), bound, Want::Any);
        solution.proof.is_some_and(|proof| proof.length < TOO_FAR)
    }

    /// What stands in the way of a query before any search.
    pub fn check_ends<'q>(&self, ends: &[End<'q>]) -> Result<Option<Doubt<'q>>, QueryError> {
        if let Some(fault) = &self.group.weight_fault {
            return Err(QueryError::Weights(fault.clone()));
        }
        // A silent site may own a node that no other knows.
        if self.complete
            && let Some(end) = ends.iter().find(|end| !end.is_known)
        {
            return Err(QueryError::NoSuchNode(end.name.to_string()));
        }
        Ok(ends
            .iter()
            .find(|end| end.owners > 1)
            .map(|end| Doubt::AmbiguousEnd(end.name)))
    }

    /// Why there may be a matching walk shorter than `length`, though the search found none.
    fn doubt_that_none_beats<'q>(
        &self,
        length: u64,
        solution: &Solution,
        source: End<'q>,
    ) -> Option<Doubt<'q>> {
        // Whatever is lost of a walk has at least one edge, though that may weigh nothing.
        let least_lost = u64::from(self.plan.measure == Measure::Edges);
        let could_win = |seen: u64| seen + least_lost < length;
        if let Some(gap) = solution.gap
            && could_win(gap.length)
        {
            return Some(Doubt::Gap(gap.node));
        }
        // The other doubts do not say how far the walk had come, so it may be lost from its start.
        if !could_win(0) {
            return None;
        }
        self.doubt_without_gap(source)
    }

    /// Why a walk from `source` may be lost though it comes to no gap.
    pub fn doubt_without_gap<'q>(&self, source: End<'q>) -> Option<Doubt<'q>> {
        if source.owners == 0 {
            return Some(Doubt::UnownedSource(source.name));
        }
        if let Some(node) = source.dispute {
            return Some(Doubt::Dispute(node));
        }
        self.stale_hint()
            .or_else(|| self.lost_backward_step(source))
    }

    fn stale_hint(&self) -> Option<Doubt<'static>> {
        // Only a node pattern looks at hints.
        if !self.plan.has_via {
            return None;
        }
        // The site with the hint must have replied for it to have done harm. The owner need not
        // have: what it last said of its labels is still reason to doubt.
        let mut stale = self.system.join().stale_hints.iter();
        stale
            .find(|&&(site, _)| self.replied[site])
            .map(|&(_, node)| Doubt::StaleHint(node))
    }

    fn lost_backward_step(&self, source: End<'_>) -> Option<Doubt<'static>> {
        if !self.plan.two_way {
            return None;
        }
        if self.complete {
            return self.hidden_edge();
        }
        // In a linked cluster every edge from a silent site leads to an in-node. A walk that leaves
        // by one has passed a variable, which was a gap, unless that in-node is the source itself.
        let starts_backwards = self.plan.edges.may_step_back(self.plan.first_lane());
        if !self.is_linked() || source.is_on_boundary && starts_backwards {
            return Some(Doubt::SilentEdge);
        }
        None
    }

    /// Whether the owner of some node may not know of all the edges into it.
    pub fn hidden_edge(&self) -> Option<Doubt<'static>> {
        let join = self.system.join();
        if let Some(node) = join.first_contested() {
            return Some(Doubt::HiddenEdge(node));
        }
        // A name that is nobody's in-node may be some site's interior node, unless linking has
        // looked and found that it is not.
        if self.is_linked() {
            return None;
        }
        join.first_unowned.map(Doubt::HiddenEdge)
    }

    fn is_linked(&self) -> bool {
        self.boundaries
            .iter()
            .flatten()
            .all(|boundary| boundary.linked)
    }

    /// What to tell the user. While sites are silent, they are the likelier cause of a name that has
    /// no owner or a hint that is stale, and the first thing to mend.
    pub fn blame(&self, doubt: Doubt<'_>) -> Unknown {
        let join = self.system.join();
        let cause = match doubt {
            Doubt::TooFar => Cause::TooFar,
            Doubt::AmbiguousEnd(name) => Cause::TwoOwners(name.into()),
            Doubt::Gap(node) | Doubt::Dispute(node) | Doubt::HiddenEdge(node) => {
                match join.owner(node) {
                    Owner::Several => Cause::TwoOwners(join.name(node)),
                    _ if self.complete => Cause::Unlinked(join.name(node)),
                    _ => return self.silent_sites(),
                }
            }
            Doubt::UnownedSource(name) if self.complete => Cause::Unlinked(name.into()),
            Doubt::StaleHint(node) if self.complete => Cause::StaleLabels(join.name(node)),
            Doubt::UnownedSource(_) | Doubt::StaleHint(_) | Doubt::SilentEdge => {
                return self.silent_sites();
            }
        };
        cause.into()
    }
}
