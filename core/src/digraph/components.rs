//! Strongly connected components, by Tarjan's method on an explicit stack. Linear time.

use alloc::{vec, vec::Vec};

use super::{Digraph, NONE};
use crate::table::Table;

/// Components are numbered sinks first: every arc between two goes to the lower number.
pub(crate) struct Components {
    pub of: Vec<u32>,
    members: Table<u32>,
}

impl Components {
    pub fn new(graph: &Digraph) -> Self {
        let count = graph.vertices();
        let (mut of, mut members) = (vec![NONE; count], Table::default());
        // 0 before a vertex is seen. Then the least place on `open`, from 1, that it is known to
        // reach. `NONE` once its component is closed, so that it lowers nothing.
        let mut low = vec![0u32; count];
        let mut open: Vec<u32> = Vec::new();
        let mut path = Vec::new();
        for root in 0..count as u32 {
            let mut entering = (low[root as usize] == 0).then_some(root);
            loop {
                if let Some(vertex) = entering {
                    open.push(vertex);
                    low[vertex as usize] = open.len() as u32;
                    path.push((vertex, open.len() as u32, graph.heads(vertex).iter()));
                }
                let Some((vertex, place, heads)) = path.last_mut() else { break };
                let (vertex, place) = (*vertex as usize, *place);
                let mut least = low[vertex];
                entering = heads.copied().find(|&head| {
                    least = least.min(low[head as usize].wrapping_sub(1).saturating_add(1));
                    low[head as usize] == 0
                });
                low[vertex] = least;
                if entering.is_some() {
                    continue;
                }
                path.pop();
                if least == place {
                    for &member in &open[place as usize - 1..] {
                        (of[member as usize], low[member as usize]) = (members.len() as u32, NONE);
                    }
                    members.push_row(open.drain(place as usize - 1..));
                } else if let Some(&(parent, ..)) = path.last() {
                    low[parent as usize] = low[parent as usize].min(least);
                }
            }
        }
        Self { of, members }
    }

    pub fn count(&self) -> usize {
        self.members.len()
    }

    /// The other components that a component has arcs to, with repeats.
    pub fn heads(&self, graph: &Digraph, component: u32) -> impl Iterator<Item = u32> {
        let heads = self.members.row(component as usize).iter().flat_map(|&member| graph.heads(member));
        heads.map(|&head| self.of[head as usize]).filter(move |&head| head != component)
    }
}
