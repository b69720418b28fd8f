//! The graph that a question is put to, and the remarks that come with its answers.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};
use farreach_core::{Conditions, QueryError};

use crate::{
    connect::{Cluster, NetworkArgs},
    console,
    import::ImportArgs,
};

/// Unknown names that get a search for a likely one, which reads every name of the graph.
const SUGGESTIONS: usize = 20;

/// Labels that no site has, and that get a notice each.
const ABSENT_LABELS: usize = 20;

#[derive(clap::Args, Clone, Debug)]
pub struct TargetArgs {
    /// An edge file (- for standard input), a folder made by split, or a cluster.toml
    graph: PathBuf,

    #[command(flatten)]
    import: ImportArgs,

    #[command(flatten)]
    network: NetworkArgs,
}

pub struct Target {
    pub cluster: Cluster,
    suggestions_left: usize,
    weight_notices: Vec<String>,
    told_labels: HashSet<String>,
}

impl TargetArgs {
    pub fn check_stdin(&self, batch: Option<&Path>) -> Result<()> {
        self.import.check_stdin(&self.graph, batch)
    }

    pub fn open(&self) -> Result<Target> {
        let (cluster, weight_notices) = if Cluster::is_at(&self.graph) {
            let no_flags = self.import.files.is_default() && self.import.partitioning.is_default();
            ensure!(
                no_flags,
                "{:?} is split already, so flags such as --labels and --sites do not apply",
                self.graph
            );
            (
                Cluster::open(&self.graph, &self.network, false)?,
                Vec::new(),
            )
        } else {
            let loaded = self.import.load(&self.graph)?;
            loaded.receipt.tell(false);
            (
                Cluster::in_memory(loaded.made, loaded.sites),
                loaded.receipt.weight_notices,
            )
        };
        Ok(Target::new(cluster, weight_notices))
    }
}

impl Target {
    pub fn new(cluster: Cluster, weight_notices: Vec<String>) -> Self {
        Self {
            cluster,
            suggestions_left: SUGGESTIONS,
            weight_notices,
            told_labels: HashSet::new(),
        }
    }

    /// Gives the notices that a query with these conditions has earned, each once in a run.
    pub fn remark_on(&mut self, conditions: &Conditions, weighted: bool) {
        if weighted {
            self.weight_notices.drain(..).for_each(console::notice);
        }
        for label in self.cluster.coordinator.absent_labels(conditions) {
            if self.told_labels.len() < ABSENT_LABELS && !self.told_labels.contains(&label) {
                console::notice(format_args!(
                    "no site has the label {label:?} where the pattern looks for it, so it matches nothing"
                ));
                self.told_labels.insert(label);
            }
        }
    }

    pub fn describe_error(&mut self, error: &QueryError) -> String {
        match error {
            QueryError::NoSuchNode(name) if self.suggestions_left > 0 => {
                self.suggestions_left -= 1;
                let alike = self
                    .cluster
                    .find_node(|known| skeleton(known).eq(skeleton(name)));
                alike.map_or_else(
                    || error.to_string(),
                    |alike| format!("{error}; did you mean {alike:?}?"),
                )
            }
            _ => error.to_string(),
        }
    }
}

/// A name without its case, its spacing, and the brackets of an IRI.
fn skeleton(name: &str) -> impl Iterator<Item = char> {
    name.chars()
        .filter(|&c| !c.is_whitespace() && !"_<>".contains(c))
        .flat_map(char::to_lowercase)
}
