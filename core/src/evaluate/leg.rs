//! Writes out one leg of a path: a shortest walk, within this site, between two points of the
//! chain that the coordinator found.

use alloc::vec::Vec;

use super::{Evaluation, Scratch, Steps, steps::Step};
use crate::{
    base::{DecodeError, Direction, Halt, Meeting, Meter, Vertex, Want},
    fragment::{Node, View},
    protocol::Point,
    query::{SetId, VariableId},
};

/// The leg asked for does not exist here.
const NO_LEG: Halt = Halt::Refused(DecodeError::OUT_OF_ORDER);

pub(crate) struct LocalWalk {
    pub start: Node,
    pub steps: Vec<Step>,
}

/// A [`Point`] that has been looked up.
#[derive(Clone, Copy)]
enum LegEnd {
    /// The query's source or target.
    Node(Node),
    Vertex(Vertex),
}

impl LegEnd {
    fn node(self) -> Option<Node> {
        match self {
            Self::Node(node) => Some(node),
            Self::Vertex(_) => None,
        }
    }
}

impl Evaluation {
    pub fn leg(
        &self,
        view: View<'_>,
        from: Point<'_>,
        to: Point<'_>,
        scratch: &mut Scratch,
        meter: &mut Meter<'_>,
    ) -> Result<LocalWalk, Halt> {
        // Collapsed cycles cannot be written out.
        if !self.plan.is_measured() {
            return Err(NO_LEG);
        }
        let steps = self.steps(view);
        let from = self.look_up(steps, from).ok_or(NO_LEG)?;
        let to = self.look_up(steps, to).ok_or(NO_LEG)?;
        let mut short_walk = None;
        if let (LegEnd::Node(source), LegEnd::Node(target)) = (from, to) {
            if source == target && self.plan.takes_empty_walk() {
                return Ok(LocalWalk {
                    start: source,
                    steps: Vec::new(),
                });
            }
            short_walk = steps.short_walk(source, target);
        }

        let mut meeting = Meeting::new(Want::Shortest, short_walk.unwrap_or(u64::MAX));
        let searches = &mut scratch.searches;
        searches.begin(self.vertices.len());
        self.attach(steps, to, Direction::Backward, |vertex, length| {
            searches.backward.start_at(vertex, length)
        });
        self.attach(steps, from, Direction::Forward, |vertex, length| {
            searches.forward.start_at(vertex, length);
            meeting.consider(vertex, length, &searches.backward);
        });
        meeting.search(self.graphs.as_ref(), self.least_arc, searches, meter)?;
        let mut way = match meeting.at {
            Some(at) => searches.way_through(at),
            None if short_walk.is_some() => Vec::new(),
            None => return Err(NO_LEG),
        };
        way.dedup_by(|next, before| self.space.is_handover(*before, *next));

        let walk = if self.plan.is_plain() {
            // The ends are vertices of the way already.
            self.spell(steps, None, &way, None)
        } else {
            self.spell(steps, from.node(), &way, to.node())
        };
        walk.ok_or(NO_LEG)
    }

    fn look_up(&self, steps: Steps<'_>, point: Point<'_>) -> Option<LegEnd> {
        match point {
            Point::Node(name) => steps.view.find(name.0).map(LegEnd::Node),
            Point::Variable(number) => self
                .vertex_of(steps, VariableId(number))
                .map(LegEnd::Vertex),
        }
    }

    fn attach(
        &self,
        steps: Steps<'_>,
        end: LegEnd,
        direction: Direction,
        mut each: impl FnMut(Vertex, u64),
    ) {
        match end {
            LegEnd::Node(node) => self.space.attach(steps, node, direction, each),
            LegEnd::Vertex(vertex) => each(vertex, 0),
        }
    }

    /// Finds the shortest edge behind each arc of a way, and those from `source` and to `target`.
    fn spell(
        &self,
        steps: Steps<'_>,
        source: Option<Node>,
        way: &[Vertex],
        target: Option<Node>,
    ) -> Option<LocalWalk> {
        let shortest = |from, to, fits: &dyn Fn(Step) -> bool| {
            steps
                .between(from, to)
                .filter(|&step| fits(step))
                .min_by_key(|step| step.length)
        };
        let mut stops = way.iter().map(|&vertex| self.space.node_and_lane(vertex));
        let (start, mut lane): (Node, SetId) = match source {
            Some(source) => (source, self.plan.first_lane()),
            None => stops.next()?,
        };
        let mut node = start;
        let mut walk = Vec::new();
        for (next, next_lane) in stops {
            let leads_on = |step| {
                steps
                    .lanes_after(lane, step)
                    .any(|after| after == next_lane)
            };
            walk.push(shortest(node, next, &leads_on)?);
            node = next;
            lane = next_lane;
        }
        if let Some(target) = target {
            walk.push(shortest(node, target, &|step| steps.finishes(lane, step))?);
        }
        Some(LocalWalk { start, steps: walk })
    }
}
