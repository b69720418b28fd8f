//! Reads the files that say something of each node: its labels, or its site.
//!
//! A node that only such a file names is a node of the graph.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use farreach_core::{Graph, NodeId};

use super::columns::{Columns, Kind, LABELS, SITES};
use super::layout::Wanted;
use super::source::Source;
use super::table::Table;
use super::{Import, is_digits, quote, quote_all};

pub(super) const NODE: usize = 0;
pub(super) const VALUE: usize = 1;

/// As long as a node's name may be.
const MAX_SITE_NAME_BYTES: usize = 65_535;

pub(super) fn read_labels(
    source: Source,
    columns: Option<&Columns>,
    import: &mut Import,
) -> Result<()> {
    let table = Table::open(
        source,
        Wanted {
            kind: &LABELS,
            columns,
            format: None,
            header: None,
        },
        &import.text,
    )?;
    let header = table.header_of(VALUE).unwrap_or_default();
    read_rows(table, &LABELS, import, |table, graph, node| {
        let mut labels = labels_in(table.get(VALUE).unwrap_or(""), &header);
        labels
            .try_for_each(|label| graph.add_label(node, label))
            .map_err(|why| table.error(why))
    })
}

/// The labels in a cell under a normalised header. Neo4j and Gremlin put all of a node's in one.
pub(super) fn labels_in<'a>(cell: &'a str, header: &str) -> impl Iterator<Item = &'a str> {
    let is_list = matches!(header, ":label" | "~label");
    let labels = cell
        .split(move |c| is_list && c == ';')
        .map(move |label| if is_list { label.trim() } else { label });
    labels.filter(|label| !label.is_empty())
}

/// The names of the sites in byte order, and each node's place among them.
pub(crate) fn read_sites(path: &Path, import: &mut Import) -> Result<(Vec<String>, Vec<u16>)> {
    let source = Source::open(path, import.text.encoding)?;
    let table = Table::open(
        source,
        Wanted {
            kind: &SITES,
            columns: None,
            format: None,
            header: None,
        },
        &import.text,
    )?;
    let name = table.name().to_owned();
    let mut owners = Owners::default();
    let rows = &table.layout.rows;
    let is_number = |fields: &[String]| matches!(fields, [only] if is_digits(only));
    if table.layout.header.is_none()
        && !rows.is_empty()
        && rows.iter().all(|row| is_number(&row.fields))
    {
        read_parts(table, &mut owners, import)?;
    } else {
        read_rows(table, &SITES, import, |table, _, node| {
            owners.add(table, node)
        })?;
    }
    owners.finish(&name, &import.graph)
}

/// A METIS `.part` file names no nodes: its rows are the sites of the nodes 1, 2, 3 and so on.
fn read_parts(mut table: Table, owners: &mut Owners, import: &mut Import) -> Result<()> {
    const RULE: &str =
        "a file of one column gives the sites of the nodes numbered in order, as METIS writes it";
    let (graph, first) = (&import.graph, usize::from(import.graph.node("0").is_none()));
    let (nodes, mut rows) = (graph.nodes().len(), 0);
    owners.by_node.resize(nodes, None);
    while table.advance()? {
        let (name, site) = ((first + rows).to_string(), table.require(NODE)?);
        let node = graph
            .node(&name)
            .ok_or_else(|| table.error(format_args!("the graph has no node {name:?}; {RULE}")))?;
        ensure!(
            is_digits(site) && table.get(VALUE).is_none(),
            table.error(format_args!("the row is not one number; {RULE}"))
        );
        owners.by_node[node.index()] = Some(owners.number(site).map_err(|why| table.error(why))?);
        rows += 1;
    }
    ensure!(
        rows == nodes,
        "{} has {rows} rows and the graph has {nodes} nodes; {RULE}",
        table.name()
    );
    if first == 0 {
        import.notices.push(format!(
            "{}: the first row is taken as the site of the node \"0\"",
            table.name()
        ));
    }
    import.notices.extend(table.finish());
    Ok(())
}

