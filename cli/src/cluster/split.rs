//! `split`: from one edge file to the folders of a working cluster.

use std::{
    fs,
    net::Ipv6Addr,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use farreach_core::{Counts, Fragment};
use farreach_transport_quic::SecretKey;

use super::DEFAULT_PORT;
use crate::{
    Status,
    console::{self, count},
    import::ImportArgs,
    store::{
        Key, NewFolder,
        cluster_file::{self, ClusterFile, SiteEntry},
        site_folder::{Lock, Settings, SiteFolder},
        sync_folder,
    },
};

const ADMIN_KEY: &str = "admin.key";
const QUERY_KEY: &str = "query.key";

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
    ensure!(
        args.force || !NewFolder::is_occupied(&args.out),
        "{:?} is there already; pass --force to replace the cluster in it",
        args.out
    );
    let host = if args.host.parse::<Ipv6Addr>().is_ok() {
        format!("[{}]", args.host)
    } else {
        args.host.clone()
    };
    cluster_file::check_address(&format!("{host}:{}", args.port))?;
    let _locks = lock_old_sites(&args.out)?;
    let assigned = args.import.read(&args.file)?;
    let sites = assigned.sites();
    ensure!(
        usize::from(args.port) + sites <= 1 << 16,
        "{sites} ports from {} go past 65535; pass a lower --port",
        args.port
    );

    let (folder, admin, query) = (
        NewFolder::begin(&args.out)?,
        SecretKey::generate()?,
        SecretKey::generate()?,
    );
    admin.save(folder.draft().join(ADMIN_KEY))?;
    query.save(folder.draft().join(QUERY_KEY))?;
    fs::create_dir(folder.draft().join("sites"))?;
    let write = |index: usize, name: &str, fragment: Fragment| -> Result<SiteEntry> {
        let (key, path) = (
            SecretKey::generate()?,
            cluster_file::site_path(folder.draft(), name),
        );
        let mut settings =
            Settings::new(name, format!("{host}:{}", usize::from(args.port) + index));
        (settings.private, settings.query, settings.admin) = (
            args.private,
            vec![Key(query.public())],
            vec![Key(admin.public())],
        );
        let made = fs::create_dir(&path)
            .map_err(Into::into)
            .and_then(|()| SiteFolder::create(&path, &settings, &key, fragment.image()));
        made.with_context(|| format!("cannot write site {name:?}"))?;
        Ok(SiteEntry {
            name: name.into(),
            address: settings.listen,
            public_key: Key(key.public()),
        })
    };
    let cut = assigned.cut(write)?;
    cut.receipt.tell(true);
    sync_folder(&folder.draft().join("sites"))?;
    ClusterFile::write(
        &folder.draft().join(cluster_file::NAME),
        ADMIN_KEY,
        cut.made,
    )?;
    folder.publish(cluster_file::NAME)?;
    describe(&cut.counts);
    Ok(Status::Yes)
}

fn lock_old_sites(cluster: &Path) -> Result<Vec<Lock>> {
    let folders = fs::read_dir(cluster.join("sites"))
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| SiteFolder::open(&entry.path()).ok());
    folders
        .map(|folder| {
            folder
                .try_lock()?
                .with_context(|| format!("{:?} is in use; stop that site first", folder.path))
        })
        .collect()
}

fn describe(sites: &[Counts]) {
    let total = |part: fn(&Counts) -> usize| sites.iter().map(part).sum::<usize>();
    let (largest, crossing) = (
        sites.iter().map(|site| site.nodes).max().unwrap_or(0),
        total(|site| site.cross_edges),
    );
    let balance = (largest * sites.len()) as f64 / total(|site| site.nodes).max(1) as f64;
    let share = 100.0 * crossing as f64 / total(|site| site.edges).max(1) as f64;
    console::say(format_args!(
        "split into {}; balance: the largest has {}, {balance:.2} times the mean",
        count(sites.len(), "site"),
        count(largest, "node")
    ));
    let (ins, virtuals) = (
        count(total(|site| site.in_nodes), "in-node"),
        count(total(|site| site.virtual_nodes), "virtual node"),
    );
    console::say(format_args!(
        "{} ({share:.1}%); boundary: {ins} and {virtuals}",
        count(crossing, "cross edge")
    ));
}
