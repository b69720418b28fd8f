//! Edits laid over a fragment. They cost time and memory in their own size, not the fragment's,
//! until [`Overlay::rebuild`] makes a new image of the two.

mod rebuild;

use alloc::{string::String, vec::Vec};
use hashbrown::HashMap;

use super::{Node, Op, Role, View};
use crate::base::{IdVec, Length, Reader, id, names};

/// Each method takes the view of the fragment that lies beneath.
#[derive(Clone, Default)]
pub(crate) struct Overlay {
    nodes: IdVec<Touched, TouchedNode>,
    by_name: HashMap<String, Touched>,
    by_base: HashMap<Node, Touched>,
    edges: HashMap<EdgeKey, TouchedEdge>,
    linked: bool,
    /// Counts operations. The fragment's own edges date from time 0.
    time: u64,
}

id! {
    /// A node that some edit has touched.
    Touched(u32)
}

/// A node as it is now. One that is not owned lasts only while some edge leads to it.
#[derive(Clone)]
struct TouchedNode {
    name: String,
    /// The same node in the fragment, if that has it.
    base: Option<Node>,
    role: Role,
    /// In name order.
    labels: Vec<String>,
    /// Its edges from before this time are gone.
    wiped_at: u64,
    /// The touched edges into it.
    incoming: Vec<EdgeKey>,
}

