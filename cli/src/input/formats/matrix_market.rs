//! Reads a sparse square matrix in Matrix Market form. An entry is an edge from its row to its column.

use anyhow::{Result, ensure};

use super::numbered::{Nodes, check_count, next_line, number, words};
use super::sink::Sink;
use crate::input::detect::is_banner;
use crate::input::lines::Lines;
use crate::input::quote;

pub(super) fn read(mut lines: Lines, sink: &mut Sink) -> Result<()> {
    let above_banner = |line: &str| is_comment(line) && !is_banner(line);
    let banner = Banner::read(
        next_line(&mut lines, above_banner, sink)?.unwrap_or(""),
        sink,
    )?;
    let (mut nodes, declared) =
        read_size(next_line(&mut lines, is_comment, sink)?.unwrap_or(""), sink)?;
    let mut entries = 0;
    while let Some(line) = next_line(&mut lines, is_comment, sink)? {
        let entry = match banner.values {
            0 => words(line).map(|[row, column]| (row, column, None)),
            1 => words(line).map(|[row, column, value]| (row, column, Some(value))),
            _ => words(line).map(|[row, column, _, _]| (row, column, None)),
        };
        let Some((row, column, weight)) = entry else {
            let count = 2 + banner.values;
            return Err(sink.error(format_args!(
                "the banner calls for {count} numbers a line, not {}",
                quote(line)
            )));
        };
        let ends = [nodes.read(row, sink)?, nodes.read(column, sink)?];
        sink.edge(ends, None, weight, banner.mirrored)?;
        entries += 1;
    }
    check_count("entries", declared, entries, sink)?;
    nodes.finish(sink)
}

fn is_comment(line: &str) -> bool {
    line.is_empty() || line.starts_with('%')
}

struct Banner {
    /// How many numbers follow an entry's row and column.
    values: usize,
    /// Whether only one triangle is stored.
    mirrored: bool,
}

impl Banner {
    fn read(line: &str, sink: &mut Sink) -> Result<Self> {
        let lower = line.to_lowercase();
        let expected =
            "expected a banner such as \"%%MatrixMarket matrix coordinate real general\"";
        let unknown = sink.error(format_args!("{expected}, not {}", quote(line)));
        let (field, symmetry) = match words(&lower) {
            Some([_, "matrix", "coordinate", field, symmetry]) => (field, symmetry),
            Some([_, _, "array", ..]) => {
                return Err(sink.error(
                    "a dense array is not supported; save the matrix as sparse, in coordinate form",
                ));
            }
            _ => return Err(unknown),
        };
        let values = match field {
            "pattern" => 0,
            "real" | "double" | "integer" | "unsigned-integer" => 1,
            "complex" => 2,
            _ => return Err(unknown),
        };
        ensure!(
            matches!(
                symmetry,
                "general" | "symmetric" | "skew-symmetric" | "hermitian"
            ),
            unknown
        );
        if field == "complex" {
            sink.import
                .graph
                .refuse_weights(&format!("{} has complex values", sink.name));
        } else if symmetry == "skew-symmetric" {
            sink.import.graph.refuse_weights(&format!(
                "{} is skew-symmetric, so half its values are negative",
                sink.name
            ));
        }
        Ok(Self {
            values,
            mirrored: symmetry != "general",
        })
    }
}

/// The nodes, and the number of entries.
fn read_size(line: &str, sink: &Sink) -> Result<(Nodes, u64)> {
    let Some([rows, columns, entries]) = words(line) else {
        return Err(sink.error(format_args!(
            "expected the counts of rows, columns and entries, not {}",
            quote(line)
        )));
    };
    let (rows, columns) = (number(rows, sink)?, number(columns, sink)?);
    ensure!(
        rows == columns,
        sink.error(format_args!(
            "the matrix is {rows} by {columns}, so its rows and columns are not the same nodes; \
             save it as a table, with a prefix on each column's names"
        ))
    );
    Ok((Nodes::declared(rows, sink)?, number(entries, sink)?))
}
