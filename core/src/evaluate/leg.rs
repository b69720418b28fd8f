//! Writes out one leg of a path: a shortest walk, within this site, between two points of the
//! chain that the coordinator found.

use alloc::vec::Vec;

use super::{
    Evaluation, Scratch,
    steps::{Direction, Step, Steps},
};
use crate::{
    digraph::{Meeting, NONE, meet},
    fragment::View,
    meter::{Halt, Meter},
    wire::{DecodeError, Point},
};

/// The leg asked for does not exist here.
const NO_LEG: Halt = Halt::Refused(DecodeError::Invalid(0));

impl Evaluation {
    /// The node that the leg starts at, and its steps.
    pub fn leg(
        &self,
        view: View<'_>,
        from: Point<'_>,
        to: Point<'_>,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<(u32, Vec<Step>), Halt> {
        let steps = self.steps(view);
        let node = |point| match point {
            Point::Node(name) => view.find(name.0).map(Some).ok_or(NO_LEG),
            Point::Variable(_) => Ok(None),
        };
        let (source, target) = (node(from)?, node(to)?);
        if !self.plan.is_measured() {
            return Err(NO_LEG);
        }
        let mut meeting = Meeting {
            below: u64::MAX,
            at: None,
            any: false,
            least_arc: self.least_arc,
        };
        if let Some((source, target)) = source.zip(target) {
            if source == target && self.plan.takes_empty_walk() {
                return Ok((source, Vec::new()));
            }
            meeting.below = steps.short_walk(source, target).unwrap_or(u64::MAX);
        }

        let Scratch { ahead, behind, .. } = scratch;
        ahead.begin(self.vertices.len());
        behind.begin(self.vertices.len());
        self.starts(steps, to, target, Direction::Backward, |vertex, length| {
            _ = behind.offer(vertex, length, NONE)
        });
        self.starts(steps, from, source, Direction::Forward, |vertex, length| {
            ahead.offer(vertex, length, NONE);
            meeting.consider(vertex, length, behind);
        });
        meet(
            [&self.forward, &self.backward],
            [ahead, behind],
            &mut meeting,
            meter,
        )?;
        if meeting.below == u64::MAX {
            return Err(NO_LEG);
        }
        let mut route: Vec<u32> = meeting
            .at
            .into_iter()
            .flat_map(|at| ahead.trail(at))
            .collect();
        route.reverse();
        route.extend(
            meeting
                .at
                .into_iter()
                .flat_map(|at| behind.trail(at).skip(1)),
        );
        route.dedup_by(|next, before| self.space.is_handover(*before, *next));
        // In the plain space the ends are vertices of the route already.
        let outside = |end: Option<u32>| end.filter(|_| !self.plan.is_plain());
        self.spell(steps, outside(source), &route, outside(target))
            .ok_or(NO_LEG)
    }

    fn starts(
        &self,
        steps: Steps<'_>,
        point: Point<'_>,
        node: Option<u32>,
        direction: Direction,
        mut each: impl FnMut(u32, u64),
    ) {
        match (point, node) {
            (Point::Variable(variable), _) => self
                .vertex_of(steps, variable)
                .into_iter()
                .for_each(|vertex| each(vertex, 0)),
            (_, node) => node
                .into_iter()
                .for_each(|node| self.space.attach(steps, node, direction, &mut each)),
        }
    }

    /// Finds the shortest edge behind each arc of a route.
    fn spell(
        &self,
        steps: Steps<'_>,
        source: Option<u32>,
        route: &[u32],
        target: Option<u32>,
    ) -> Option<(u32, Vec<Step>)> {
        let located = route.iter().map(|&vertex| self.space.locate(vertex));
        let mut stops = source
            .map(|node| (node, steps.first_lane()))
            .into_iter()
            .chain(located);
        let (start, mut lane) = stops.next()?;
        let (mut node, mut walk) = (start, Vec::new());
        for (next, next_lane) in stops
            .map(|(node, lane)| (node, Some(lane)))
            .chain(target.map(|node| (node, None)))
        {
            let fits = |step: &Step| match next_lane {
                Some(next_lane) => steps.lanes_after(lane, *step).any(|lane| lane == next_lane),
                None => steps.finishes(lane, *step),
            };
            walk.push(
                steps
                    .between(node, next)
                    .filter(fits)
                    .min_by_key(|step| step.length)?,
            );
            (node, lane) = (next, next_lane.unwrap_or(0));
        }
        Some((start, walk))
    }
}
