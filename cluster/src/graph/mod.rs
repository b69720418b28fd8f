//! An open graph: a coordinator over sites, wherever those are.

mod folder;
mod options;
mod sites;

use std::{
    fmt,
    path::Path,
    time::{Duration, Instant},
};

use farreach_core::{Coordinator, Fragment, Limit, Limits, Site};
use farreach_transport_mem::MemTransport;
use farreach_transport_quic::{Peer, QuicTransport};

use crate::{
    ClusterFile, Observer, SiteNames, Stage, Stats,
    ask::{Advice, Compiler, Pace},
    error::{IoResultExt, Result, Trouble},
    load,
    notice::during,
    read_key,
    store::{CLUSTER_FILE, SummaryCache},
};
use folder::FolderTransport;
pub use options::{ClusterOptions, Intent};
pub(crate) use sites::AnyTransport;

/// After an early answer, the slower sites' summaries are worth a short wait before the cache is
/// written: as long again as the cluster has been open, within these bounds.
const LEAST_LINGER: Duration = Duration::from_millis(100);
const MOST_LINGER: Duration = Duration::from_millis(500);

/// An open graph, to ask and to change.
///
/// It keeps the sites' summaries and the compiled patterns, so keep one for as long as there are
/// queries. Dropping it writes the summaries to the [cache](ClusterOptions::with_cache), if it has one.
///
/// # Panics
/// If it reaches running sites, and is asked anything on a thread that runs async code.
pub struct Cluster {
    pub(crate) coordinator: Coordinator<AnyTransport>,
    pub(crate) sites: SiteNames,
    pub(crate) compiler: Compiler,
    pub(crate) advice: Advice,
    pub(crate) pace: Pace,
    /// How long the last call took.
    pub(crate) time: Duration,
    cache: Option<SummaryCache>,
    opened: Instant,
}

impl Cluster {
    /// Opens a graph of any of three kinds.
    ///
    /// | `path` | the sites are |
    /// |---|---|
    /// | an edge file, or `-` for standard input | split and run in this process |
    /// | a folder made by [`NewCluster`](crate::NewCluster) | mapped and run in this process |
    /// | a `cluster.toml` | reached over QUIC, from the first query on |
    pub fn open(
        path: impl AsRef<Path>,
        options: &ClusterOptions,
        observer: &mut impl Observer,
    ) -> Result<Self> {
        let path = path.as_ref();
        if names_sites(path) {
            Self::connect(path, options, observer)
        } else {
            Self::load(path, options, observer)
        }
    }

    /// Like [`open`](Self::open), for a split folder or a `cluster.toml` only.
    pub fn connect(
        path: impl AsRef<Path>,
        options: &ClusterOptions,
        observer: &mut impl Observer,
    ) -> Result<Self> {
        let path = path.as_ref();
        if !names_sites(path) {
            return Err(Trouble::NotACluster(path.into()).into());
        }
        if options.reading.is_some() || options.partitioning.is_some() {
            return Err(Trouble::SplitAlready(path.into()).into());
        }
        if path.is_dir() {
            Self::open_folder(path, options)
        } else {
            Self::open_remote(path, options, observer)
        }
    }

    /// Runs fragments that were made in memory, each as a site with the name beside it. Changes to
    /// them are not stored.
    pub fn from_fragments(
        fragments: impl IntoIterator<Item = (String, Fragment)>,
        options: &ClusterOptions,
    ) -> Self {
        let (names, fragments): (Vec<_>, Vec<_>) = fragments.into_iter().unzip();
        let limits = shared_limits(names.len());
        let sites = fragments.into_iter().map(|fragment| {
            let site = Site::new(fragment.convert()).with_limits(limits);
            match options.intent {
                Intent::Ask => site,
                Intent::Change => site.with_journal(()),
            }
        });
        let transport = AnyTransport::Memory(MemTransport::new(sites));
        Self::new(transport, names.into_iter().collect(), options.pace)
    }

    /// The names of the sites of a split folder or a `cluster.toml`. It takes no lock and reads no key.
    pub fn site_names(path: impl AsRef<Path>) -> Result<SiteNames> {
        let path = path.as_ref();
        if !names_sites(path) {
            return Err(Trouble::NotACluster(path.into()).into());
        }
        let file = if path.is_dir() {
            ClusterFile::read(path.join(CLUSTER_FILE))?
        } else {
            ClusterFile::read(path)?
        };
        Ok(file.names())
    }

    /// The sites' names.
    pub fn sites(&self) -> &SiteNames {
        &self.sites
    }

