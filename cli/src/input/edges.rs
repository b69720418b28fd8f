//! Reads a table of edges into a graph.

use anyhow::{Result, bail};
use farreach_core::Graph;

use super::columns::{EDGES, Places, normalise};
use super::layout::Wanted;
use super::source::Source;
use super::table::Table;
use super::type_column::TypeColumn;
use super::weights::Weights;
use super::{GraphFiles, Import, plain, quote, quote_all};

pub(super) const FROM: usize = 0;
pub(super) const TO: usize = 1;
pub(super) const LABEL: usize = 2;
pub(super) const WEIGHT: usize = 3;

pub(super) fn read(source: Source, files: &GraphFiles, import: &mut Import) -> Result<()> {
    let wanted = Wanted {
        kind: &EDGES,
        columns: files.columns.as_ref(),
        format: files.format,
        header: files.header,
    };
    let mut table = Table::open(source, wanted, &import.text)?;
    let undirected = is_undirected(&table, files, &mut import.notices)?;
    let mut types = table
        .layout
        .header
        .as_ref()
        .and_then(|header| TypeColumn::find(&header.fields, table.layout.places));
    if let Some(types) = &mut types {
        let place = types.place;
        types.sample(
            table
                .layout
                .rows
                .iter()
                .filter_map(|row| Some(&**row.fields.get(place)?)),
        );
    }
    if let Some(header) = &table.layout.header {
        let doubt = settle_head_and_tail(&header.fields, files, &mut table.layout.places);
        import
            .notices
            .extend(doubt.map(|doubt| format!("{}: {doubt}", table.name())));
    }
    let mut weights = Weights::default();
    let (mut rows, mut more) = match types {
        None => plain::add_rows(&mut table, undirected, &mut import.graph)?,
        Some(_) => (0, table.advance()?),
    };
    while more {
        let typed = types.as_mut().map_or(Ok((None, false)), |types| {
            types.read(table.column(types.place))
        });
        let (typed, both_ways) = typed.map_err(|why| table.error(why))?;
        let label = if table.layout.places[LABEL].is_some() {
            table.get(LABEL)
        } else {
            typed
        };
        add_row(
            &table,
            label,
            both_ways || undirected,
            &mut weights,
            &mut import.graph,
        )?;
        rows += 1;
        more = table.advance()?;
    }
    weights.finish(table.layout.separator, import);
    if rows == 0 {
        import
            .notices
            .push(format!("{} has no edges", table.name()));
    }
    if table.layout.header.is_none() && files.header.is_none() {
        import
            .notices
            .extend(doubt_first_row(&table, rows, &import.graph));
    }
    import.notices.extend(
        types
            .iter()
            .filter_map(TypeColumn::notice)
            .map(|notice| format!("{}: {notice}", table.name())),
    );
    let used =
        types.filter(|types| types.gives_direction() || table.layout.places[LABEL].is_none());
    report_columns(&table, used.map(|types| types.place), files, import);
    import.notices.extend(table.finish());
    Ok(())
}

fn add_row(
    table: &Table,
    label: Option<&str>,
    both_ways: bool,
    weights: &mut Weights,
    graph: &mut Graph,
) -> Result<()> {
    let (from, to) = (table.require(FROM)?, table.require(TO)?);
    let weight = table
        .get(WEIGHT)
        .and_then(|text| weights.read(text, || table.here(), graph));
    let mut add = || {
        let (from, to) = (graph.add_node(from)?, graph.add_node(to)?);
        graph.add_edge(from, to, label, weight)?;
        if both_ways && from != to {
            graph.add_edge(to, from, label, weight)
        } else {
            Ok(())
        }
    };
    add().map_err(|why| table.error(why))
}

