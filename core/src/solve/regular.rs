//! Numbers the variables of all sites as one system. For patterns this is the solver's own step
//! (the paper's evalDG_r): of all pairs of boundary node and state, only those that some equation
//! mentions get a vertex. The system is then solved like a plain one.

use alloc::vec::Vec;
use hashbrown::HashMap;

use super::Join;
use crate::{Shared, SiteId, digraph::NONE, table::heap_bytes};

/// A boundary node, by its number in the join, in one state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variable {
    pub node: u32,
    pub state: u32,
}

/// Vertices are the sites' helpers, site by site, and then the boundary variables.
pub(crate) struct Numbering {
    pub join: Shared<Join>,
    states: u32,
    /// Per site: its own number for its first helper, and that helper's vertex.
    sites: Vec<(u32, u32)>,
    helpers: u32,
    /// Both stay empty with one state, where every boundary node has a vertex.
    vertices: HashMap<Variable, u32>,
    variables: Vec<Variable>,
}

impl Numbering {
    /// `helpers` has each site's number of helpers.
    pub fn new(join: Shared<Join>, states: u32, helpers: impl Iterator<Item = u32>) -> Self {
        let mut total = 0;
        let sites = join.nodes.iter().zip(helpers).map(|(nodes, helpers)| {
            total += helpers;
            ((nodes.len() as u32).saturating_mul(states), total - helpers)
        });
        Self {
            sites: sites.collect(),
            join,
            states,
            helpers: total,
            vertices: HashMap::new(),
            variables: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.helpers as usize
            + if self.states == 1 {
                self.join.len()
            } else {
                self.variables.len()
            }
    }

    /// What a site's own number stands for: a boundary variable, or else a helper's vertex.
    #[inline]
    pub fn translate(&self, site: SiteId, local: u32) -> Result<Variable, u32> {
        let ((first_helper, first_vertex), nodes) =
            (self.sites[site.index()], &self.join.nodes[site.index()]);
        match local.checked_sub(first_helper) {
            Some(helper) => Err(first_vertex + helper),
            None if self.states == 1 => Ok(Variable {
                node: nodes[local as usize],
                state: 0,
            }),
            None => Ok(Variable {
                node: nodes[(local / self.states) as usize],
                state: local % self.states,
            }),
        }
    }

    /// The vertex of a site's variable, made if there is none yet.
    #[inline]
    pub fn enrol(&mut self, site: SiteId, local: u32) -> u32 {
        match self.translate(site, local) {
            Err(vertex) => vertex,
            Ok(variable) if self.states == 1 => self.helpers + variable.node,
            Ok(variable) => *self.vertices.entry(variable).or_insert_with(|| {
                self.variables.push(variable);
                self.helpers + self.variables.len() as u32 - 1
            }),
        }
    }

    /// The vertex of a site's variable, or [`NONE`] if no equation mentions it.
    #[inline]
    pub fn vertex(&self, site: SiteId, local: u32) -> u32 {
        match self.translate(site, local) {
            Err(vertex) => vertex,
            Ok(variable) if self.states == 1 => self.helpers + variable.node,
            Ok(variable) => self.vertices.get(&variable).copied().unwrap_or(NONE),
        }
    }

    /// `None` for a helper.
    #[inline]
    pub fn variable(&self, vertex: u32) -> Option<Variable> {
        let index = vertex.checked_sub(self.helpers)?;
        Some(if self.states == 1 {
            Variable {
                node: index,
                state: 0,
            }
        } else {
            self.variables[index as usize]
        })
    }

    /// A site's own number for a boundary variable, if it knows the node.
    fn localise(&self, site: SiteId, variable: Variable) -> Option<u32> {
        self.join
            .place(site, variable.node)
            .map(|place| place * self.states + variable.state)
    }

    /// A site's own number for a vertex that its equations mention.
    pub fn local(&self, site: SiteId, vertex: u32) -> u32 {
        let (first_helper, first_vertex) = self.sites[site.index()];
        match self.variable(vertex) {
            Some(variable) => self
                .localise(site, variable)
                .expect("the site's equations mention the variable"),
            None => first_helper + (vertex - first_vertex),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.vertices.allocation_size() + heap_bytes(&self.variables)
    }
}
