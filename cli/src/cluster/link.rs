//! `link`: tells each site which of its nodes the others point to.

use std::io::{self, IsTerminal, Write};

use anyhow::Result;
use farreach_cluster::{Cluster, Intent, UnownedNodes, printable_name};
use farreach_core::Linked;

use crate::{
    Status,
    console::{self, count},
    network::ClusterArgs,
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
    let mut cluster = args.cluster.connect(Intent::Change)?;
    let unowned = if args.leaves {
        UnownedNodes::MakeLeaves
    } else {
        UnownedNodes::Report
    };
    let mut linked = link_and_print(&mut cluster, unowned)?;
    if !linked.unowned.is_empty() && !args.leaves {
        let nodes = format!("{} with no owner", count(linked.unowned.len(), "node"));
        if agrees(&format!("Make leaves of the {nodes}?"))? {
            linked = link_and_print(&mut cluster, UnownedNodes::MakeLeaves)?;
        } else {
            console::notice(format_args!(
                "queries that depend on the {nodes} are unknown; to make leaves of them, run \
                 `farreach link --leaves`"
            ));
        }
    }
    if !linked.contested.is_empty() {
        console::notice(
            "queries that depend on a node with several owners are unknown; all but one of them \
             must rebuild without its edges and labels, as must a site that was given it as a leaf",
        );
    }
    if linked.unowned.is_empty() && linked.contested.is_empty() {
        Ok(Status::Yes)
    } else {
        Ok(Status::No)
    }
}

fn link_and_print(cluster: &mut Cluster, unowned: UnownedNodes) -> Result<Linked> {
    let linked = cluster.link(unowned)?;
    let sites = cluster.sites();
    let mut out = io::BufWriter::new(io::stdout().lock());
    for (node, pointing) in &linked.unowned {
        let node = printable_name(node);
        let pointing = sites.list(pointing);
        writeln!(out, "no owner: {node}, pointed to by {pointing}")?;
    }
    for (node, owners) in &linked.contested {
        let node = printable_name(node);
        let owners = sites.list(owners);
        writeln!(out, "several owners: {node}, owned by {owners}")?;
    }
    write!(
        out,
        "linked {}: {}",
        count(sites.all().len(), "site"),
        count(linked.in_nodes, "in-node")
    )?;
    if linked.leaves > 0 {
        write!(out, ", {} given an owner", count(linked.leaves, "node"))?;
    }
    writeln!(out)?;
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
