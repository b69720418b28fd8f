//! The graph as METIS needs it: every edge in both directions, with no repeats and no self-loops.

use std::ops::Range;

use farreach_core::Graph;
use metis::Idx;

use crate::error::Result;
use crate::{ImportError, ImportErrorKind};

pub(super) struct Neighbours {
    /// Where each node's neighbours start in `all`, and where the last one's end.
    pub starts: Vec<Idx>,
    pub all: Vec<Idx>,
}

impl Neighbours {
    pub fn of(graph: &Graph) -> Result<Self> {
        let nodes = graph.nodes().len();
        // Each edge is listed twice, and METIS counts them in an `Idx`.
        if nodes.max(graph.edges().len()) >= Idx::MAX as usize / 2 {
            return Err(ImportError::new(
                ImportErrorKind::Limit,
                "the graph is too large for --partition auto; use --partition hash",
            ));
        }
        let edges = graph
            .edges()
            .map(|(from, to, ..)| (from.index(), to.index()))
            .filter(|(from, to)| from != to);
        let mut starts = vec![0; nodes + 1];
        for (from, to) in edges.clone() {
            starts[from] += 1;
            starts[to] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        // Each entry is now the end of its list, and moves to the start as the list fills.
        let mut all = vec![0; starts[nodes] as usize];
        for (from, to) in edges {
            for (node, neighbour) in [(from, to), (to, from)] {
                starts[node] -= 1;
                all[starts[node] as usize] = neighbour as Idx;
            }
        }
        let mut neighbours = Self { starts, all };
        neighbours.remove_repeats();
        Ok(neighbours)
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn of_node(&self, node: usize) -> &[Idx] {
        &self.all[self.range(node)]
    }

    fn range(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    /// The lists move towards the front, so none overwrites one that is still to be read.
    fn remove_repeats(&mut self) {
        const NOBODY: Idx = Idx::MAX;
        let nodes = self.nodes();
        let mut last_listed_by = vec![NOBODY; nodes];
        let mut kept = 0;
        for node in 0..nodes {
            let old_range = self.range(node);
            self.starts[node] = kept as Idx;
            for index in old_range {
                let neighbour = self.all[index];
                if last_listed_by[neighbour as usize] != node as Idx {
                    last_listed_by[neighbour as usize] = node as Idx;
                    self.all[kept] = neighbour;
                    kept += 1;
                }
            }
        }
        self.starts[nodes] = kept as Idx;
        self.all.truncate(kept);
    }
}