    /// What the last query, round of queries, list, link or update cost, also if it failed.
    pub fn stats(&self) -> Stats {
        Stats::new(self.coordinator.traffic(), self.time)
    }

    pub(crate) fn new(transport: AnyTransport, sites: SiteNames, pace: Pace) -> Self {
        Self {
            coordinator: Coordinator::new(transport),
            sites,
            compiler: Compiler::default(),
            advice: Advice::default(),
            pace,
            time: Duration::ZERO,
            cache: None,
            opened: Instant::now(),
        }
    }

    /// Makes one call on the coordinator, and keeps its time for [`stats`](Self::stats).
    pub(crate) fn timed<T>(&mut self, call: impl FnOnce(&mut Coordinator<AnyTransport>) -> T) -> T {
        let started = Instant::now();
        let outcome = call(&mut self.coordinator);
        self.time = started.elapsed();
        outcome
    }

    fn load(edges: &Path, options: &ClusterOptions, observer: &mut impl Observer) -> Result<Self> {
        let reading = options.reading.clone().unwrap_or_default();
        let partitioning = options.partitioning.clone().unwrap_or_default();
        let graph = load::read_and_partition(edges, &reading, &partitioning, observer)?;
        let fragments = during(observer, Stage::MakingFragments, || graph.fragments());
        let edges = fragments.iter().map(|one| one.counts().edges).sum();
        load::tell_of_graph(graph.import(), edges, observer);

        let names = graph.site_names().iter().cloned();
        let mut cluster = Self::from_fragments(names.zip(fragments), options);
        cluster
            .advice
            .hold_weight_notices(graph.import().weight_notices());
        Ok(cluster)
    }

    fn open_folder(folder: &Path, options: &ClusterOptions) -> Result<Self> {
        if !folder.join(CLUSTER_FILE).exists() {
            return Err(Trouble::NoClusterFile(folder.into()).into());
        }
        let names = Self::site_names(folder)?;
        let transport = FolderTransport::open(folder, &names, options.intent)?;
        Ok(Self::new(
            AnyTransport::Folder(transport),
            names,
            options.pace,
        ))
    }

    fn open_remote(
        path: &Path,
        options: &ClusterOptions,
        observer: &mut impl Observer,
    ) -> Result<Self> {
        let file = ClusterFile::read(path)?;
        let Some(key_file) = options.key.as_deref().or(file.key()) else {
            return Err(Trouble::NoKey(path.into()).into());
        };
        let key = read_key(key_file, observer)?;
        let members = file.members().iter();
        let peers = members.map(|site| Peer::new(site.address(), site.public_key()));
        let mut transport = QuicTransport::new(&key, peers).system()?;
        if let Some(timeout) = options.timeout {
            transport.set_timeout(timeout);
        }

        let mut cluster = Self::new(AnyTransport::Remote(transport), file.names(), options.pace);
        if let Some(folder) = &options.cache {
            let (cache, summaries) = SummaryCache::open(folder, &file);
            cluster.coordinator.set_summaries(summaries);
            cluster.cache = Some(cache);
            // Reading the cache says nothing of how slow the sites are.
            cluster.opened = Instant::now();
        }
        Ok(cluster)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let Some(cache) = &self.cache else {
            return;
        };
        // Async code must not wait, and the late replies only add to the cache.
        if tokio::runtime::Handle::try_current().is_err() {
            if let AnyTransport::Remote(transport) = self.coordinator.transport_mut() {
                transport.hurry(self.opened.elapsed().clamp(LEAST_LINGER, MOST_LINGER));
            }
            self.coordinator.settle();
        }
        cache.save(self.coordinator.summaries());
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cluster")
            .field("sites", &self.sites)
            .finish_non_exhaustive()
    }
}

/// Whether a path is meant as a split folder or a cluster file, not as an edge file.
fn names_sites(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    path.is_dir() || extension.eq_ignore_ascii_case("toml")
}

/// Sites in one process share its memory, so they share the limits that guard that.
fn shared_limits(sites: usize) -> Limits {
    const CACHE_BYTES_IN_ALL: u64 = 2 << 30;
    /// However many sites there are, each can still take ordinary patterns.
    const LEAST_PRODUCT_SIZE: u64 = 1 << 24;

    let sites = sites.max(1) as u64;
    let limits = Limits::default();
    let lone_product = limits.get(Limit::ProductSize);
    let product = (2 * lone_product / sites).clamp(LEAST_PRODUCT_SIZE, lone_product);
    limits
        .with(Limit::CacheBytes, CACHE_BYTES_IN_ALL / sites)
        .with(Limit::ProductSize, product)
}
