//! Reads the shortest-path format of the 9th DIMACS Challenge: `p sp NODES ARCS`, then
//! `a FROM TO WEIGHT`.

use super::numbered::{NumberedNodes, check_count, next_line, number, words};
use super::sink::{EdgeRecord, GraphSink};
use crate::error::Result;
use crate::words::quote;
use crate::{Lines, NoticeKind};

pub(super) fn read(mut lines: Lines, sink: &mut GraphSink) -> Result<()> {
    let mut nodes = NumberedNodes::default();
    let mut declared_arcs = None;
    let mut arcs = 0;
    while let Some(line) = next_line(&mut lines, is_blank_or_comment, sink)? {
        match words(line) {
            Some(["a", from, to, weight]) => {
                let from = nodes.read(from, sink)?;
                let to = nodes.read(to, sink)?;
                sink.edge(EdgeRecord {
                    weight: Some(weight),
                    ..EdgeRecord::bare(from, to)
                })?;
                arcs += 1;
            }
            Some(["p", ..]) if declared_arcs.is_some() || arcs > 0 => {
                return Err(sink.malformed("there may be only one \"p\" line, above the arcs"));
            }
            Some(["p", "sp", node_count, arc_count]) => {
                nodes = NumberedNodes::declared(number(node_count, sink)?, sink)?;
                declared_arcs = Some(number(arc_count, sink)?);
            }
            _ => {
                return Err(sink.malformed(format_args!(
                    "expected \"p sp NODES ARCS\" or \"a FROM TO WEIGHT\", not {}",
                    quote(line)
                )));
            }
        }
    }
    match declared_arcs {
        Some(declared) => check_count("arcs", declared, arcs, sink)?,
        None => sink.notice(
            NoticeKind::Unchecked,
            "there is no \"p sp\" line, so nothing shows whether the file is whole",
        ),
    }
    nodes.finish(sink)
}

fn is_blank_or_comment(line: &str) -> bool {
    line.is_empty() || line.starts_with('c')
}
