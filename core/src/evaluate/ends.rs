//! The part of a partial answer that depends on the query's ends.
//!
//! Both searches stop where the summary takes over, so with the reduced form they are short.

use super::{Evaluation, Scratch, steps::Direction};
use crate::{
    digraph::{Meeting, NONE},
    fragment::{Found, View},
    length::add,
    meter::{Halt, Meter},
    plan::Measure,
};

impl Evaluation {
    /// Fills `scratch.first` and `scratch.last`, sorted, and returns the length of a walk that stays
    /// at this site if it found one. Leaves out whatever is over `bound` or no better than that walk.
    pub fn ends(
        &self,
        view: View<'_>,
        found: [Option<Found>; 2],
        bound: u64,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<Option<u64>, Halt> {
        let steps = self.steps(view);
        let mut direct = Meeting { below: bound + 1, at: None, any: false, least_arc: 0 };
        scratch.first.clear();
        scratch.last.clear();
        if self.take_shortcuts(found, scratch) {
            return Ok(None);
        }
        let [from, to] = found.map(|found| found.map(|found| found.node));
        if let Some(length) =
            from.zip(to).and_then(|(from, to)| steps.short_walk(from, to)).filter(|&length| length <= bound)
        {
            // Nothing beats the empty walk, and when edges are counted nothing else beats one edge.
            if length == 0 || self.plan.measure == Measure::Edges {
                return Ok(Some(length));
            }
            direct.below = length;
        }
        scratch.behind.begin(self.vertices.len());
        if let Some(to) = to {
            let behind = &mut scratch.behind;
            self.space.attach(steps, to, Direction::Backward, |vertex, length| {
                _ = behind.offer(self.place(vertex), length, NONE)
            });
            self.search_back(direct.below, scratch, meter)?;
        }
        if let Some(from) = from {
            let ahead = &mut scratch.ahead;
            ahead.begin(self.vertices.len());
            self.space.attach(steps, from, Direction::Forward, |vertex, length| {
                _ = ahead.offer(self.place(vertex), length, NONE)
            });
            self.search_on(to.is_some(), &mut direct, scratch, meter)?;
        }
        for terms in [&mut scratch.first, &mut scratch.last] {
            terms.retain(|term| term.1 < direct.below);
            terms.sort_unstable();
        }
        Ok((direct.below <= bound).then_some(direct.below))
    }

    /// Makes room for the largest ends that this evaluation can have.
    pub fn reserve(&self, scratch: &mut Scratch) {
        let most = self.vertices.len();
        if scratch.bytes.capacity() < 10 * most {
            scratch.ahead.begin(most);
            scratch.behind.begin(most);
            scratch.first.reserve(most);
            scratch.last.reserve(most);
            scratch.bytes.reserve(10 * most);
        }
    }

    /// Fills the ends from the table, if it has them and no walk can stay at this site.
    #[inline]
    fn take_shortcuts(&self, [from, to]: [Option<Found>; 2], scratch: &mut Scratch) -> bool {
        let record = |found: Found| self.shortcuts.get(found.node as usize);
        let filled = match (from.filter(|found| from == to || found.role.is_owned()), to) {
            (Some(from), None) => record(from).is_some_and(|ends| ends[0].spill(&mut scratch.first)),
            (None, Some(to)) => record(to).is_some_and(|ends| ends[1].spill(&mut scratch.last)),
            (None, None) => true,
            (Some(_), Some(_)) => false,
        };
        filled && !self.shortcuts.is_empty()
    }

    fn search_back(&self, below: u64, scratch: &mut Scratch, meter: &mut Meter<'_>) -> Result<(), Halt> {
        let Some(bound) = below.checked_sub(1) else { return Ok(()) };
        while let Some((at, length)) = scratch.behind.settle(bound) {
            let vertex = self.vertices[at as usize];
            // No other site can bring a walk to a vertex that is not fed.
            if vertex.fed && vertex.variable != NONE {
                scratch.last.push((vertex.variable, length));
            }
            if vertex.fed && !vertex.stop {
                meter.tick(1 + self.backward.heads(at).len())?;
                self.backward
                    .arcs(at)
                    .for_each(|(tail, arc)| _ = scratch.behind.offer(tail, add(length, arc), at));
            }
        }
        Ok(())
    }

    fn search_on(
        &self,
        has_target: bool,
        direct: &mut Meeting,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<(), Halt> {
        while let Some((at, length)) =
            direct.below.checked_sub(1).and_then(|bound| scratch.ahead.settle(bound))
        {
            let vertex = self.vertices[at as usize];
            if has_target {
                direct.consider(at, length, &scratch.behind);
            }
            // Whatever is fed and leads to the target has been seen from there, up to a live variable.
            if !vertex.live && (vertex.fed || !has_target) {
                continue;
            }
            if vertex.variable != NONE {
                scratch.first.push((vertex.variable, length));
                continue;
            }
            meter.tick(1 + self.forward.heads(at).len())?;
            self.forward.arcs(at).for_each(|(head, arc)| _ = scratch.ahead.offer(head, add(length, arc), at));
        }
        Ok(())
    }
}
