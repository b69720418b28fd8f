//! The arguments that name the graph which a question is put to.

use std::path::{Path, PathBuf};

use anyhow::Result;
use farreach_cluster::{Cluster, ClusterOptions};

use crate::{console::Console, network::NetworkArgs, reading::ImportArgs};

#[derive(clap::Args)]
pub struct TargetArgs {
    /// An edge file (- for standard input), a folder made by split, or a cluster.toml
    graph: PathBuf,

    #[command(flatten)]
    import: ImportArgs,

    #[command(flatten)]
    network: NetworkArgs,
}

impl TargetArgs {
    pub fn check_stdin(&self, batch: Option<&Path>) -> Result<()> {
        self.import.check_stdin(&self.graph, batch)
    }

    pub fn open(&self) -> Result<Cluster> {
        self.open_with(&self.options())
    }

    /// For `--stats`.
    pub fn open_measured(&self) -> Result<Cluster> {
        self.open_with(&self.options().with_stats())
    }

    fn options(&self) -> ClusterOptions {
        self.import.add_to(self.network.options_for_queries())
    }

    fn open_with(&self, options: &ClusterOptions) -> Result<Cluster> {
        self.check_stdin(None)?;
        let cluster = Cluster::open(&self.graph, options, &mut Console::default())?;
        Ok(cluster)
    }
}
