//! The solver for when something is missing: a site has not replied, or a name has no one owner.
//!
//! It searches from the source over the arcs of the sites that did reply, and notes the nearest
//! variable from which a walk might go on unseen. No index applies, so it is linear in the system.

use super::{JoinedNode, JoinedVariable, Owner, Solver, System};
use crate::{
    base::{IdVec, Meeting, length::add},
    evaluate::Crossing,
    protocol::SiteId,
};

/// A variable from which a walk might go on, where the replies do not show how.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    /// From the source to the variable.
    pub length: u64,
    /// The node to blame.
    pub node: JoinedNode,
}

impl Solver {
    /// The gap returned is the nearest, if that is nearer than the walk found.
    pub(super) fn search_replied(
        &mut self,
        system: &System,
        replied: &IdVec<SiteId, bool>,
        meeting: &mut Meeting,
    ) -> Option<Gap> {
        let mut gaps = GapFinder {
            system,
            replied,
            some_site_is_silent: replied.contains(&false),
            nearest: None,
        };
        // The search does not come to the loose seeds, and a silent site may have equations for them.
        for seed in self
            .seeds
            .forward
            .iter()
            .filter(|seed| seed.vertex.is_none())
        {
            gaps.consider(seed.joined(system), seed.length);
        }

        self.begin_searches(system, meeting);
        let search = &mut self.searches.forward;
        while let Some((vertex, length)) = search.settle_below(meeting.below) {
            if meeting.is_over() {
                break;
            }
            gaps.consider(system.numbering.variable(vertex), length);
            for (arc, _) in system.arcs(vertex, replied) {
                let length = add(length, arc.length);
                if search.offer(arc.head, length, vertex) {
                    meeting.consider(arc.head, length, &self.searches.backward);
                }
            }
        }
        gaps.nearest
    }
}

struct GapFinder<'a> {
    system: &'a System,
    replied: &'a IdVec<SiteId, bool>,
    some_site_is_silent: bool,
    nearest: Option<Gap>,
}

impl GapFinder<'_> {
    /// `variable` is `None` for a helper, which only its own site goes on from.
    #[inline]
    fn consider(&mut self, variable: Option<JoinedVariable>, length: u64) {
        if self.nearest.is_none_or(|nearest| length < nearest.length)
            && let Some(variable) = variable
            && let Some(node) = self.blame(variable)
        {
            self.nearest = Some(Gap { length, node });
        }
    }

    /// The sites that may go on from a variable are its node's owner, and for a backward step any
    /// other. It is a gap unless the equations of all of those are at hand, and can be trusted.
    fn blame(&self, variable: JoinedVariable) -> Option<JoinedNode> {
        let join = self.system.join();
        let Owner::Site(owner) = join.owner(variable.node) else {
            return Some(variable.node);
        };
        if !self.replied[owner] {
            return Some(variable.node);
        }
        // What a silent site last said of its boundary may be out of date, so any node may be a
        // virtual node of its.
        let plan = &self.system.plan;
        let where_virtual = || Crossing::of_state(false, plan, plan.state(variable.state));
        if self.some_site_is_silent && where_virtual().entry {
            return Some(variable.node);
        }
        join.obstacle(variable.node)
    }
}
