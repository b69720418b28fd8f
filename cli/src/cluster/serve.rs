//! `serve` and `up`: sites on the network, until a signal stops them.

use std::path::PathBuf;

use anyhow::Result;
use farreach_cluster::{ClusterFile, SiteHost};

use super::host::HostArgs;
use crate::{Status, console::Console};

#[derive(clap::Args)]
pub struct ServeArgs {
    /// Site folders, made by split or build
    #[arg(value_name = "SITE", required = true)]
    folders: Vec<PathBuf>,

    /// Listen here, not at the address in site.toml
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,

    #[command(flatten)]
    host: HostArgs,
}

#[derive(clap::Args)]
pub struct UpArgs {
    /// A folder made by split
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    #[command(flatten)]
    host: HostArgs,
}

pub fn serve(args: &ServeArgs) -> Result<Status> {
    run(&args.folders, args.listen.as_deref(), &args.host)
}

pub fn up(args: &UpArgs) -> Result<Status> {
    run(&ClusterFile::site_folders(&args.folder)?, None, &args.host)
}

fn run(folders: &[PathBuf], listen: Option<&str>, host: &HostArgs) -> Result<Status> {
    let options = host.options(listen);
    let mut console = Console::default();
    let start = SiteHost::serve(folders, &options, &mut console);
    host.run(folders.len(), start)
}
