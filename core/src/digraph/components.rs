//! Strongly connected components, by Tarjan's method on an explicit stack. Linear time.

use alloc::{vec, vec::Vec};
use core::mem;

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
                let Some((vertex, place, heads)) = path.last_mut() else {
                    break;
                };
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

    /// The graph of components. `more` may add arcs to each one's row.
    pub fn condense(&self, graph: &Digraph, mut more: impl FnMut(u32, &mut Vec<u32>)) -> Digraph {
        let (mut rows, mut row) = (Table::default(), Vec::new());
        // The last component to have had an arc to each. Most arcs are repeats, and are not sorted.
        let mut met = vec![NONE; self.count()];
        for (members, component) in self.members.rows().zip(0..) {
            met[component as usize] = component;
            for &member in members {
                let heads = graph
                    .heads(member)
                    .iter()
                    .map(|&head| self.of[head as usize]);
                row.extend(
                    heads.filter(|&head| {
                        mem::replace(&mut met[head as usize], component) != component
                    }),
                );
            }
            more(component, &mut row);
            row.sort_unstable();
            rows.push_row(row.drain(..));
        }
        Digraph::uniform(rows, 0)
    }
}
