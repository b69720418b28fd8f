//! Which lanes of an edge pattern a walk can really be in at each node.
//!
//! A node needs a lane only if some edge leads into it in that lane and some edge leads on. Most
//! labels are rare, so this leaves out most of the product. One pass over the edges finds it.

use alloc::{vec, vec::Vec};
use bitvec::slice::BitSlice;
use hashbrown::HashMap;

use super::steps::{Direction, Step, Steps};
use crate::{
    Limit, Limits,
    fragment::Role,
    meter::{Halt, Meter},
    table::Table,
};

/// Per node, its lanes in ascending order. Nodes that are not `wanted` get none.
pub(super) fn by_node(
    steps: Steps<'_>,
    wanted: impl Fn(u32) -> bool,
    limits: &Limits,
    meter: &mut Meter<'_>,
) -> Result<Table<u16>, Halt> {
    let (plan, mut lanes) = (steps.plan, Table::default());
    let turning = set_of(
        plan.lanes,
        (0..plan.lanes)
            .map(|lane| lane as u16)
            .filter(|&lane| plan.edges.turns_back(lane)),
    );
    let (mut effects, mut sides) = (Effects::new(steps), [turning.clone(), turning.clone()]);
    for node in 0..steps.view.node_count() as u32 {
        if wanted(node) {
            for (side, direction) in sides
                .iter_mut()
                .zip([Direction::Backward, Direction::Forward])
            {
                side.fill(0);
                let mut before = None;
                for step in steps.at(node, direction).filter(|step| {
                    before.replace((step.label, step.inverse)) != Some((step.label, step.inverse))
                }) {
                    meter.tick(side.len())?;
                    side.iter_mut()
                        .zip(effects.of(step, direction, meter)?)
                        .for_each(|(all, one)| *all |= one);
                }
            }
            let (role, [into, on]) = (steps.view.role(node), &mut sides);
            for ((into, &on), &turning) in into.iter_mut().zip(&*on).zip(&turning) {
                // At a boundary node, the edge into the lane or the one that leads on may be elsewhere.
                *into = match role {
                    Role::Interior => *into & on,
                    Role::InNode => on | turning,
                    Role::Hinted | Role::Virtual => *into | on,
                };
            }
            lanes.items.extend(
                BitSlice::<u32>::from_slice(&sides[0])
                    .iter_ones()
                    .map(|lane| lane as u16),
            );
            limits.check(Limit::ProductSize, lanes.items.len())?;
        }
        lanes.end_row();
    }
    Ok(lanes)
}

fn set_of(count: u32, lanes: impl Iterator<Item = u16>) -> Vec<u32> {
    let mut set = vec![0; count.div_ceil(32) as usize];
    lanes.for_each(|lane| set[usize::from(lane / 32)] |= 1 << (lane % 32));
    set
}

/// For each kind of step met so far, the lanes that it leads into and those that it leads on from.
struct Effects<'a> {
    steps: Steps<'a>,
    /// The edge labels that the pattern mentions. All others behave alike.
    mentioned: Vec<bool>,
    known: HashMap<(Option<u32>, bool), [Vec<u32>; 2]>,
}

impl<'a> Effects<'a> {
    fn new(steps: Steps<'a>) -> Self {
        let (dictionary, mut mentioned) = (
            steps.view.edge_labels(),
            vec![false; steps.view.edge_labels().len()],
        );
        steps
            .plan
            .edges
            .labels()
            .filter_map(|label| dictionary.search(label).ok())
            .for_each(|label| mentioned[label as usize] = true);
        Self {
            steps,
            mentioned,
            known: HashMap::new(),
        }
    }

    fn of(
        &mut self,
        step: Step,
        direction: Direction,
        meter: &mut Meter<'_>,
    ) -> Result<&[u32], Halt> {
        let (steps, key) = (
            self.steps,
            (
                step.label.filter(|&label| self.mentioned[label as usize]),
                step.inverse,
            ),
        );
        if !self.known.contains_key(&key) {
            meter.tick(steps.plan.edges.transitions())?;
            let lanes = (0..steps.plan.lanes).map(|lane| lane as u16);
            let into = lanes
                .clone()
                .chain([steps.first_lane()])
                .flat_map(|lane| steps.lanes_after(lane, step));
            let on = lanes.filter(|&lane| {
                steps.finishes(lane, step) || steps.lanes_after(lane, step).next().is_some()
            });
            self.known.insert(
                key,
                [set_of(steps.plan.lanes, into), set_of(steps.plan.lanes, on)],
            );
        }
        Ok(&self.known[&key][usize::from(direction == Direction::Forward)])
    }
}
