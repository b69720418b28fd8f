//! From an edge file to fragments.

use std::path::Path;

use anyhow::{Result, ensure};
use farreach_core::{Counts, Fragment};
use rayon::prelude::*;

use crate::{
    console::{self, Progress, READING, count},
    input::{GraphFiles, Import},
    partition::{Assignment, Method, Partitioning},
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

/// A graph that has been read, with a site for each node.
pub struct Assigned {
    import: Import,
    assignment: Assignment,
}

/// What was made of each site's fragment.
pub struct Cut<T> {
    /// The sites' names.
    pub sites: Vec<String>,
    /// In the same order.
    pub made: Vec<T>,
    /// The fragments' sizes.
    pub counts: Vec<Counts>,
    /// What the user should be told.
    pub receipt: Receipt,
}

/// What was read, and what was doubtful in it.
pub struct Receipt {
    summary: String,
    notices: Vec<String>,
    /// These matter only if weights are used.
    pub weight_notices: Vec<String>,
    weight_fault: Option<String>,
}

impl Receipt {
    /// `edges` is how many are left once repeats are merged.
    pub fn new(import: Import, edges: usize) -> Self {
        let graph = &import.graph;
        let mut parts = vec![count(graph.nodes().len(), "node"), count(edges, "edge")];
        parts.extend([
            count(graph.node_label_count(), "node label"),
            count(graph.edge_label_count(), "edge label"),
        ]);
        let mut summary = format!(
            "read {}; {} merged",
            parts.join(", "),
            count(graph.edges().len() - edges, "duplicate edge")
        );
        if !import.ignored_columns.is_empty() {
            summary += &format!(
                "; columns ignored: {:.300}",
                console::plain(&import.ignored_columns.join(", "))
            );
        }
        Self {
            summary,
            weight_fault: graph.weight_fault().map(String::from),
            notices: import.notices,
            weight_notices: import.weight_notices,
        }
    }

    /// Prints it. The notices about weights are due now only if the fragments are to be kept.
    pub fn tell(&self, kept: bool) {
        console::say(&self.summary);
        self.notices.iter().for_each(console::notice);
        if kept {
            self.weight_notices.iter().for_each(console::notice);
            self.weight_fault.iter().for_each(|fault| {
                console::notice(format_args!(
                    "queries that use weights will be refused: {fault}"
                ))
            });
        }
    }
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
            files
                .iter()
                .filter(|&&file| file == Some(Path::new("-")))
                .count()
                <= 1,
            "only one file can be standard input"
        );
        Ok(())
    }

    /// Reads the files, and gives each node a site.
    pub fn read(&self, edges: &Path) -> Result<Assigned> {
        self.check_stdin(edges, None)?;
        let mut import = Progress::during(READING, || self.files.read(edges))?;
        let assignment =
            Progress::during("assigning sites", || self.partitioning.assign(&mut import))?;
        Ok(Assigned { import, assignment })
    }

    /// Reads the files, and keeps all the fragments in memory.
    pub fn load(&self, edges: &Path) -> Result<Cut<Fragment>> {
        self.read(edges)?.cut(|_, _, fragment| Ok(fragment))
    }
}

impl Assigned {
    /// How many sites there are.
    pub fn sites(&self) -> usize {
        self.assignment.sites.len()
    }

    /// Cuts the fragments in parallel, and hands each to `make` with its site's place and name, so
    /// that they need not all be in memory at once.
    pub fn cut<T: Send>(
        self,
        make: impl Fn(usize, &str, Fragment) -> Result<T> + Sync,
    ) -> Result<Cut<T>> {
        let Self {
            import,
            assignment: Assignment { sites, owner },
        } = self;
        let (counts, made): (Vec<Counts>, Vec<T>) = Progress::during("making fragments", || {
            let split = import
                .graph
                .split(sites.len(), |node| owner[node.index()].into())?;
            let fragments = (0..sites.len())
                .into_par_iter()
                .filter_map(|site| Some((site, split.fragment(site)?)));
            fragments
                .map(|(site, fragment)| {
                    Ok((fragment.counts(), make(site, &sites[site], fragment)?))
                })
                .collect::<Result<_>>()
        })?;
        let receipt = Receipt::new(import, counts.iter().map(|counts| counts.edges).sum());
        Ok(Cut {
            sites,
            made,
            counts,
            receipt,
        })
    }
}
