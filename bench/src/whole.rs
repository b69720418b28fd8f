//! Searches of a whole graph on one machine, as a rival would write them: compact rows, memory
//! reused between queries, an early exit, and nodes given by number.

use farreach_core::Graph;

struct Rows {
    starts: Vec<u32>,
    heads: Vec<u32>,
}

impl Rows {
    fn new(nodes: usize, mut edges: Vec<(u32, u32)>) -> Self {
        edges.sort_unstable();
        edges.dedup();
        let starts =
            (0..=nodes as u32).map(|node| edges.partition_point(|edge| edge.0 < node) as u32).collect();
        Self { starts, heads: edges.into_iter().map(|edge| edge.1).collect() }
    }

    fn row(&self, node: u32) -> &[u32] {
        &self.heads[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

pub struct Whole {
    forward: Rows,
    seen: Vec<u32>,
    run: u32,
    queue: Vec<u32>,
}

impl Whole {
    pub fn new(graph: &Graph) -> Self {
        let edges = graph.edges().map(|(from, to, ..)| (from.index() as u32, to.index() as u32)).collect();
        let nodes = graph.nodes().len();
        Self { forward: Rows::new(nodes, edges), seen: vec![0; nodes], run: 0, queue: Vec::new() }
    }

    pub fn breadth_first(&mut self, from: u32, to: u32) -> bool {
        self.run += 1;
        self.queue.clear();
        self.queue.push(from);
        self.seen[from as usize] = self.run;
        let mut next = 0;
        while let Some(&node) = self.queue.get(next).filter(|_| self.seen[to as usize] != self.run) {
            for &head in self.forward.row(node) {
                if self.seen[head as usize] != self.run {
                    self.seen[head as usize] = self.run;
                    self.queue.push(head);
                }
            }
            next += 1;
        }
        self.seen[to as usize] == self.run
    }
}
