//! The product of a fragment and a plan's patterns (the paper's disRPQ). Its reach or distances are
//! then summarised like those of a plain fragment.
//!
//! A vertex is a node *between* a walk's ends, in one state. A node has vertices only for the
//! positions that its labels pass and the lanes that its edges fit, so a selective pattern gives a
//! small product. An arc is a step that both patterns allow. A walk's first and last edges are not
//! arcs, since its ends need pass no test: [`Product::attach`] takes them.
//!
//! With `^` a site also walks its edges backwards, out of virtual nodes. With a node pattern too,
//! every vertex has a second copy, its *leaving twin*. Take the walk `a → v ← b`, where each of the
//! three nodes is at a site of its own:
//!
//! ```text
//!   a's site            v's owner                          b's site
//!   a ──▶ v arriving    v arriving ──(handover)──▶ v leaving    v leaving ──▶ b
//!         exit          entry                      exit         entry
//! ```
//!
//! The owner has those vertices only if v's labels pass, and nobody else has a handover. So even
//! where `a` and `b` are at one site, the walk must go by way of v's owner. Hence:
//!
//! - every step leads to a first copy;
//! - the steps out of an owned node start at its first copy, since its labels are tested here;
//! - those out of a virtual node start at its leaving twin.
//!
//! Time and space are at worst the fragment's size times the plan's transitions.

use alloc::vec::Vec;

use super::{Crossing, Steps, lanes, space::Port};
use crate::{
    base::{
        Arc, Digraph, Direction, Halt, Id, IdVec, Limit, Limits, Meter, Table, Vertex, heap_bytes,
    },
    fragment::{BoundaryIndex, Class, Node, Role},
    query::{Phase, SetId, StateId, WalkState},
};

pub(super) struct Product {
    /// The positions that each class of labels passes, and then those for unknown labels: all.
    positions: Table<Class, StateId>,
    /// Each node's lanes. `None` with no edge pattern, where all have the one lane that there is.
    lanes: Option<Table<Node, SetId>>,
    /// Each node's first vertex, and then the number of first copies. A node's vertices go by
    /// position and then by lane. The leaving twins follow all the first copies, in the same order.
    starts: Vec<u32>,
    has_twins: bool,
}

/// A step out of a node in one lane, whatever its position.
struct Move {
    to: Node,
    /// The index, among the lanes of `to`, of the one that the walk goes on in.
    lane_rank: usize,
    length: u64,
}

/// Laying out the vertices.
impl Product {
    pub fn new(steps: Steps<'_>, limits: &Limits, meter: &mut Meter<'_>) -> Result<Self, Halt> {
        let Steps { view, plan, .. } = steps;
        let mut positions = Table::default();
        for class in Class::all(view.class_count()).map(Some).chain([None]) {
            meter.tick(plan.via.positions().len())?;
            positions.push_row(
                plan.via
                    .positions()
                    .filter(|&position| steps.takes(class, position)),
            );
            limits.check(Limit::ProductSize, positions.items.len())?;
        }
        let mut product = Self {
            positions,
            lanes: None,
            starts: Vec::with_capacity(view.node_count() + 1),
            has_twins: plan.has_twins(),
        };
        if plan.has_edges {
            let has_positions = |node| !product.positions(steps, node).is_empty();
            product.lanes = Some(lanes::by_node(steps, has_positions, limits, meter)?);
        }

        let copies = plan.phases().len() as u64;
        let mut count = 0u64;
        for node in view.nodes() {
            product.starts.push(count as u32);
            count += product.positions(steps, node).len() as u64 * product.lanes(node).len() as u64;
            limits.check(Limit::ProductSize, count * copies)?;
        }
        product.starts.push(count as u32);
        Ok(product)
    }

    pub fn vertex_in_state(
        &self,
        steps: Steps<'_>,
        node: Node,
        state: WalkState,
    ) -> Option<Vertex> {
        let position_rank = self
            .positions(steps, node)
            .binary_search(&state.position)
            .ok()?;
        let first_copy = self.first_copy(node, position_rank, self.lane_rank(node, state.lane)?);
        Some(self.in_phase(first_copy, state.phase))
    }

    pub fn node_and_lane(&self, vertex: Vertex) -> (Node, SetId) {
        let first_copy = vertex.0 % self.first_copy_count();
        let node = Node::new(self.starts.partition_point(|&start| start <= first_copy) - 1);
        let offset = (first_copy - self.starts[node.index()]) as usize;
        let lanes = self.lanes(node);
        (node, lanes[offset % lanes.len()])
    }

    /// `None` if there are no twins, or this is one.
    pub fn leaving_twin(&self, vertex: Vertex) -> Option<Vertex> {
        let has_one = self.has_twins && vertex.0 < self.first_copy_count();
        has_one.then(|| self.in_phase(vertex, Phase::Leaving))
    }

