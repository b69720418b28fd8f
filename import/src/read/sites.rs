//! Reads the file that gives each node's site. A node that only this file names is a node of the
//! graph.

use std::collections::BTreeMap;
use std::path::Path;

use farreach_core::{Graph, NodeId};

use super::labels::each_node;
use crate::error::Result;
use crate::location::Location;
use crate::table::TableReader;
use crate::table::layout::TableHints;
use crate::table::roles::{ColumnRole, SITES};
use crate::text::source::Source;
use crate::words::{is_digits, quote};
use crate::{Import, ImportErrorKind, NoticeKind};

/// As long as a node's name may be.
const MAX_SITE_NAME_BYTES: usize = 65_535;

const PART_FILE_RULE: &str =
    "a file of one column gives the sites of the nodes numbered in order, as METIS writes it";

/// The sites, and which of them owns each node.
#[derive(Debug)]
pub(crate) struct Assignment {
    pub site_names: Vec<String>,
    /// By [`NodeId::index`], an index into `site_names`.
    pub owners: Vec<u16>,
}

/// The sites come out in the byte order of their names.
pub(crate) fn read(path: &Path, import: &mut Import) -> Result<Assignment> {
    let source = Source::open(path, &import.text)?;
    let file = source.file.clone();
    let hints = TableHints::of_kind(&SITES);
    let table = TableReader::open(source, hints, import.text.comments.as_ref())?;
    let mut sites = SiteRows::default();
    if is_part_file(&table) {
        read_part_file(table, &mut sites, import)?;
    } else {
        each_node(table, import, |table, _, node| sites.add_row(table, node))?;
    }
    sites.finish(&file, &import.graph)
}

fn is_part_file(table: &TableReader) -> bool {
    let rows = &table.layout.rows;
    let is_number = |fields: &[String]| matches!(fields, [only] if is_digits(only));
    table.layout.header.is_none()
        && !rows.is_empty()
        && rows.iter().all(|row| is_number(&row.fields))
}

/// A METIS `.part` file names no nodes: its rows are the sites of the nodes 1, 2, 3 and so on.
fn read_part_file(mut table: TableReader, sites: &mut SiteRows, import: &mut Import) -> Result<()> {
    let graph = &import.graph;
    let first_node = if graph.node("0").is_some() { 0 } else { 1 };
    let nodes = graph.nodes().len();
    sites.by_node.resize(nodes, None);
    let mut rows = 0;
    while table.advance()? {
        // The one column is the first, where other site files have the node.
        let site = table.require(ColumnRole::Node)?;
        let name = (first_node + rows).to_string();
        let Some(node) = graph.node(&name) else {
            let reason = format!("the graph has no node {name:?}; {PART_FILE_RULE}");
            return Err(table.error(ImportErrorKind::Sites, reason));
        };
        if !is_digits(site) || table.get(ColumnRole::Site).is_some() {
            let reason = format!("the row is not one number; {PART_FILE_RULE}");
            return Err(table.error(ImportErrorKind::Malformed, reason));
        }
        sites.by_node[node.index()] = Some(sites.number(site, &table)?);
        rows += 1;
    }
    if rows != nodes {
        let predicate =
            format!("has {rows} rows and the graph has {nodes} nodes; {PART_FILE_RULE}");
        return Err(table.file().error_that(ImportErrorKind::Sites, predicate));
    }
    if first_node == 0 {
        import.notices.push(table.file().notice(
            NoticeKind::Names,
            "the first row is taken as the site of the node \"0\"",
        ));
    }
    import.notices.extend(table.finish());
    Ok(())
}

/// What the rows so far have said.
#[derive(Default)]
struct SiteRows {
    /// Sites are numbered as they appear, and again in order at the end.
    numbers: BTreeMap<String, u16>,
    by_node: Vec<Option<u16>>,
}

impl SiteRows {
    fn add_row(&mut self, table: &TableReader, node: NodeId) -> Result<()> {
        let refuse = |what: String| {
            let name = quote(table.get(ColumnRole::Node).unwrap_or(""));
            let reason = format!("the node {name} has {what}");
            Err(table.error(ImportErrorKind::Sites, reason))
        };
        let Some(site) = table.get(ColumnRole::Site) else {
            let separator = table.layout.separator.plural();
            return refuse(format!(
                "no site; columns are taken as separated by {separator}"
            ));
        };
        let number = self.number(site, table)?;
        if self.by_node.len() <= node.index() {
            self.by_node.resize(node.index() + 1, None);
        }
        let earlier = *self.by_node[node.index()].get_or_insert(number);
        if earlier != number {
            let earlier = quote(self.name_of(earlier));
            return refuse(format!("two sites, {earlier} and {}", quote(site)));
        }
        Ok(())
    }

    /// The number of the site that the table's current row names.
    fn number(&mut self, site: &str, table: &TableReader) -> Result<u16> {
        if let Some(&number) = self.numbers.get(site) {
            return Ok(number);
        }
        let over_limit = |reason| Err(table.error(ImportErrorKind::Limit, reason));
        if site.len() > MAX_SITE_NAME_BYTES {
            return over_limit("a site's name is longer than 65,535 bytes");
        }
        if self.numbers.len() >= usize::from(u16::MAX) {
            return over_limit("there are more than 65,535 sites");
        }
        let number = self.numbers.len() as u16;
        self.numbers.insert(site.into(), number);
        Ok(number)
    }

    fn name_of(&self, number: u16) -> &str {
        let mut sites = self.numbers.iter();
        let found = sites.find(|&(_, &other)| other == number);
        let (name, _) = found.expect("every number was given to a name");
        name
    }

    fn finish(mut self, file: &Location, graph: &Graph) -> Result<Assignment> {
        self.by_node.resize(graph.nodes().len(), None);
        let mut without_site = graph
            .nodes()
            .filter(|(node, _)| self.by_node[node.index()].is_none());
        if let Some((_, name)) = without_site.next() {
            let mut predicate = format!("gives no site for the node {}", quote(name));
            let more = without_site.count();
            if more > 0 {
                predicate += &format!(", nor for {more} more");
            }
            return Err(file.error_that(ImportErrorKind::Sites, predicate));
        }
        if self.numbers.is_empty() {
            return Err(file.error_that(ImportErrorKind::Sites, "names no site"));
        }

        let mut ranks = vec![0; self.numbers.len()];
        for (rank, &number) in self.numbers.values().enumerate() {
            ranks[usize::from(number)] = rank as u16;
        }
        let numbers = self.by_node.iter().flatten();
        Ok(Assignment {
            owners: numbers.map(|&number| ranks[usize::from(number)]).collect(),
            site_names: self.numbers.into_keys().collect(),
        })
    }
}
