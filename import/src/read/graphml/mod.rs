//! Reads GraphML. Nested graphs are flattened, and ports and drawing data are passed over.
//!
//! Recursion follows the elements, whose depth `xml` bounds.

mod keys;
mod xml;

use std::collections::{HashMap, HashSet};

use farreach_core::NodeId;

use super::sink::{EdgeRecord, GraphSink};
use crate::error::Result;
use crate::location::Extent;
use crate::options::EdgeDirection;
use crate::table::roles::ColumnRole;
use crate::text::source::Source;
use crate::words::{non_empty, quote, quote_all};
use crate::{EdgeColumns, ImportErrorKind, MAX_LINE_BYTES, NoticeKind, ReadOptions};
use keys::{ElementValues, GraphmlKeys};
use xml::{Xml, XmlPiece, XmlTag};

pub(super) fn read(source: Source, options: &ReadOptions, sink: &mut GraphSink) -> Result<()> {
    // With a label file, the label columns are that file's.
    let node_choice = match (&options.labels, &options.label_columns) {
        (None, Some(columns)) => Some(columns.choice()),
        _ => None,
    };
    let edge_choice = options.columns.as_ref().map(EdgeColumns::choice);
    let naming = match node_choice.and_then(|choice| choice.get(ColumnRole::Node)) {
        Some(_) => NodeNaming::ByKey(HashMap::new()),
        None => NodeNaming::ById,
    };
    let mut reader = GraphmlReader {
        node_keys: GraphmlKeys::of_nodes(node_choice)?,
        edge_keys: GraphmlKeys::of_edges(edge_choice)?,
        xml: Xml::open(source)?,
        sink,
        naming,
        waiting: Vec::new(),
    };
    reader.document()?;
    for edge in std::mem::take(&mut reader.waiting) {
        reader.sink.at = edge.line;
        reader.add_edge(&edge)?;
    }
    reader.finish(options)
}

struct GraphmlReader<'a, 'b> {
    xml: Xml,
    sink: &'a mut GraphSink<'b>,
    node_keys: GraphmlKeys,
    edge_keys: GraphmlKeys,
    naming: NodeNaming,
    /// Edges that came before the names of their ends.
    waiting: Vec<EdgeElement>,
}

enum NodeNaming {
    ById,
    /// A key gives the names. These are the nodes so far, by id.
    ByKey(HashMap<String, NodeId>),
}

#[derive(Clone, Copy)]
enum ElementKind {
    Node,
    Edge,
}

struct EdgeElement {
    line: Extent,
    source: String,
    target: String,
    values: ElementValues,
    direction: EdgeDirection,
}

impl GraphmlReader<'_, '_> {
    fn document(&mut self) -> Result<()> {
        let Some(root) = self.child()? else {
            return Err(self.sink.malformed("there is no <graphml> element"));
        };
        if root.name != "graphml" {
            let reason = format!(
                "the root element is {}; XML other than GraphML is not supported",
                quote(&root.name)
            );
            return Err(self.sink.error(ImportErrorKind::Unsupported, reason));
        }
        let mut has_graph = false;
        while let Some(tag) = self.child()? {
            match tag.name.as_str() {
                "key" if has_graph => {
                    return Err(self.sink.malformed("a <key> must come before the <graph>"));
                }
                "graph" if has_graph => {
                    let reason = "there is a second <graph>; give each its own file";
                    return Err(self.sink.error(ImportErrorKind::Unsupported, reason));
                }
                "key" => self.key(&tag)?,
                "graph" => {
                    has_graph = true;
                    self.node_keys.settle_defaults();
                    self.edge_keys.settle_defaults();
                    self.graph(&tag, None)?;
                }
                _ => self.pass_over(&tag)?,
            }
        }
        if self.child()?.is_some() {
            return Err(self.sink.malformed("there is more after </graphml>"));
        }
        Ok(())
    }

