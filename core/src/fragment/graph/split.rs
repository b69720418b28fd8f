//! Cuts a whole graph into fragments.

use alloc::{vec, vec::Vec};

use super::{EdgeId, Graph, GraphError, LabelId, NodeId, interner::Interner};
use crate::{
    base::{Id, IdVec, Subset, Table, id},
    fragment::{Fragment, Label, Node, Role, write::Contents},
};

/// A [`Graph`] sorted and assigned to sites. Its fragments can be made one at a time or in parallel.
pub struct Split<'a> {
    graph: &'a Graph,
    /// A copy, since reading them in this order from the graph would miss the cache on each.
    names: Names,
    owners: IdVec<Rank, u16>,
    pointed_to: IdVec<Rank, bool>,
    /// Per site, the nodes that it owns.
    members: Table<usize, Rank>,
    labels: Table<Rank, Label>,
    /// The far ends of each node's edges.
    edges: Table<Rank, Rank>,
    /// Per item of `edges`, that edge in the graph. Empty if no edge has a label or a weight.
    edge_ids: Vec<EdgeId>,
    node_dictionary: IdVec<Label, &'a [u8]>,
    edge_dictionary: IdVec<Label, &'a [u8]>,
    edge_label_ranks: IdVec<LabelId, Label>,
    linked: bool,
    /// The labels of other sites' nodes are known.
    hints: bool,
}

id! {
    /// A node of the whole graph, in name order.
    Rank(u32)
}

/// When a party cuts its own fragment, it has these two sites in mind.
const OWN_SITE: usize = 0;
const OTHER_SITES: usize = 1;

impl Graph {
    /// Gives each node to the site, from 0 to `sites - 1`, that `owner` names.
    pub fn split(
        &self,
        sites: usize,
        owner: impl FnMut(NodeId) -> usize,
    ) -> Result<Split<'_>, GraphError> {
        self.split_knowing(sites, owner, |_| false)
    }

    /// The fragment of a party that holds only its own data.
    ///
    /// It owns the nodes that have a label or an outgoing edge, and those for which `also_owns` is
    /// true. The rest are taken to be other parties' nodes. It has no in-nodes until it is linked.
    pub fn to_fragment(&self, also_owns: impl FnMut(NodeId) -> bool) -> Fragment {
        let mut split = self.split_off_own(also_owns, |_| false);
        split.linked = false;
        split.cut(OWN_SITE)
    }

    /// Like [`to_fragment`](Self::to_fragment), for a party that knows all of its in-nodes already.
    pub fn to_linked_fragment(
        &self,
        mut also_owns: impl FnMut(NodeId) -> bool,
        is_in_node: impl Fn(NodeId) -> bool,
    ) -> Fragment {
        self.split_off_own(|node| also_owns(node) || is_in_node(node), &is_in_node)
            .cut(OWN_SITE)
    }

    fn split_off_own(
        &self,
        mut also_owns: impl FnMut(NodeId) -> bool,
        is_in_node: impl FnMut(NodeId) -> bool,
    ) -> Split<'_> {
        let mut owned = IdVec::filled(false, self.names.len());
        for &(from, _) in self.edges.iter() {
            owned[from] = true;
        }
        for &(node, _) in &self.labelling {
            owned[node] = true;
        }
        let owner = |node| {
            if owned[node] || also_owns(node) {
                OWN_SITE
            } else {
                OTHER_SITES
            }
        };
        let mut split = self
            .split_knowing(2, owner, is_in_node)
            .expect("each node goes to one of the two");
        split.hints = false;
        split
    }

    /// `is_in_node` tells the nodes that edges from outside this graph point to.
    fn split_knowing(
        &self,
        sites: usize,
        mut owner: impl FnMut(NodeId) -> usize,
        mut is_in_node: impl FnMut(NodeId) -> bool,
    ) -> Result<Split<'_>, GraphError> {
        if !(1..=usize::from(u16::MAX)).contains(&sites) {
            return Err(GraphError::NoSuchSite);
        }
        let (names, ranks) = sorted::<NodeId, Rank>(&self.names);
        let mut owners = IdVec::filled(0, names.len());
        let mut pointed_to = IdVec::filled(false, names.len());
        for (node, &rank) in ranks.entries() {
            let site = owner(node);
            if site >= sites {
                return Err(GraphError::NoSuchSite);
            }
            owners[rank] = site as u16;
        }
        for (node, &rank) in ranks.entries() {
            if is_in_node(node) {
                pointed_to[rank] = true;
            }
        }

        let (node_dictionary, label_ranks) = sorted(&self.node_labels);
        let labelling = self
            .labelling
            .iter()
            .map(|&(node, label)| (ranks[node], label_ranks[label]));
        let mut labels = Table::group(names.len(), labelling);
        labels.sort_rows(|&label| label, |a, b| a == b);

        let (edge_dictionary, edge_label_ranks) = sorted(&self.edge_labels);
        let (edges, edge_ids) = self.sorted_edges(&ranks, &edge_label_ranks);
        for (from, &to) in edges.row_of_each_item().into_iter().zip(&edges.items) {
            pointed_to[to] |= owners[to] != owners[from];
        }
        let members = Table::group(
            sites,
            owners.entries().map(|(node, &site)| (site.into(), node)),
        );
        Ok(Split {
            graph: self,
            names: Names::copy(&names),
            owners,
            pointed_to,
            members,
            labels,
            edges,
            edge_ids,
            node_dictionary,
            edge_dictionary,
            edge_label_ranks,
            linked: true,
            hints: true,
        })
    }

    /// The `edges` and `edge_ids` of a [`Split`], without repeats.
    fn sorted_edges(
        &self,
        ranks: &IdVec<NodeId, Rank>,
        label_ranks: &IdVec<LabelId, Label>,
    ) -> (Table<Rank, Rank>, Vec<EdgeId>) {
        // Ranked in a loop of their own, so that the waits for memory overlap.
        let ends: IdVec<EdgeId, _> = self
            .edges
            .iter()
            .map(|&(from, to)| (ranks[from], ranks[to]))
            .collect();
        if self.labels.is_empty() && self.weights.is_empty() {
            let mut edges = Table::group(ranks.len(), ends.iter().copied());
            edges.sort_rows(|&to| to, |a, b| a == b);
            return (edges, Vec::new());
        }
        let mut edges = Table::group(
            ranks.len(),
            ends.entries().map(|(edge, &(from, to))| (from, (to, edge))),
        );
        drop(ends);
        let identity = |&(to, edge): &(Rank, EdgeId)| {
            (to, self.label_of(edge).map(|label| label_ranks[label]))
        };
        // Of the edges that are one, the lightest comes first and is kept.
        let order = |item @ &(_, edge): &(Rank, EdgeId)| (identity(item), self.weight_of(edge));
        edges.sort_rows(order, |a, b| identity(a) == identity(b));
        edges.unzip()
    }
}

