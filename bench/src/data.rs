//! The graphs that benchmarks run on, and their splits.

use std::path::{Path, PathBuf};

use anyhow::Result;
use farreach::{
    input::{GraphFiles, Import},
    partition::{Method, Partitioning},
};
use farreach_core::Fragment;

pub struct Data {
    graphs: PathBuf,
}

pub const SPLITS: [(&str, Method); 2] = [("hash", Method::Hash), ("auto", Method::Auto)];

impl Data {
    /// Cargo runs a benchmark in its package's folder, but a relative path is meant from the workspace's.
    pub fn new(folder: &Path) -> Self {
        Self { graphs: Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).join("graphs") }
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.graphs.join(file)
    }

    pub fn read(&self, file: &str) -> Result<Import> {
        GraphFiles::default().read(&self.path(file))
    }
}

pub fn split(import: &mut Import, method: &Method, sites: u16) -> Result<Vec<Fragment>> {
    let owners = Partitioning { sites: Some(sites), partition: Some(method.clone()) }.assign(import)?.owner;
    Ok(import.graph.split(sites.into(), |node| owners[node.index()].into())?.fragments().collect())
}

/// A graph's name, from that of its file.
pub fn title(file: &str) -> &str {
    file.split('.').next().unwrap_or(file)
}
