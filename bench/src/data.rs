//! The graphs that benchmarks run on.

use std::path::{Path, PathBuf};

use anyhow::Result;
use farreach_core::Graph;
use farreach_import::{Method, ReadOptions};

use crate::{
    cluster::{measured, program},
    workload::Workload,
};

/// The two web graphs come first.
pub const GRAPHS: [&str; 9] = [
    "notredame.txt.gz",
    "cnr-2000.txt.gz",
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
        Self {
            graphs: Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("..")
                .join(folder)
                .join("graphs"),
            only,
        }
    }

    pub fn chosen<'a>(&self, files: &[&'a str]) -> Vec<&'a str> {
        files
            .iter()
            .copied()
            .filter(|file| self.only.is_empty() || self.only.iter().any(|only| only == title(file)))
            .collect()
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
pub struct Generated(tempfile::TempDir);

impl Generated {
    pub fn new(nodes: u32, edges: u32, model: &str) -> Result<Self> {
        let (folder, size) = (
            tempfile::tempdir()?,
            [format!("--nodes={nodes}"), format!("--edges={edges}")],
        );
        let flags = [
            "--labels=50",
            "--seed=1",
            "--queries=100",
            "--model",
            model,
            "--out",
        ];
        measured(
            program("farreach")?
                .arg("generate")
                .args(size)
                .args(flags)
                .arg(folder.path()),
        )?;
        Ok(Self(folder))
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }
}
