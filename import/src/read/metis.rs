//! Reads a METIS graph: `NODES EDGES [FMT [NCON]]`, then a line of neighbours for each node in
//! order.

use xxhash_rust::xxh64::xxh64;

use super::numbered::{NumberedNodes, check_count, next_line, number};
use super::sink::{EdgeRecord, GraphSink};
use crate::error::Result;
use crate::options::EdgeDirection;
use crate::words::quote;
use crate::{ImportErrorKind, Lines};

pub(super) fn read(mut lines: Lines, sink: &mut GraphSink) -> Result<()> {
    // The file lists each edge at both of its ends already.
    sink.direction = EdgeDirection::OneWay;
    let first = next_line(&mut lines, |line| line.is_empty() || is_comment(line), sink)?;
    let header = MetisHeader::read(first.unwrap_or(""), sink)?;
    let mut lists = NeighbourLists {
        nodes: NumberedNodes::declared(header.nodes, sink)?,
        count: 0,
        neighbours: 0,
        imbalance: 0,
    };
    // A blank line is a node with no neighbours.
    while let Some(line) = next_line(&mut lines, is_comment, sink)? {
        if lists.count < header.nodes {
            lists.read(line, &header, sink)?;
        } else if !line.is_empty() {
            return Err(sink.malformed(format_args!(
                "all {} declared nodes have had their line, counting blank ones",
                header.nodes
            )));
        }
    }
    lists.check(&header, sink)?;
    if header.node_values > 0 {
        let ignored = &mut sink.import.ignored_columns;
        ignored.push("node sizes and weights".into());
    }
    lists.nodes.finish(sink)
}

fn is_comment(line: &str) -> bool {
    line.starts_with('%')
}

struct MetisHeader {
    nodes: u64,
    edges: u64,
    /// How many numbers, the node's size and weights, come before its neighbours.
    node_values: u64,
    has_edge_weights: bool,
}

impl MetisHeader {
    fn read(line: &str, sink: &GraphSink) -> Result<Self> {
        // Five words are enough to tell that there are more than four.
        let words = line.split_whitespace().take(5);
        let numbers: Vec<u64> = words.map(|w| number(w, sink)).collect::<Result<_>>()?;
        let [nodes, edges, fmt, ncon] = match numbers[..] {
            [nodes, edges] => [nodes, edges, 0, 0],
            [nodes, edges, fmt] => [nodes, edges, fmt, 0],
            [nodes, edges, fmt, ncon] => [nodes, edges, fmt, ncon],
            _ => {
                return Err(sink.malformed(format_args!(
                    "expected NODES EDGES [FMT [NCON]], not {}",
                    quote(line)
                )));
            }
        };
        // Each decimal digit of FMT says whether the file has something.
        let sizes = fmt / 100;
        let node_weights = fmt / 10 % 10;
        let edge_weights = fmt % 10;
        if sizes > 1 || node_weights > 1 || edge_weights > 1 {
            return Err(sink.malformed("FMT must be up to three digits, each 0 or 1"));
        }
        if ncon > 0 && node_weights == 0 {
            let reason = "NCON counts node weights, but FMT says that there are none";
            return Err(sink.malformed(reason));
        }
        Ok(Self {
            nodes,
            edges,
            node_values: (node_weights * ncon.max(1)).saturating_add(sizes),
            has_edge_weights: edge_weights == 1,
        })
    }
}

/// The lists of neighbours read so far.
struct NeighbourLists {
    nodes: NumberedNodes,
    count: u64,
    /// In all the lists together.
    neighbours: u64,
    /// Each neighbour adds the hash of its direction and takes away that of the other, so pairs
    /// cancel in no memory.
    imbalance: u64,
}

impl NeighbourLists {
    fn read(&mut self, line: &str, header: &MetisHeader, sink: &mut GraphSink) -> Result<()> {
        self.count += 1;
        let own = self.count;
        let from = self.nodes.add(own, sink)?;
        let mut words = line.split_whitespace();
        for _ in 0..header.node_values {
            let Some(word) = words.next() else {
                return Err(sink.malformed("the node lacks a size or weight that FMT calls for"));
            };
            number(word, sink)?;
        }
        while let Some(word) = words.next() {
            let other = number(word, sink)?;
            let mut weight = None;
            if header.has_edge_weights {
                weight = words.next();
                if weight.is_none() {
                    return Err(sink.malformed("the last neighbour has no weight"));
                }
            }
            let to = self.nodes.add(other, sink)?;
            sink.edge(EdgeRecord {
                weight,
                ..EdgeRecord::bare(from, to)
            })?;
            self.imbalance = self.imbalance.wrapping_add(hash_of_edge(own, other));
            self.imbalance = self.imbalance.wrapping_sub(hash_of_edge(other, own));
            self.neighbours += 1;
        }
        Ok(())
    }

    /// Makes sure that the whole file is what its header declares.
    fn check(&self, header: &MetisHeader, sink: &GraphSink) -> Result<()> {
        // A last line that is blank vanishes with its line end.
        let lacks_a_blank_line = self.count + 1 == header.nodes && header.node_values == 0;
        if !lacks_a_blank_line {
            check_count("nodes", header.nodes, self.count, sink)?;
        }
        let declared = header.edges.saturating_mul(2);
        check_count("neighbours, two per edge,", declared, self.neighbours, sink)?;
        if self.imbalance != 0 {
            return Err(sink.file.error_that(
                ImportErrorKind::Malformed,
                "lists some edge at only one of its ends",
            ));
        }
        Ok(())
    }
}

fn hash_of_edge(from: u64, to: u64) -> u64 {
    debug_assert!(from.max(to) <= u64::from(u32::MAX), "nodes are in range");
    xxh64(&(from << u32::BITS | to).to_le_bytes(), 0)
}
