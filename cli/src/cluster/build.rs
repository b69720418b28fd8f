//! `build`: a site made from one party's own files.

use std::{
    io::{self, Write},
    net::SocketAddr,
    path::PathBuf,
    thread,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use farreach_core::{Fragment, Limits};
use farreach_transport_quic::SecretKey;

use super::DEFAULT_PORT;
use crate::{
    Status,
    console::{self, Progress, READING, count},
    import::Receipt,
    input::GraphFiles,
    store::{
        Key, NewFolder,
        cluster_file::{SiteEntry, check_address},
        read_key,
        site_folder::{SETTINGS, Settings, SiteFolder},
    },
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
    files: GraphFiles,
}

pub fn build(args: &BuildArgs) -> Result<Status> {
    if args.replace {
        return replace(&SiteFolder::open(&args.out)?, args);
    }
    ensure!(
        !NewFolder::is_occupied(&args.out),
        "{:?} is there already; pass --replace to give its site a new graph",
        args.out
    );
    let own_name = std::path::absolute(&args.out)?
        .file_name()
        .map(|name| name.to_string_lossy().into_owned());
    let name = args.name.clone().or(own_name).context("pass --name")?;
    let mut settings = Settings::new(
        &name,
        args.listen
            .clone()
            .unwrap_or(format!("127.0.0.1:{DEFAULT_PORT}")),
    );
    check_address(&settings.listen)?;
    settings.private = args.private;
    (settings.query, settings.admin) = (
        public_keys("--query", &args.query)?,
        public_keys("--admin", &args.admin)?,
    );
    let key = args
        .key
        .as_deref()
        .map_or_else(|| Ok(SecretKey::generate()?), read_key)?;

    let fragment = read(args)?;
    let folder = NewFolder::begin(&args.out)?;
    SiteFolder::create(folder.draft(), &settings, &key, fragment.image())?;
    folder.publish(SETTINGS)?;
    if args.admin.is_empty() {
        console::notice(format_args!(
            "nobody may link this site yet; add a public key to `admin` in {:?}",
            args.out.join(SETTINGS)
        ));
    }
    if settings
        .listen
        .parse::<SocketAddr>()
        .is_ok_and(|address| address.ip().is_unspecified())
    {
        console::notice(
            "in the table for cluster.toml, change the address to the one that others reach this host at",
        );
    }
    write!(
        io::stdout(),
        "\n{}",
        SiteEntry {
            name,
            address: settings.listen,
            public_key: Key(key.public())
        }
        .into_toml()?
    )?;
    Ok(Status::Yes)
}

/// The error does not repeat the text, which may be a secret key given by mistake.
fn public_keys(flag: &str, texts: &[String]) -> Result<Vec<Key>> {
    let keys = texts
        .iter()
        .cloned()
        .map(Key::try_from)
        .collect::<Result<_, _>>();
    keys.with_context(|| format!("{flag} takes the text that `farreach keygen --show FILE` prints"))
}

fn read(args: &BuildArgs) -> Result<Fragment> {
    let import = Progress::during(READING, || args.files.read(&args.file))?;
    let fragment = Progress::during("making the fragment", || {
        import.graph.to_fragment(|node| import.is_listed(node))
    });
    let counts = fragment.counts();
    Receipt::new(import, counts.edges).tell(true);
    let (nodes, edges) = (count(counts.nodes, "node"), count(counts.edges, "edge"));
    console::say(format_args!(
        "the site owns {nodes} and {edges}, and points to {} of others",
        count(counts.virtual_nodes, "node")
    ));
    Ok(fragment)
}

fn replace(folder: &SiteFolder, args: &BuildArgs) -> Result<Status> {
    let fragment = read(args)?;
    // A damaged old fragment is one reason to rebuild.
    let old = folder.read(Limits::default()).ok();
    let linked = old.map(|mut old| fragment.with_in_nodes_of(&old.fragment()));
    folder.stage(linked.unwrap_or(fragment).image())?;
    for _ in 0..1200 {
        if let Some(lock) = folder.try_lock()? {
            folder.serve(&lock, Limits::default())?;
        }
        if !folder.has_staged() {
            console::notice(
                "run `farreach link` now: until then, other sites do not know of its new nodes, labels and edges",
            );
            return Ok(Status::Yes);
        }
        thread::sleep(Duration::from_millis(50));
    }
    anyhow::bail!(
        "the running site has not taken the new fragment within a minute; it will when it can, or at its next start"
    )
}
