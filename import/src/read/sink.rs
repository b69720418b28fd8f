//! Where every format puts its nodes and edges, so that all treat weights, directions and errors
//! alike.

use std::fmt::Display;

use farreach_core::{Graph, GraphError, NodeId};

use super::weights::Weights;
use crate::error::Result;
use crate::location::{Extent, Location};
use crate::options::EdgeDirection;
use crate::text::fields::Separator;
use crate::{Import, ImportError, ImportErrorKind, NoticeKind};

pub(super) struct GraphSink<'a> {
    pub import: &'a mut Import,
    pub file: Location,
    /// The line or row that the reader is at.
    pub at: Extent,
    /// Which ways the user wants every edge to go.
    pub direction: EdgeDirection,
    weights: Weights,
    has_weights: bool,
}

/// An edge as a file gives it.
pub(super) struct EdgeRecord<'a> {
    pub from: NodeId,
    pub to: NodeId,
    pub label: Option<&'a str>,
    pub weight: Option<&'a str>,
    pub direction: EdgeDirection,
}

impl<'a> GraphSink<'a> {
    pub fn new(file: &Location, direction: EdgeDirection, import: &'a mut Import) -> Self {
        Self {
            import,
            file: file.clone(),
            at: Extent::Line(1),
            direction,
            weights: Weights::default(),
            has_weights: false,
        }
    }

    pub fn node(&mut self, name: &str) -> Result<NodeId> {
        let added = self.import.graph.add_node(name);
        added.map_err(|error| self.graph_error(error))
    }

    pub fn label(&mut self, node: NodeId, label: &str) -> Result<()> {
        let added = self.import.graph.add_label(node, label);
        added.map_err(|error| self.graph_error(error))
    }

    pub fn edge(&mut self, mut edge: EdgeRecord) -> Result<()> {
        self.has_weights |= edge.weight.is_some();
        edge.direction = edge.direction.max(self.direction);
        let here = || self.file.narrow(self.at);
        let added = edge.add_to(&mut self.import.graph, &mut self.weights, here);
        added.map_err(|error| self.graph_error(error))
    }

    /// Gives the notices that only the whole file can show to be due.
    pub fn finish(self) {
        let import = self.import;
        self.weights.finish(Separator::Spaces, import);
        if import.graph.edges().len() == 0 {
            let notice = self.file.notice_that(NoticeKind::Empty, "has no edges");
            import.notices.push(notice);
        } else if !self.has_weights && import.graph.weight_fault().is_none() {
            import.weight_notices.push(self.file.notice_that(
                NoticeKind::Weights,
                "gives no weights, so every edge weighs 1",
            ));
        }
    }

    /// A notice about the whole file.
    pub fn notice(&mut self, kind: NoticeKind, remark: impl Display) {
        self.import.notices.push(self.file.notice(kind, remark));
    }

    pub fn here(&self) -> Location {
        self.file.narrow(self.at)
    }

    /// An error of the current line or row.
    pub fn error(&self, kind: ImportErrorKind, reason: impl Display) -> ImportError {
        self.here().error(kind, reason)
    }

    pub fn malformed(&self, reason: impl Display) -> ImportError {
        self.error(ImportErrorKind::Malformed, reason)
    }

    /// An error in another crate's words, which may quote the file at any length.
    pub fn foreign_error(&self, kind: ImportErrorKind, reason: impl Display) -> ImportError {
        const SHOWN_CHARS: usize = 300;
        let mut shown = String::new();
        for c in reason.to_string().chars().take(SHOWN_CHARS) {
            if c.is_control() {
                shown.extend(c.escape_default());
            } else {
                shown.push(c);
            }
        }
        self.error(kind, shown)
    }

    fn graph_error(&self, error: GraphError) -> ImportError {
        ImportError::of_graph(error).at(&self.here())
    }
}

impl EdgeRecord<'_> {
    /// An edge one way, with no label or weight.
    pub fn bare(from: NodeId, to: NodeId) -> Self {
        Self {
            from,
            to,
            label: None,
            weight: None,
            direction: EdgeDirection::OneWay,
        }
    }

    /// `here` is asked for only if the weight is to be quoted in a message.
    #[inline]
    pub fn add_to(
        &self,
        graph: &mut Graph,
        weights: &mut Weights,
        here: impl Fn() -> Location,
    ) -> Result<(), GraphError> {
        let weight = self.weight.and_then(|text| weights.read(text, here, graph));
        graph.add_edge(self.from, self.to, self.label, weight)?;
        if self.direction == EdgeDirection::BothWays && self.from != self.to {
            graph.add_edge(self.to, self.from, self.label, weight)?;
        }
        Ok(())
    }
}