/// KONECT declares the kind of graph in its first line. SNAP only describes it in prose.
fn is_undirected(table: &Table, files: &GraphFiles, notices: &mut Vec<String>) -> Result<bool> {
    let (name, first) = (
        table.name(),
        table.preamble.first().map_or("", String::as_str),
    );
    let words: Vec<_> = first
        .strip_prefix('%')
        .unwrap_or("")
        .split_whitespace()
        .take(3)
        .collect();
    match words[..] {
        ["bip", _] if files.format.is_none() => bail!(
            "{name} is a bipartite KONECT graph, whose two columns number different nodes alike; \
             give each column's names a prefix, or pass --format edges to take equal numbers as one node"
        ),
        _ if files.undirected => return Ok(true),
        ["sym", _] => {
            notices.push(format!(
                "{name} is marked {}, so each edge goes both ways",
                quote(first)
            ));
            return Ok(true);
        }
        _ if first.to_lowercase().starts_with("# undirected") => {
            notices.push(format!(
                "{name} says that it is undirected; pass --undirected to add both directions"
            ));
        }
        _ => {}
    }
    Ok(false)
}

/// An arc runs from tail to head, and a knowledge graph's triple from head to tail. Both write the start first.
pub(super) fn settle_head_and_tail(
    header: &[String],
    files: &GraphFiles,
    places: &mut Places,
) -> Option<&'static str> {
    let is_called = |role: usize, name| {
        places[role]
            .and_then(|column| header.get(column))
            .is_some_and(|field| normalise(field) == name)
    };
    let is_chosen = files
        .columns
        .as_ref()
        .is_some_and(|columns| columns.has(FROM) || columns.has(TO));
    if is_chosen || !is_called(FROM, "head") || !is_called(TO, "tail") || places[FROM] < places[TO]
    {
        return None;
    }
    places.swap(FROM, TO);
    Some(
        "edges run from \"tail\" to \"head\", as the columns do; --columns from=head,to=tail reverses them",
    )
}

/// A first row may be an unknown header if its names are in no other row, or the graph's size if it adds up.
fn doubt_first_row(table: &Table, rows: u64, graph: &Graph) -> Option<String> {
    let first = table.layout.rows.first().filter(|_| rows > 1)?;
    let field = |role: usize| first.fields.get(table.layout.places[role]?);
    let (from, to) = (field(FROM)?, field(TO)?);
    let what = if let (Ok(nodes), Ok(edges)) = (from.parse::<u64>(), to.parse::<u64>()) {
        let adds_up =
            rows > 3 && edges == rows - 1 && nodes.saturating_add(2) >= graph.nodes().len() as u64;
        adds_up.then_some("the counts of nodes and edges")?
    } else {
        let ends = [graph.node(from)?, graph.node(to)?];
        let mut touching = graph
            .edges()
            .filter(|(from, to, ..)| ends.contains(from) || ends.contains(to));
        let alone = touching.all(|(from, to, ..)| ends.contains(&from) && ends.contains(&to));
        (alone && graph.nodes().len() > 2).then_some("a header")?
    };
    Some(format!(
        "{} line {}: {} is read as an edge, but may be {what}; if so, pass --header yes or {}",
        table.name(),
        first.line,
        quote_all([from, to]),
        EDGES.naming
    ))
}

fn report_columns(table: &Table, types: Option<usize>, files: &GraphFiles, import: &mut Import) {
    let (name, places) = (table.name(), table.layout.places);
    if places[WEIGHT].is_none() {
        let mend = "--columns weight=D names one, by header or position";
        import.weight_notices.push(format!(
            "{name} has no weight column, so every edge weighs 1; {mend}"
        ));
    }
    import.ignored_columns = table.unused_columns(types);
    let Some(header) = &table.layout.header else {
        return;
    };
    let is_used = |column| places.contains(&Some(column)) || types == Some(column);
    let ignored = header
        .fields
        .iter()
        .enumerate()
        .filter(|&(column, name)| !is_used(column) && !name.is_empty());
    let ignored = quote_all(ignored.map(|(_, name)| name));
    if !ignored.is_empty() && files.columns.is_none() {
        let [from, to] = [FROM, TO]
            .map(|role| quote_all(places[role].and_then(|place| header.fields.get(place))));
        import.notices.push(format!("{name}: edges run from {from} to {to}, ignoring {ignored}; --columns from=A,to=B,label=C,weight=D chooses"));
    }
    let space = |role: usize| Some(header.fields.get(places[role]?)?.split_once("_ID(")?.1);
    if space(FROM) != space(TO) {
        import.notices.push(format!(
            "{name}: the ends have different ID spaces, but equal names are one node"
        ));
    }
}
