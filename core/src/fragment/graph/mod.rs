//! A graph under construction, from which fragments are cut.

mod interner;
mod split;

use alloc::{string::String, vec::Vec};

use crate::base::{Id, IdVec, Length, Optional, id, names};
use interner::Interner;
pub use split::Split;

/// The most nodes, and the most edges, in one [`Graph`].
const MAX_COUNT: usize = u32::MAX as usize - 1;

/// A directed graph held in memory, to be cut into fragments.
///
/// Edges with the same ends and label become one edge, with the least weight, when it is cut.
/// An edge costs 8 bytes, 4 more if any edge has a label and 16 more if any has a weight.
///
/// ```
/// # use farreach_core::Graph;
/// let mut graph = Graph::new();
/// let (ann, walt) = (graph.add_node("Ann")?, graph.add_node("Walt")?);
/// graph.add_label(walt, "HR")?;
/// graph.add_edge(ann, walt, Some("knows"), Some("2.5".parse()?))?;
///
/// let split = graph.split(2, |node| usize::from(node == walt))?;
/// let crossing: Vec<_> = split.fragments().map(|fragment| fragment.counts().cross_edges).collect();
/// assert_eq!(crossing, [1, 0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Graph {
    names: Interner<NodeId>,
    node_labels: Interner<LabelId>,
    edge_labels: Interner<LabelId>,
    labelling: Vec<(NodeId, LabelId)>,
    /// Each edge's near end and far end.
    edges: IdVec<EdgeId, (NodeId, NodeId)>,
    /// Per edge. Ends at the last edge that has a label.
    labels: Vec<Optional<LabelId>>,
    /// Per edge. Ends at the last edge whose weight is not 1.
    weights: Vec<Length>,
    weight_fault: Option<String>,
}

/// A node of the [`Graph`] that gave it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

impl NodeId {
    /// How many nodes were added before this one.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Id for NodeId {
    #[inline]
    fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    fn index(self) -> usize {
        self.0 as usize
    }
}

id! {
    /// An edge, in the order added.
    EdgeId(u32)
}

id! {
    /// A node label or an edge label, in the order first met.
    LabelId(u32)
}