    pub fn heap_bytes(&self) -> usize {
        self.positions.heap_bytes()
            + heap_bytes(&self.starts)
            + self.lanes.as_ref().map_or(0, Table::heap_bytes)
    }

    #[inline]
    fn first_copy_count(&self) -> u32 {
        self.starts[self.starts.len() - 1]
    }

    #[inline]
    fn first_copy(&self, node: Node, position_rank: usize, lane_rank: usize) -> Vertex {
        let offset = position_rank * self.lanes(node).len() + lane_rank;
        Vertex(self.starts[node.index()] + offset as u32)
    }

    #[inline]
    fn in_phase(&self, first_copy: Vertex, phase: Phase) -> Vertex {
        match phase {
            Phase::Passing | Phase::Arriving => first_copy,
            Phase::Leaving => Vertex(first_copy.0 + self.first_copy_count()),
        }
    }

    /// Which of a node's vertices the steps out of it start at. The owner need not wait for a
    /// handover: it has an arriving vertex only if the labels pass.
    #[inline]
    fn phase_of_steps(&self, steps: Steps<'_>, node: Node) -> Phase {
        if !self.has_twins {
            Phase::Passing
        } else if steps.view.role(node).is_owned() {
            Phase::Arriving
        } else {
            Phase::Leaving
        }
    }

    #[inline]
    fn has_vertices(&self, node: Node) -> bool {
        self.starts[node.index()] != self.starts[node.index() + 1]
    }

    #[inline]
    fn positions(&self, steps: Steps<'_>, node: Node) -> &[StateId] {
        let unknown = Class::new(self.positions.len() - 1);
        self.positions.row(steps.class(node).unwrap_or(unknown))
    }

    #[inline]
    fn lanes(&self, node: Node) -> &[SetId] {
        self.lanes
            .as_ref()
            .map_or(&[SetId(0)], |lanes| lanes.row(node))
    }

    #[inline]
    fn lane_rank(&self, node: Node, lane: SetId) -> Option<usize> {
        self.lanes(node).binary_search(&lane).ok()
    }
}

/// Arcs, ports, and the edges at a walk's ends.
impl Product {
    pub fn graph(
        &self,
        steps: Steps<'_>,
        limits: &Limits,
        meter: &mut Meter<'_>,
    ) -> Result<Digraph, Halt> {
        let mut builder = ArcBuilder {
            product: self,
            steps,
            limits,
            vertex_count: self.first_copy_count() as usize * steps.plan.phases().len(),
            graph: Digraph::new(steps.plan.unit()),
            moves: Table::default(),
            arcs: Vec::new(),
        };
        for &phase in steps.plan.phases() {
            for node in steps.view.nodes() {
                if self.has_vertices(node) {
                    builder.find_moves(node, phase, meter)?;
                    builder.add_vertices(node, phase, meter)?;
                }
            }
        }
        debug_assert_eq!(builder.graph.vertex_count(), builder.vertex_count);
        Ok(builder.graph)
    }

    pub fn ports(&self, steps: Steps<'_>) -> Vec<Port> {
        let Steps { view, plan, .. } = steps;
        let steps_back: IdVec<SetId, bool> = plan
            .lanes()
            .map(|lane| plan.edges.may_step_back(lane))
            .collect();
        let mut ports = Vec::new();
        for (node, index) in view
            .boundary()
            .zip(BoundaryIndex::all(view.boundary_count()))
        {
            let is_owned = view.role(node).is_owned();
            for (first_copy, position, lane) in self.first_copies(steps, node) {
                for &phase in plan.phases() {
                    let crossing = Crossing::new(is_owned, phase, steps_back[lane]);
                    if crossing.entry || crossing.exit {
                        let state = plan.number(WalkState {
                            position,
                            lane,
                            phase,
                        });
                        ports.push(Port {
                            vertex: self.in_phase(first_copy, phase),
                            variable: plan.variable(index, state),
                            crossing,
                        });
                    }
                }
            }
        }
        ports
    }

    /// See [`Space::attach`](super::Space::attach).
    pub fn attach(
        &self,
        steps: Steps<'_>,
        end: Node,
        direction: Direction,
        mut each: impl FnMut(Vertex, u64),
    ) {
        for step in steps.at(end, direction) {
            let node = step.edge.other;
            if !self.has_vertices(node) {
                continue;
            }
            let mut each = |vertex| each(vertex, step.length);
            match direction {
                Direction::Forward => {
                    for lane in steps.lanes_after(steps.plan.first_lane(), step) {
                        if let Some(lane_rank) = self.lane_rank(node, lane) {
                            self.enter(steps, StateId::START, node, lane_rank, &mut each);
                        }
                    }
                }
                Direction::Backward => {
                    for (lane_rank, &lane) in self.lanes(node).iter().enumerate() {
                        if steps.finishes(lane, step) {
                            self.finish(steps, node, lane_rank, &mut each);
                        }
                    }
                }
            }
        }
    }

