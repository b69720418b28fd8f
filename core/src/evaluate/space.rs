//! The graph that a plan's walks run in at one site: the fragment itself for a plain query, and
//! otherwise its product with the patterns.

use alloc::vec::Vec;

use super::{Crossing, Steps, product::Product};
use crate::{
    base::{Arc, Digraph, Direction, Halt, Id, Limits, Meter, Table, Vertex},
    fragment::{Node, View},
    query::{Measure, SetId, VariableId},
};

pub(super) enum Space {
    /// Each node is the vertex of the same number.
    Plain,
    Product(Product),
}

/// A vertex that stands for a boundary variable. It is an entry, an exit or both.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub vertex: Vertex,
    pub variable: VariableId,
    pub crossing: Crossing,
}

impl Space {
    pub fn new(steps: Steps<'_>, limits: &Limits, meter: &mut Meter<'_>) -> Result<Self, Halt> {
        if steps.plan.is_plain() {
            Ok(Self::Plain)
        } else {
            Product::new(steps, limits, meter).map(Self::Product)
        }
    }

    pub fn graph(
        &self,
        steps: Steps<'_>,
        limits: &Limits,
        meter: &mut Meter<'_>,
    ) -> Result<Digraph, Halt> {
        match self {
            Self::Product(product) => product.graph(steps, limits, meter),
            Self::Plain if steps.plan.measure == Measure::Weight => weighted_graph(steps, meter),
            Self::Plain => {
                meter.tick(steps.view.edge_count())?;
                Ok(Digraph::uniform(neighbours(steps.view), steps.plan.unit()))
            }
        }
    }

    pub fn ports(&self, steps: Steps<'_>) -> Vec<Port> {
        match self {
            Self::Product(product) => product.ports(steps),
            Self::Plain => {
                let port = |(index, node)| Port {
                    vertex: plain_vertex(node),
                    variable: VariableId::new(index),
                    crossing: Crossing::one_way(steps.view.role(node).is_owned()),
                };
                steps.view.boundary().enumerate().map(port).collect()
            }
        }
    }

    /// Calls `each` with the vertices that walks from `node` start at, or that walks to `node`
    /// end at, and with the length between the vertex and the node.
    #[inline]
    pub fn attach(
        &self,
        steps: Steps<'_>,
        node: Node,
        direction: Direction,
        mut each: impl FnMut(Vertex, u64),
    ) {
        match self {
            Self::Product(product) => product.attach(steps, node, direction, each),
            // No edge here leaves a virtual node.
            Self::Plain if direction == Direction::Forward && !steps.view.role(node).is_owned() => {
            }
            Self::Plain => each(plain_vertex(node), 0),
        }
    }

    /// The vertex of a boundary variable, unless the node cannot be in that state.
    pub fn vertex_of(&self, steps: Steps<'_>, variable: VariableId) -> Option<Vertex> {
        let (index, state) = steps.plan.node_and_state(variable);
        let node = steps.view.boundary_node(index);
        match self {
            Self::Product(product) => product.vertex_in_state(steps, node, steps.plan.state(state)),
            Self::Plain => Some(plain_vertex(node)),
        }
    }

    pub fn node_and_lane(&self, vertex: Vertex) -> (Node, SetId) {
        match self {
            Self::Product(product) => product.node_and_lane(vertex),
            Self::Plain => (Node(vertex.0), SetId(0)),
        }
    }

    /// Whether an arc only passes a walk from arriving at a node to leaving it, and is no edge.
    pub fn is_handover(&self, tail: Vertex, head: Vertex) -> bool {
        match self {
            Self::Product(product) => product.leaving_twin(tail) == Some(head),
            Self::Plain => false,
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Product(product) => product.heap_bytes(),
            Self::Plain => 0,
        }
    }
}

#[inline]
fn plain_vertex(node: Node) -> Vertex {
    Vertex(node.0)
}

fn weighted_graph(steps: Steps<'_>, meter: &mut Meter<'_>) -> Result<Digraph, Halt> {
    let mut graph = Digraph::new(steps.plan.unit());
    let mut arcs = Vec::new();
    for node in steps.view.nodes() {
        for edge in steps.view.edges_from(node) {
            arcs.push(Arc {
                head: plain_vertex(edge.other),
                length: steps.length(edge),
            });
        }
        meter.tick(1 + arcs.len())?;
        graph.push_vertex(&mut arcs);
    }
    Ok(graph)
}

/// Each node's other nodes, once each. A fragment has them in order already.
fn neighbours(view: View<'_>) -> Table<Vertex, Vertex> {
    let mut rows = Table::default();
    rows.items.resize(view.edge_count(), Vertex::default());
    let mut kept = 0;
    for node in view.nodes() {
        let mut before = node;
        for edge in view.edges_from(node) {
            // Each is written, and then kept or overwritten, which takes no branch.
            rows.items[kept] = plain_vertex(edge.other);
            kept += usize::from(edge.other != before && edge.other != node);
            before = edge.other;
        }
        rows.end_row_at(kept);
    }
    rows.items.truncate(kept);
    rows
}
