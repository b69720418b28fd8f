//! A graph as a rival would hold it: compact rows, and nodes given by number.

use std::ops::Range;

use farreach_core::Graph;

#[derive(Default)]
pub struct CompactRows {
    /// Each node's range in `heads`.
    pub spans: Vec<Range<u32>>,
    pub heads: Vec<u32>,
    /// Beside `heads`. Empty if all are 1.
    pub weights: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct NumberedEdge {
    pub from: u32,
    pub to: u32,
    pub weight: u32,
}

impl CompactRows {
    /// Of edges with the same ends, keeps the lightest.
    pub fn new(nodes: u32, mut edges: Vec<NumberedEdge>) -> Self {
        edges.sort_unstable();
        edges.dedup_by_key(|edge| [edge.from, edge.to]);
        let mut rows = Self::without_edges(nodes as usize);
        rows.heads = edges.iter().map(|edge| edge.to).collect();
        let mut start = 0;
        for row in edges.chunk_by(|a, b| a.from == b.from) {
            let end = start + row.len() as u32;
            rows.spans[row[0].from as usize] = start..end;
            start = end;
        }
        if edges.iter().any(|edge| edge.weight != 1) {
            rows.weights = edges.iter().map(|edge| edge.weight).collect();
        }
        rows
    }

    pub fn without_edges(nodes: usize) -> Self {
        Self {
            spans: vec![0..0; nodes],
            ..Self::default()
        }
    }

    /// Numbers the nodes as the graph does, and leaves out weights.
    pub fn of(graph: &Graph) -> Self {
        let edges = graph.edges().map(|(from, to, ..)| NumberedEdge {
            from: from.index() as u32,
            to: to.index() as u32,
            weight: 1,
        });
        Self::new(graph.nodes().len() as u32, edges.collect())
    }

    pub fn edges(&self) -> impl Iterator<Item = NumberedEdge> {
        (0..self.spans.len() as u32).flat_map(|from| self.edges_from(from))
    }

    pub fn reversed(&self) -> Self {
        let edges = self.edges().map(|edge| NumberedEdge {
            from: edge.to,
            to: edge.from,
            ..edge
        });
        Self::new(self.spans.len() as u32, edges.collect())
    }

    pub fn has_weights(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The nodes that a node's edges go to, in order.
    #[inline]
    pub fn row(&self, node: u32) -> &[u32] {
        let span = &self.spans[node as usize];
        &self.heads[span.start as usize..span.end as usize]
    }

    #[inline]
    pub fn edges_from(&self, from: u32) -> impl Iterator<Item = NumberedEdge> {
        let indexes = self.spans[from as usize].start as usize..;
        let row = self.row(from).iter().zip(indexes);
        row.map(move |(&to, index)| NumberedEdge {
            from,
            to,
            weight: self.weights.get(index).copied().unwrap_or(1),
        })
    }
}