/// Why a [`Graph`] cannot take something, or cannot be cut as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GraphError {
    /// A name or label is the empty text.
    #[error("a name or label is empty")]
    EmptyName,
    /// A name or label is over 65,535 bytes.
    #[error("a name or label is longer than 65,535 bytes")]
    LongName,
    /// There would be more than 4,294,967,294 nodes, edges or labels.
    #[error("a graph holds at most 4,294,967,294 nodes, edges and labels")]
    TooLarge,
    /// A [`NodeId`] is past this graph's last, so it came from another graph.
    #[error("the node belongs to another graph")]
    ForeignNode,
    /// The number of sites is not from 1 to 65,535, or a node was given to a site past the last.
    #[error("there must be from 1 to 65,535 sites, and each node must go to one of them")]
    NoSuchSite,
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a node unless it is there already. Names are compared exactly: `007` is not `7`.
    #[inline]
    pub fn add_node(&mut self, name: &str) -> Result<NodeId, GraphError> {
        intern(&mut self.names, name)
    }

    /// Gives a node one more label.
    pub fn add_label(&mut self, node: NodeId, label: &str) -> Result<(), GraphError> {
        self.check(node, self.labelling.len())?;
        let label = intern(&mut self.node_labels, label)?;
        self.labelling.push((node, label));
        Ok(())
    }

    /// Adds an edge. Its weight is 1 unless given.
    #[inline]
    pub fn add_edge(
        &mut self,
        from: NodeId,
        to: NodeId,
        label: Option<&str>,
        weight: Option<Length>,
    ) -> Result<(), GraphError> {
        self.check(from.max(to), self.edges.len())?;
        if let Some(label) = label {
            let label = intern(&mut self.edge_labels, label)?;
            self.labels.resize(self.edges.len(), Optional::NONE);
            self.labels.push(Optional::some(label));
        }
        if let Some(weight) = weight
            && weight != Length::ONE
        {
            self.weights.resize(self.edges.len(), Length::ONE);
            self.weights.push(weight);
        }
        self.edges.push((from, to));
        Ok(())
    }

    /// Adds edges with no label or weight, each by the names of its ends, and the nodes that are new.
    /// On a large graph this is faster than adding them one by one. The edges before an error stay.
    pub fn add_named_edges(&mut self, edges: &[[&str; 2]]) -> Result<(), GraphError> {
        const EDGES_AT_ONCE: usize = 128;
        for edges in edges.chunks(EDGES_AT_ONCE) {
            let known = self
                .names
                .recall::<{ 2 * EDGES_AT_ONCE }>(edges.as_flattened());
            let (known, _) = known.as_chunks();
            for (&[from, to], &[known_from, known_to]) in edges.iter().zip(known) {
                let from = known_from.get().map_or_else(|| self.add_node(from), Ok)?;
                let to = known_to.get().map_or_else(|| self.add_node(to), Ok)?;
                self.add_edge(from, to, None, None)?;
            }
        }
        Ok(())
    }

    /// Records that some edge's weight could not be read. Queries that use weights then fail with
    /// the first `reason` given, and all others work.
    pub fn refuse_weights(&mut self, reason: &str) {
        // A fragment keeps "no fault" as the empty text.
        let reason = if reason.is_empty() {
            "some could not be read"
        } else {
            reason
        };
        self.weight_fault.get_or_insert_with(|| reason.into());
    }

    /// Why queries that use weights will fail, if they will.
    pub fn weight_fault(&self) -> Option<&str> {
        self.weight_fault.as_deref()
    }

    /// The node of this name.
    pub fn node(&self, name: &str) -> Option<NodeId> {
        self.names.find(name)
    }

    /// Every node with its name, in the order added.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = (NodeId, &str)> {
        NodeId::all(self.names.len()).map(|node| (node, self.names.get(node)))
    }

    /// Every label given to a node, in the order added, repeats included.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = (NodeId, &str)> {
        self.labelling
            .iter()
            .map(|&(node, label)| (node, self.node_labels.get(label)))
    }

    /// How many different labels there are on nodes.
    pub fn node_label_count(&self) -> usize {
        self.node_labels.len()
    }

    /// How many different labels there are on edges.
    pub fn edge_label_count(&self) -> usize {
        self.edge_labels.len()
    }

    /// Every edge as its two ends, label and weight, in the order added, repeats included.
    pub fn edges(
        &self,
    ) -> impl ExactSizeIterator<Item = (NodeId, NodeId, Option<&str>, Length)> + Clone {
        self.edges.entries().map(|(edge, &(from, to))| {
            let label = self.label_of(edge).map(|label| self.edge_labels.get(label));
            (from, to, label, self.weight_of(edge))
        })
    }

    fn label_of(&self, edge: EdgeId) -> Option<LabelId> {
        self.labels.get(edge.index())?.get()
    }

    fn weight_of(&self, edge: EdgeId) -> Length {
        self.weights
            .get(edge.index())
            .copied()
            .unwrap_or(Length::ONE)
    }

    /// Whether `node` is this graph's, and a list that has `count` items can take one more.
    fn check(&self, node: NodeId, count: usize) -> Result<(), GraphError> {
        if node.index() >= self.names.len() {
            return Err(GraphError::ForeignNode);
        }
        if count >= MAX_COUNT {
            Err(GraphError::TooLarge)
        } else {
            Ok(())
        }
    }
}

#[inline]
fn intern<I: Id>(interner: &mut Interner<I>, text: &str) -> Result<I, GraphError> {
    match text.len() {
        0 => Err(GraphError::EmptyName),
        length if length > names::MAX_BYTES => Err(GraphError::LongName),
        _ if interner.len() >= MAX_COUNT => interner.find(text).ok_or(GraphError::TooLarge),
        _ => Ok(interner.intern(text)),
    }
}

impl core::fmt::Debug for Graph {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Graph")
            .field("nodes", &self.names.len())
            .field("edges", &self.edges.len())
            .finish_non_exhaustive()
    }
}
