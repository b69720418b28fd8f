//! Reads the shortest-path format of the 9th DIMACS Challenge: `p sp NODES ARCS`, then `a FROM TO WEIGHT`.

use anyhow::Result;

use super::numbered::{Nodes, check_count, next_line, number, words};
use super::sink::Sink;
use crate::input::lines::Lines;
use crate::input::quote;

pub(super) fn read(mut lines: Lines, sink: &mut Sink) -> Result<()> {
    let (mut nodes, mut declared, mut arcs) = (Nodes::undeclared(), None, 0);
    while let Some(line) = next_line(
        &mut lines,
        |line| line.is_empty() || line.starts_with('c'),
        sink,
    )? {
        match words(line) {
            Some(["a", from, to, weight]) => {
                let ends = [nodes.read(from, sink)?, nodes.read(to, sink)?];
                sink.edge(ends, None, Some(weight), false)?;
                arcs += 1;
            }
            Some(["p", ..]) if declared.is_some() || arcs > 0 => {
                return Err(sink.error("there may be only one \"p\" line, above the arcs"));
            }
            Some(["p", "sp", node_count, arc_count]) => {
                nodes = Nodes::declared(number(node_count, sink)?, sink)?;
                declared = Some(number(arc_count, sink)?);
            }
            _ => {
                let expected = "expected \"p sp NODES ARCS\" or \"a FROM TO WEIGHT\"";
                return Err(sink.error(format_args!("{expected}, not {}", quote(line))));
            }
        }
    }
    match declared {
        Some(declared) => check_count("arcs", declared, arcs, sink)?,
        None => {
            sink.notice("there is no \"p sp\" line, so nothing shows whether the file is whole")
        }
    }
    nodes.finish(sink)
}
