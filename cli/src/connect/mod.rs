//! From a command's GRAPH to a coordinator, wherever the sites are.

mod folder;
mod names;

use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use farreach_core::{
    Coordinator, Event, Fragment, Limit, Limits, Site, SiteId, Ticket, Transport, Writer,
};
use farreach_transport_mem::MemTransport;
use farreach_transport_quic::QuicTransport;

use crate::store::{
    Image,
    cache::SummaryCache,
    cluster_file::{self, ClusterFile},
    read_key,
};
use folder::FolderTransport;
pub use names::SiteNames;

#[derive(clap::Args, Clone, Debug)]
pub struct ClusterArgs {
    /// A cluster.toml, or a folder made by split
    #[arg(value_name = "CLUSTER")]
    path: PathBuf,

    #[command(flatten)]
    network: NetworkArgs,
}

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Reaching a cluster.toml")]
pub struct NetworkArgs {
    /// How long each visit waits for a site
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    timeout: Duration,

    /// This client's secret key [default: the file that cluster.toml names]
    #[arg(long, value_name = "FILE", env = "FARREACH_KEY")]
    key: Option<PathBuf>,

    /// Neither read nor write summaries on disk
    #[arg(long)]
    no_cache: bool,
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .filter(|seconds| !seconds.is_zero())
        .ok_or("it is not a positive number of seconds")
}

/// A coordinator and its sites' names. Dropping it stores the summaries for the next run.
pub struct Cluster {
    pub coordinator: Coordinator<Sites>,
    pub sites: SiteNames,
    pub is_remote: bool,
    cache: Option<(SummaryCache, Instant)>,
}

pub enum Sites {
    Memory(MemTransport<Image>),
    Folder(FolderTransport),
    Remote(QuicTransport),
    /// Replies that mappers made earlier.
    Recorded(Box<dyn Transport>),
}

impl ClusterArgs {
    pub fn site_names(&self) -> Result<Vec<String>> {
        self.check()?;
        Ok(ClusterFile::read(&if self.path.is_dir() {
            self.path.join(cluster_file::NAME)
        } else {
            self.path.clone()
        })?
        .names())
    }

    fn check(&self) -> Result<()> {
        ensure!(
            Cluster::is_at(&self.path),
            "{:?} is neither a cluster.toml nor a folder made by split",
            self.path
        );
        Ok(())
    }

    pub fn open(&self, to_write: bool) -> Result<Cluster> {
        self.check()?;
        Cluster::open(
            &self.path,
            &NetworkArgs {
                no_cache: true,
                ..self.network.clone()
            },
            to_write,
        )
    }
}

impl Cluster {
    /// Whether a path is meant as a cluster, not as an edge file.
    pub fn is_at(path: &Path) -> bool {
        path.is_dir()
            || path
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    }

    pub fn open(path: &Path, network: &NetworkArgs, to_write: bool) -> Result<Self> {
        if path.is_dir() {
            let file = path.join(cluster_file::NAME);
            ensure!(
                file.exists(),
                "{path:?} is a folder, but has no {}, as one made by split has",
                cluster_file::NAME
            );
            let names = ClusterFile::read(&file)?.names();
            let transport = FolderTransport::open(path, &names, to_write)?;
            return Ok(Self::new(Sites::Folder(transport), names));
        }
        let file = ClusterFile::read(path)?;
        let key = network.key.as_ref().or(file.key.as_ref());
        let key = key.with_context(|| format!("this client has no key, and sites accept none without one; pass --key FILE, or set `key` in {path:?}"))?;
        let mut transport = QuicTransport::new(&read_key(key)?, file.peers())?;
        transport.set_timeout(network.timeout);
        let mut cluster = Self::new(Sites::Remote(transport), file.names());
        if let Some((cache, summaries)) = (!network.no_cache)
            .then(|| SummaryCache::open(&file))
            .flatten()
        {
            cluster.coordinator.set_summaries(summaries);
            cluster.cache = Some((cache, Instant::now()));
        }
        Ok(cluster)
    }

    pub fn in_memory(fragments: Vec<Fragment>, names: Vec<String>) -> Self {
        let limits = shared_limits(names.len());
        Self::new(
            Sites::Memory(MemTransport::new(
                fragments
                    .into_iter()
                    .map(|fragment| Site::new(fragment.convert()).with_limits(limits)),
            )),
            names,
        )
    }

    pub fn new(sites: Sites, names: Vec<String>) -> Self {
        Self {
            is_remote: matches!(sites, Sites::Remote(_)),
            coordinator: Coordinator::new(sites),
            sites: SiteNames::new(names),
            cache: None,
        }
    }

    /// The first node whose name is `wanted`, if the sites are in this process.
    pub fn find_node(&mut self, wanted: impl Fn(&str) -> bool) -> Option<String> {
        let memory = match self.coordinator.transport_mut() {
            Sites::Memory(memory) => memory,
            Sites::Folder(folder) => &mut folder.memory,
            Sites::Remote(_) | Sites::Recorded(_) => return None,
        };
        (0..memory.sites()).find_map(|site| {
            memory
                .site_mut(SiteId::new(site))?
                .fragment()
                .nodes()
                .find(|name| wanted(name))
                .map(String::from)
        })
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let Some((cache, started)) = &self.cache else {
            return;
        };
        // After an early answer, the slower sites' summaries are worth a short wait.
        if let Sites::Remote(transport) = self.coordinator.transport_mut() {
            transport.hurry(
                started
                    .elapsed()
                    .clamp(Duration::from_millis(100), Duration::from_millis(500)),
            );
        }
        self.coordinator.settle();
        cache.save(self.coordinator.summaries());
    }
}

/// Sites in one process share its memory, so they share the limits that guard that.
fn shared_limits(sites: usize) -> Limits {
    let limits = Limits::default();
    let product = (2 * limits.get(Limit::ProductSize) / sites as u64)
        .clamp(1 << 24, limits.get(Limit::ProductSize));
    limits
        .with(Limit::CacheBytes, (2 << 30) / sites as u64)
        .with(Limit::ProductSize, product)
}

pub fn writer() -> Writer<'static> {
    // The standard library seeds this from the operating system.
    let id = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id());
    Writer::new(id, std::thread::sleep)
}

impl Sites {
    #[inline]
    fn transport(&mut self) -> &mut dyn Transport {
        match self {
            Self::Memory(transport) => transport,
            Self::Folder(transport) => transport,
            Self::Remote(transport) => transport,
            Self::Recorded(transport) => transport,
        }
    }
}

impl Transport for Sites {
    fn sites(&self) -> usize {
        match self {
            Self::Memory(transport) => transport.sites(),
            Self::Folder(transport) => transport.sites(),
            Self::Remote(transport) => transport.sites(),
            Self::Recorded(transport) => transport.sites(),
        }
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        self.transport().send(ticket, request);
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        self.transport().receive(reply)
    }
}
