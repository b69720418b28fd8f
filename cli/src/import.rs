//! From an edge file to fragments.

use std::path::Path;

use anyhow::Result;
use farreach_core::Fragment;
use rayon::prelude::*;

use crate::{input::GraphFiles, partition::Partitioning};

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
}

impl ImportArgs {
    /// Reads the files, and cuts the fragments in parallel.
    pub fn load(&self, edges: &Path) -> Result<Fragments> {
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
        })
    }
}
