//! Cuts a whole graph into fragments.

use alloc::{vec, vec::Vec};

use super::{Graph, GraphError, NodeId, interner::Interner};
use crate::{
    Fragment,
    fragment::{Contents, Role},
    table::{Subset, Table},
};

/// A [`Graph`] sorted and assigned to sites. Its fragments can be made one at a time or in parallel.
pub struct Split<'a> {
    // Nodes and labels are numbered in name order throughout.
    graph: &'a Graph,
    /// A copy, since reading them in this order from the graph would miss the cache on each.
    names: Names,
    owners: Vec<u16>,
    pointed_to: Vec<bool>,
    members: Table<u32>,
    labels: Table<u32>,
    /// Per node, the far end of each edge.
    edges: Table<u32>,
    /// Per item of `edges`, its place in the graph. Empty if no edge has a label or a weight.
    places: Vec<u32>,
    node_dictionary: Vec<&'a [u8]>,
    edge_dictionary: Vec<&'a [u8]>,
    edge_label_ranks: Vec<u32>,
    linked: bool,
    /// The labels of other sites' nodes are known.
    hints: bool,
}

impl Graph {
    /// Gives each node to the site, from 0 to `sites - 1`, that `owner` names.
    pub fn split(
        &self,
        sites: usize,
        owner: impl FnMut(NodeId) -> usize,
    ) -> Result<Split<'_>, GraphError> {
        self.split_knowing(sites, owner, |_| false)
    }

    /// `is_in_node` tells the nodes that edges from outside this graph point to.
    fn split_knowing(
        &self,
        sites: usize,
        mut owner: impl FnMut(NodeId) -> usize,
        mut is_in_node: impl FnMut(NodeId) -> bool,
    ) -> Result<Split<'_>, GraphError> {
        let (names, ranks) = sorted(&self.names);
        let mut owners = vec![0; names.len()];
        for (node, &rank) in ranks.iter().enumerate() {
            let site = Some(owner(NodeId(node as u32))).filter(|&site| site < sites);
            owners[rank as usize] = site.ok_or(GraphError::NoSuchSite)? as u16;
        }
        if !(1..=usize::from(u16::MAX)).contains(&sites) {
            return Err(GraphError::NoSuchSite);
        }
        let rank = |node: u32| ranks[node as usize];

        let (node_dictionary, label_ranks) = sorted(&self.node_labels);
        let labelling = self
            .labelling
            .iter()
            .map(|&(node, label)| (rank(node), label_ranks[label as usize]));
        let mut labels = Table::group(names.len(), labelling);
        labels.sort_rows(|&label| label, |a, b| a == b);

        let (edge_dictionary, edge_label_ranks) = sorted(&self.edge_labels);
        let (edges, places) = self.sorted_edges(&ranks, &edge_label_ranks);

        let mut pointed_to = vec![false; names.len()];
        ranks
            .iter()
            .zip(0..)
            .filter(|node| is_in_node(NodeId(node.1)))
            .for_each(|node| pointed_to[*node.0 as usize] = true);
        for (from, &to) in edges.row_of_each_item().into_iter().zip(&edges.items) {
            pointed_to[to as usize] |= owners[to as usize] != owners[from as usize];
        }
        let members = Table::group(
            sites,
            owners
                .iter()
                .zip(0..)
                .map(|(&site, node)| (site.into(), node)),
        );
        Ok(Split {
            graph: self,
            names: Names::copy(&names),
            owners,
            pointed_to,
            members,
            labels,
            edges,
            places,
            node_dictionary,
            edge_dictionary,
            edge_label_ranks,
            linked: true,
            hints: true,
        })
    }

    /// The fragment of a party that holds only its own data.
    ///
    /// It owns the nodes that have a label or an outgoing edge, and those for which `also_owns` is
    /// true. The rest are taken to be other parties' nodes. It has no in-nodes until it is linked.
    pub fn to_fragment(&self, also_owns: impl FnMut(NodeId) -> bool) -> Fragment {
        Split {
            linked: false,
            ..self.own_share(also_owns, |_| false)
        }
        .cut(0)
    }

    /// Like [`to_fragment`](Self::to_fragment), for a party that knows all of its in-nodes already.
    pub fn to_linked_fragment(
        &self,
        mut also_owns: impl FnMut(NodeId) -> bool,
        is_in_node: impl Fn(NodeId) -> bool,
    ) -> Fragment {
        self.own_share(|node| also_owns(node) || is_in_node(node), &is_in_node)
            .cut(0)
    }

    /// Site 0 has this party's nodes, and site 1 all the others.
    fn own_share(
        &self,
        mut also_owns: impl FnMut(NodeId) -> bool,
        is_in_node: impl FnMut(NodeId) -> bool,
    ) -> Split<'_> {
        let mut owned = vec![false; self.names.len()];
        self.edges
            .iter()
            .chain(&self.labelling)
            .for_each(|&(node, _)| owned[node as usize] = true);
        let split = self.split_knowing(
            2,
            |node| usize::from(!owned[node.index()] && !also_owns(node)),
            is_in_node,
        );
        Split {
            hints: false,
            ..split.expect("each node goes to site 0 or 1")
        }
    }

    /// The `edges` and `places` of a [`Split`], without repeats.
    fn sorted_edges(&self, ranks: &[u32], label_ranks: &[u32]) -> (Table<u32>, Vec<u32>) {
        // Ranked in a loop of their own, so that the waits for memory overlap.
        let ends: Vec<_> = self
            .edges
            .iter()
            .map(|&(from, to)| (ranks[from as usize], ranks[to as usize]))
            .collect();
        if self.labels.is_empty() && self.weights.is_empty() {
            let mut edges = Table::group(ranks.len(), ends.iter().copied());
            edges.sort_rows(|&to| to, |a, b| a == b);
            return (edges, Vec::new());
        }
        let mut edges = Table::group(
            ranks.len(),
            ends.iter()
                .zip(0..)
                .map(|(&(from, to), edge)| (from, (to, edge))),
        );
        drop(ends);
        let identity = |&(to, edge): &(u32, u32)| (to, self.ranked_label(edge, label_ranks));
        edges.sort_rows(
            |edge| (identity(edge), self.weight_of(edge.1 as usize)),
            |a, b| identity(a) == identity(b),
        );
        edges.unzip()
    }

    fn ranked_label(&self, edge: u32, ranks: &[u32]) -> u32 {
        self.label_of(edge as usize)
            .checked_sub(1)
            .map_or(0, |label| ranks[label as usize] + 1)
    }
}