/// The texts in name order, and each text's rank in that order.
fn sorted<I: Id, R: Id>(texts: &Interner<I>) -> (IdVec<R, &[u8]>, IdVec<I, R>) {
    let order = texts.sorted();
    let mut ranks = IdVec::filled(R::new(0), order.len());
    for (rank, &id) in order.iter().enumerate() {
        ranks[id] = R::new(rank);
    }
    let texts = order.into_iter().map(|id| texts.get(id).as_bytes());
    (texts.collect(), ranks)
}

impl Split<'_> {
    /// Every site's fragment, in order.
    pub fn fragments(&self) -> impl ExactSizeIterator<Item = Fragment> {
        (0..self.members.len()).map(|site| self.cut(site))
    }

    /// One site's fragment, or `None` past the last site.
    pub fn fragment(&self, site: usize) -> Option<Fragment> {
        (site < self.members.len()).then(|| self.cut(site))
    }

    fn cut(&self, site: usize) -> Fragment {
        let members = self.members.row(site);
        let far_ends = members.iter().flat_map(|&node| self.edges.row(node));
        let known = Subset::new(self.owners.len(), members.iter().chain(far_ends).copied());
        let nodes: IdVec<Node, Rank> = known.members().collect();
        let mut contents = Contents {
            names: nodes.iter().map(|&rank| self.names.get(rank)).collect(),
            roles: nodes.iter().map(|&rank| self.role(rank, site)).collect(),
            labels: Table::default(),
            edges: Table::default(),
            edge_labels: Vec::new(),
            weights: Vec::new(),
            node_dictionary: &self.node_dictionary,
            edge_dictionary: &self.edge_dictionary,
            weight_fault: self.graph.weight_fault().unwrap_or(""),
            linked: self.linked,
            hints: self.hints,
        };
        for (node, &rank) in nodes.entries() {
            let edges = if contents.roles[node].is_owned() {
                self.edges.range(rank)
            } else {
                0..0
            };
            contents
                .labels
                .push_row(self.labels.row(rank).iter().copied());
            contents.edges.push_row(
                self.edges.items[edges.clone()]
                    .iter()
                    .map(|&to| known.rank(to)),
            );
            for &edge in self.edge_ids.get(edges).unwrap_or(&[]) {
                if !self.graph.labels.is_empty() {
                    let label = self
                        .graph
                        .label_of(edge)
                        .map(|label| self.edge_label_ranks[label]);
                    contents.edge_labels.push(label.into());
                }
                if !self.graph.weights.is_empty() {
                    contents.weights.push(self.graph.weight_of(edge));
                }
            }
        }
        drop(nodes);
        contents.write()
    }

    fn role(&self, node: Rank, site: usize) -> Role {
        match usize::from(self.owners[node]) == site {
            true if self.pointed_to[node] => Role::InNode,
            true => Role::Interior,
            false if self.hints => Role::Hinted,
            false => Role::Virtual,
        }
    }
}

impl core::fmt::Debug for Split<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Split")
            .field("sites", &self.members.len())
            .finish_non_exhaustive()
    }
}

/// Unlike a [`Table`], it can hold over 4 GiB.
struct Names {
    text: Vec<u8>,
    starts: Vec<usize>,
}

impl Names {
    fn copy(names: &[&[u8]]) -> Self {
        let mut starts = vec![0; names.len() + 1];
        for (index, name) in names.iter().enumerate() {
            starts[index + 1] = starts[index] + name.len();
        }
        Self {
            text: names.concat(),
            starts,
        }
    }

    fn get(&self, node: Rank) -> &[u8] {
        &self.text[self.starts[node.index()]..self.starts[node.index() + 1]]
    }
}
