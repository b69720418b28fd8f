//! Reads a text table of edges into a graph.

use farreach_core::Graph;

use super::plain;
use super::sink::EdgeRecord;
use super::type_column::{EdgeType, TypeColumn};
use super::weights::Weights;
use crate::error::Result;
use crate::location::Location;
use crate::options::EdgeDirection;
use crate::table::TableReader;
use crate::table::choice::ColumnChoice;
use crate::table::layout::TableHints;
use crate::table::roles::ColumnRole::{From, Label, To, Weight};
use crate::table::roles::{EDGES, Positions, normalise};
use crate::text::source::Source;
use crate::words::{quote, quote_all};
use crate::{EdgeColumns, Import, ImportError, ImportErrorKind, Notice, NoticeKind, ReadOptions};

/// A table of edges, and what is known of it from its top and from the rows so far.
struct EdgeTable {
    table: TableReader,
    direction: EdgeDirection,
    types: Option<TypeColumn>,
    weights: Weights,
}

pub(super) fn read(source: Source, options: &ReadOptions, import: &mut Import) -> Result<()> {
    let mut edges = EdgeTable::open(source, options, &mut import.notices)?;
    let rows = edges.add_rows(&mut import.graph)?;
    edges.finish(rows, options, import);
    Ok(())
}

impl EdgeTable {
    fn open(source: Source, options: &ReadOptions, notices: &mut Vec<Notice>) -> Result<Self> {
        let file = source.file.clone();
        let hints = TableHints {
            kind: &EDGES,
            columns: options.columns.as_ref().map(EdgeColumns::choice),
            format: options.format,
            header: options.header,
        };
        let mut table = TableReader::open(source, hints, options.text.comments.as_ref())?;
        let direction = direction_of(&table, options, notices)?;

        let mut types = TypeColumn::find(table.header(), &table.layout.positions);
        if let Some(types) = &mut types {
            let column = types.column;
            let first_rows = table.layout.rows.iter();
            types.decide_by(first_rows.filter_map(|row| Some(row.fields.get(column)?.as_str())));
        }
        if let Some(header) = &table.layout.header {
            let positions = &mut table.layout.positions;
            let notice = settle_head_and_tail(&file, &header.fields, hints.columns, positions);
            notices.extend(notice);
        }
        Ok(Self {
            table,
            direction,
            types,
            weights: Weights::default(),
        })
    }

    /// Gives the number of rows.
    fn add_rows(&mut self, graph: &mut Graph) -> Result<u64> {
        let mut rows = 0;
        let mut is_on_row;
        if self.types.is_none() {
            let added = plain::add_rows(&mut self.table, self.direction, graph)?;
            rows = added.rows;
            is_on_row = added.stopped_on_row;
        } else {
            is_on_row = self.table.advance()?;
        }
        while is_on_row {
            self.add_row(graph)?;
            rows += 1;
            is_on_row = self.table.advance()?;
        }
        Ok(rows)
    }

    fn add_row(&mut self, graph: &mut Graph) -> Result<()> {
        let table = &self.table;
        let edge_type = match &mut self.types {
            Some(types) => types
                .read(table.column(types.column))
                .map_err(|error| error.at(&table.here()))?,
            None => EdgeType::default(),
        };
        let from = table.require(From)?;
        let to = table.require(To)?;
        let refused = |error| ImportError::of_graph(error).at(&table.here());
        let edge = EdgeRecord {
            from: graph.add_node(from).map_err(refused)?,
            to: graph.add_node(to).map_err(refused)?,
            label: table.get(Label).or(edge_type.label),
            weight: table.get(Weight),
            direction: edge_type.direction.max(self.direction),
        };
        edge.add_to(graph, &mut self.weights, || table.here())
            .map_err(refused)
    }

    /// Gives the notices that only the whole file can show to be due.
    fn finish(self, rows: u64, options: &ReadOptions, import: &mut Import) {
        let table = self.table;
        let file = table.file();
        self.weights.finish(table.layout.separator, import);
        if table.layout.positions[Weight].is_none() {
            import.weight_notices.push(file.notice_that(
                NoticeKind::Weights,
                "has no weight column, so every edge weighs 1; \
                 --columns weight=D names one, by header or position",
            ));
        }

        let notices = &mut import.notices;
        if rows == 0 {
            notices.push(file.notice_that(NoticeKind::Empty, "has no edges"));
        }
        if table.layout.header.is_none() && options.header.is_none() {
            notices.extend(doubt_first_row(&table, rows, &import.graph));
        }
        if let Some(types) = &self.types {
            notices.extend(types.notice(file));
        }
        let unused = unused_columns(table.width(), &table.layout.positions, self.types.as_ref());
        if options.columns.is_none() {
            notices.extend(tell_ignored(&table, &unused));
        }
        notices.extend(doubt_id_spaces(&table));

        let name_of = |&column: &usize| match table.header().get(column) {
            Some(name) if !name.is_empty() => name.clone(),
            _ => (column + 1).to_string(),
        };
        import.ignored_columns = unused.iter().map(name_of).collect();
        import.notices.extend(table.finish());
    }
}

