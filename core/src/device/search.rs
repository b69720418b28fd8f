//! Breadth-first search of a fragment's product with a plan, in two bits per node and state.
//!
//! The product is never built, and there is no queue: each level is a scan of the bits.

use alloc::{collections::TryReserveError, vec::Vec};

use crate::{
    evaluate::steps::{Direction, Steps},
    pattern::StateId,
    wire::Term,
};

const UNREACHED: u32 = u32::MAX;

pub(super) struct SmallSearch {
    /// Per 32 vertices: those seen before this level or at it, and those not yet expanded.
    bits: Vec<[u32; 2]>,
    /// Per boundary variable, the edges on the way to it.
    lengths: Vec<u32>,
    /// The states that a node has vertices for. A departure shares that of its arrival.
    states: u32,
}

/// Where a search stands between two edges.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// At the walk's first node, or going backward at its last.
    End(u32),
    Inside {
        node: u32,
        position: StateId,
        lane: u16,
    },
}

impl SmallSearch {
    /// How many words of bits and of lengths a search needs.
    fn size(steps: Steps<'_>) -> [u64; 2] {
        let (view, plan) = (steps.view, steps.plan);
        let vertices = view.node_count() as u64 * u64::from(plan.states - plan.departures);
        [
            vertices.div_ceil(32),
            view.boundary_count() as u64 * u64::from(plan.states),
        ]
    }

    pub fn heap_bytes(steps: Steps<'_>) -> u64 {
        let [words, variables] = Self::size(steps);
        8 * words + 4 * variables
    }

    /// The caller has checked [`Self::heap_bytes`] against a budget.
    pub fn new(steps: Steps<'_>) -> Result<Self, TryReserveError> {
        let [words, variables] = Self::size(steps).map(|size| size as usize);
        let mut search = Self {
            bits: Vec::new(),
            lengths: Vec::new(),
            states: steps.plan.states - steps.plan.departures,
        };
        search.bits.try_reserve_exact(words)?;
        search.lengths.try_reserve_exact(variables)?;
        search.bits.resize(words, [0; 2]);
        search.lengths.resize(variables, UNREACHED);
        Ok(search)
    }

    /// Finds the exits within `bound` edges, or going backward the entries. Going forward, also
    /// returns the length of a walk of one edge or more that ends at `target`, and stops there.
    pub fn run(
        &mut self,
        steps: Steps<'_>,
        start: Place,
        direction: Direction,
        target: Option<u32>,
        bound: u64,
    ) -> Option<u64> {
        self.bits.fill([0; 2]);
        self.lengths.fill(UNREACHED);
        if let Place::Inside {
            node,
            position,
            lane,
        } = start
        {
            self.record(steps, node, steps.plan.state(position, lane), direction, 0);
        }
        let mut length = 1;
        let mut arrived = bound > 0 && self.expand(steps, start, direction, target, length);
        while !arrived && u64::from(length) < bound && self.next_level() {
            length += 1;
            for word in 0..self.bits.len() {
                let mut current = self.bits[word][0] & self.bits[word][1];
                self.bits[word][1] ^= current;
                while current != 0 {
                    let vertex = word * 32 + current.trailing_zeros() as usize;
                    let (node, (position, lane, _)) = (
                        (vertex / self.states as usize) as u32,
                        steps.plan.parts((vertex % self.states as usize) as u32),
                    );
                    // With departures, a walk goes through a virtual node only by way of its owner.
                    if steps.plan.departures == 0 || steps.view.role(node).is_owned() {
                        arrived |= self.expand(
                            steps,
                            Place::Inside {
                                node,
                                position,
                                lane,
                            },
                            direction,
                            target,
                            length,
                        );
                    }
                    current &= current - 1;
                }
            }
        }
        arrived.then_some(u64::from(length) * steps.plan.unit())
    }

    /// What the last run found, in order of variable.
    pub fn terms(&self, unit: u64) -> impl Iterator<Item = Term> + Clone {
        (0..)
            .zip(&self.lengths)
            .filter(|(_, length)| **length != UNREACHED)
            .map(move |(variable, &length)| (variable, u64::from(length) * unit))
    }

    fn next_level(&mut self) -> bool {
        self.bits.iter_mut().fold(false, |any, [seen, waiting]| {
            *seen |= *waiting;
            any | (*waiting != 0)
        })
    }

    /// Takes every step from a place. Returns whether one can end the walk at `target`.
    fn expand(
        &mut self,
        steps: Steps<'_>,
        place: Place,
        direction: Direction,
        target: Option<u32>,
        length: u32,
    ) -> bool {
        let (via, mut arrived) = (&steps.plan.via, false);
        let (node, position, lane) = match place {
            Place::End(node) => (node, 0, steps.first_lane()),
            Place::Inside {
                node,
                position,
                lane,
            } => (node, position, lane),
        };
        for step in steps.at(node, direction) {
            let other = step.edge.other;
            if direction == Direction::Forward {
                arrived |= Some(other) == target
                    && via.state(position).accepting
                    && steps.finishes(lane, step);
                for lane in steps.lanes_after(lane, step) {
                    via.next(position).iter().for_each(|&position| {
                        self.enter(steps, other, position, lane, direction, length)
                    });
                }
                continue;
            }
            let is_end = matches!(place, Place::End(_));
            let leads_here = |before: &u16| {
                if is_end {
                    steps.finishes(*before, step)
                } else {
                    steps.lanes_after(*before, step).any(|after| after == lane)
                }
            };
            let comes_before = |before: &StateId| {
                if is_end {
                    via.state(*before).accepting
                } else {
                    via.next(*before).contains(&position)
                }
            };
            for lane in (0..steps.plan.lanes)
                .map(|lane| lane as u16)
                .filter(leads_here)
            {
                let positions = (1..via.states().len()).map(|position| position as StateId);
                positions.filter(comes_before).for_each(|position| {
                    self.enter(steps, other, position, lane, direction, length)
                });
            }
        }
        arrived
    }

    fn enter(
        &mut self,
        steps: Steps<'_>,
        node: u32,
        position: StateId,
        lane: u16,
        direction: Direction,
        length: u32,
    ) {
        let state = steps.plan.state(position, lane);
        let vertex = node as usize * self.states as usize + state as usize;
        let ([seen, waiting], bit) = (&mut self.bits[vertex / 32], 1 << (vertex % 32));
        if (*seen | *waiting) & bit == 0
            && (!steps.plan.has_via || steps.takes(steps.class(node), position))
        {
            *waiting |= bit;
            self.record(steps, node, state, direction, length);
        }
    }

    /// Forward edges make in-nodes entries and virtual nodes exits. Backward ones do the opposite.
    fn record(
        &mut self,
        steps: Steps<'_>,
        node: u32,
        state: u32,
        direction: Direction,
        length: u32,
    ) {
        let (plan, Some(index)) = (steps.plan, steps.view.boundary_index(node)) else {
            return;
        };
        let by_forward_edge =
            steps.view.role(node).is_owned() == (direction == Direction::Backward);
        let starts_here = length == 0 && (by_forward_edge || plan.departures == 0);
        if !starts_here && (by_forward_edge || plan.edges.turns_back(plan.parts(state).1)) {
            let known = &mut self.lengths[(index * plan.states
                + state
                + if by_forward_edge { 0 } else { plan.departures })
                as usize];
            *known = length.min(*known);
        }
    }
}
