//! `build`: a site made from one party's own files.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Context, Result};
use farreach_cluster::{NewSite, SiteFolder, read_fragment, read_key};
use farreach_core::Fragment;
use farreach_transport_quic::PublicKey;

use crate::{
    Status,
    console::{self, Console, count},
    reading::FileArgs,
};

#[derive(clap::Args)]
pub struct BuildArgs {
    /// This party's edges. It owns their sources, and the nodes in its label file
    #[arg(value_name = "EDGES")]
    file: PathBuf,

    /// The site folder to make
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// The site's name [default: that of DIR]
    #[arg(long)]
    name: Option<String>,

    /// The address to listen on, such as 0.0.0.0:7400 for other hosts [default: 127.0.0.1:7400]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,

    /// The site's secret key, from keygen [default: a new one]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,

    /// A client that may query. May be repeated
    #[arg(long, value_name = "PUBLIC_KEY")]
    query: Vec<String>,

    /// A client that may also link and change the site. May be repeated
    #[arg(long, value_name = "PUBLIC_KEY")]
    admin: Vec<String>,

    /// Send flat equations only, and name no interior node in paths and lists
    #[arg(long)]
    private: bool,

    /// Replace the graph of the site in DIR, even while it runs. Its key and settings stay
    #[arg(long, conflicts_with_all = ["name", "listen", "key", "query", "admin", "private"])]
    replace: bool,

    #[command(flatten, next_help_heading = "Reading an edge file")]
    files: FileArgs,
}

pub fn build(args: &BuildArgs) -> Result<Status> {
    let mut console = Console::default();
    if args.replace {
        let folder = SiteFolder::open(&args.out)?;
        folder.replace(read(args, &mut console)?, &mut console)?;
    } else {
        let site = new_site(args, &mut console)?;
        let member = site.create(&read(args, &mut console)?, &mut console)?;
        write!(io::stdout(), "\n{}", member.to_toml())?;
    }
    Ok(Status::Yes)
}

fn new_site(args: &BuildArgs, console: &mut Console) -> Result<NewSite> {
    let mut site = NewSite::at(&args.out, args.name.as_deref())?;
    if let Some(address) = &args.listen {
        site = site.with_listen(address)?;
    }
    if args.private {
        site = site.with_private_interior();
    }
    for text in &args.query {
        site = site.with_querier(public_key("--query", text)?);
    }
    for text in &args.admin {
        site = site.with_administrator(public_key("--admin", text)?);
    }
    if let Some(file) = &args.key {
        site = site.with_key(read_key(file, console)?);
    }
    Ok(site)
}

/// The error does not repeat the text, which may be a secret key given by mistake.
fn public_key(flag: &str, text: &str) -> Result<PublicKey> {
    text.parse()
        .with_context(|| format!("{flag} takes the text that `farreach keygen --show FILE` prints"))
}

fn read(args: &BuildArgs, console: &mut Console) -> Result<Fragment> {
    let fragment = read_fragment(&args.file, &args.files.options(), console)?;
    let counts = fragment.counts();
    console::say(format_args!(
        "the site owns {} and {}, and points to {} of others",
        count(counts.nodes, "node"),
        count(counts.edges, "edge"),
        count(counts.virtual_nodes, "node")
    ));
    Ok(fragment)
}
