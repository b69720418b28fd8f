//! `split`: from one edge file to the folders of a working cluster.

use std::path::PathBuf;

use anyhow::Result;
use farreach_cluster::{DEFAULT_PORT, NewCluster, SplitOptions};
use farreach_core::Counts;

use crate::{
    Status,
    console::{self, Console, count},
    reading::ImportArgs,
};

#[derive(clap::Args)]
pub struct SplitArgs {
    /// An edge file, or - for standard input
    #[arg(value_name = "EDGES")]
    file: PathBuf,

    /// The folder to make
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// The first site's port. The others follow it
    #[arg(long, value_name = "P", default_value_t = DEFAULT_PORT, value_parser = clap::value_parser!(u16).range(1..))]
    port: u16,

    /// The name or address that the sites listen on and are reached at
    #[arg(long, default_value = "127.0.0.1")]
    host: String,

    /// Make every site keep its interior private
    #[arg(long)]
    private: bool,

    /// Replace the cluster that DIR has, with its keys and changes
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    import: ImportArgs,
}

pub fn split(args: &SplitArgs) -> Result<Status> {
    let mut options = SplitOptions::new()
        .with_host(&args.host)
        .with_port(args.port);
    if args.private {
        options = options.with_private_interiors();
    }
    if args.force {
        options = options.with_force();
    }
    let cluster = NewCluster::at(&args.out, options)?;
    args.import.check_stdin(&args.file, None)?;
    let sites = cluster.split(
        &args.file,
        &args.import.files.options(),
        &args.import.partition.options(),
        &mut Console::default(),
    )?;
    describe(&sites);
    Ok(Status::Yes)
}

fn describe(sites: &[Counts]) {
    let total = |part: fn(&Counts) -> usize| sites.iter().map(part).sum::<usize>();

    let largest = sites.iter().map(|site| site.nodes).max().unwrap_or(0);
    let balance = (largest * sites.len()) as f64 / total(|site| site.nodes).max(1) as f64;
    console::say(format_args!(
        "split into {}; balance: the largest has {}, {balance:.2} times the mean",
        count(sites.len(), "site"),
        count(largest, "node")
    ));

    let cross_edges = total(|site| site.cross_edges);
    let percent = 100.0 * cross_edges as f64 / total(|site| site.edges).max(1) as f64;
    console::say(format_args!(
        "{} ({percent:.1}%); boundary: {} and {}",
        count(cross_edges, "cross edge"),
        count(total(|site| site.in_nodes), "in-node"),
        count(total(|site| site.virtual_nodes), "virtual node")
    ));
}
