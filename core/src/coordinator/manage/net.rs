//! Changes to a graph, and their net effect on each node and edge that they name.

use alloc::{collections::BTreeMap, format, string::String, vec::Vec};
use hashbrown::HashMap;

use super::ChangeError;
use crate::{GraphError, Length, SiteId, names};

/// One change to a graph. Removing what is not there does nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Change {
    node: String,
    kind: Kind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Kind {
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
        let weight = weight.unwrap_or(Length::from(1));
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

    fn texts(&self) -> impl Iterator<Item = &String> {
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

#[derive(Default)]
pub(super) struct Net<'a> {
    pub nodes: Vec<NetNode<'a>>,
    /// By the places of their ends in `nodes`, and their label.
    pub edges: BTreeMap<(usize, usize, Option<&'a str>), NetEdge>,
    places: HashMap<&'a str, usize>,
}

/// Each `usize` here is the index of a change, for reporting and for ordering.
#[derive(Clone, Default)]
pub(super) struct NetNode<'a> {
    pub name: &'a str,
    pub first: usize,
    /// Its last removal. The other fields tell only of what came after.
    pub removed: Option<usize>,
    /// That removal, unless an earlier change had made the node.
    pub removes_old: Option<usize>,
    pub added: bool,
    /// A change that needs it to be there already.
    pub needed: Option<usize>,
    pub drops_labels: bool,
    pub labels: Vec<&'a str>,
    pub site: Option<(SiteId, usize)>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct NetEdge {
    /// Whatever edge is there goes first.
    pub removed: bool,
    /// Its last removal, unless an earlier change had made the edge.
    pub removes_old: Option<usize>,
    pub added: Option<Length>,
    last: usize,
}

impl<'a> Net<'a> {
    pub fn new(changes: &'a [Change], sites: usize) -> Result<Self, ChangeError> {
        let mut net = Self::default();
        for (index, change) in changes.iter().enumerate() {
            net.add(index, change, sites)
                .map_err(|reason| ChangeError::Invalid { index, reason })?;
        }
        net.edges.retain(|&(from, to, _), edge| {
            Some(edge.last) > net.nodes[from].removed.max(net.nodes[to].removed)
        });
        Ok(net)
    }

    /// The removal of some nodes and nothing else.
    pub fn removing(nodes: impl Iterator<Item = &'a NetNode<'a>>) -> Self {
        let removal = |node: &NetNode<'a>| NetNode {
            name: node.name,
            first: node.first,
            removed: node.removed,
            drops_labels: true,
            ..NetNode::default()
        };
        Self {
            nodes: nodes.map(removal).collect(),
            ..Self::default()
        }
    }

    fn add(&mut self, index: usize, change: &'a Change, sites: usize) -> Result<(), String> {
        if let Some(text) = change.texts().find(|text| !names::is_valid(text)) {
            return Err(format!(
                "{}",
                if text.is_empty() {
                    GraphError::EmptyName
                } else {
                    GraphError::LongName
                }
            ));
        }
        if sites == 0 {
            return Err("there are no sites".into());
        }
        let place = self.place(&change.node, index);
        let node = &mut self.nodes[place];
        match &change.kind {
            Kind::AddEdge { to, label, weight } => {
                let edge = self.edge(place, to, label, index);
                edge.added = Some(edge.added.map_or(*weight, |old| old.min(*weight)));
                [place, self.places[&**to]]
                    .into_iter()
                    .for_each(|end| self.nodes[end].added = true);
            }
            Kind::RemoveEdge { to, label } => {
                let edge = self.edge(place, to, label, index);
                *edge = NetEdge {
                    removed: true,
                    removes_old: edge.added.is_none().then_some(index),
                    added: None,
                    last: index,
                }
            }
            Kind::AddNode {
                site: Some(site), ..
            } if site.index() >= sites => {
                return Err(format!("there is no site {site}"));
            }
            Kind::AddNode { labels, site } => {
                let site = *site;
                if site
                    .zip(node.site)
                    .is_some_and(|(site, earlier)| site != earlier.0)
                {
                    return Err(format!("{:?} was added at another site before", node.name));
                }
                (node.added, node.site) = (true, node.site.or(site.map(|site| (site, index))));
                node.labels.extend(labels.iter().map(String::as_str));
            }
            Kind::SetLabels(_) if node.removed.is_some() && !node.added => {
                return Err(format!("{:?} was removed before", node.name));
            }
            Kind::SetLabels(labels) => {
                node.needed = node.needed.or((!node.added).then_some(index));
                (node.drops_labels, node.labels) =
                    (true, labels.iter().map(String::as_str).collect());
            }
            Kind::RemoveNode => {
                *node = NetNode {
                    name: node.name,
                    first: node.first,
                    removed: Some(index),
                    removes_old: (!node.added).then_some(index),
                    drops_labels: true,
                    ..NetNode::default()
                }
            }
        }
        Ok(())
    }

    fn place(&mut self, name: &'a str, first: usize) -> usize {
        *self.places.entry(name).or_insert_with(|| {
            self.nodes.push(NetNode {
                name,
                first,
                ..NetNode::default()
            });
            self.nodes.len() - 1
        })
    }

    fn edge(
        &mut self,
        from: usize,
        to: &'a str,
        label: &'a Option<String>,
        index: usize,
    ) -> &mut NetEdge {
        let to = self.place(to, index);
        let cut = self.nodes[from].removed.max(self.nodes[to].removed);
        let edge = self.edges.entry((from, to, label.as_deref())).or_default();
        *edge = NetEdge {
            last: index,
            ..if Some(edge.last) > cut {
                *edge
            } else {
                NetEdge::default()
            }
        };
        edge
    }
}
