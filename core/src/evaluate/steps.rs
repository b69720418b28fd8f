//! A fragment's edges and labels as a plan sees them.

use alloc::collections::TryReserveError;

use crate::{
    fragment::{Dictionary, Edge, Role, View},
    pattern::{Automaton, StateId},
    plan::{Measure, Plan},
    table::Table,
};

/// Whether a search follows walks from their first node or back from their last.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

/// One edge that a walk can take from or to a node.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub edge: Edge,
    pub label: Option<u32>,
    pub inverse: bool,
    pub length: u64,
}

/// A plan's tests, with their labels looked up in one fragment.
pub(crate) struct Tests {
    on_nodes: Table<u32>,
    on_edges: Table<u32>,
}

impl Tests {
    pub fn new(view: View<'_>, plan: &Plan) -> Result<Self, TryReserveError> {
        Ok(Self {
            on_nodes: resolve(&plan.via, view.node_labels())?,
            on_edges: resolve(&plan.edges, view.edge_labels())?,
        })
    }

    pub fn heap_bytes(&self) -> usize {
        self.on_nodes.heap_bytes() + self.on_edges.heap_bytes()
    }
}

fn resolve(
    automaton: &Automaton,
    dictionary: Dictionary<'_>,
) -> Result<Table<u32>, TryReserveError> {
    let mut tests = Table::default();
    tests.try_reserve_rows(automaton.tests().len())?;
    tests
        .items
        .try_reserve_exact(automaton.tests().items.len())?;
    for labels in automaton.tests().rows() {
        let start = tests.items.len();
        tests.push_row(
            labels
                .iter()
                .filter_map(|&label| dictionary.search(automaton.label(label)).ok()),
        );
        tests.items[start..].sort_unstable();
    }
    Ok(tests)
}

#[derive(Clone, Copy)]
pub(crate) struct Steps<'a> {
    pub view: View<'a>,
    pub plan: &'a Plan,
    pub tests: &'a Tests,
}

impl<'a> Steps<'a> {
    /// The steps that leave `node`, or going backward the steps that come to it.
    #[inline]
    pub fn at(self, node: u32, direction: Direction) -> impl Iterator<Item = Step> + use<'a> {
        let forward = direction == Direction::Forward;
        let outgoing = (forward || self.plan.two_way).then(|| self.view.edges_from(node));
        let incoming = (!forward || self.plan.two_way).then(|| self.view.edges_to(node));
        let outgoing = outgoing
            .into_iter()
            .flatten()
            .map(move |edge| self.step(edge, !forward));
        outgoing.chain(
            incoming
                .into_iter()
                .flatten()
                .map(move |edge| self.step(edge, forward)),
        )
    }

    #[inline]
    fn step(self, edge: Edge, inverse: bool) -> Step {
        Step {
            edge,
            inverse,
            label: self.view.edge_label(edge),
            length: self.length(edge),
        }
    }

    #[inline]
    pub fn length(self, edge: Edge) -> u64 {
        match self.plan.measure {
            Measure::Weight => self.view.weight_units(edge),
            _ => self.plan.unit(),
        }
    }

    /// The states of the edge pattern, among those of `set`, that `step` can enter.
    #[inline]
    fn entered(self, set: u16, step: Step) -> impl Iterator<Item = StateId> + use<'a> {
        self.plan.edges.set(set).iter().copied().filter(move |&id| {
            let state = self.plan.edges.state(id);
            let listed = |label| {
                self.tests
                    .on_edges
                    .row(state.test.into())
                    .binary_search(&label)
                    .is_ok()
            };
            state.inverse == step.inverse && step.label.is_some_and(listed) != state.negated
        })
    }

    /// The lanes that a walk can go on in after it takes `step` in `lane`.
    #[inline]
    pub fn lanes_after(self, lane: u16, step: Step) -> impl Iterator<Item = u16> + use<'a> {
        let lanes = self
            .entered(lane, step)
            .map(move |id| self.plan.edges.state(id).next);
        lanes.filter(move |&lane| !self.plan.edges.set(lane).is_empty())
    }

    /// Whether `step`, taken in `lane`, can be a walk's last.
    #[inline]
    pub fn finishes(self, lane: u16, step: Step) -> bool {
        self.entered(lane, step)
            .any(|id| self.plan.edges.state(id).accepting)
    }

    /// The lane of a walk's first step. No variable need have it.
    pub fn first_lane(self) -> u16 {
        self.plan.edges.state(0).next
    }

    /// A node's class of labels, or `None` where they are unknown and so may pass any test.
    #[inline]
    pub fn class(self, node: u32) -> Option<u32> {
        (self.view.role(node) != Role::Virtual).then(|| self.view.class(node))
    }

    pub fn takes(self, class: Option<u32>, position: StateId) -> bool {
        let state = self.plan.via.state(position);
        let wanted = self.tests.on_nodes.row(state.test.into());
        class.is_none_or(|class| {
            self.view
                .class_labels(class)
                .any(|label| wanted.binary_search(&label).is_ok())
                != state.negated
        })
    }

    /// The steps from one node to another, found without reading the rest of either's edges.
    pub fn between(self, from: u32, to: u32) -> impl Iterator<Item = Step> + use<'a> {
        let backward = self
            .plan
            .two_way
            .then(|| self.view.edges_between(to, from))
            .into_iter()
            .flatten();
        let backward = backward.map(move |edge| self.step(Edge { other: to, ..edge }, true));
        self.view
            .edges_between(from, to)
            .map(move |edge| self.step(edge, false))
            .chain(backward)
    }

    /// The least length of the [`Self::short_walks`] between two nodes.
    #[inline]
    pub fn short_walk(self, from: u32, to: u32) -> Option<u64> {
        if from == to && self.plan.takes_empty_walk() {
            return Some(0);
        }
        if self.plan.is_plain() || !self.plan.via.state(0).accepting {
            return None;
        }
        self.between(from, to)
            .filter(|&step| self.finishes(self.first_lane(), step))
            .map(|step| step.length)
            .min()
    }

    /// Calls `each` with the other end and the length of every matching walk that has no interior
    /// node, and so passes no variable.
    #[inline]
    pub fn short_walks(self, node: u32, direction: Direction, mut each: impl FnMut(u32, u64)) {
        if self.plan.is_plain() {
            // The plain space has a vertex for each end, so a single edge is an ordinary arc.
            return each(node, 0);
        }
        if self.plan.takes_empty_walk() {
            each(node, 0);
        }
        if self.plan.via.state(0).accepting {
            let single = self
                .at(node, direction)
                .filter(|&step| self.finishes(self.first_lane(), step));
            single.for_each(|step| each(step.edge.other, step.length));
        }
    }
}
