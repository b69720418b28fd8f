//! The changes to a graph that users ask for.

use alloc::{string::String, vec::Vec};

use crate::{base::Length, protocol::SiteId};

/// One change to a graph. Removing what is not there does nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Change {
    /// The node that it concerns, or the near end of its edge.
    pub(super) node: String,
    pub(super) kind: Kind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    AddEdge {
        to: String,
        label: Option<String>,
        weight: Length,
    },
    RemoveEdge {
        to: String,
        label: Option<String>,
    },
    AddNode {
        labels: Vec<String>,
        site: Option<SiteId>,
    },
    SetLabels(Vec<String>),
    RemoveNode,
}

impl Change {
    /// Adds an edge, of weight 1 unless given. One that is there already keeps the lesser weight.
    /// An end that is not there yet is made, at the site of a neighbour.
    pub fn add_edge(from: &str, to: &str, label: Option<&str>, weight: Option<Length>) -> Self {
        let weight = weight.unwrap_or(Length::ONE);
        Self {
            node: from.into(),
            kind: Kind::AddEdge {
                to: to.into(),
                label: label.map(String::from),
                weight,
            },
        }
    }

    /// Removes the edge with these ends and this label, or with no label if none is given.
    pub fn remove_edge(from: &str, to: &str, label: Option<&str>) -> Self {
        Self {
            node: from.into(),
            kind: Kind::RemoveEdge {
                to: to.into(),
                label: label.map(String::from),
            },
        }
    }

    /// Adds a node, at this site or else beside a neighbour. One that is there already
    /// gains the labels, and must not be at another site.
    pub fn add_node(node: &str, labels: &[&str], site: Option<SiteId>) -> Self {
        Self {
            node: node.into(),
            kind: Kind::AddNode {
                labels: labels.iter().copied().map(String::from).collect(),
                site,
            },
        }
    }

    /// Replaces the labels of a node, which must be there.
    pub fn set_labels(node: &str, labels: &[&str]) -> Self {
        Self {
            node: node.into(),
            kind: Kind::SetLabels(labels.iter().copied().map(String::from).collect()),
        }
    }

    /// Removes a node, and the edges into and out of it.
    pub fn remove_node(node: &str) -> Self {
        Self {
            node: node.into(),
            kind: Kind::RemoveNode,
        }
    }

    /// All its names and labels.
    pub(super) fn texts(&self) -> impl Iterator<Item = &String> {
        let (to, labels) = match &self.kind {
            Kind::AddEdge { to, label, .. } | Kind::RemoveEdge { to, label } => {
                (Some(to), label.as_slice())
            }
            Kind::AddNode { labels, .. } | Kind::SetLabels(labels) => (None, &labels[..]),
            Kind::RemoveNode => (None, &[][..]),
        };
        [&self.node].into_iter().chain(to).chain(labels)
    }
}
