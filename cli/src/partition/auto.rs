//! Cuts a graph into even parts with few edges between them, by METIS's k-way method.
//!
//! Costs 8 bytes an edge here, and several times that inside METIS.

use std::sync::{Mutex, PoisonError};

use anyhow::{Result, ensure};
use farreach_core::Graph;
use metis::Idx;

use super::stream;

/// METIS bisects again and again, and complains on standard output if a side comes out empty.
/// That takes parts of very few nodes, or so many parts that its single-precision shares drift.
const MIN_NODES_PER_SITE: usize = 8;
const MAX_METIS_SITES: usize = 4096;

/// METIS takes some 150 bytes and several microseconds an edge on graphs with little locality.
const MAX_METIS_EDGES: usize = 10_000_000;

const SEED: Idx = 1;

/// METIS draws from the C library's one generator, so two runs at once would disturb each other.
static METIS: Mutex<()> = Mutex::new(());

pub(super) fn assign(graph: &Graph, sites: u16) -> Result<Vec<u16>> {
    let (nodes, count) = (graph.nodes().len(), usize::from(sites));
    if sites == 1 {
        return Ok(vec![0; nodes]);
    }
    let links = Links::of(graph)?;
    if links.neighbours.is_empty() || nodes < count * MIN_NODES_PER_SITE || count > MAX_METIS_SITES
    {
        return Ok(links.slice(count));
    }
    if graph.edges().len() > MAX_METIS_EDGES {
        return Ok(stream::assign(&links, count));
    }
    let mut parts = vec![0; nodes];
    let _alone = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    let metis = metis::Graph::new(1, sites.into(), &links.starts, &links.neighbours)?
        .set_option(metis::option::Seed(SEED));
    Ok(match metis.part_kway(&mut parts) {
        Ok(_) => parts.into_iter().map(|part| part as u16).collect(),
        // It ran out of memory.
        Err(_) => stream::assign(&links, count),
    })
}

/// The graph as METIS needs it: every edge in both directions, with no repeats and no self-loops.
pub(super) struct Links {
    /// Where each node's neighbours start, and where the last one's end.
    starts: Vec<Idx>,
    neighbours: Vec<Idx>,
}

impl Links {
    pub fn of(graph: &Graph) -> Result<Self> {
        let nodes = graph.nodes().len();
        ensure!(
            nodes.max(graph.edges().len()) < Idx::MAX as usize / 2,
            "the graph is too large for --partition auto; use --partition hash"
        );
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
        let mut neighbours = vec![0; starts[nodes] as usize];
        for (node, neighbour) in edges.flat_map(|(from, to)| [(from, to), (to, from)]) {
            starts[node] -= 1;
            neighbours[starts[node] as usize] = neighbour as Idx;
        }
        Ok(Self { starts, neighbours }.without_repeats())
    }

    fn without_repeats(mut self) -> Self {
        let nodes = self.nodes();
        let mut last_seen_from = vec![Idx::MAX; nodes];
        let mut kept = 0;
        for node in 0..nodes {
            let list = self.list(node);
            self.starts[node] = kept as Idx;
            for place in list {
                let neighbour = self.neighbours[place];
                if std::mem::replace(&mut last_seen_from[neighbour as usize], node as Idx)
                    != node as Idx
                {
                    self.neighbours[kept] = neighbour;
                    kept += 1;
                }
            }
        }
        self.starts[nodes] = kept as Idx;
        self.neighbours.truncate(kept);
        self
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn of_node(&self, node: usize) -> &[Idx] {
        &self.neighbours[self.list(node)]
    }

    fn list(&self, node: usize) -> std::ops::Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    /// Cuts a depth-first order into equal runs, which keeps most nodes with a neighbour.
    fn slice(&self, sites: usize) -> Vec<u16> {
        const UNSEEN: u16 = u16::MAX;
        let nodes = self.nodes();
        let mut owner = vec![UNSEEN; nodes];
        let mut stack: Vec<_> = (0..nodes as Idx).rev().collect();
        let mut placed = 0;
        while let Some(node) = stack.pop() {
            if owner[node as usize] == UNSEEN {
                owner[node as usize] = (placed * sites as u64 / nodes as u64) as u16;
                placed += 1;
                stack.extend(&self.neighbours[self.list(node as usize)]);
            }
        }
        owner
    }
}
