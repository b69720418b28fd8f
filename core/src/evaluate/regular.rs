//! The evaluator for patterns (the paper's disRPQ): the product of a fragment and a plan.
//!
//! A vertex is a node as the *interior* node of a walk, in one state. A node has vertices only for
//! the positions that its labels pass and the lanes that its edges fit, so a selective pattern gives a small product. A walk's first
//! and last edges are not arcs, since its ends need pass no test: [`Product::attach`] takes them.
//! The product's reach or distances are then summarised like those of a plain fragment.
//!
//! Time and space are at worst the fragment's size times the plan's transitions.

use alloc::vec::Vec;

use super::{
    lanes,
    space::Port,
    steps::{Direction, Steps},
};
use crate::{
    Limit, Limits,
    digraph::Digraph,
    meter::{Halt, Meter},
    pattern::StateId,
    table::{Table, heap_bytes},
};

pub(super) struct Product {
    /// The positions that each class of labels passes. The last row is for unknown labels.
    positions: Table<StateId>,
    /// Each node's first vertex, and one past the last node's last. A node's vertices go by
    /// position and then by lane.
    starts: Vec<u32>,
    /// Each node's lanes. `None` with no edge pattern, where all have lane 0.
    lanes: Option<Table<u16>>,
    /// What to add to a vertex to get its departure twin, or 0 if there are none.
    twin: u32,
}

impl Product {
    pub fn new(steps: Steps<'_>, limits: &Limits, meter: &mut Meter<'_>) -> Result<Self, Halt> {
        let Steps { view, plan, .. } = steps;
        let mut positions = Table::default();
        for class in (0..view.class_count() as u32).map(Some).chain([None]) {
            let all = (1..plan.via.states().len()).map(|position| position as StateId);
            meter.tick(all.len())?;
            positions.push_row(all.filter(|&position| steps.takes(class, position)));
            limits.check(Limit::ProductSize, positions.items.len())?;
        }
        let mut product = Self {
            positions,
            starts: Vec::with_capacity(view.node_count() + 1),
            lanes: None,
            twin: 0,
        };
        if plan.has_edges {
            product.lanes = Some(lanes::by_node(
                steps,
                |node| !product.positions(steps, node).is_empty(),
                limits,
                meter,
            )?);
        }
        let (mut count, copies) = (0u64, if plan.departures == 0 { 1 } else { 2 });
        for node in 0..view.node_count() as u32 {
            product.starts.push(count as u32);
            count += product.positions(steps, node).len() as u64 * product.lanes(node).len() as u64;
            limits.check(Limit::ProductSize, count * copies)?;
        }
        product.starts.push(count as u32);
        product.twin = (count * (copies - 1)) as u32;
        Ok(product)
    }

    pub fn graph(
        &self,
        steps: Steps<'_>,
        limits: &Limits,
        meter: &mut Meter<'_>,
    ) -> Result<Digraph, Halt> {
        let mut graph = Digraph::new(steps.plan.unit());
        let (mut moves, mut arcs) = (Table::default(), Vec::new());
        let vertices = (self.starts[self.starts.len() - 1] + self.twin) as usize;
        for twins in [false, true]
            .into_iter()
            .take(1 + usize::from(self.twin != 0))
        {
            for node in (0..steps.view.node_count() as u32).filter(|&node| self.has_vertices(node))
            {
                let leaves_here = twins == (self.departure(steps, node) != 0);
                let hands_over = !twins
                    && leaves_here
                    && self.twin != 0
                    && steps.view.boundary_index(node).is_some();
                moves.clear();
                for &lane in self.lanes(node) {
                    for step in steps
                        .at(node, Direction::Forward)
                        .filter(|step| leaves_here && self.has_vertices(step.edge.other))
                    {
                        let lanes = steps
                            .lanes_after(lane, step)
                            .filter_map(|lane| self.lane_rank(step.edge.other, lane));
                        moves
                            .items
                            .extend(lanes.map(|lane| (step.edge.other, lane, step.length)));
                        meter.tick(1)?;
                        limits.check(Limit::ProductSize, moves.items.len())?;
                    }
                    moves.end_row();
                }
                for &position in self.positions(steps, node) {
                    for (moves, &lane) in moves.rows().zip(self.lanes(node)) {
                        for &(to, lane, length) in moves {
                            self.enter(steps, position, to, lane, |vertex| {
                                arcs.push((vertex, length))
                            });
                            limits.check(
                                Limit::ProductSize,
                                vertices + graph.arc_count() + arcs.len(),
                            )?;
                        }
                        if hands_over && steps.plan.edges.turns_back(lane) {
                            arcs.push((graph.vertices() as u32 + self.twin, 0));
                        }
                        meter.tick(1 + moves.len() + arcs.len())?;
                        graph.push_vertex(&mut arcs);
                    }
                }
            }
        }
        Ok(graph)
    }

