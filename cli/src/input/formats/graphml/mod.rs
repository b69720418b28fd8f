//! Reads GraphML. Nested graphs are flattened, and ports and drawing data are passed over.
//!
//! Recursion follows the elements, whose depth `xml` bounds.

mod keys;
mod xml;

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};
use farreach_core::NodeId;

use super::sink::Sink;
use crate::input::source::Source;
use crate::input::{GraphFiles, MAX_LINE_BYTES, quote, quote_all};
use keys::{Keys, Values};
use xml::{Piece, Tag, Xml};

const NODES: usize = 0;
const EDGES: usize = 1;

pub(super) fn read(source: Source, files: &GraphFiles, sink: &mut Sink) -> Result<()> {
    let node_columns = files
        .label_columns
        .as_ref()
        .filter(|_| files.labels.is_none());
    let keys = [
        Keys::of_nodes(node_columns)?,
        Keys::of_edges(files.columns.as_ref())?,
    ];
    let renamed = keys[NODES].is_first_chosen().then(HashMap::new);
    let xml = Xml::open(source)?;
    let mut reader = Reader {
        xml,
        sink,
        keys,
        defaults: Default::default(),
        renamed,
        waiting: Vec::new(),
    };
    reader.document()?;
    for edge in std::mem::take(&mut reader.waiting) {
        reader.sink.at = edge.line;
        reader.add_edge(&edge)?;
    }
    let Reader { keys, sink, .. } = reader;
    keys.iter().try_for_each(|keys| keys.check(sink))?;
    let [of_nodes, of_edges] = keys.map(|keys| keys.unused());
    if !of_edges.is_empty() && files.columns.is_none() {
        let ignored = quote_all(&of_edges);
        sink.notice(format_args!(
            "ignoring {ignored}; --columns label=C,weight=D puts an edge key to use"
        ));
    }
    let mut seen = std::collections::HashSet::new();
    sink.import.ignored_columns = of_edges
        .into_iter()
        .chain(of_nodes)
        .filter(|name| seen.insert(name.clone()))
        .collect();
    Ok(())
}

struct Reader<'a, 'b> {
    xml: Xml,
    sink: &'a mut Sink<'b>,
    keys: [Keys; 2],
    defaults: [Values; 2],
    /// The nodes by id, if a key gives their names.
    renamed: Option<HashMap<String, NodeId>>,
    /// Edges that came before the names of their ends.
    waiting: Vec<Edge>,
}

struct Edge {
    line: u64,
    ends: [String; 2],
    values: Values,
    both_ways: bool,
}

impl Reader<'_, '_> {
    fn document(&mut self) -> Result<()> {
        let root = self
            .child()?
            .ok_or_else(|| self.sink.error("there is no <graphml> element"))?
            .name;
        ensure!(
            root == "graphml",
            self.sink.error(format_args!(
                "the root element is {}; XML other than GraphML is not supported",
                quote(&root)
            ))
        );
        let mut has_graph = false;
        while let Some(tag) = self.child()? {
            match tag.name.as_str() {
                "key" if has_graph => {
                    bail!(self.sink.error("a <key> must come before the <graph>"))
                }
                "graph" if has_graph => {
                    bail!(
                        self.sink
                            .error("there is a second <graph>; give each its own file")
                    )
                }
                "key" => self.key(&tag)?,
                "graph" => {
                    has_graph = true;
                    self.defaults = self.keys.each_ref().map(Keys::defaults);
                    self.graph(&tag, None)?;
                }
                _ => self.pass_over(&tag)?,
            }
        }
        ensure!(
            self.child()?.is_none(),
            self.sink.error("there is more after </graphml>")
        );
        Ok(())
    }

    fn key(&mut self, tag: &Tag) -> Result<()> {
        let (id, mut default) = (tag.require("id", self.sink)?, None);
        while let Some(child) = self.child()? {
            match child.name.as_str() {
                "default" => default = self.text()?,
                _ => self.pass_over(&child)?,
            }
        }
        let domain = tag.get("for").unwrap_or("all");
        for keys in self
            .keys
            .iter_mut()
            .filter(|keys| domain == "all" || domain == keys.domain)
        {
            keys.declare(
                id,
                tag.get("attr.name").unwrap_or(id),
                default.clone(),
                self.sink,
            )?;
        }
        Ok(())
    }

    fn graph(&mut self, tag: &Tag, outer: Option<bool>) -> Result<()> {
        let undirected = match (tag.get("edgedefault"), outer) {
            (Some("directed"), _) => false,
            (Some("undirected"), _) => true,
            (Some(other), _) => bail!(self.sink.error(format_args!(
                "edgedefault is {}, not directed or undirected",
                quote(other)
            ))),
            (None, Some(outer)) => outer,
            (None, None) if self.sink.undirected => true,
            (None, None) => {
                self.sink.notice(
                    "with no edgedefault, edges are directed; --undirected adds both directions",
                );
                false
            }
        };
        while let Some(child) = self.child()? {
            match child.name.as_str() {
                "node" => self.node(&child, undirected)?,
                "edge" => self.edge(&child, undirected)?,
                _ => self.pass_over(&child)?,
            }
        }
        Ok(())
    }

