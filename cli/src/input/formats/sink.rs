//! Where every format puts its nodes and edges, so that all treat weights, directions and errors alike.

use std::fmt::Display;

use anyhow::{Error, Result, anyhow};
use farreach_core::NodeId;

use crate::input::Import;
use crate::input::fields::Separator;
use crate::input::weights::Weights;

pub(super) struct Sink<'a> {
    pub import: &'a mut Import,
    /// What messages call the file.
    pub name: String,
    /// What `at` counts.
    pub unit: &'static str,
    /// The reader's place in the file, from 1.
    pub at: u64,
    /// Whether every edge is added in both directions.
    pub undirected: bool,
    weights: Weights,
    has_weights: bool,
}

impl<'a> Sink<'a> {
    pub fn new(name: &str, undirected: bool, import: &'a mut Import) -> Self {
        let weights = Weights::default();
        Self {
            import,
            name: name.into(),
            unit: "line",
            at: 1,
            undirected,
            weights,
            has_weights: false,
        }
    }

    pub fn error(&self, why: impl Display) -> Error {
        anyhow!("{} {} {}: {why}", self.name, self.unit, self.at)
    }

    /// An error in another crate's words, which may quote the file at any length.
    pub fn foreign_error(&self, why: impl Display) -> Error {
        let plain = |c: char| {
            if c.is_control() {
                c.escape_default().to_string()
            } else {
                c.into()
            }
        };
        self.error(
            why.to_string()
                .chars()
                .take(300)
                .map(plain)
                .collect::<String>(),
        )
    }

    /// A notice about the whole file.
    pub fn notice(&mut self, what: impl Display) {
        self.import.notices.push(format!("{}: {what}", self.name));
    }

    pub fn node(&mut self, name: &str) -> Result<NodeId> {
        self.import
            .graph
            .add_node(name)
            .map_err(|why| self.error(why))
    }

    pub fn label(&mut self, node: NodeId, label: &str) -> Result<()> {
        self.import
            .graph
            .add_label(node, label)
            .map_err(|why| self.error(why))
    }

    pub fn edge(
        &mut self,
        [from, to]: [NodeId; 2],
        label: Option<&str>,
        weight: Option<&str>,
        both_ways: bool,
    ) -> Result<()> {
        let (graph, place) = (&mut self.import.graph, || {
            format!("{} {} {}", self.name, self.unit, self.at)
        });
        self.has_weights |= weight.is_some();
        let weight = weight.and_then(|text| self.weights.read(text, place, graph));
        let mut added = graph.add_edge(from, to, label, weight);
        if (both_ways || self.undirected) && from != to {
            added = added.and_then(|()| graph.add_edge(to, from, label, weight));
        }
        added.map_err(|why| self.error(why))
    }

    pub fn finish(self) {
        let (name, import) = (self.name, self.import);
        self.weights.finish(Separator::Spaces, import);
        if import.graph.edges().len() == 0 {
            import.notices.push(format!("{name} has no edges"));
        } else if !self.has_weights && import.graph.weight_fault().is_none() {
            import
                .weight_notices
                .push(format!("{name} gives no weights, so every edge weighs 1"));
        }
    }
}
