//! Numbers the variables of all sites as one system. For patterns this is the solver's own step
//! (the paper's evalDG_r): of all pairs of boundary node and state, only those that some equation
//! mentions get a vertex. The system is then solved like a plain one.

use alloc::vec::Vec;
use hashbrown::HashMap;

use super::{Join, JoinedNode};
use crate::{
    base::{Id, IdVec, Shared, Vertex, heap_bytes},
    protocol::SiteId,
    query::{Plan, StateNumber, VariableId},
};

/// Vertices are the sites' helpers, site by site, and then the boundary variables.
pub(super) struct Numbering {
    pub join: Shared<Join>,
    plan: Shared<Plan>,
    first_helpers: IdVec<SiteId, FirstHelper>,
    helper_count: usize,
    boundary: BoundaryVertices,
}

/// A boundary node in one state, whichever site speaks of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct JoinedVariable {
    pub node: JoinedNode,
    pub state: StateNumber,
}

/// What one site's variable is in the system.
pub(super) enum Meaning {
    Boundary(JoinedVariable),
    Helper(Vertex),
}

/// Where one site's helpers start, in its own numbers and in the system's.
#[derive(Clone, Copy)]
struct FirstHelper {
    variable: VariableId,
    vertex: Vertex,
}

/// The order of the boundary variables among themselves.
enum BoundaryVertices {
    /// With one state, each node has a vertex.
    ByNode,
    /// With more, most variables are never mentioned. The others come in the order that they were.
    Mentioned {
        indexes: HashMap<JoinedVariable, u32>,
        variables: Vec<JoinedVariable>,
    },
}

impl Numbering {
    /// `helpers` has each site's number of helpers.
    pub fn new(join: Shared<Join>, plan: Shared<Plan>, helpers: impl Iterator<Item = u32>) -> Self {
        let mut first_helpers = IdVec::default();
        let mut helper_count = 0;
        for (nodes, helpers) in join.nodes.iter().zip(helpers) {
            // It saturates only for a site whose summary was refused, and whose variables never come up.
            let variable = VariableId((nodes.len() as u32).saturating_mul(plan.state_count()));
            first_helpers.push(FirstHelper {
                variable,
                vertex: Vertex::new(helper_count),
            });
            helper_count += helpers as usize;
        }
        let boundary = match plan.state_count() {
            1 => BoundaryVertices::ByNode,
            _ => BoundaryVertices::Mentioned {
                indexes: HashMap::new(),
                variables: Vec::new(),
            },
        };
        Self {
            join,
            plan,
            first_helpers,
            helper_count,
            boundary,
        }
    }

    pub fn vertex_count(&self) -> usize {
        self.helper_count
            + match &self.boundary {
                BoundaryVertices::ByNode => self.join.len(),
                BoundaryVertices::Mentioned { variables, .. } => variables.len(),
            }
    }

    #[inline]
    pub fn meaning(&self, site: SiteId, variable: VariableId) -> Meaning {
        let first_helper = self.first_helpers[site];
        if let Some(helper) = variable.0.checked_sub(first_helper.variable.0) {
            return Meaning::Helper(Vertex(first_helper.vertex.0 + helper));
        }
        let (index, state) = self.plan.node_and_state(variable);
        Meaning::Boundary(JoinedVariable {
            node: self.join.nodes[site][index],
            state,
        })
    }

    /// The vertex of a site's variable, made if there is none yet.
    #[inline]
    pub fn enrol(&mut self, site: SiteId, variable: VariableId) -> Vertex {
        let index = match (self.meaning(site, variable), &mut self.boundary) {
            (Meaning::Helper(vertex), _) => return vertex,
            (Meaning::Boundary(variable), BoundaryVertices::ByNode) => variable.node.0,
            (Meaning::Boundary(variable), BoundaryVertices::Mentioned { indexes, variables }) => {
                *indexes.entry(variable).or_insert_with(|| {
                    variables.push(variable);
                    variables.len() as u32 - 1
                })
            }
        };
        Vertex::new(self.helper_count + index as usize)
    }

    /// The vertex of a site's variable, unless no equation mentions it.
    #[inline]
    pub fn vertex(&self, site: SiteId, variable: VariableId) -> Option<Vertex> {
        let index = match (self.meaning(site, variable), &self.boundary) {
            (Meaning::Helper(vertex), _) => return Some(vertex),
            (Meaning::Boundary(variable), BoundaryVertices::ByNode) => variable.node.0,
            (Meaning::Boundary(variable), BoundaryVertices::Mentioned { indexes, .. }) => {
                *indexes.get(&variable)?
            }
        };
        Some(Vertex::new(self.helper_count + index as usize))
    }

    /// `None` for a helper.
    #[inline]
    pub fn variable(&self, vertex: Vertex) -> Option<JoinedVariable> {
        let index = vertex.index().checked_sub(self.helper_count)?;
        Some(match &self.boundary {
            BoundaryVertices::ByNode => JoinedVariable {
                node: JoinedNode::new(index),
                state: StateNumber(0),
            },
            BoundaryVertices::Mentioned { variables, .. } => variables[index],
        })
    }

    /// A site's own number for a vertex that its equations mention.
    pub fn at_site(&self, site: SiteId, vertex: Vertex) -> VariableId {
        let Some(variable) = self.variable(vertex) else {
            let first_helper = self.first_helpers[site];
            return VariableId(first_helper.variable.0 + (vertex.0 - first_helper.vertex.0));
        };
        let index = self
            .join
            .index_at(site, variable.node)
            .expect("the site's equations mention the node");
        self.plan.variable(index, variable.state)
    }

    pub fn heap_bytes(&self) -> usize {
        match &self.boundary {
            BoundaryVertices::ByNode => 0,
            BoundaryVertices::Mentioned { indexes, variables } => {
                indexes.allocation_size() + heap_bytes(variables)
            }
        }
    }
}
