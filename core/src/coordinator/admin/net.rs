//! The net effect of some changes on each node and edge that they name.

use alloc::{
    collections::BTreeMap,
    format,
    string::{String, ToString},
    vec::Vec,
};
use hashbrown::HashMap;

use super::{Change, ChangeError, change::Kind};
use crate::{
    base::{IdVec, Length, id, names},
    fragment::GraphError,
    protocol::SiteId,
};

#[derive(Default)]
pub(super) struct Net<'a> {
    pub nodes: IdVec<Named, NetNode<'a>>,
    pub edges: BTreeMap<NamedEdge<'a>, NetEdge>,
    by_name: HashMap<&'a str, Named>,
}

id! {
    /// A node that the changes name, in the order that they first do.
    Named(u32)
}

/// A change's index among the changes, for ordering and for reporting.
pub(super) type ChangeIndex = usize;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NamedEdge<'a> {
    pub from: Named,
    pub to: Named,
    pub label: Option<&'a str>,
}

#[derive(Clone, Default)]
pub(super) struct NetNode<'a> {
    pub name: &'a str,
    pub first: ChangeIndex,
    /// Its last removal. The fields below tell only of what came after.
    pub removed: Option<ChangeIndex>,
    /// That removal, unless an earlier change had made the node.
    pub removes_old: Option<ChangeIndex>,
    pub added: bool,
    /// A change that needs it to be there already.
    pub needed: Option<ChangeIndex>,
    pub drops_labels: bool,
    /// Those that it gains.
    pub labels: Vec<&'a str>,
    /// The site that it must be at, and the change that says so.
    pub site: Option<(SiteId, ChangeIndex)>,
}

impl<'a> NetNode<'a> {
    /// This node with nothing done to it but a removal.
    fn only_removed(&self, removed: Option<ChangeIndex>) -> Self {
        Self {
            name: self.name,
            first: self.first,
            removed,
            drops_labels: true,
            ..Self::default()
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct NetEdge {
    /// Whatever edge is there goes first.
    pub removed: bool,
    /// Its last removal, unless an earlier change had made the edge.
    pub removes_old: Option<ChangeIndex>,
    pub added: Option<Length>,
    last: ChangeIndex,
}

impl<'a> Net<'a> {
    pub fn new(changes: &'a [Change], sites: usize) -> Result<Self, ChangeError> {
        let mut net = Self::default();
        for (index, change) in changes.iter().enumerate() {
            net.add(index, change, sites)
                .map_err(|reason| ChangeError::Invalid { index, reason })?;
        }
        net.edges
            .retain(|key, edge| !is_undone(&net.nodes, key, edge));
        Ok(net)
    }

    /// The removal of some nodes and nothing else.
    pub fn removing(nodes: impl Iterator<Item = &'a NetNode<'a>>) -> Self {
        Self {
            nodes: nodes.map(|node| node.only_removed(node.removed)).collect(),
            ..Self::default()
        }
    }

    fn add(&mut self, index: ChangeIndex, change: &'a Change, sites: usize) -> Result<(), String> {
        if let Some(text) = change.texts().find(|text| !names::is_valid(text)) {
            let error = if text.is_empty() {
                GraphError::EmptyName
            } else {
                GraphError::LongName
            };
            return Err(error.to_string());
        }
        if sites == 0 {
            return Err("there are no sites".into());
        }
        let named = self.name(&change.node, index);
        let node = &mut self.nodes[named];
        match &change.kind {
            Kind::AddEdge { to, label, weight } => {
                let to = self.name(to, index);
                let edge = self.edge(
                    NamedEdge {
                        from: named,
                        to,
                        label: label.as_deref(),
                    },
                    index,
                );
                edge.added = Some(edge.added.map_or(*weight, |old| old.min(*weight)));
                self.nodes[named].added = true;
                self.nodes[to].added = true;
            }
            Kind::RemoveEdge { to, label } => {
                let to = self.name(to, index);
                let edge = self.edge(
                    NamedEdge {
                        from: named,
                        to,
                        label: label.as_deref(),
                    },
                    index,
                );
                edge.removed = true;
                edge.removes_old = edge.added.is_none().then_some(index);
                edge.added = None;
            }
            Kind::AddNode { labels, site } => {
                match (*site, node.site) {
                    (Some(site), _) if site.index() >= sites => {
                        return Err(format!("there is no site {site}"));
                    }
                    (Some(site), Some((earlier, _))) if site != earlier => {
                        return Err(format!("{:?} was added at another site before", node.name));
                    }
                    (Some(site), None) => node.site = Some((site, index)),
                    _ => {}
                }
                node.added = true;
                node.labels.extend(labels.iter().map(String::as_str));
            }
            Kind::SetLabels(labels) => {
                if !node.added {
                    if node.removed.is_some() {
                        return Err(format!("{:?} was removed before", node.name));
                    }
                    node.needed.get_or_insert(index);
                }
                node.drops_labels = true;
                node.labels = labels.iter().map(String::as_str).collect();
            }
            Kind::RemoveNode => {
                let removes_old = (!node.added).then_some(index);
                *node = NetNode {
                    removes_old,
                    ..node.only_removed(Some(index))
                };
            }
        }
        Ok(())
    }

    fn name(&mut self, name: &'a str, index: ChangeIndex) -> Named {
        *self.by_name.entry(name).or_insert_with(|| {
            self.nodes.push(NetNode {
                name,
                first: index,
                ..NetNode::default()
            })
        })
    }

    fn edge(&mut self, key: NamedEdge<'a>, index: ChangeIndex) -> &mut NetEdge {
        let edge = self.edges.entry(key).or_default();
        if is_undone(&self.nodes, &key, edge) {
            *edge = NetEdge::default();
        }
        edge.last = index;
        edge
    }
}

/// Whether one of an edge's ends was removed after the last change to the edge.
fn is_undone(nodes: &IdVec<Named, NetNode<'_>>, key: &NamedEdge<'_>, edge: &NetEdge) -> bool {
    let removed = nodes[key.from].removed.max(nodes[key.to].removed);
    removed.is_some_and(|removed| removed >= edge.last)
}
