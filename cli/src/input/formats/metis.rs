//! Reads a METIS graph: `NODES EDGES [FMT [NCON]]`, then a line of neighbours for each node in turn.

use anyhow::{Result, ensure};
use xxhash_rust::xxh64::xxh64;

use super::numbered::{Nodes, check_count, next_line, number};
use super::sink::Sink;
use crate::input::lines::Lines;
use crate::input::quote;

pub(super) fn read(mut lines: Lines, sink: &mut Sink) -> Result<()> {
    // The file lists each edge at both of its ends already.
    sink.undirected = false;
    let first = next_line(
        &mut lines,
        |line| line.is_empty() || line.starts_with('%'),
        sink,
    )?;
    let header = Header::read(first.unwrap_or(""), sink)?;
    let mut lists = Lists {
        nodes: Nodes::declared(header.nodes, sink)?,
        count: 0,
        ends: 0,
        imbalance: 0,
    };
    // A blank line is a node with no neighbours.
    while let Some(line) = next_line(&mut lines, |line| line.starts_with('%'), sink)? {
        if lists.count < header.nodes {
            lists.read(line, &header, sink)?;
        } else if !line.is_empty() {
            let why = format!(
                "all {} declared nodes have had their line, counting blank ones",
                header.nodes
            );
            return Err(sink.error(why));
        }
    }
    // A last line that is blank vanishes with its line end.
    if lists.count + 1 != header.nodes || header.node_values > 0 {
        check_count("nodes", header.nodes, lists.count, sink)?;
    }
    check_count(
        "neighbours, two per edge,",
        header.edges.saturating_mul(2),
        lists.ends,
        sink,
    )?;
    ensure!(
        lists.imbalance == 0,
        "{} lists some edge at only one of its ends",
        sink.name
    );
    if header.node_values > 0 {
        sink.import
            .ignored_columns
            .push("node sizes and weights".into());
    }
    lists.nodes.finish(sink)
}

struct Header {
    nodes: u64,
    edges: u64,
    /// How many numbers, the node's size and weights, come before its neighbours.
    node_values: u64,
    has_edge_weights: bool,
}

impl Header {
    fn read(line: &str, sink: &Sink) -> Result<Self> {
        let numbers = line
            .split_whitespace()
            .take(5)
            .map(|word| number(word, sink));
        let (nodes, edges, fmt, ncon) = match numbers.collect::<Result<Vec<_>>>()?[..] {
            [nodes, edges] => (nodes, edges, 0, 0),
            [nodes, edges, fmt] => (nodes, edges, fmt, 0),
            [nodes, edges, fmt, ncon] => (nodes, edges, fmt, ncon),
            _ => {
                return Err(sink.error(format_args!(
                    "expected NODES EDGES [FMT [NCON]], not {}",
                    quote(line)
                )));
            }
        };
        let [sizes, node_weights, edge_weights] = [fmt / 100, fmt / 10 % 10, fmt % 10];
        ensure!(
            sizes.max(node_weights).max(edge_weights) <= 1,
            sink.error("FMT must be up to three digits, each 0 or 1")
        );
        ensure!(
            ncon == 0 || node_weights == 1,
            sink.error("NCON counts node weights, but FMT says that there are none")
        );
        let node_values = (node_weights * ncon.max(1)).saturating_add(sizes);
        Ok(Self {
            nodes,
            edges,
            node_values,
            has_edge_weights: edge_weights == 1,
        })
    }
}

/// The lists of neighbours read so far.
struct Lists {
    nodes: Nodes,
    count: u64,
    ends: u64,
    /// Each end adds the hash of its direction and takes away that of the other, so pairs cancel in no memory.
    imbalance: u64,
}

impl Lists {
    fn read(&mut self, line: &str, header: &Header, sink: &mut Sink) -> Result<()> {
        self.count += 1;
        let (own, mut words) = (self.count, line.split_whitespace());
        let from = self.nodes.add(own, sink)?;
        for _ in 0..header.node_values {
            number(
                words.next().ok_or_else(|| {
                    sink.error("the node lacks a size or weight that FMT calls for")
                })?,
                sink,
            )?;
        }
        while let Some(word) = words.next() {
            let other = number(word, sink)?;
            let weight = header.has_edge_weights.then(|| {
                words
                    .next()
                    .ok_or_else(|| sink.error("the last neighbour has no weight"))
            });
            let (weight, to) = (weight.transpose()?, self.nodes.add(other, sink)?);
            sink.edge([from, to], None, weight, false)?;
            let hash = |from: u64, to: u64| xxh64(&(from << 32 | to).to_le_bytes(), 0);
            self.imbalance = self
                .imbalance
                .wrapping_add(hash(own, other))
                .wrapping_sub(hash(other, own));
            self.ends += 1;
        }
        Ok(())
    }
}