struct Names {
    text: Vec<u8>,
    starts: Vec<usize>,
}

impl Names {
    fn copy(names: &[&[u8]]) -> Self {
        let ends = names.iter().scan(0, |end, name| {
            *end += name.len();
            Some(*end)
        });
        Self {
            text: names.concat(),
            starts: [0].into_iter().chain(ends).collect(),
        }
    }

    fn get(&self, node: usize) -> &[u8] {
        &self.text[self.starts[node]..self.starts[node + 1]]
    }
}

/// The texts in name order, and each text's place in that order.
fn sorted(texts: &Interner) -> (Vec<&[u8]>, Vec<u32>) {
    let order = texts.sorted();
    let mut ranks = vec![0; order.len()];
    order
        .iter()
        .zip(0..)
        .for_each(|(&id, rank)| ranks[id as usize] = rank);
    (
        order
            .into_iter()
            .map(|id| texts.get(id).as_bytes())
            .collect(),
        ranks,
    )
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
        let far_ends = members
            .iter()
            .flat_map(|&node| self.edges.row(node as usize))
            .copied();
        let known = Subset::new(self.owners.len(), members.iter().copied().chain(far_ends));
        let nodes: Vec<u32> = known.members().collect();
        let mut contents = Contents {
            names: nodes
                .iter()
                .copied()
                .map(|node| self.names.get(node as usize))
                .collect(),
            roles: nodes
                .iter()
                .copied()
                .map(|node| self.role(node as usize, site))
                .collect(),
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
        for (local, node) in nodes.into_iter().enumerate() {
            let edges = if contents.roles[local].is_owned() {
                self.edges.range(node as usize)
            } else {
                0..0
            };
            contents
                .labels
                .push_row(self.labels.row(node as usize).iter().copied());
            contents.edges.push_row(
                self.edges.items[edges.clone()]
                    .iter()
                    .map(|&to| known.rank(to)),
            );
            let places = self.places.get(edges).unwrap_or(&[]).iter();
            if !self.graph.labels.is_empty() {
                let label = |&edge| self.graph.ranked_label(edge, &self.edge_label_ranks);
                contents.edge_labels.extend(places.clone().map(label));
            }
            if !self.graph.weights.is_empty() {
                contents
                    .weights
                    .extend(places.map(|&edge| self.graph.weight_of(edge as usize)));
            }
        }
        contents.write()
    }

    fn role(&self, node: usize, site: usize) -> Role {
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
