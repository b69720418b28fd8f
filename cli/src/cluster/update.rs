//! `update`: changes to a running cluster, or to a split folder.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Result, bail};
use farreach_core::ChangeError;

use super::changes::ChangeFile;
use crate::{
    Status,
    ask::Stats,
    connect::{ClusterArgs, writer},
    console::{self, count},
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
    let file = ChangeFile::read(&args.changes, &args.cluster.site_names()?)?;
    let mut cluster = args.cluster.open(true)?;
    let started = std::time::Instant::now();
    let outcome = cluster.coordinator.update(&mut writer(), &file.changes);
    if args.stats {
        console::say(Stats(cluster.coordinator.traffic(), started.elapsed()));
    }
    let names = |sites: &[_]| {
        if sites.is_empty() {
            "no site".into()
        } else {
            cluster.sites.list(sites)
        }
    };
    match outcome {
        Ok(updated) => {
            if let Some(&first) = updated.unmatched.first() {
                console::notice(format_args!(
                    "{}: there is no such node, or no edge with these ends and this label; {} found nothing to remove",
                    file.place(first),
                    count(updated.unmatched.len(), "change"),
                ));
            }
            writeln!(
                io::stdout(),
                "{} applied, at {}",
                count(file.changes.len(), "change"),
                names(&updated.sites)
            )?
        }
        Err(ChangeError::Invalid { index, reason, .. }) => {
            bail!("{}: {reason}; nothing was applied", file.place(index))
        }
        Err(ChangeError::Sites {
            applied, failed, ..
        }) => bail!(
            "{}\nShares were applied at {}. The graph is valid; once that is mended, run the same command to finish.",
            cluster.sites.describe_failures(&failed),
            names(&applied)
        ),
        Err(other) => bail!(other),
    }
    Ok(Status::Yes)
}
