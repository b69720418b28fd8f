//! `serve` and `up`: sites on the network, until a signal stops them.

use std::{path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, Result, ensure};
use farreach_core::{Limit, Limits};
use farreach_transport_quic::SharedSite;
use rayon::prelude::*;
use tracing::{Instrument, error, info};

use super::host::HostArgs;
use crate::{
    Status,
    store::{
        FileJournal, Image,
        cluster_file::{self, ClusterFile},
        site_folder::{Lock, SiteFolder},
    },
};

/// How often a site looks for a rebuilt fragment.
const WATCH: Duration = Duration::from_millis(250);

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

pub fn up(args: &UpArgs) -> Result<Status> {
    let cluster = ClusterFile::read(&args.folder.join(cluster_file::NAME))?;
    let folders = cluster
        .sites
        .iter()
        .map(|site| cluster_file::site_path(&args.folder, &site.name));
    run(&folders.collect::<Vec<_>>(), None, &args.host)
}

pub fn serve(args: &ServeArgs) -> Result<Status> {
    ensure!(
        args.listen.is_none() || args.folders.len() == 1,
        "--listen is for one site; several take their addresses from site.toml"
    );
    run(&args.folders, args.listen.as_deref(), &args.host)
}

fn run(paths: &[PathBuf], listen: Option<&str>, args: &HostArgs) -> Result<Status> {
    let limits = Limits::default().with(
        Limit::CacheBytes,
        (u64::from(args.cache) << 20) / paths.len() as u64,
    );
    args.run(paths.len(), async |host| {
        let sites: Vec<_> = paths
            .par_iter()
            .map(|path| Served::open(SiteFolder::open(path)?, limits))
            .collect::<Result<_>>()?;
        for site in sites.into_iter().map(Arc::new) {
            let span = host.add(&site.folder, listen, site.shared.clone())?;
            tokio::spawn(site.watch().instrument(span));
        }
        Ok(())
    })
}

/// A site and the folder behind it.
struct Served {
    folder: SiteFolder,
    lock: Lock,
    shared: Arc<SharedSite<Image>>,
    journal: FileJournal,
}

impl Served {
    fn open(folder: SiteFolder, limits: Limits) -> Result<Self> {
        let lock = folder
            .try_lock()?
            .with_context(|| format!("{:?} is in use by another process", folder.path))?;
        let (site, journal) = folder.serve(&lock, limits)?;
        Ok(Self {
            folder,
            lock,
            shared: Arc::new(SharedSite::new(site)),
            journal,
        })
    }

    /// Takes in rebuilt fragments.
    async fn watch(self: Arc<Self>) {
        let (mut journal, mut pause) = (self.journal.clone(), WATCH);
        loop {
            tokio::time::sleep(pause).await;
            let (site, known) = (self.clone(), journal.clone());
            match tokio::task::spawn_blocking(move || site.reload(&known)).await {
                Ok(Ok(Some(new))) => {
                    (journal, pause) = (new, WATCH);
                    info!("took in a rebuilt fragment");
                }
                Ok(Err(failure)) => {
                    pause = (2 * pause).min(40 * WATCH);
                    error!("the old fragment stays in use: {failure:#}");
                }
                _ => {}
            }
        }
    }

    fn reload(&self, journal: &FileJournal) -> Result<Option<FileJournal>> {
        if !self.folder.is_rebuilt(journal) {
            return Ok(None);
        }
        // No change may be acknowledged between reading the folder and putting the new site in place.
        self.shared.with_site(|site| {
            let (new, journal) = self.folder.serve(&self.lock, *site.limits())?;
            *site = new;
            Ok(Some(journal))
        })
    }
}