    /// Forward edges make in-nodes entries and virtual nodes exits. Backward ones do the opposite.
    pub fn ports(&self, steps: Steps<'_>) -> Vec<Port> {
        let plan = steps.plan;
        let turns_back: Vec<bool> = (0..plan.lanes)
            .map(|lane| plan.edges.turns_back(lane as u16))
            .collect();
        let mut ports = Vec::new();
        for (node, index) in steps.view.boundary().zip(0u32..) {
            let owned = steps.view.role(node).is_owned();
            let states = self
                .positions(steps, node)
                .iter()
                .flat_map(|&position| self.lanes(node).iter().map(move |&lane| (position, lane)));
            for ((position, lane), vertex) in states.zip(self.starts[node as usize]..) {
                let (variable, back) = (
                    index * plan.states + plan.state(position, lane),
                    turns_back[usize::from(lane)],
                );
                let both = back && self.twin == 0;
                ports.push(Port {
                    vertex,
                    variable,
                    entry: owned || both,
                    exit: !owned || both,
                });
                if back && !both {
                    ports.push(Port {
                        vertex: vertex + self.twin,
                        variable: variable + plan.departures,
                        entry: !owned,
                        exit: owned,
                    });
                }
            }
        }
        ports
    }

    pub fn attach(
        &self,
        steps: Steps<'_>,
        node: u32,
        direction: Direction,
        mut each: impl FnMut(u32, u64),
    ) {
        for step in steps
            .at(node, direction)
            .filter(|step| self.has_vertices(step.edge.other))
        {
            let other = step.edge.other;
            if direction == Direction::Forward {
                let lanes = steps
                    .lanes_after(steps.first_lane(), step)
                    .filter_map(|lane| self.lane_rank(other, lane));
                lanes.for_each(|lane| {
                    self.enter(steps, 0, other, lane, |vertex| each(vertex, step.length))
                });
                continue;
            }
            for lane in (0..self.lanes(other).len())
                .filter(|&rank| steps.finishes(self.lanes(other)[rank], step))
            {
                for (rank, &position) in self.positions(steps, other).iter().enumerate() {
                    if steps.plan.via.state(position).accepting {
                        each(
                            self.vertex(other, rank, lane) + self.departure(steps, other),
                            step.length,
                        );
                    }
                }
            }
        }
    }

    pub fn vertex_in_state(&self, steps: Steps<'_>, node: u32, state: u32) -> Option<u32> {
        let (position, lane, departs) = steps.plan.parts(state);
        let rank = self.positions(steps, node).binary_search(&position).ok()?;
        Some(
            self.vertex(node, rank, self.lane_rank(node, lane)?)
                + if departs { self.twin } else { 0 },
        )
    }

    pub fn locate(&self, vertex: u32) -> (u32, u16) {
        let vertex = vertex - if vertex >= self.twin { self.twin } else { 0 };
        let node = self.starts.partition_point(|&start| start <= vertex) as u32 - 1;
        let lanes = self.lanes(node);
        (
            node,
            lanes[(vertex - self.starts[node as usize]) as usize % lanes.len()],
        )
    }

    pub fn is_handover(&self, from: u32, to: u32) -> bool {
        self.twin != 0 && to == from + self.twin
    }

    pub fn heap_bytes(&self) -> usize {
        self.positions.heap_bytes()
            + heap_bytes(&self.starts)
            + self.lanes.as_ref().map_or(0, Table::heap_bytes)
    }

    /// Calls `each` with the vertices of `node`, in its lane of rank `lane`, whose positions can follow `after`.
    #[inline]
    fn enter(
        &self,
        steps: Steps<'_>,
        after: StateId,
        node: u32,
        lane: usize,
        mut each: impl FnMut(u32),
    ) {
        let (allowed, passed) = (steps.plan.via.next(after), self.positions(steps, node));
        if allowed.len() < passed.len() {
            let ranks = allowed
                .iter()
                .filter_map(|position| passed.binary_search(position).ok());
            ranks.for_each(|rank| each(self.vertex(node, rank, lane)));
        } else {
            let ranks =
                (0..passed.len()).filter(|&rank| allowed.binary_search(&passed[rank]).is_ok());
            ranks.for_each(|rank| each(self.vertex(node, rank, lane)));
        }
    }

    /// What to add to a node's vertices to get those that its edges leave from.
    #[inline]
    fn departure(&self, steps: Steps<'_>, node: u32) -> u32 {
        if self.twin == 0 || steps.view.role(node).is_owned() {
            0
        } else {
            self.twin
        }
    }

    #[inline]
    fn vertex(&self, node: u32, position_rank: usize, lane_rank: usize) -> u32 {
        self.starts[node as usize] + (position_rank * self.lanes(node).len() + lane_rank) as u32
    }

    #[inline]
    fn lanes(&self, node: u32) -> &[u16] {
        self.lanes
            .as_ref()
            .map_or(&[0], |lanes| lanes.row(node as usize))
    }

    #[inline]
    fn lane_rank(&self, node: u32, lane: u16) -> Option<usize> {
        self.lanes(node).binary_search(&lane).ok()
    }

    #[inline]
    fn has_vertices(&self, node: u32) -> bool {
        self.starts[node as usize] != self.starts[node as usize + 1]
    }

    #[inline]
    fn positions(&self, steps: Steps<'_>, node: u32) -> &[StateId] {
        self.positions.row(
            steps
                .class(node)
                .map_or(self.positions.len() - 1, |class| class as usize),
        )
    }
}
