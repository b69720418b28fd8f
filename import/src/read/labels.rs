//! Reads a text table of node labels. A node that only this file names is a node of the graph.

use farreach_core::{Graph, NodeId};

use crate::error::Result;
use crate::table::TableReader;
use crate::table::choice::ColumnChoice;
use crate::table::layout::TableHints;
use crate::table::roles::{ColumnRole, LABELS, Positions, normalise};
use crate::text::source::Source;
use crate::words::{is_digits, quote_all};
use crate::{Import, ImportError, Notice, NoticeKind};

pub(super) fn read(
    source: Source,
    columns: Option<&ColumnChoice>,
    import: &mut Import,
) -> Result<()> {
    let hints = TableHints {
        columns,
        ..TableHints::of_kind(&LABELS)
    };
    let table = TableReader::open(source, hints, import.text.comments.as_ref())?;
    let cells = LabelCells::under(table.header(), &table.layout.positions);
    each_node(table, import, |table, graph, node| {
        for label in cells.labels_in(table.get(ColumnRole::Label)) {
            graph
                .add_label(node, label)
                .map_err(|error| ImportError::of_graph(error).at(&table.here()))?;
        }
        Ok(())
    })
}

/// What a cell of the label column holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LabelCells {
    Single,
    /// Neo4j and Gremlin put all of a node's labels in one cell, as `A;B`.
    List,
}

impl LabelCells {
    pub fn under(header: &[String], positions: &Positions) -> Self {
        let name = positions.field(ColumnRole::Label, header);
        match name.map(|name| normalise(name)).as_deref() {
            Some(":label" | "~label") => Self::List,
            _ => Self::Single,
        }
    }

    pub fn labels_in(self, cell: Option<&str>) -> impl Iterator<Item = &str> {
        let is_list = self == Self::List;
        cell.unwrap_or("")
            .split(move |c| is_list && c == ';')
            .map(move |label| if is_list { label.trim() } else { label })
            .filter(|label| !label.is_empty())
    }
}

/// Adds the node of each row of a label or site table, and lets `take` read the rest of the row.
pub(super) fn each_node(
    mut table: TableReader,
    import: &mut Import,
    mut take: impl FnMut(&TableReader, &mut Graph, NodeId) -> Result<()>,
) -> Result<()> {
    // Nodes are numbered as they are added, so those below this are the edge file's.
    let known = import.graph.nodes().len();
    let mut first = None;
    let mut names_a_known_node = false;
    while table.advance()? {
        let node = import
            .graph
            .add_node(table.require(ColumnRole::Node)?)
            .map_err(|error| ImportError::of_graph(error).at(&table.here()))?;
        take(&table, &mut import.graph, node)?;
        import.list(node);
        first.get_or_insert(node);
        names_a_known_node |= node.index() < known;
    }

    let file = table.file();
    let notice = match first {
        None => Some(file.notice_that(NoticeKind::Empty, "has no rows")),
        Some(_) if known == 0 => None,
        Some(_) if !names_a_known_node => {
            let how = table.kind().naming;
            let predicate = format!("names no node of the edge file; if it should, {how}");
            Some(file.notice_that(NoticeKind::Names, predicate))
        }
        Some(first) if first.index() >= known => doubt_new_first_row(&table),
        Some(_) => None,
    };
    import.notices.extend(notice);
    import.notices.extend(table.finish());
    Ok(())
}

/// A first row whose node is new may be a header in unknown words, unless it is all numbers.
fn doubt_new_first_row(table: &TableReader) -> Option<Notice> {
    let row = table.layout.rows.first()?;
    if table.layout.header.is_some() || row.fields.iter().all(|field| is_digits(field)) {
        return None;
    }
    let remark = format!(
        "{} is read as a new node; if it is a header, {}",
        quote_all(&row.fields),
        table.kind().naming
    );
    let line = table.file().at_line(row.line);
    Some(line.notice(NoticeKind::Header, remark))
}
