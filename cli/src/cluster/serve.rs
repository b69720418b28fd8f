//! `serve` and `up`: sites on the network, until a signal stops them.

use std::{io, net::ToSocketAddrs, path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, Result, ensure};
use farreach_core::{Limit, Limits};
use farreach_transport_quic::{Capacity, Server, Service, SharedSite};
use rayon::prelude::*;
use tokio::{sync::watch, task::JoinSet};
use tracing::{Instrument, Span, error, info, level_filters::LevelFilter};
use tracing_subscriber::{filter::Targets, prelude::*};

use crate::{
    Status, console,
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

/// What all the sites of one process share.
#[derive(clap::Args)]
pub struct HostArgs {
    /// Memory for summaries kept between queries
    #[arg(long, value_name = "MiB", default_value_t = 1024)]
    cache: u32,

    /// Long requests that are worked on at once [default: two per core, and at least 4]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=512))]
    workers: Option<u16>,

    /// Long requests that may wait for a worker. More are told that the site is busy
    #[arg(long, value_name = "N", default_value_t = 1024)]
    queue: usize,

    /// How much to log: off, error, warn, info or debug
    #[arg(long, value_name = "LEVEL", default_value = "info", env = "FARREACH_LOG")]
    log: LevelFilter,
}

pub fn up(args: &UpArgs) -> Result<Status> {
    let cluster = ClusterFile::read(&args.folder.join(cluster_file::NAME))?;
    let folders = cluster.sites.iter().map(|site| cluster_file::site_path(&args.folder, &site.name));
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
    let limits =
        Limits::default().with(Limit::CacheBytes, (u64::from(args.cache) << 20) / paths.len() as u64);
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
        let lock =
            folder.try_lock()?.with_context(|| format!("{:?} is in use by another process", folder.path))?;
        let (site, journal) = folder.serve(&lock, limits)?;
        Ok(Self { folder, lock, shared: Arc::new(SharedSite::new(site)), journal })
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

/// The servers of one process.
pub struct Host {
    capacity: Capacity,
    stop: watch::Sender<()>,
    servers: JoinSet<()>,
    ready: Vec<String>,
}

impl HostArgs {
    /// Lets `start` add servers, says that they listen, and runs them until a signal comes.
    pub fn run(&self, sites: usize, start: impl AsyncFnOnce(&mut Host) -> Result<()>) -> Result<Status> {
        let logs = tracing_subscriber::fmt::layer()
            .with_writer(io::stderr)
            .with_target(false)
            .log_internal_errors(false);
        tracing_subscriber::registry()
            .with(logs)
            .with(Targets::new().with_target("farreach", self.log))
            .init();
        // One thread answers a lone site's warm queries soonest. Long work has threads of its own.
        let mut builder = if sites == 1 {
            tokio::runtime::Builder::new_current_thread()
        } else {
            tokio::runtime::Builder::new_multi_thread()
        };
        let runtime = builder.enable_all().build()?;
        let workers = self.workers.map_or((2 * rayon::current_num_threads()).max(4), usize::from);
        let capacity = Capacity::new(workers, self.queue, 1 << 30);
        let outcome = runtime.block_on(async {
            let mut host =
                Host { capacity, stop: watch::Sender::new(()), servers: JoinSet::new(), ready: Vec::new() };
            start(&mut host).await?;
            let signal = stop_signal()?;
            host.ready.iter().for_each(console::say);
            signal.await;
            info!("shutting down");
            drop(host.stop);
            host.servers.join_all().await;
            Ok(Status::Yes)
        });
        // Long enough for a change that is being stored, though a kill would not harm that either.
        runtime.shutdown_timeout(Duration::from_secs(2));
        outcome
    }
}

impl Host {
    /// Serves under a site folder's key and settings. Returns the span of the site's logs.
    pub fn add(
        &mut self,
        folder: &SiteFolder,
        listen: Option<&str>,
        service: Arc<impl Service>,
    ) -> Result<Span> {
        let (settings, key) = (&folder.settings, folder.key()?);
        let listen = listen.unwrap_or(&settings.listen);
        let bind = || {
            let mut failure = io::Error::other("the name has no address");
            for address in listen.to_socket_addrs()? {
                match Server::bind(address, &key, settings.access()) {
                    Err(error) if error.kind() != io::ErrorKind::AddrInUse => failure = error,
                    outcome => return outcome,
                }
            }
            Err(failure)
        };
        let server =
            bind().with_context(|| format!("site {:?} cannot listen on {listen:?}", settings.name))?;
        self.ready.push(format!("listening on {}", server.address()?));
        let (span, mut stop) = (tracing::error_span!("site", name = ?settings.name), self.stop.subscribe());
        let serving = server
            .with_capacity(self.capacity.clone())
            .serve(service, async move { _ = stop.changed().await });
        self.servers.spawn(serving.instrument(span.clone()));
        Ok(span)
    }
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
