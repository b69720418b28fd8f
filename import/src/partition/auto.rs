//! Cuts a graph into even parts with few edges between them, by METIS's k-way method where that
//! serves.
//!
//! Costs 8 bytes an edge here, and several times that inside METIS.

use std::sync::{Mutex, PoisonError};

use farreach_core::Graph;
use metis::Idx;

use super::neighbours::Neighbours;
use super::stream;
use crate::error::Result;

/// METIS bisects again and again, and complains on standard output if a side comes out empty.
/// That takes parts of very few nodes, or so many parts that its single-precision shares drift.
const MIN_NODES_PER_SITE: usize = 8;
const MAX_METIS_SITES: usize = 4096;

/// METIS takes some 150 bytes and several microseconds an edge on graphs with little locality.
const MAX_METIS_EDGES: usize = 10_000_000;

const SEED: Idx = 1;

/// METIS draws from the C library's one generator, so two runs at once would disturb each other.
static METIS: Mutex<()> = Mutex::new(());

/// Each node's site.
pub(super) fn assign(graph: &Graph, sites: u16) -> Result<Vec<u16>> {
    let nodes = graph.nodes().len();
    if sites == 1 {
        return Ok(vec![0; nodes]);
    }
    let neighbours = Neighbours::of(graph)?;
    let count = usize::from(sites);
    if neighbours.all.is_empty() || nodes < count * MIN_NODES_PER_SITE || count > MAX_METIS_SITES {
        return Ok(by_depth_first_order(&neighbours, sites));
    }
    if graph.edges().len() <= MAX_METIS_EDGES
        && let Some(owners) = by_metis(&neighbours, sites)
    {
        return Ok(owners);
    }
    Ok(stream::assign(&neighbours, count))
}

/// `None` if METIS runs out of memory.
fn by_metis(neighbours: &Neighbours, sites: u16) -> Option<Vec<u16>> {
    const WEIGHTS_PER_NODE: Idx = 1;
    let Neighbours { starts, all } = neighbours;
    let mut parts = vec![0; neighbours.nodes()];
    let _alone = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    metis::Graph::new(WEIGHTS_PER_NODE, sites.into(), starts, all)
        .expect("the lists are sorted by node, in range, and few enough for METIS")
        .set_option(metis::option::Seed(SEED))
        .part_kway(&mut parts)
        .ok()?;
    Some(parts.into_iter().map(|part| part as u16).collect())
}

/// Cuts a depth-first order into equal runs, which keeps most nodes with a neighbour.
fn by_depth_first_order(neighbours: &Neighbours, sites: u16) -> Vec<u16> {
    // The last site is at most one less.
    const UNSEEN: u16 = u16::MAX;
    let nodes = neighbours.nodes();
    let mut owners = vec![UNSEEN; nodes];
    let mut stack: Vec<Idx> = (0..nodes as Idx).rev().collect();
    let mut seen = 0;
    while let Some(node) = stack.pop() {
        let node = node as usize;
        if owners[node] == UNSEEN {
            owners[node] = (seen * u64::from(sites) / nodes as u64) as u16;
            seen += 1;
            stack.extend(neighbours.of_node(node));
        }
    }
    owners
}
