//! From an edge file to fragments.

use std::path::Path;

use anyhow::{Result, ensure};
use farreach_core::Fragment;
use rayon::prelude::*;

use crate::{
    console,
    input::GraphFiles,
    partition::{Method, Partitioning},
};

/// The flags that go with an edge file.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading an edge file")]
pub struct ImportArgs {
    /// How to read it.
    #[command(flatten)]
    pub files: GraphFiles,
    /// How to split it.
    #[command(flatten)]
    pub partitioning: Partitioning,
}

/// A graph read and split.
pub struct Fragments {
    /// The sites' names.
    pub sites: Vec<String>,
    /// Their fragments, in the same order.
    pub fragments: Vec<Fragment>,
    /// What the user should be told.
    pub notices: Vec<String>,
    /// What they should be told if they use weights.
    pub weight_notices: Vec<String>,
    weight_fault: Option<String>,
}

impl Fragments {
    /// Prints the notices. Those about weights are due now only if the fragments are to be kept.
    pub fn tell(&self, kept: bool) {
        self.notices.iter().for_each(console::notice);
        if kept {
            self.weight_notices.iter().for_each(console::notice);
            self.weight_fault.as_deref().into_iter().for_each(tell_weight_fault);
        }
    }
}

pub fn tell_weight_fault(fault: &str) {
    console::notice(format_args!("queries that use weights will be refused: {fault}"));
}

impl ImportArgs {
    /// Makes sure that standard input has one reader at most.
    pub fn check_stdin(&self, edges: &Path, batch: Option<&Path>) -> Result<()> {
        let sites = match &self.partitioning.partition {
            Some(Method::File(path)) => Some(&**path),
            _ => None,
        };
        let files = [Some(edges), self.files.labels.as_deref(), sites, batch];
        ensure!(
            files.iter().filter(|&&file| file == Some(Path::new("-"))).count() <= 1,
            "only one file can be standard input"
        );
        Ok(())
    }

    /// Reads the files, and cuts the fragments in parallel.
    pub fn load(&self, edges: &Path) -> Result<Fragments> {
        self.check_stdin(edges, None)?;
        let mut import = self.files.read(edges)?;
        let assignment = self.partitioning.assign(&mut import)?;
        let split =
            import.graph.split(assignment.sites.len(), |node| assignment.owner[node.index()].into())?;
        let fragments =
            (0..assignment.sites.len()).into_par_iter().filter_map(|site| split.fragment(site)).collect();
        Ok(Fragments {
            sites: assignment.sites,
            fragments,
            notices: import.notices,
            weight_notices: import.weight_notices,
            weight_fault: import.graph.weight_fault().map(String::from),
        })
    }
}
