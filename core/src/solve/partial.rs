//! The solver for when something is missing: a site has not replied, or a name has no one owner.
//!
//! It searches from the source over the arcs of the sites that did reply, and notes the nearest
//! variable from which a walk might go on unseen. No index applies, so it is linear in the system.

use super::{Solver, System, join::Owner, regular::Variable};
use crate::{
    digraph::{Meeting, NONE},
    length::add,
    plan::Plan,
};

/// A place where a walk might go on, and the replies do not show how.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    pub length: u64,
    pub node: u32,
}

impl Solver {
    /// `replied` has an entry per site. The gap returned is the nearest, if that is nearer than
    /// the walk found.
    pub(super) fn search_known(
        &mut self,
        system: &System,
        plan: &Plan,
        replied: &[bool],
        meeting: &mut Meeting,
    ) -> Option<Gap> {
        let some_silent = replied.contains(&false);
        let gap = |variable: Variable, length| {
            let owner_replied = matches!(system.numbering.join.owner(variable.node), Owner::Site(site) if replied[site.index()]);
            // Any site may store an edge into a boundary node, and so a backward step out of it.
            let (_, lane, departs) = plan.parts(variable.state);
            let may_turn_back = || (departs || plan.departures == 0) && plan.edges.turns_back(lane);
            let unheard =
                (!owner_replied || some_silent && may_turn_back()).then_some(variable.node);
            unheard
                .or(system.numbering.join.obstacle(variable.node))
                .map(|node| Gap { length, node })
        };
        let loose = self.sources.iter().filter(|seed| seed.vertex == NONE);
        let mut nearest = loose
            .filter_map(|seed| gap(seed.variable(system)?, seed.length))
            .min_by_key(|gap| gap.length);

        self.begin_searches(system, meeting);
        while let Some((vertex, length)) = meeting
            .below
            .checked_sub(1)
            .and_then(|bound| self.ahead.settle(bound))
        {
            if meeting.is_over() {
                break;
            }
            if nearest.is_none_or(|nearest| length < nearest.length) {
                nearest = system
                    .numbering
                    .variable(vertex)
                    .and_then(|variable| gap(variable, length))
                    .or(nearest);
            }
            for (head, arc, _) in system.arcs(vertex).filter(|arc| replied[arc.2.index()]) {
                if self.ahead.offer(head, add(length, arc), vertex) {
                    meeting.consider(head, add(length, arc), &self.behind);
                }
            }
        }
        nearest
    }

    /// Calls `each` with every boundary variable that the sources reach, or going backward that
    /// reaches the targets, within `bound`. A variable may come more than once.
    pub fn spread(
        &mut self,
        system: &System,
        backward: bool,
        replied: &[bool],
        bound: u64,
        mut each: impl FnMut(Variable, u64),
    ) {
        let seeds = if backward {
            &self.targets
        } else {
            &self.sources
        };
        let search = &mut self.ahead;
        search.begin(system.forward.vertices());
        for seed in seeds.iter().filter(|seed| seed.length <= bound) {
            match seed.vertex {
                NONE => seed
                    .variable(system)
                    .into_iter()
                    .for_each(|variable| each(variable, seed.length)),
                vertex => _ = search.offer(vertex, seed.length, NONE),
            }
        }
        let arcs = |vertex| {
            system
                .arcs(vertex)
                .filter(|arc| replied[arc.2.index()])
                .map(|arc| (arc.0, arc.1))
        };
        let reversed = backward.then(|| {
            let all = (0..system.forward.vertices() as u32)
                .flat_map(|tail| arcs(tail).map(move |(head, arc)| (head, (tail, arc))));
            crate::table::Table::group(system.forward.vertices(), all)
        });
        while let Some((vertex, length)) = search.settle(bound) {
            system
                .numbering
                .variable(vertex)
                .into_iter()
                .for_each(|variable| each(variable, length));
            let offer = |(next, arc)| _ = search.offer(next, add(length, arc), vertex);
            match &reversed {
                Some(reversed) => reversed
                    .row(vertex as usize)
                    .iter()
                    .copied()
                    .for_each(offer),
                None => arcs(vertex).for_each(offer),
            }
        }
    }
}