fn read_rows(
    mut table: Table,
    kind: &Kind,
    import: &mut Import,
    mut take: impl FnMut(&Table, &mut Graph, NodeId) -> Result<()>,
) -> Result<()> {
    let known = import.graph.nodes().len();
    let (mut first, mut matched) = (None, false);
    while table.advance()? {
        let node = import
            .graph
            .add_node(table.require(NODE)?)
            .map_err(|why| table.error(why))?;
        take(&table, &mut import.graph, node)?;
        import.list(node);
        first.get_or_insert(node);
        matched |= node.index() < known;
    }
    let (name, how) = (table.name(), kind.naming);
    match (first, table.layout.rows.first()) {
        (None, _) => import.notices.push(format!("{name} has no rows")),
        _ if known == 0 => {}
        _ if !matched => import.notices.push(format!(
            "{name} names no node of the edge file; if it should, {how}"
        )),
        (Some(node), Some(row))
            if node.index() >= known
                && table.layout.header.is_none()
                && !row.fields.iter().all(|field| is_digits(field)) =>
        {
            let (line, row) = (row.line, quote_all(&row.fields));
            import.notices.push(format!(
                "{name} line {line}: {row} is read as a new node; if it is a header, {how}"
            ));
        }
        _ => {}
    }
    import.notices.extend(table.finish());
    Ok(())
}

#[derive(Default)]
struct Owners {
    /// Sites are numbered as they appear, and again in order at the end.
    numbers: BTreeMap<String, u16>,
    by_node: Vec<Option<u16>>,
}

impl Owners {
    fn add(&mut self, table: &Table, node: NodeId) -> Result<()> {
        let name = || quote(table.get(NODE).unwrap_or(""));
        let Some(site) = table.get(VALUE) else {
            let split = table.layout.separator.plural();
            bail!(
                "{}: the node {} has no site; columns are taken as separated by {split}",
                table.here(),
                name()
            );
        };
        let number = self.number(site).map_err(|why| table.error(why))?;
        if self.by_node.len() <= node.index() {
            self.by_node.resize(node.index() + 1, None);
        }
        let earlier = *self.by_node[node.index()].get_or_insert(number);
        if earlier != number {
            let earlier = quote_all(
                self.numbers
                    .iter()
                    .find(|&(_, &other)| other == earlier)
                    .map(|site| site.0),
            );
            bail!(
                "{}: the node {} has two sites, {earlier} and {}",
                table.here(),
                name(),
                quote(site)
            );
        }
        Ok(())
    }

    fn number(&mut self, site: &str) -> Result<u16> {
        if let Some(&number) = self.numbers.get(site) {
            return Ok(number);
        }
        ensure!(
            site.len() <= MAX_SITE_NAME_BYTES,
            "a site's name is longer than 65,535 bytes"
        );
        ensure!(
            self.numbers.len() < u16::MAX.into(),
            "there are more than 65,535 sites"
        );
        let number = self.numbers.len() as u16;
        self.numbers.insert(site.into(), number);
        Ok(number)
    }

    fn finish(mut self, file: &str, graph: &Graph) -> Result<(Vec<String>, Vec<u16>)> {
        self.by_node.resize(graph.nodes().len(), None);
        let mut homeless = graph
            .nodes()
            .filter(|(node, _)| self.by_node[node.index()].is_none());
        if let Some((_, name)) = homeless.next() {
            match homeless.count() {
                0 => bail!("{file} gives no site for the node {}", quote(name)),
                more => bail!(
                    "{file} gives no site for the node {}, nor for {more} more",
                    quote(name)
                ),
            }
        }
        ensure!(!self.numbers.is_empty(), "{file} names no site");
        let mut places = vec![0; self.numbers.len()];
        for (place, &number) in self.numbers.values().enumerate() {
            places[usize::from(number)] = place as u16;
        }
        let owner = self
            .by_node
            .iter()
            .flatten()
            .map(|&number| places[usize::from(number)])
            .collect();
        Ok((self.numbers.into_keys().collect(), owner))
    }
}
