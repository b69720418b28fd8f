//! A fragment's edges and labels as a plan sees them: which steps a walk may take.

use alloc::collections::TryReserveError;

use crate::{
    base::{Direction, Table},
    fragment::{Class, Dictionary, Edge, Label, Node, Role, View},
    query::{Automaton, Measure, Plan, SetId, StateId, TestId},
};

#[derive(Clone, Copy)]
pub(crate) struct Steps<'a> {
    pub view: View<'a>,
    pub plan: &'a Plan,
    pub tests: &'a Tests,
}

/// One edge that a walk can take from or to a node.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub edge: Edge,
    pub label: Option<Label>,
    /// The walk crosses the edge backwards.
    pub inverse: bool,
    pub length: u64,
}

/// Edges.
impl<'a> Steps<'a> {
    /// The steps that leave `node`, or going backward the steps that come to it.
    #[inline]
    pub fn at(self, node: Node, direction: Direction) -> impl Iterator<Item = Step> + use<'a> {
        let forward = direction == Direction::Forward;
        let outgoing = (forward || self.plan.two_way).then(|| self.view.edges_from(node));
        let incoming = (!forward || self.plan.two_way).then(|| self.view.edges_to(node));
        // A walk that comes to a node by an edge out of it has crossed that edge backwards, and so
        // has one that leaves by an edge into it.
        let outgoing = outgoing
            .into_iter()
            .flatten()
            .map(move |edge| self.step(edge, !forward));
        let incoming = incoming
            .into_iter()
            .flatten()
            .map(move |edge| self.step(edge, forward));
        outgoing.chain(incoming)
    }

    /// The steps from one node to another, found without reading the rest of either's edges.
    pub fn between(self, from: Node, to: Node) -> impl Iterator<Item = Step> + use<'a> {
        let forwards = self
            .view
            .edges_between(from, to)
            .map(move |edge| self.step(edge, false));
        let backwards = self.plan.two_way.then(|| self.view.edges_between(to, from));
        let backwards = backwards
            .into_iter()
            .flatten()
            .map(move |edge| self.step(Edge { other: to, ..edge }, true));
        forwards.chain(backwards)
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
            Measure::Nothing | Measure::Edges => self.plan.unit(),
        }
    }

    /// The lanes that a walk can go on in after it takes `step` in `lane`.
    #[inline]
    pub fn lanes_after(self, lane: SetId, step: Step) -> impl Iterator<Item = SetId> + use<'a> {
        let edges = &self.plan.edges;
        let lanes = self
            .entered(lane, step)
            .map(|state| edges.state(state).next);
        lanes.filter(|&lane| !edges.set(lane).is_empty())
    }

    /// Whether `step`, taken in `lane`, can be a walk's last.
    #[inline]
    pub fn finishes(self, lane: SetId, step: Step) -> bool {
        self.entered(lane, step)
            .any(|state| self.plan.edges.state(state).accepting)
    }

    /// The states of a lane that `step` can enter.
    #[inline]
    fn entered(self, lane: SetId, step: Step) -> impl Iterator<Item = StateId> + use<'a> {
        self.plan
            .edges
            .set(lane)
            .iter()
            .copied()
            .filter(move |&id| {
                let state = self.plan.edges.state(id);
                let is_listed = |label| {
                    self.tests
                        .on_edges
                        .row(state.test)
                        .binary_search(&label)
                        .is_ok()
                };
                state.inverse == step.inverse && step.label.is_some_and(is_listed) != state.negated
            })
    }
}

/// Nodes.
impl Steps<'_> {
    /// A node's class of labels, or `None` where they are unknown.
    #[inline]
    pub fn class(self, node: Node) -> Option<Class> {
        match self.view.role(node) {
            Role::Virtual => None,
            _ => Some(self.view.class(node)),
        }
    }

    /// Whether a node of this class can take a position. One whose labels are unknown may take any
    /// here, since its owner will test them.
    pub fn takes(self, class: Option<Class>, position: StateId) -> bool {
        let Some(class) = class else { return true };
        let state = self.plan.via.state(position);
        let wanted = self.tests.on_nodes.row(state.test);
        let has_one = self
            .view
            .class_labels(class)
            .any(|label| wanted.binary_search(&label).is_ok());
        has_one != state.negated
    }
}

/// *Short* walks have no node between their ends, and so no state: the empty walk, and under a
/// pattern a single edge. (A plain plan has a vertex for each end, so there an edge is an arc.)
impl Steps<'_> {
    /// The least length of a matching short walk between two nodes.
    #[inline]
    pub fn short_walk(self, from: Node, to: Node) -> Option<u64> {
        if from == to && self.plan.takes_empty_walk() {
            return Some(0);
        }
        if !self.has_one_edge_walks() {
            return None;
        }
        let steps = self
            .between(from, to)
            .filter(|&step| self.finishes(self.plan.first_lane(), step));
        steps.map(|step| step.length).min()
    }

    /// Calls `each` with the other end and the length of every matching short walk.
    pub fn short_walks(self, node: Node, direction: Direction, mut each: impl FnMut(Node, u64)) {
        if self.plan.takes_empty_walk() {
            each(node, 0);
        }
        if !self.has_one_edge_walks() {
            return;
        }
        for step in self.at(node, direction) {
            if self.finishes(self.plan.first_lane(), step) {
                each(step.edge.other, step.length);
            }
        }
    }

    #[inline]
    fn has_one_edge_walks(self) -> bool {
        !self.plan.is_plain() && self.plan.via.accepts_empty_word()
    }
}

/// A plan's tests, with their labels looked up in one fragment. Each row is sorted.
pub(crate) struct Tests {
    on_nodes: Table<TestId, Label>,
    on_edges: Table<TestId, Label>,
}

impl Tests {
    pub fn new(view: View<'_>, plan: &Plan) -> Result<Self, TryReserveError> {
        Ok(Self {
            on_nodes: look_up(&plan.via, view.node_labels())?,
            on_edges: look_up(&plan.edges, view.edge_labels())?,
        })
    }

    pub fn heap_bytes(&self) -> usize {
        self.on_nodes.heap_bytes() + self.on_edges.heap_bytes()
    }
}

fn look_up(
    automaton: &Automaton,
    dictionary: Dictionary<'_, Label>,
) -> Result<Table<TestId, Label>, TryReserveError> {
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
