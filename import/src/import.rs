//! A graph as it was read, with what its user should be told.

use farreach_core::{Fragment, Graph, NodeId};

use crate::Notice;
use crate::text::TextOptions;

/// A graph as read from files, and what its user should be told.
///
/// [`ReadOptions::read`](crate::ReadOptions::read) makes one. So does `From<Graph>`, to partition a
/// graph that came from elsewhere.
#[derive(Debug)]
pub struct Import {
    pub(crate) graph: Graph,
    pub(crate) notices: Vec<Notice>,
    pub(crate) weight_notices: Vec<Notice>,
    pub(crate) ignored_columns: Vec<String>,
    pub(crate) is_table: bool,
    /// Kept for the site file, which is read later.
    pub(crate) text: TextOptions,
    /// By node, whether it has a row in the label or site file. Ends at the last that has.
    listed: Vec<bool>,
}

impl Import {
    /// The graph. Repeated edges are merged only when it is cut into fragments.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The graph alone.
    pub fn into_graph(self) -> Graph {
        self.graph
    }

    /// What was left out or could have been read in another way.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// Further notices, which matter only if weights are used. For weights that could not be read
    /// at all, see [`Graph::weight_fault`].
    pub fn weight_notices(&self) -> &[Notice] {
        &self.weight_notices
    }

    /// The edge file's columns or keys that were not used, by header or else by 1-based position.
    pub fn ignored_columns(&self) -> &[String] {
        &self.ignored_columns
    }

    /// Whether the edge file is delimited text, whose lines can be read apart from each other. A
    /// label file that was read alone counts as such.
    pub fn is_table(&self) -> bool {
        self.is_table
    }

    /// The fragment of a party whose own files these are. It owns the nodes that its edges start
    /// at, those with a label and those that its label file lists, and only points to the others.
    pub fn to_fragment(&self) -> Fragment {
        self.graph
            .to_fragment(|node| self.listed.get(node.index()) == Some(&true))
    }

    pub(crate) fn empty(text: &TextOptions) -> Self {
        Self {
            text: text.clone(),
            ..Self::from(Graph::new())
        }
    }

    /// Records that the label or site file has a row for a node, with or without a label.
    pub(crate) fn list(&mut self, node: NodeId) {
        if self.listed.len() <= node.index() {
            self.listed.resize(node.index() + 1, false);
        }
        self.listed[node.index()] = true;
    }
}

impl From<Graph> for Import {
    fn from(graph: Graph) -> Self {
        Self {
            graph,
            notices: Vec::new(),
            weight_notices: Vec::new(),
            ignored_columns: Vec::new(),
            is_table: false,
            text: TextOptions::default(),
            listed: Vec::new(),
        }
    }
}
