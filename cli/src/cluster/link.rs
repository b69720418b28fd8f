//! `link`: tells each site which of its nodes the others point to.

use std::io::{self, IsTerminal, Write};

use anyhow::{Result, anyhow};
use farreach_core::{ChangeError, Coordinator, Linked};

use crate::{
    Status,
    connect::{Cluster, ClusterArgs, writer},
    console::{self, count},
};

#[derive(clap::Args)]
pub struct LinkArgs {
    #[command(flatten)]
    cluster: ClusterArgs,

    /// Give each node that nobody owns to a site that points to it, with no edges or labels
    #[arg(long, help_heading = None)]
    leaves: bool,
}

pub fn link(args: &LinkArgs) -> Result<Status> {
    let mut cluster = args.cluster.open(true)?;
    let mut linked = link_once(&mut cluster, args.leaves)?;
    if !linked.unowned.is_empty() && !args.leaves {
        let offer = format!("{} with no owner", count(linked.unowned.len(), "node"));
        if agrees(&format!("Make leaves of the {offer}?"))? {
            linked = link_once(&mut cluster, true)?;
        } else {
            console::notice(format_args!(
                "queries that depend on the {offer} are unknown; to make leaves of them, run `farreach link --leaves`"
            ));
        }
    }
    if !linked.contested.is_empty() {
        console::notice(
            "queries that depend on a node with several owners are unknown; all but one of them must rebuild without its edges and labels, as must a site that was given it as a leaf",
        );
    }
    Ok(
        if linked.unowned.is_empty() && linked.contested.is_empty() {
            Status::Yes
        } else {
            Status::No
        },
    )
}

fn link_once(cluster: &mut Cluster, leaves: bool) -> Result<Linked> {
    let link = if leaves {
        Coordinator::link_making_leaves
    } else {
        Coordinator::link
    };
    let linked = link(&mut cluster.coordinator, &mut writer()).map_err(|error| match error {
        ChangeError::Sites { failed, .. } => {
            anyhow!(
                "linking needs every site, and must be able to change those that get new in-nodes; {}",
                cluster.sites.describe_failures(&failed)
            )
        }
        other => other.into(),
    })?;
    let mut out = io::BufWriter::new(io::stdout().lock());
    for (problem, relation, names) in [
        ("no owner", "pointed to by", &linked.unowned),
        ("several owners", "owned by", &linked.contested),
    ] {
        for (name, sites) in names {
            writeln!(
                out,
                "{problem}: {}, {relation} {}",
                console::plain(name),
                cluster.sites.list(sites)
            )?;
        }
    }
    let leaves = if linked.leaves > 0 {
        format!(", {} given an owner", count(linked.leaves, "node"))
    } else {
        String::new()
    };
    writeln!(
        out,
        "linked {}: {}{leaves}",
        count(cluster.sites.all().len(), "site"),
        count(linked.in_nodes, "in-node")
    )?;
    out.flush()?;
    Ok(linked)
}

/// Asks on a terminal. Anywhere else the answer is no.
fn agrees(question: &str) -> io::Result<bool> {
    let mut answer = String::new();
    if io::stdin().is_terminal() && io::stderr().is_terminal() {
        write!(io::stderr(), "{question} [y/N] ")?;
        io::stdin().read_line(&mut answer)?;
    }
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}
