//! Which lanes of an edge pattern a walk can really be in at each node.
//!
//! A node needs a lane only if some edge leads into it in that lane and some edge leads on. Most
//! labels are rare, so this leaves out most of the product. One pass over the edges finds it.

use alloc::{vec, vec::Vec};
use hashbrown::{HashMap, hash_map::Entry};

use super::{Steps, steps::Step};
use crate::{
    base::{ByDirection, Direction, Halt, Id, IdVec, Limit, Limits, Meter, Table, set_bits},
    fragment::{Label, Node, Role},
    query::{Plan, SetId},
};

/// Per node, its lanes in ascending order. Nodes that are not `wanted` get none.
pub(super) fn by_node(
    steps: Steps<'_>,
    wanted: impl Fn(Node) -> bool,
    limits: &Limits,
    meter: &mut Meter<'_>,
) -> Result<Table<Node, SetId>, Halt> {
    let plan = steps.plan;
    let stepping_back = LaneSet::of(
        plan,
        plan.lanes().filter(|&lane| plan.edges.may_step_back(lane)),
    );
    let mut effects = Effects::new(steps);
    let mut into = LaneSet::of(plan, []);
    let mut on = into.clone();
    let mut lanes = Table::default();
    for node in steps.view.nodes() {
        if wanted(node) {
            effects.gather(node, Direction::Backward, &mut into, meter)?;
            effects.gather(node, Direction::Forward, &mut on, meter)?;
            // At a boundary node, the edge into the lane or the one that leads on may be elsewhere.
            match steps.view.role(node) {
                Role::Interior => on.intersect(&into),
                // Another site may lead into any lane, and lead on from those that step back.
                Role::InNode => on.unite(&stepping_back),
                // The owner may lead on from any lane, and lead into any.
                Role::Hinted | Role::Virtual => on.unite(&into),
            }
            lanes.items.extend(on.members());
            limits.check(Limit::ProductSize, lanes.items.len())?;
        }
        lanes.end_row();
    }
    Ok(lanes)
}

/// What each kind of step does to lanes, worked out when it is first met.
struct Effects<'a> {
    steps: Steps<'a>,
    /// The edge labels that the pattern mentions. All others behave alike.
    mentioned: IdVec<Label, bool>,
    /// By label and by whether it is inverse: going backward the lanes that such a step leads into,
    /// and going forward those that it leads on from.
    known: HashMap<(Option<Label>, bool), ByDirection<LaneSet>>,
}

impl<'a> Effects<'a> {
    fn new(steps: Steps<'a>) -> Self {
        let dictionary = steps.view.edge_labels();
        let mut mentioned = IdVec::filled(false, dictionary.len());
        for label in steps.plan.edges.labels() {
            if let Ok(label) = dictionary.search(label) {
                mentioned[label] = true;
            }
        }
        Self {
            steps,
            mentioned,
            known: HashMap::new(),
        }
    }

    /// Sets `all` to the lanes of all the steps to a node, or from it.
    fn gather(
        &mut self,
        node: Node,
        direction: Direction,
        all: &mut LaneSet,
        meter: &mut Meter<'_>,
    ) -> Result<(), Halt> {
        all.0.fill(0);
        let mut before = None;
        for step in self.steps.at(node, direction) {
            // Edges in a row often have the same label.
            let kind = Some((step.label, step.inverse));
            if kind != before {
                before = kind;
                meter.tick(all.0.len())?;
                all.unite(&self.of(step, meter)?[direction]);
            }
        }
        Ok(())
    }

    fn of(&mut self, step: Step, meter: &mut Meter<'_>) -> Result<&ByDirection<LaneSet>, Halt> {
        let steps = self.steps;
        let plan = steps.plan;
        let label = step.label.filter(|&label| self.mentioned[label]);
        let unknown = match self.known.entry((label, step.inverse)) {
            Entry::Occupied(known) => return Ok(known.into_mut()),
            Entry::Vacant(unknown) => unknown,
        };
        meter.tick(plan.edges.transition_count())?;
        let into = plan
            .lanes()
            .chain([plan.first_lane()])
            .flat_map(|lane| steps.lanes_after(lane, step));
        let on = plan.lanes().filter(|&lane| {
            steps.finishes(lane, step) || steps.lanes_after(lane, step).next().is_some()
        });
        Ok(unknown.insert(ByDirection {
            backward: LaneSet::of(plan, into),
            forward: LaneSet::of(plan, on),
        }))
    }
}

/// A bit for each lane of one plan.
#[derive(Clone)]
struct LaneSet(Vec<u64>);

impl LaneSet {
    const WORD_BITS: usize = u64::BITS as usize;

    fn of(plan: &Plan, lanes: impl IntoIterator<Item = SetId>) -> Self {
        let mut words = vec![0; plan.lanes().len().div_ceil(Self::WORD_BITS)];
        for lane in lanes {
            words[lane.index() / Self::WORD_BITS] |= 1 << (lane.index() % Self::WORD_BITS);
        }
        Self(words)
    }

    fn unite(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own |= other;
        }
    }

    fn intersect(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own &= other;
        }
    }

    fn members(&self) -> impl Iterator<Item = SetId> {
        let words = self.0.iter().enumerate();
        words.flat_map(|(index, &word)| {
            set_bits(word).map(move |bit| SetId::new(index * Self::WORD_BITS + bit))
        })
    }
}