    fn node(&mut self, tag: &Tag, undirected: bool) -> Result<()> {
        let id = tag.require("id", self.sink)?;
        let [name, label] = self.values(NODES, undirected)?;
        let node = match (&mut self.renamed, name) {
            (None, _) => self.sink.node(id)?,
            (Some(_), None) => {
                self.keys[NODES].check(self.sink)?;
                bail!(self.sink.error(format_args!(
                    "the node {} lacks the key that is to name it",
                    quote(id)
                )));
            }
            (Some(renamed), Some(name)) => {
                let is_new = self.sink.import.graph.node(&name).is_none();
                ensure!(
                    is_new,
                    self.sink.error(format_args!(
                        "two nodes are named {}; choose a key that tells them apart",
                        quote(&name)
                    ))
                );
                let node = self.sink.node(&name)?;
                ensure!(
                    renamed.insert(id.into(), node).is_none(),
                    self.sink
                        .error(format_args!("two nodes have the id {}", quote(id)))
                );
                node
            }
        };
        match label {
            // Neo4j writes `:A:B`, both as an attribute and as data.
            Some(list) if list.starts_with(':') && tag.get("labels") == Some(&list) => list
                .split(':')
                .filter(|label| !label.is_empty())
                .try_for_each(|label| self.sink.label(node, label)),
            Some(label) => self.sink.label(node, &label),
            None => Ok(()),
        }
    }

    fn edge(&mut self, tag: &Tag, undirected: bool) -> Result<()> {
        let both_ways = match tag.get("directed") {
            None => undirected,
            Some("true" | "1") => false,
            Some("false" | "0") => true,
            Some(other) => {
                bail!(self.sink.error(format_args!(
                    "directed is {}, not true or false",
                    quote(other)
                )))
            }
        };
        let ends = [
            tag.require("source", self.sink)?.into(),
            tag.require("target", self.sink)?.into(),
        ];
        let edge = Edge {
            line: self.sink.at,
            ends,
            values: self.values(EDGES, undirected)?,
            both_ways,
        };
        if self
            .renamed
            .as_ref()
            .is_some_and(|renamed| !edge.ends.iter().all(|id| renamed.contains_key(id)))
        {
            self.waiting.push(edge);
            return Ok(());
        }
        self.add_edge(&edge)
    }

    fn add_edge(&mut self, edge: &Edge) -> Result<()> {
        let [from, to] = edge.ends.each_ref().map(|id| match &self.renamed {
            Some(renamed) => renamed.get(id).copied().ok_or_else(|| {
                self.sink
                    .error(format_args!("no node has the id {}", quote(id)))
            }),
            None => self.sink.node(id),
        });
        let [label, weight] = edge.values.each_ref().map(Option::as_deref);
        self.sink.edge([from?, to?], label, weight, edge.both_ways)
    }

    /// Reads the inside of a node or an edge.
    fn values(&mut self, domain: usize, undirected: bool) -> Result<Values> {
        let mut values = self.defaults[domain].clone();
        while let Some(child) = self.child()? {
            let uses = match child.name.as_str() {
                "data" => self.keys[domain].uses(child.require("key", self.sink)?, self.sink)?,
                _ => [false; 2],
            };
            if uses.contains(&true) {
                let text = self.text()?;
                values
                    .iter_mut()
                    .zip(uses)
                    .filter(|&(_, used)| used)
                    .for_each(|(value, _)| value.clone_from(&text));
            } else if child.name == "graph" {
                self.graph(&child, Some(undirected))?;
            } else {
                self.pass_over(&child)?;
            }
        }
        Ok(values)
    }

    /// The next element inside the current one, or `None` at its end.
    fn child(&mut self) -> Result<Option<Tag>> {
        loop {
            match self.xml.next(self.sink)? {
                Some(Piece::Open(tag)) => return Ok(Some(tag)),
                Some(Piece::Text(_)) => {}
                Some(Piece::Close) | None => return Ok(None),
            }
        }
    }

    /// The text in the rest of the current element, without its padding, unless there is none.
    fn text(&mut self) -> Result<Option<String>> {
        let mut text = String::new();
        loop {
            match self.xml.next(self.sink)? {
                Some(Piece::Open(_)) => self.skip()?,
                Some(Piece::Text(more)) => text.push_str(&more),
                Some(Piece::Close) | None => {
                    return Ok(Some(text.trim_ascii())
                        .filter(|text| !text.is_empty())
                        .map(Into::into));
                }
            }
            ensure!(
                text.len() <= MAX_LINE_BYTES,
                self.sink.error("a value is longer than the limit of 4 MiB")
            );
        }
    }

    /// Skips an element, unless that would lose part of the graph.
    fn pass_over(&mut self, tag: &Tag) -> Result<()> {
        match tag.name.to_ascii_lowercase().as_str() {
            "hyperedge" | "locator" => Err(self
                .sink
                .error(format_args!("<{}> is not supported", tag.name))),
            "graph" | "node" | "edge" => Err(self
                .sink
                .error(format_args!("<{}> is out of place", tag.name))),
            _ => self.skip(),
        }
    }

    fn skip(&mut self) -> Result<()> {
        while self.child()?.is_some() {
            self.skip()?;
        }
        Ok(())
    }
}