    /// Makes sure that the chosen keys were there, and reports those that were of no use.
    fn finish(self, options: &ReadOptions) -> Result<()> {
        self.node_keys.check(&self.sink.file)?;
        self.edge_keys.check(&self.sink.file)?;
        let ignored = quote_all(self.edge_keys.unused());
        if !ignored.is_empty() && options.columns.is_none() {
            let remark =
                format!("ignoring {ignored}; --columns label=C,weight=D puts an edge key to use");
            self.sink.notice(NoticeKind::Columns, remark);
        }
        let mut seen = HashSet::new();
        for name in self.edge_keys.unused().chain(self.node_keys.unused()) {
            if seen.insert(name) {
                self.sink.import.ignored_columns.push(name.clone());
            }
        }
        Ok(())
    }

    fn key(&mut self, tag: &XmlTag) -> Result<()> {
        let id = tag.require("id", self.sink)?;
        let name = tag.get("attr.name").unwrap_or(id);
        let domain = tag.get("for").unwrap_or("all");
        let mut default = None;
        while let Some(child) = self.child()? {
            match child.name.as_str() {
                "default" => default = self.text()?,
                _ => self.pass_over(&child)?,
            }
        }
        for keys in [&mut self.node_keys, &mut self.edge_keys] {
            if domain == "all" || domain == keys.domain {
                keys.declare(id, name, default.clone(), self.sink)?;
            }
        }
        Ok(())
    }

    /// `outer` is the direction of the graph that this one is nested in.
    fn graph(&mut self, tag: &XmlTag, outer: Option<EdgeDirection>) -> Result<()> {
        let direction = match (tag.get("edgedefault"), outer) {
            (Some("directed"), _) => EdgeDirection::OneWay,
            (Some("undirected"), _) => EdgeDirection::BothWays,
            (Some(other), _) => {
                let other = quote(other);
                let reason = format!("edgedefault is {other}, not directed or undirected");
                return Err(self.sink.malformed(reason));
            }
            (None, Some(outer)) => outer,
            (None, None) => {
                if self.sink.direction == EdgeDirection::OneWay {
                    self.sink.notice(
                        NoticeKind::Direction,
                        "with no edgedefault, edges are directed; \
                         --undirected adds both directions",
                    );
                }
                self.sink.direction
            }
        };
        while let Some(child) = self.child()? {
            match child.name.as_str() {
                "node" => self.node(&child, direction)?,
                "edge" => self.edge(&child, direction)?,
                _ => self.pass_over(&child)?,
            }
        }
        Ok(())
    }

    fn node(&mut self, tag: &XmlTag, graph_direction: EdgeDirection) -> Result<()> {
        let id = tag.require("id", self.sink)?;
        let values = self.values(ElementKind::Node, graph_direction)?;
        let node = self.add_node(id, values.name.as_deref())?;
        let Some(label) = &values.label else {
            return Ok(());
        };
        // Neo4j writes `:A:B`, both as an attribute and as data.
        if label.starts_with(':') && tag.get("labels") == Some(label) {
            for part in label.split(':').filter_map(non_empty) {
                self.sink.label(node, part)?;
            }
            return Ok(());
        }
        self.sink.label(node, label)
    }

    fn add_node(&mut self, id: &str, name: Option<&str>) -> Result<NodeId> {
        let sink = &mut *self.sink;
        let NodeNaming::ByKey(nodes) = &mut self.naming else {
            return sink.node(id);
        };
        let Some(name) = name else {
            // If no node could have the key, that is the more useful thing to say.
            self.node_keys.check(&sink.file)?;
            let reason = format!("the node {} lacks the key that is to name it", quote(id));
            return Err(sink.error(ImportErrorKind::Columns, reason));
        };
        if sink.import.graph.node(name).is_some() {
            let name = quote(name);
            let reason = format!("two nodes are named {name}; choose a key that tells them apart");
            return Err(sink.error(ImportErrorKind::Columns, reason));
        }
        let node = sink.node(name)?;
        if nodes.insert(id.into(), node).is_some() {
            return Err(sink.malformed(format!("two nodes have the id {}", quote(id))));
        }
        Ok(node)
    }