/// KONECT declares the kind of graph in its first line. SNAP only describes it in prose.
fn direction_of(
    table: &TableReader,
    options: &ReadOptions,
    notices: &mut Vec<Notice>,
) -> Result<EdgeDirection> {
    let file = table.file();
    let comment = &table.first_comment;
    let declaration = comment.strip_prefix('%').unwrap_or("");
    // Three words are enough to tell that there are more than two.
    let words: Vec<_> = declaration.split_whitespace().take(3).collect();
    if matches!(words[..], ["bip", _]) && options.format.is_none() {
        return Err(file.error_that(
            ImportErrorKind::Unsupported,
            "is a bipartite KONECT graph, whose two columns number different nodes alike; give \
             each column's names a prefix, or pass --format edges to take equal numbers as one node",
        ));
    }
    if options.direction == EdgeDirection::BothWays {
        return Ok(EdgeDirection::BothWays);
    }
    if matches!(words[..], ["sym", _]) {
        let predicate = format!("is marked {}, so each edge goes both ways", quote(comment));
        notices.push(file.notice_that(NoticeKind::Direction, predicate));
        return Ok(EdgeDirection::BothWays);
    }
    if comment.to_lowercase().starts_with("# undirected") {
        notices.push(file.notice_that(
            NoticeKind::Direction,
            "says that it is undirected; pass --undirected to add both directions",
        ));
    }
    Ok(EdgeDirection::OneWay)
}

/// An arc runs from tail to head, and a knowledge graph's triple from head to tail. Both write the
/// start first.
pub(super) fn settle_head_and_tail(
    file: &Location,
    header: &[String],
    choice: Option<&ColumnChoice>,
    positions: &mut Positions,
) -> Option<Notice> {
    let is_called = |role, name| {
        let field = positions.field(role, header);
        field.is_some_and(|field| normalise(field) == name)
    };
    let is_tail_first =
        is_called(From, "head") && is_called(To, "tail") && positions[To] < positions[From];
    if !is_tail_first || choice.is_some_and(ColumnChoice::has_an_end) {
        return None;
    }
    positions.swap_ends();
    Some(file.notice(
        NoticeKind::Direction,
        "edges run from \"tail\" to \"head\", as the columns do; \
         --columns from=head,to=tail reverses them",
    ))
}

/// Those of the first `width` columns that the graph does not depend on.
pub(super) fn unused_columns(
    width: usize,
    positions: &Positions,
    types: Option<&TypeColumn>,
) -> Vec<usize> {
    let gives_types = |column| types.is_some_and(|types| types.column == column && types.is_used());
    (0..width)
        .filter(|&column| !positions.uses(column) && !gives_types(column))
        .collect()
}

/// A first row that was read as an edge may be the graph's size, or a header in unknown words.
fn doubt_first_row(table: &TableReader, rows: u64, graph: &Graph) -> Option<Notice> {
    if rows <= 1 {
        return None;
    }
    let first = table.layout.rows.first()?;
    let from = table.layout.positions.field(From, &first.fields)?;
    let to = table.layout.positions.field(To, &first.fields)?;
    let what = match (from.parse(), to.parse()) {
        (Ok(nodes), Ok(edges)) if may_be_counts(nodes, edges, rows, graph) => {
            "the counts of nodes and edges"
        }
        (Ok(_), Ok(_)) => return None,
        _ if are_apart_from_the_rest(from, to, graph) => "a header",
        _ => return None,
    };
    let remark = format!(
        "{} is read as an edge, but may be {what}; if so, pass --header yes or {}",
        quote_all([from, to]),
        EDGES.naming
    );
    let line = table.file().at_line(first.line);
    Some(line.notice(NoticeKind::Header, remark))
}

fn may_be_counts(nodes: u64, edges: u64, rows: u64, graph: &Graph) -> bool {
    // In a tiny file they would add up by chance. The two counts may have become nodes themselves.
    rows > 3 && edges == rows - 1 && nodes.saturating_add(2) >= graph.nodes().len() as u64
}

/// Whether the graph has other nodes, and no edge joins these two to any of them.
fn are_apart_from_the_rest(from: &str, to: &str, graph: &Graph) -> bool {
    let (Some(from), Some(to)) = (graph.node(from), graph.node(to)) else {
        return false;
    };
    let is_either = |node| node == from || node == to;
    let mut edges = graph.edges();
    graph.nodes().len() > 2 && edges.all(|(start, end, ..)| is_either(start) == is_either(end))
}

fn tell_ignored(table: &TableReader, unused: &[usize]) -> Option<Notice> {
    let header = table.header();
    let names = unused.iter().filter_map(|&column| header.get(column));
    let ignored = quote_all(names.filter(|name| !name.is_empty()));
    if ignored.is_empty() {
        return None;
    }
    let name_of = |role| quote_all(table.layout.positions.field(role, header));
    let remark = format!(
        "edges run from {} to {}, ignoring {ignored}; \
         --columns from=A,to=B,label=C,weight=D chooses",
        name_of(From),
        name_of(To)
    );
    Some(table.file().notice(NoticeKind::Columns, remark))
}

/// In Neo4j, `:START_ID(People)` and `:END_ID(Films)` may give one name to different nodes.
fn doubt_id_spaces(table: &TableReader) -> Option<Notice> {
    let space_of = |role| {
        let name = table.layout.positions.field(role, table.header())?;
        let (_, space) = name.split_once("_ID(")?;
        Some(space)
    };
    if space_of(From) == space_of(To) {
        return None;
    }
    Some(table.file().notice(
        NoticeKind::Names,
        "the ends have different ID spaces, but equal names are one node",
    ))
}
