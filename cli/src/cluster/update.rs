//! `update`: changes to a running cluster, or to a split folder.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::Result;
use farreach_cluster::{ChangeFile, Cluster, Intent};

use crate::{
    Status,
    console::{self, Console, count},
    network::ClusterArgs,
};

#[derive(clap::Args)]
pub struct UpdateArgs {
    #[command(flatten)]
    cluster: ClusterArgs,

    /// The changes as JSON Lines, or - for standard input
    #[arg(help_heading = None)]
    changes: PathBuf,

    /// Report visits, bytes and time
    #[arg(long, help_heading = None)]
    stats: bool,
}

pub const UPDATE_HELP: &str = r#"Changes:
  {"op": "add-edge", "from": "a", "to": "b", "label": "knows", "weight": 3}
  {"op": "remove-edge", "from": "a", "to": "b", "label": "knows"}
  {"op": "add-node", "node": "c", "labels": ["HR"], "site": "2"}
  {"op": "set-labels", "node": "c", "labels": ["DB"]}
  {"op": "remove-node", "node": "c"}

Exit status: 0 all applied, 2 otherwise. After a site has failed, the same command finishes the job."#;

pub fn update(args: &UpdateArgs) -> Result<Status> {
    // The file is read first, so that a slow pipe holds no lock.
    let sites = Cluster::site_names(&args.cluster.path)?;
    let file = ChangeFile::read(&args.changes, &sites, &mut Console::default())?;
    let mut cluster = args.cluster.connect(Intent::Change)?;
    let updated = cluster.update_from(&file);
    if args.stats {
        console::stats(cluster.stats());
    }
    let updated = updated?;

    let first_unmatched = updated.unmatched.first();
    if let Some(origin) = first_unmatched.and_then(|&index| file.origin(index)) {
        console::notice(format_args!(
            "{origin}: there is no such node, or no edge with these ends and this label; {} found \
             nothing to remove",
            count(updated.unmatched.len(), "change"),
        ));
    }
    writeln!(
        io::stdout(),
        "{} applied, at {}",
        count(file.changes().len(), "change"),
        cluster.sites().list(&updated.sites)
    )?;
    Ok(Status::Yes)
}