impl TouchedNode {
    fn is_wiped(&self) -> bool {
        self.wiped_at > 0
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct EdgeKey {
    from: Touched,
    to: Touched,
    label: Option<String>,
}

impl EdgeKey {
    fn new(from: Touched, to: Touched, label: Option<&str>) -> Self {
        Self {
            from,
            to,
            label: label.map(String::from),
        }
    }
}

#[derive(Clone, Copy)]
struct TouchedEdge {
    /// `None` if it is removed.
    weight: Option<Length>,
    time: u64,
}

impl Overlay {
    pub fn is_empty(&self) -> bool {
        self.time == 0
    }

    /// `edit` has passed [`Op::check_all`].
    pub fn apply(&mut self, view: View<'_>, edit: &[u8]) {
        let mut reader = Reader::new(edit);
        while let Ok(op) = Op::read(&mut reader) {
            self.apply_op(view, op);
        }
        debug_assert!(reader.is_empty());
    }

    pub fn apply_op(&mut self, view: View<'_>, op: Op<'_>) {
        self.time += 1;
        match op {
            Op::Own { node, in_node } => {
                let node = self.touch_mut(view, node);
                if !node.role.is_owned() {
                    node.labels.clear();
                }
                node.role = if in_node {
                    Role::InNode
                } else {
                    Role::Interior
                };
            }
            Op::Labels { node, labels } => {
                let node = self.touch_mut(view, node);
                if node.role.is_owned() {
                    node.labels = names::sorted_set(labels);
                }
            }
            Op::Hint { node, labels } => {
                let node = self.touch_mut(view, node);
                if !node.role.is_owned() {
                    node.role = if labels.is_some() {
                        Role::Hinted
                    } else {
                        Role::Virtual
                    };
                    node.labels = names::sorted_set(labels.unwrap_or_default());
                }
            }
            Op::Wipe { node } => {
                self.wipe(view, node);
            }
            Op::Disown { node } => {
                let node = self.wipe(view, node);
                node.role = Role::Virtual;
                node.labels.clear();
            }
            Op::AddEdge {
                from,
                to,
                label,
                weight,
            } => {
                let key = EdgeKey::new(self.touch(view, from), self.touch(view, to), label);
                let new = Length::from_billionths(weight);
                let least = self.weight(view, &key).map_or(new, |old| old.min(new));
                self.set_edge(key, Some(least));
            }
            Op::RemoveEdge { from, to, label } => {
                let key = EdgeKey::new(self.touch(view, from), self.touch(view, to), label);
                self.set_edge(key, None);
            }
            Op::Linked => self.linked = true,
        }
    }

    /// A node's role and labels, if the edited fragment has it.
    pub fn survey<'a>(&'a self, view: View<'a>, name: &str) -> Option<(Role, Vec<&'a str>)> {
        let Some(&touched) = self.by_name.get(name) else {
            let node = view.find(name.as_bytes())?;
            return Some((view.role(node), view.labels(node).collect()));
        };
        if !self.lasts(view, touched) {
            return None;
        }
        let node = &self.nodes[touched];
        Some((node.role, node.labels.iter().map(String::as_str).collect()))
    }

    /// Whether the edited fragment has an edge.
    pub fn has_edge(&self, view: View<'_>, from: &str, to: &str, label: Option<&str>) -> bool {
        match (self.by_name.get(from), self.by_name.get(to)) {
            (Some(&from), Some(&to)) => {
                return self.weight(view, &EdgeKey::new(from, to, label)).is_some();
            }
            (Some(&end), None) | (None, Some(&end)) if self.nodes[end].is_wiped() => return false,
            // An edit to the edge itself would have touched both ends.
            _ => {}
        }
        let (Some(from), Some(to)) = (view.find(from.as_bytes()), view.find(to.as_bytes())) else {
            return false;
        };
        view.edges_between(from, to)
            .any(|edge| view.edge_label_text(edge) == label)
    }

    fn touch(&mut self, view: View<'_>, name: &str) -> Touched {
        if let Some(&touched) = self.by_name.get(name) {
            return touched;
        }
        let base = view.find(name.as_bytes());
        let touched = self.nodes.push(TouchedNode {
            name: name.into(),
            base,
            role: base.map_or(Role::Virtual, |base| view.role(base)),
            labels: base.map_or(Vec::new(), |base| {
                view.labels(base).map(String::from).collect()
            }),
            wiped_at: 0,
            incoming: Vec::new(),
        });
        self.by_name.insert(name.into(), touched);
        if let Some(base) = base {
            self.by_base.insert(base, touched);
        }
        touched
    }

    fn touch_mut(&mut self, view: View<'_>, name: &str) -> &mut TouchedNode {
        let touched = self.touch(view, name);
        &mut self.nodes[touched]
    }

    fn wipe(&mut self, view: View<'_>, name: &str) -> &mut TouchedNode {
        let touched = self.touch(view, name);
        if let Some(base) = self.nodes[touched].base {
            for edge in view.edges_from(base) {
                // A virtual node may be losing its last edge, and only touched nodes are checked for that.
                if !view.role(edge.other).is_owned() {
                    self.touch(view, view.names().text(edge.other));
                }
            }
        }
        let node = &mut self.nodes[touched];
        node.wiped_at = self.time;
        node
    }

    fn set_edge(&mut self, key: EdgeKey, weight: Option<Length>) {
        if !self.nodes[key.from].role.is_owned() {
            return;
        }
        let old = self.edges.insert(
            key.clone(),
            TouchedEdge {
                weight,
                time: self.time,
            },
        );
        if old.is_none() {
            self.nodes[key.to].incoming.push(key);
        }
    }

    /// The weight that an edge has now, if it is there.
    fn weight(&self, view: View<'_>, key: &EdgeKey) -> Option<Length> {
        let from = &self.nodes[key.from];
        let to = &self.nodes[key.to];
        let edge = match self.edges.get(key) {
            Some(&edge) => edge,
            None => {
                let mut edges = view.edges_between(from.base?, to.base?);
                let edge =
                    edges.find(|&edge| view.edge_label_text(edge) == key.label.as_deref())?;
                TouchedEdge {
                    weight: Some(view.weight(edge)),
                    time: 0,
                }
            }
        };
        if edge.time < from.wiped_at.max(to.wiped_at) {
            return None;
        }
        edge.weight
    }

    /// Whether the edited fragment still has a node.
    fn lasts(&self, view: View<'_>, touched: Touched) -> bool {
        let node = &self.nodes[touched];
        if node.role.is_owned()
            || node
                .incoming
                .iter()
                .any(|key| self.weight(view, key).is_some())
        {
            return true;
        }
        let Some(base) = node.base else { return false };
        if node.is_wiped() {
            return false;
        }
        view.edges_to(base)
            .any(|edge| match self.by_base.get(&edge.other) {
                Some(&from) => self
                    .weight(
                        view,
                        &EdgeKey::new(from, touched, view.edge_label_text(edge)),
                    )
                    .is_some(),
                None => true,
            })
    }
}
