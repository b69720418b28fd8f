//! The graphs that benchmarks run on.

use std::path::{Path, PathBuf};

use anyhow::Result;
use farreach_core::Graph;
use farreach_import::{Method, ReadOptions};

use crate::{
    cluster::{measured, program},
    measure::figure,
    workload::Workload,
};

pub const NOTREDAME: &str = "notredame.txt.gz";
const CNR: &str = "cnr-2000.txt.gz";

pub const WEB_GRAPHS: &[&str] = &[NOTREDAME, CNR];

pub const GRAPHS: [&str; 9] = [
    NOTREDAME,
    CNR,
    "ny-roads.gr.gz",
    "slashdot.txt.gz",
    "arxiv.txt.gz",
    "wordnet.tsv.gz",
    "wikispeedia.tsv.gz",
    "flights.csv",
    "email.txt",
];

pub const SPLITS: [Method; 2] = [Method::Hash, Method::Auto];

pub struct Data {
    graphs: PathBuf,
    only: Vec<String>,
}

impl Data {
    /// Cargo runs a benchmark in its package's folder, but a relative path is meant from the workspace's.
    pub fn new(folder: &Path, only: Vec<String>) -> Self {
        let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        Self {
            graphs: workspace.join(folder).join("graphs"),
            only,
        }
    }

    /// Those of `files` that the user has asked for.
    pub fn chosen<'a>(&self, files: &[&'a str]) -> Vec<&'a str> {
        let mut files = files.to_vec();
        if !self.only.is_empty() {
            files.retain(|file| self.only.iter().any(|only| only == title(file)));
        }
        files
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.graphs.join(file)
    }

    pub fn read(&self, file: &str) -> Result<Graph> {
        Ok(ReadOptions::new().read(self.path(file))?.into_graph())
    }

    pub fn workload(&self, file: &str) -> Result<Workload> {
        Workload::of(title(file), &self.read(file)?)
    }
}

fn title(file: &str) -> &str {
    file.split('.').next().unwrap_or(file)
}

/// The files of `farreach generate`, with 50 labels and 100 queries of each class.
pub struct Generated {
    /// The nodes and edges, as a table shows them.
    pub size: String,
    folder: tempfile::TempDir,
}

impl Generated {
    pub fn new(nodes: u32, edges: u32, model: &str) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let mut command = program("farreach")?;
        command.args(["generate", "--labels=50", "--seed=1", "--queries=100"]);
        command.args([format!("--nodes={nodes}"), format!("--edges={edges}")]);
        measured(command.args(["--model", model, "--out"]).arg(folder.path()))?;
        Ok(Self {
            size: format!("{}, {}", figure(nodes.into()), figure(edges.into())),
            folder,
        })
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }
}
