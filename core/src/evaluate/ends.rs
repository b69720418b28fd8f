//! The part of a partial answer that depends on the query's ends.
//!
//! Both searches stop where the summary takes over, so with the reduced form they are short.

use core::sync::atomic::Ordering::Relaxed;

use super::{Evaluation, Portals, Scratch, shortcuts::Few, steps::Direction};
use crate::{
    digraph::{Meeting, NONE, meet},
    fragment::{Found, Role, View},
    length::add,
    meter::{Halt, Meter},
    plan::Measure,
};

/// The ways that the searches from the source and from the target go.
const DIRECTIONS: [Direction; 2] = [Direction::Forward, Direction::Backward];

/// One query at one site.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub view: View<'a>,
    /// The source and the target, where the site knows them.
    pub found: [Option<Found>; 2],
    pub bound: u64,
    pub portals: Option<&'a Portals>,
}

impl Evaluation {
    /// Fills `scratch.first` and `scratch.last`, sorted, and returns the length of a walk that stays
    /// at this site if it found one. Leaves out whatever is over the bound or no better than that walk.
    #[inline]
    pub fn ends(
        &self,
        question: Question<'_>,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<Option<u64>, Halt> {
        scratch.first.clear();
        scratch.last.clear();
        if self.take_shortcuts(question.found, scratch) {
            Ok(None)
        } else {
            self.search(question, scratch, meter)
        }
    }

    /// Makes room for the largest ends that this evaluation can have.
    #[inline]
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

    /// Fills the ends from the table, if it has them and they show every walk that stays at this site.
    #[inline]
    fn take_shortcuts(&self, [from, to]: [Option<Found>; 2], scratch: &mut Scratch) -> bool {
        if self.shortcuts.is_empty() || from == to {
            return false;
        }
        let from = from.filter(|from| from.role.is_owned());
        let [first, last] = [(from, 0), (to, 1)]
            .map(|(end, way)| end.map_or(Few::EMPTY, |end| self.shortcuts[end.node as usize][way]));
        // A walk between the two is in the equations if either is one of their variables.
        let is_shown = from.zip(to).is_none_or(|(from, to)| {
            from.role == Role::InNode && first != Few::EMPTY
                || !to.role.is_owned() && last != Few::EMPTY
        });
        let is_usable = is_shown && first != Few::MANY && last != Few::MANY;
        if is_usable {
            first.spill(&mut scratch.first);
            last.spill(&mut scratch.last);
        }
        is_usable
    }

