//! The graph that a plan's walks run in at one site: the fragment itself for a plain query, and
//! otherwise its product with the patterns.

use alloc::vec::Vec;

use super::{
    regular::Product,
    steps::{Direction, Steps},
};
use crate::{
    Limits,
    digraph::{Digraph, NONE},
    fragment::View,
    meter::{Halt, Meter},
    plan::Measure,
    table::Table,
};

/// A vertex that stands for a boundary variable.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub vertex: u32,
    pub variable: u32,
    /// Another site can bring a walk here.
    pub entry: bool,
    /// Another site can take a walk on from here.
    pub exit: bool,
}

pub(super) enum Space {
    /// Vertices are nodes.
    Plain,
    Regular(Product),
}

impl Space {
    pub fn new(steps: Steps<'_>, limits: &Limits, meter: &mut Meter<'_>) -> Result<Self, Halt> {
        if steps.plan.is_plain() {
            Ok(Self::Plain)
        } else {
            Product::new(steps, limits, meter).map(Self::Regular)
        }
    }

    pub fn graph(
        &self,
        steps: Steps<'_>,
        limits: &Limits,
        meter: &mut Meter<'_>,
    ) -> Result<Digraph, Halt> {
        if let Self::Regular(product) = self {
            return product.graph(steps, limits, meter);
        }
        if steps.plan.measure != Measure::Weight {
            meter.tick(steps.view.edge_count())?;
            return Ok(Digraph::uniform(neighbours(steps.view), steps.plan.unit()));
        }
        let (mut graph, mut arcs) = (Digraph::new(steps.plan.unit()), Vec::new());
        for node in 0..steps.view.node_count() as u32 {
            arcs.extend(
                steps
                    .view
                    .edges_from(node)
                    .map(|edge| (edge.other, steps.length(edge))),
            );
            meter.tick(1 + arcs.len())?;
            graph.push_vertex(&mut arcs);
        }
        Ok(graph)
    }

    pub fn ports(&self, steps: Steps<'_>) -> Vec<Port> {
        if let Self::Regular(product) = self {
            return product.ports(steps);
        }
        let port = |(vertex, variable)| {
            let owned = steps.view.role(vertex).is_owned();
            Port {
                vertex,
                variable,
                entry: owned,
                exit: !owned,
            }
        };
        steps.view.boundary().zip(0..).map(port).collect()
    }

    /// Calls `each` with the vertices that walks from `node` start at, or that walks to `node`
    /// end at, and with the length between the vertex and the node.
    #[inline]
    pub fn attach(
        &self,
        steps: Steps<'_>,
        node: u32,
        direction: Direction,
        mut each: impl FnMut(u32, u64),
    ) {
        match self {
            Self::Regular(product) => product.attach(steps, node, direction, each),
            Self::Plain if direction == Direction::Forward && !steps.view.role(node).is_owned() => {
            }
            Self::Plain => each(node, 0),
        }
    }

    /// The vertex of a boundary variable, unless the node cannot be in that state.
    pub fn vertex(&self, steps: Steps<'_>, variable: u32) -> Option<u32> {
        let node = steps.view.boundary_node(variable / steps.plan.states);
        match self {
            Self::Regular(product) => {
                product.vertex_in_state(steps, node, variable % steps.plan.states)
            }
            Self::Plain => Some(node),
        }
    }

    /// A vertex's node and lane.
    pub fn locate(&self, vertex: u32) -> (u32, u16) {
        match self {
            Self::Regular(product) => product.locate(vertex),
            Self::Plain => (vertex, 0),
        }
    }

    /// Whether an arc only passes a walk from its arrival at a node to its departure.
    pub fn is_handover(&self, from: u32, to: u32) -> bool {
        matches!(self, Self::Regular(product) if product.is_handover(from, to))
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Regular(product) => product.heap_bytes(),
            Self::Plain => 0,
        }
    }
}

/// Each node's other nodes, once each. A fragment has them in order already.
fn neighbours(view: View<'_>) -> Table<u32> {
    let (mut rows, mut kept) = (Table::default(), 0);
    rows.items.resize(view.edge_count(), 0);
    for node in 0..view.node_count() as u32 {
        view.edges_from(node).fold(NONE, |before, edge| {
            rows.items[kept] = edge.other;
            kept += usize::from(edge.other != before && edge.other != node);
            edge.other
        });
        rows.end_row_at(kept);
    }
    rows.items.truncate(kept);
    rows
}
