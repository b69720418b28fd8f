//! Edits laid over a fragment. They cost time and memory in their own size, not the fragment's,
//! until `rebuild` makes a new image of the two.

mod rebuild;

use alloc::{string::String, vec::Vec};
use hashbrown::HashMap;

use crate::{
    Length,
    fragment::{Role, View},
    names,
    wire::{Reader, edit::Op},
};

#[derive(Clone, Default)]
pub(crate) struct Overlay {
    nodes: Vec<Node>,
    by_name: HashMap<String, usize>,
    by_base: HashMap<u32, usize>,
    /// By the places of their ends in `nodes`, and their label.
    edges: HashMap<EdgeKey, Edge>,
    linked: bool,
    /// Counts operations. The fragment's own edges date from time 0.
    time: u64,
}

type EdgeKey = (usize, usize, Option<String>);

/// A node that some edit has touched, as it is now. One that is not owned lasts only while some
/// edge leads to it.
#[derive(Clone)]
struct Node {
    name: String,
    base: Option<u32>,
    role: Role,
    /// In name order.
    labels: Vec<String>,
    /// Its edges from before this time are gone.
    wiped: u64,
    incoming: Vec<EdgeKey>,
}

#[derive(Clone, Copy)]
struct Edge {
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
            Op::Wipe { node } => _ = self.wipe(view, node),
            Op::Disown { node } => {
                let node = self.wipe(view, node);
                (node.role, node.labels) = (Role::Virtual, Vec::new());
            }
            Op::AddEdge {
                from,
                to,
                label,
                weight,
            } => self.set_edge(
                view,
                [from, to],
                label,
                Some(Length::from_billionths(weight)),
            ),
            Op::RemoveEdge { from, to, label } => self.set_edge(view, [from, to], label, None),
            Op::Linked => self.linked = true,
        }
    }

    /// A node's role and labels, if the edited fragment has it.
    pub fn survey<'a>(&'a self, view: View<'a>, name: &str) -> Option<(Role, Vec<&'a str>)> {
        match self.by_name.get(name) {
            Some(&node) => self.lasts(view, node).then(|| {
                (
                    self.nodes[node].role,
                    self.nodes[node].labels.iter().map(String::as_str).collect(),
                )
            }),
            None => view
                .find(name.as_bytes())
                .map(|node| (view.role(node), view.labels(node).collect())),
        }
    }

    /// Whether the edited fragment has an edge.
    pub fn has_edge(&self, view: View<'_>, ends: [&str; 2], label: Option<&str>) -> bool {
        let touched = ends.map(|name| self.by_name.get(name).copied());
        if let [Some(from), Some(to)] = touched {
            return self
                .weight(view, &(from, to, label.map(String::from)))
                .is_some();
        }
        let [Some(from), Some(to)] = ends.map(|name| view.find(name.as_bytes())) else {
            return false;
        };
        touched
            .iter()
            .flatten()
            .all(|&end| self.nodes[end].wiped == 0)
            && view
                .edges_between(from, to)
                .any(|edge| view.edge_label_text(edge) == label)
    }

    fn touch(&mut self, view: View<'_>, name: &str) -> usize {
        *self.by_name.entry_ref(name).or_insert_with(|| {
            let base = view.find(name.as_bytes());
            self.by_base
                .extend(base.map(|base| (base, self.nodes.len())));
            self.nodes.push(Node {
                name: name.into(),
                base,
                role: base.map_or(Role::Virtual, |base| view.role(base)),
                labels: base
                    .into_iter()
                    .flat_map(|base| view.labels(base))
                    .map(String::from)
                    .collect(),
                wiped: 0,
                incoming: Vec::new(),
            });
            self.nodes.len() - 1
        })
    }

    fn touch_mut(&mut self, view: View<'_>, name: &str) -> &mut Node {
        let node = self.touch(view, name);
        &mut self.nodes[node]
    }

    fn wipe(&mut self, view: View<'_>, name: &str) -> &mut Node {
        let node = self.touch(view, name);
        // These may be losing their last edge, and only touched nodes are checked for that.
        let heads = self.nodes[node]
            .base
            .into_iter()
            .flat_map(|base| view.edges_from(base))
            .map(|edge| edge.other);
        heads
            .filter(|&head| !view.role(head).is_owned())
            .for_each(|head| _ = self.touch(view, view.names().text(head)));
        self.nodes[node].wiped = self.time;
        &mut self.nodes[node]
    }

    fn set_edge(
        &mut self,
        view: View<'_>,
        [from, to]: [&str; 2],
        label: Option<&str>,
        weight: Option<Length>,
    ) {
        let key = (
            self.touch(view, from),
            self.touch(view, to),
            label.map(String::from),
        );
        if self.nodes[key.0].role.is_owned() {
            let weight = weight.map(|new| self.weight(view, &key).map_or(new, |old| old.min(new)));
            if self
                .edges
                .insert(
                    key.clone(),
                    Edge {
                        weight,
                        time: self.time,
                    },
                )
                .is_none()
            {
                self.nodes[key.1].incoming.push(key);
            }
        }
    }

    /// The weight that an edge has now, if it is there.
    fn weight(&self, view: View<'_>, key: &EdgeKey) -> Option<Length> {
        let (from, to) = (&self.nodes[key.0], &self.nodes[key.1]);
        let edge = self.edges.get(key).copied().or_else(|| {
            let mut edges = view.edges_between(from.base?, to.base?);
            let edge = edges.find(|&edge| view.edge_label_text(edge) == key.2.as_deref())?;
            Some(Edge {
                weight: Some(view.weight(edge)),
                time: 0,
            })
        })?;
        edge.weight
            .filter(|_| edge.time >= from.wiped.max(to.wiped))
    }

    fn lasts(&self, view: View<'_>, place: usize) -> bool {
        let node = &self.nodes[place];
        let mut original = node
            .base
            .filter(|_| node.wiped == 0)
            .into_iter()
            .flat_map(|base| view.edges_to(base));
        node.role.is_owned()
            || node
                .incoming
                .iter()
                .any(|key| self.weight(view, key).is_some())
            || original.any(|edge| {
                self.by_base.get(&edge.other).is_none_or(|&from| {
                    self.weight(
                        view,
                        &(from, place, view.edge_label_text(edge).map(String::from)),
                    )
                    .is_some()
                })
            })
    }
}