    fn edge(&mut self, tag: &XmlTag, graph_direction: EdgeDirection) -> Result<()> {
        let direction = match tag.get("directed") {
            None => graph_direction,
            Some("true" | "1") => EdgeDirection::OneWay,
            Some("false" | "0") => EdgeDirection::BothWays,
            Some(other) => {
                let reason = format!("directed is {}, not true or false", quote(other));
                return Err(self.sink.malformed(reason));
            }
        };
        let edge = EdgeElement {
            line: self.sink.at,
            source: tag.require("source", self.sink)?.into(),
            target: tag.require("target", self.sink)?.into(),
            values: self.values(ElementKind::Edge, graph_direction)?,
            direction,
        };
        if let NodeNaming::ByKey(nodes) = &self.naming
            && !(nodes.contains_key(&edge.source) && nodes.contains_key(&edge.target))
        {
            self.waiting.push(edge);
            return Ok(());
        }
        self.add_edge(&edge)
    }

    fn add_edge(&mut self, edge: &EdgeElement) -> Result<()> {
        let record = EdgeRecord {
            from: self.end(&edge.source)?,
            to: self.end(&edge.target)?,
            label: edge.values.label.as_deref(),
            weight: edge.values.weight.as_deref(),
            direction: edge.direction,
        };
        self.sink.edge(record)
    }

    /// The node that an edge gives by its id.
    fn end(&mut self, id: &str) -> Result<NodeId> {
        match &self.naming {
            NodeNaming::ById => self.sink.node(id),
            NodeNaming::ByKey(nodes) => nodes.get(id).copied().ok_or_else(|| {
                let reason = format!("no node has the id {}", quote(id));
                self.sink.malformed(reason)
            }),
        }
    }

    /// Reads the inside of a node or an edge, which may hold a graph of its own.
    fn values(
        &mut self,
        kind: ElementKind,
        graph_direction: EdgeDirection,
    ) -> Result<ElementValues> {
        let mut values = match kind {
            ElementKind::Node => self.node_keys.defaults.clone(),
            ElementKind::Edge => self.edge_keys.defaults.clone(),
        };
        while let Some(child) = self.child()? {
            match child.name.as_str() {
                "data" => self.data(&child, kind, &mut values)?,
                "graph" => self.graph(&child, Some(graph_direction))?,
                _ => self.pass_over(&child)?,
            }
        }
        Ok(values)
    }

    fn data(&mut self, tag: &XmlTag, kind: ElementKind, values: &mut ElementValues) -> Result<()> {
        let keys = match kind {
            ElementKind::Node => &mut self.node_keys,
            ElementKind::Edge => &mut self.edge_keys,
        };
        let roles = keys.roles_of(tag.require("key", self.sink)?, self.sink)?;
        if roles.is_empty() {
            return self.skip();
        }
        let text = self.text()?;
        for role in roles {
            values.set(role, text.clone());
        }
        Ok(())
    }

    /// The next element inside the current one, or `None` at its end.
    fn child(&mut self) -> Result<Option<XmlTag>> {
        loop {
            match self.xml.next(self.sink)? {
                Some(XmlPiece::Open(tag)) => return Ok(Some(tag)),
                Some(XmlPiece::Text(_)) => {}
                Some(XmlPiece::Close) | None => return Ok(None),
            }
        }
    }

    /// The text in the rest of the current element, without its padding, unless there is none.
    fn text(&mut self) -> Result<Option<String>> {
        let mut text = String::new();
        while text.len() <= MAX_LINE_BYTES {
            match self.xml.next(self.sink)? {
                Some(XmlPiece::Open(_)) => self.skip()?,
                Some(XmlPiece::Text(more)) => text.push_str(&more),
                Some(XmlPiece::Close) | None => {
                    return Ok(non_empty(text.trim_ascii()).map(String::from));
                }
            }
        }
        let reason = "a value is longer than the limit of 4 MiB";
        Err(self.sink.error(ImportErrorKind::Limit, reason))
    }

    /// Skips an element, unless that would lose part of the graph.
    fn pass_over(&mut self, tag: &XmlTag) -> Result<()> {
        let name = &tag.name;
        match name.to_ascii_lowercase().as_str() {
            "hyperedge" | "locator" => {
                let reason = format!("<{name}> is not supported");
                Err(self.sink.error(ImportErrorKind::Unsupported, reason))
            }
            "graph" | "node" | "edge" => {
                Err(self.sink.malformed(format!("<{name}> is out of place")))
            }
            _ => self.skip(),
        }
    }

    /// Skips the rest of the current element.
    fn skip(&mut self) -> Result<()> {
        while self.child()?.is_some() {
            self.skip()?;
        }
        Ok(())
    }
}
