//! From an edge file to fragments, with progress and notices for an observer.

use std::path::Path;

use farreach_core::Fragment;
use farreach_import::{Import, Partitioned, Partitioning, ReadOptions, ReadProgress};

use crate::{ClusterNotice, Observer, Stage, error::Result, notice::during};

/// Reads one party's own files as a site's fragment, for [`NewSite`](crate::NewSite) or
/// [`SiteFolder::replace`](crate::SiteFolder::replace). The site owns the sources of its edges and
/// the nodes in its label file.
pub fn read_fragment(
    edges: impl AsRef<Path>,
    options: &ReadOptions,
    observer: &mut impl Observer,
) -> Result<Fragment> {
    let import = read(edges.as_ref(), options, observer)?;
    let fragment = during(observer, Stage::MakingOneFragment, || import.to_fragment());
    tell_of_graph(&import, fragment.counts().edges, observer);
    tell_of_weights(&import, observer);
    Ok(fragment)
}

/// What an edge file came to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Receipt {
    nodes: usize,
    edges: usize,
    duplicate_edges: usize,
    node_labels: usize,
    edge_labels: usize,
    ignored_columns: Vec<String>,
}

impl Receipt {
    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The number of edges, once repeats are merged.
    pub fn edges(&self) -> usize {
        self.edges
    }

    /// How many repeats were merged.
    pub fn duplicate_edges(&self) -> usize {
        self.duplicate_edges
    }

    /// The number of different labels on nodes.
    pub fn node_labels(&self) -> usize {
        self.node_labels
    }

    /// The number of different labels on edges.
    pub fn edge_labels(&self) -> usize {
        self.edge_labels
    }

    /// The columns that were not used, by header or else by 1-based position.
    pub fn ignored_columns(&self) -> &[String] {
        &self.ignored_columns
    }
}

fn read(edges: &Path, options: &ReadOptions, observer: &mut impl Observer) -> Result<Import> {
    let progress = ReadProgress::default();
    let options = options.clone().with_progress(&progress);
    let import = during(observer, Stage::Reading(progress), || options.read(edges))?;
    Ok(import)
}

/// Reads a whole graph, and gives each node a site.
pub(crate) fn read_and_partition(
    edges: &Path,
    options: &ReadOptions,
    partitioning: &Partitioning,
    observer: &mut impl Observer,
) -> Result<Partitioned> {
    let import = read(edges, options, observer)?;
    let partitioned = during(observer, Stage::AssigningSites, || {
        import.partition(partitioning)
    })?;
    Ok(partitioned)
}

/// Gives the receipt, and the notices that matter to any query. `edges` is how many the fragments
/// have in all, since only making those merges the repeats.
pub(crate) fn tell_of_graph(import: &Import, edges: usize, observer: &mut impl Observer) {
    let graph = import.graph();
    observer.loaded(&Receipt {
        nodes: graph.nodes().len(),
        edges,
        duplicate_edges: graph.edges().len() - edges,
        node_labels: graph.node_label_count(),
        edge_labels: graph.edge_label_count(),
        ignored_columns: import.ignored_columns().to_vec(),
    });
    for notice in import.notices() {
        observer.notice(ClusterNotice::Import(notice.clone()));
    }
}

/// Gives the notices about weights. Fragments that are to be stored need them now, since whoever
/// asks a weighted query later will not have the file.
pub(crate) fn tell_of_weights(import: &Import, observer: &mut impl Observer) {
    for notice in import.weight_notices() {
        observer.notice(ClusterNotice::Import(notice.clone()));
    }
    if let Some(reason) = import.graph().weight_fault() {
        observer.notice(ClusterNotice::WeightsRefused(reason.into()));
    }
}