    fn first_copies(
        &self,
        steps: Steps<'_>,
        node: Node,
    ) -> impl Iterator<Item = (Vertex, StateId, SetId)> {
        let lanes = self.lanes(node);
        let pairs = self
            .positions(steps, node)
            .iter()
            .flat_map(move |&position| lanes.iter().map(move |&lane| (position, lane)));
        pairs
            .zip(self.starts[node.index()]..)
            .map(|((position, lane), vertex)| (Vertex(vertex), position, lane))
    }

    /// Calls `each` with the vertices of a node, in one lane, whose positions can follow `after`.
    #[inline]
    fn enter(
        &self,
        steps: Steps<'_>,
        after: StateId,
        node: Node,
        lane_rank: usize,
        mut each: impl FnMut(Vertex),
    ) {
        let allowed = steps.plan.via.next(after);
        let passed = self.positions(steps, node);
        // Either list can be thousands long, so go through the shorter.
        if allowed.len() < passed.len() {
            for position in allowed {
                if let Ok(rank) = passed.binary_search(position) {
                    each(self.first_copy(node, rank, lane_rank));
                }
            }
        } else {
            for (rank, position) in passed.iter().enumerate() {
                if allowed.binary_search(position).is_ok() {
                    each(self.first_copy(node, rank, lane_rank));
                }
            }
        }
    }

    /// Calls `each` with the vertices of a node, in one lane, that a walk's last step can start at.
    fn finish(&self, steps: Steps<'_>, node: Node, lane_rank: usize, mut each: impl FnMut(Vertex)) {
        let phase = self.phase_of_steps(steps, node);
        for (rank, &position) in self.positions(steps, node).iter().enumerate() {
            if steps.plan.via.state(position).accepting {
                each(self.in_phase(self.first_copy(node, rank, lane_rank), phase));
            }
        }
    }
}

/// Adds the vertices to a graph in order, a node at a time, each with its arcs.
struct ArcBuilder<'a> {
    product: &'a Product,
    steps: Steps<'a>,
    limits: &'a Limits,
    vertex_count: usize,
    graph: Digraph,
    /// For each lane of the node at hand. They are found once, and serve all its positions.
    moves: Table<usize, Move>,
    arcs: Vec<Arc>,
}

impl ArcBuilder<'_> {
    fn find_moves(&mut self, node: Node, phase: Phase, meter: &mut Meter<'_>) -> Result<(), Halt> {
        let has_steps = phase == self.product.phase_of_steps(self.steps, node);
        self.moves.clear();
        for &lane in self.product.lanes(node) {
            if has_steps {
                self.find_moves_in_lane(node, lane, meter)?;
            }
            self.moves.end_row();
        }
        Ok(())
    }

    fn find_moves_in_lane(
        &mut self,
        node: Node,
        lane: SetId,
        meter: &mut Meter<'_>,
    ) -> Result<(), Halt> {
        for step in self.steps.at(node, Direction::Forward) {
            let to = step.edge.other;
            if !self.product.has_vertices(to) {
                continue;
            }
            for next_lane in self.steps.lanes_after(lane, step) {
                if let Some(lane_rank) = self.product.lane_rank(to, next_lane) {
                    self.moves.items.push(Move {
                        to,
                        lane_rank,
                        length: step.length,
                    });
                }
            }
            meter.tick(1)?;
            self.limits
                .check(Limit::ProductSize, self.moves.items.len())?;
        }
        Ok(())
    }

    fn add_vertices(
        &mut self,
        node: Node,
        phase: Phase,
        meter: &mut Meter<'_>,
    ) -> Result<(), Halt> {
        let product = self.product;
        let steps = self.steps;
        // Only an in-node has other sites to hand a walk over to.
        let hands_over = phase == Phase::Arriving && steps.view.role(node) == Role::InNode;
        for &position in product.positions(steps, node) {
            for (moves, &lane) in self.moves.rows().zip(product.lanes(node)) {
                for &Move {
                    to,
                    lane_rank,
                    length,
                } in moves
                {
                    product.enter(steps, position, to, lane_rank, |head| {
                        self.arcs.push(Arc { head, length })
                    });
                    let size = self.vertex_count + self.graph.arc_count() + self.arcs.len();
                    self.limits.check(Limit::ProductSize, size)?;
                }
                if hands_over && steps.plan.edges.may_step_back(lane) {
                    // The vertex about to be added.
                    let own = Vertex::new(self.graph.vertex_count());
                    self.arcs.push(Arc {
                        head: product.in_phase(own, Phase::Leaving),
                        length: 0,
                    });
                }
                meter.tick(1 + moves.len() + self.arcs.len())?;
                self.graph.push_vertex(&mut self.arcs);
            }
        }
        Ok(())
    }
}
