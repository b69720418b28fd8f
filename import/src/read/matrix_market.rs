//! Reads a sparse square matrix in Matrix Market form. An entry is an edge from its row to its
//! column.

use super::numbered::{NumberedNodes, check_count, next_line, number, words};
use super::sink::{EdgeRecord, GraphSink};
use crate::error::Result;
use crate::options::EdgeDirection;
use crate::table::detect::is_banner;
use crate::words::quote;
use crate::{ImportErrorKind, Lines};

pub(super) fn read(mut lines: Lines, sink: &mut GraphSink) -> Result<()> {
    let is_above_banner = |line: &str| is_blank_or_comment(line) && !is_banner(line);
    let line = next_line(&mut lines, is_above_banner, sink)?;
    let banner = Banner::read(line.unwrap_or(""), sink)?;
    let line = next_line(&mut lines, is_blank_or_comment, sink)?;
    let (mut nodes, declared_entries) = read_size(line.unwrap_or(""), sink)?;

    let mut entries = 0;
    while let Some(line) = next_line(&mut lines, is_blank_or_comment, sink)? {
        let entry = match banner.values {
            MatrixValues::None => words(line).map(|[row, column]| (row, column, None)),
            MatrixValues::Real => words(line).map(|[row, column, real]| (row, column, Some(real))),
            MatrixValues::Complex => words(line).map(|[row, column, _, _]| (row, column, None)),
        };
        let Some((row, column, weight)) = entry else {
            return Err(sink.malformed(format_args!(
                "the banner calls for {} numbers a line, not {}",
                banner.values.numbers_per_line(),
                quote(line)
            )));
        };
        let edge = EdgeRecord {
            from: nodes.read(row, sink)?,
            to: nodes.read(column, sink)?,
            label: None,
            weight,
            direction: banner.direction,
        };
        sink.edge(edge)?;
        entries += 1;
    }
    check_count("entries", declared_entries, entries, sink)?;
    nodes.finish(sink)
}

fn is_blank_or_comment(line: &str) -> bool {
    line.is_empty() || line.starts_with('%')
}

struct Banner {
    values: MatrixValues,
    /// Both ways if only one triangle is stored.
    direction: EdgeDirection,
}

/// What follows an entry's row and column.
#[derive(Clone, Copy, PartialEq)]
enum MatrixValues {
    None,
    Real,
    Complex,
}

impl MatrixValues {
    fn numbers_per_line(self) -> usize {
        match self {
            Self::None => 2,
            Self::Real => 3,
            Self::Complex => 4,
        }
    }
}

impl Banner {
    fn read(line: &str, sink: &mut GraphSink) -> Result<Self> {
        let unknown = || {
            Err(sink.malformed(format_args!(
                "expected a banner such as \"%%MatrixMarket matrix coordinate real general\", not {}",
                quote(line)
            )))
        };
        let lower = line.to_lowercase();
        let (field, symmetry) = match words(&lower) {
            Some([_, "matrix", "coordinate", field, symmetry]) => (field, symmetry),
            Some([_, _, "array", ..]) => {
                return Err(sink.error(
                    ImportErrorKind::Unsupported,
                    "a dense array is not supported; save the matrix as sparse, in coordinate form",
                ));
            }
            _ => return unknown(),
        };
        let values = match field {
            "pattern" => MatrixValues::None,
            "real" | "double" | "integer" | "unsigned-integer" => MatrixValues::Real,
            "complex" => MatrixValues::Complex,
            _ => return unknown(),
        };
        let direction = match symmetry {
            "general" => EdgeDirection::OneWay,
            "symmetric" | "skew-symmetric" | "hermitian" => EdgeDirection::BothWays,
            _ => return unknown(),
        };

        let file = &sink.file;
        let graph = &mut sink.import.graph;
        if values == MatrixValues::Complex {
            graph.refuse_weights(&format!("{file} has complex values"));
        } else if symmetry == "skew-symmetric" {
            graph.refuse_weights(&format!(
                "{file} is skew-symmetric, so half its values are negative"
            ));
        }
        Ok(Self { values, direction })
    }
}

/// The nodes, and the number of entries.
fn read_size(line: &str, sink: &GraphSink) -> Result<(NumberedNodes, u64)> {
    let Some([rows, columns, entries]) = words(line) else {
        return Err(sink.malformed(format_args!(
            "expected the counts of rows, columns and entries, not {}",
            quote(line)
        )));
    };
    let rows = number(rows, sink)?;
    let columns = number(columns, sink)?;
    if rows != columns {
        let reason = format!(
            "the matrix is {rows} by {columns}, so its rows and columns are not the same nodes; \
             save it as a table, with a prefix on each column's names"
        );
        return Err(sink.error(ImportErrorKind::Unsupported, reason));
    }
    let nodes = NumberedNodes::declared(rows, sink)?;
    Ok((nodes, number(entries, sink)?))
}