    fn search(
        &self,
        question: Question<'_>,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<Option<u64>, Halt> {
        let (steps, bound) = (self.steps(question.view), question.bound);
        let [from, to] = question.found.map(|found| found.map(|found| found.node));
        let mut direct = Meeting {
            below: bound + 1,
            at: None,
            any: false,
            least_arc: self.least_arc,
        };
        if let Some(length) = from
            .zip(to)
            .and_then(|(from, to)| steps.short_walk(from, to))
            .filter(|&length| length <= bound)
        {
            // Nothing beats the empty walk, and when edges are counted nothing else beats one edge.
            if length == 0 || self.plan.measure == Measure::Edges {
                return Ok(Some(length));
            }
            direct.below = length;
        }
        let begin = |scratch: &mut Scratch, ends: [Option<u32>; 2]| {
            for ((search, end), direction) in [&mut scratch.ahead, &mut scratch.behind]
                .into_iter()
                .zip(ends)
                .zip(DIRECTIONS)
            {
                search.begin(self.vertices.len());
                end.into_iter().for_each(|end| {
                    self.space.attach(steps, end, direction, |vertex, length| {
                        _ = search.offer(self.place(vertex), length, NONE)
                    })
                });
            }
        };

        // With flat distances the searches are long, so each is given one job and pruned for it.
        let (is_far, mut ends) = (!self.to_ports.is_empty(), [from, to]);
        if let Some(from) = from.filter(|_| is_far && to.is_some()) {
            begin(scratch, ends);
            self.space
                .attach(steps, from, Direction::Forward, |vertex, length| {
                    direct.consider(vertex, length, &scratch.behind)
                });
            meet(
                [&self.forward, &self.backward],
                [&mut scratch.ahead, &mut scratch.behind],
                &mut direct,
                meter,
            )?;
        }
        for (side, terms) in [&mut scratch.first, &mut scratch.last]
            .into_iter()
            .enumerate()
        {
            if let Some(portals) = question.portals.filter(|portals| portals.has(side))
                && let Some(end) = ends[side].take()
            {
                self.space
                    .attach(steps, end, DIRECTIONS[side], |vertex, length| {
                        self.add_terms(portals, side, (vertex, length), terms)
                    });
            }
        }
        begin(scratch, ends);
        self.search_back(direct.below, scratch, meter)?;
        self.search_on(to.is_some() && !is_far, &mut direct, scratch, meter)?;
        // Short searches are no reason for a table, however many there are.
        let settled = scratch.ahead.settled() + scratch.behind.settled();
        if is_far && settled > self.vertices.len() / 32 {
            // The smallest processors cannot add atomically, and a lost count does no harm.
            self.spent
                .store(self.spent.load(Relaxed).saturating_add(settled), Relaxed);
        }
        for terms in [&mut scratch.first, &mut scratch.last] {
            terms.retain(|term| term.1 < direct.below);
            terms.sort_unstable();
        }
        Ok((direct.below <= bound).then_some(direct.below))
    }

    /// Whether a walk of this length at a vertex can still get to an exit (side 0), or have come
    /// from an entry (side 1), below the limit.
    #[inline]
    fn is_near_a_port(&self, vertex: u32, side: usize, length: u64, below: u64) -> bool {
        self.to_ports
            .get(vertex as usize)
            .is_none_or(|to_ports| add(length, to_ports[side].into()) < below)
    }

    fn search_back(
        &self,
        below: u64,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<(), Halt> {
        let Some(bound) = below.checked_sub(1) else {
            return Ok(());
        };
        while let Some((at, length)) = scratch.behind.settle(bound) {
            let vertex = self.vertices[at as usize];
            // No other site can bring a walk to a vertex that is not fed.
            if vertex.fed && vertex.variable != NONE {
                scratch.last.push((vertex.variable, length));
            }
            if vertex.fed && !vertex.stop {
                meter.tick(1 + self.backward.heads(at).len())?;
                let arcs = self
                    .backward
                    .arcs(at)
                    .map(|(tail, arc)| (tail, add(length, arc)));
                arcs.filter(|arc| self.is_near_a_port(arc.0, 1, arc.1, below))
                    .for_each(|(tail, length)| _ = scratch.behind.offer(tail, length, at));
            }
        }
        Ok(())
    }

    fn search_on(
        &self,
        seeks_target: bool,
        direct: &mut Meeting,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<(), Halt> {
        while let Some((at, length)) = direct
            .below
            .checked_sub(1)
            .and_then(|bound| scratch.ahead.settle(bound))
        {
            let vertex = self.vertices[at as usize];
            if seeks_target {
                direct.consider(at, length, &scratch.behind);
            }
            // Whatever is fed and leads to the target has been seen from there, up to a live variable.
            if !vertex.live && (vertex.fed || !seeks_target) {
                continue;
            }
            if vertex.variable != NONE {
                scratch.first.push((vertex.variable, length));
                continue;
            }
            meter.tick(1 + self.forward.heads(at).len())?;
            let arcs = self
                .forward
                .arcs(at)
                .map(|(head, arc)| (head, add(length, arc)));
            arcs.filter(|arc| self.is_near_a_port(arc.0, 0, arc.1, direct.below))
                .for_each(|(head, length)| _ = scratch.ahead.offer(head, length, at));
        }
        Ok(())
    }
}
