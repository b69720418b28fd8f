//! Puts sites on the network, from inside the caller's tokio runtime.

mod bridge;
mod served;

use std::{
    io,
    net::{SocketAddr, ToSocketAddrs},
    panic,
    path::{Path, PathBuf},
    sync::Arc,
};

use farreach_core::{Limit, Limits};
use farreach_transport_quic::{Capacity, SecretKey, Server, Service};
use rayon::prelude::*;
use tokio::{sync::watch, task::JoinHandle};
use tracing::{Instrument, Span};

use crate::{
    Observer, SiteFolder,
    error::{IoResultExt, Result, Trouble},
};
use bridge::Bridge;
pub use bridge::Device;
use served::ServedSite;

/// Sites that are on the network, as under `farreach serve`, until this is shut down or dropped.
///
/// A site stores each change in its folder before it acknowledges it, takes in a graph from
/// [`SiteFolder::replace`] while it runs, and holds the folder's lock. Signals and the subscriber
/// for its `tracing` logs are left to the program:
///
/// ```no_run
#[doc = include_str!("../../examples/serve.rs")]
/// ```
///
/// # Panics
/// Outside a tokio runtime that has I/O and time enabled.
#[derive(Debug)]
#[must_use = "the sites stop when this is dropped"]
pub struct SiteHost {
    addresses: Vec<SocketAddr>,
    /// Dropping it tells the tasks to end.
    stop: watch::Sender<()>,
    /// They must outlive a host that is dropped, to close its connections and journals. So they are
    /// in no `JoinSet`, which would abort them.
    tasks: Vec<JoinHandle<()>>,
}

/// What all the sites of a [`SiteHost`] share.
#[derive(Clone, Debug)]
#[must_use]
pub struct HostOptions {
    listen: Option<String>,
    cache_bytes: u64,
    capacity: Capacity,
}

impl SiteHost {
    /// Serves site folders, each under its own key and settings. All are listening when this
    /// returns. If one cannot be served, none is.
    pub async fn serve(
        folders: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &HostOptions,
        observer: &mut impl Observer,
    ) -> Result<Self> {
        let paths: Vec<PathBuf> = folders.into_iter().map(|at| at.as_ref().into()).collect();
        if options.listen.is_some() && paths.len() > 1 {
            return Err(Trouble::OneAddress.into());
        }
        let cache_bytes = options.cache_bytes / paths.len().max(1) as u64;
        let limits = Limits::default().with(Limit::CacheBytes, cache_bytes);
        let sites: Result<Vec<ServedSite>> = off_runtime(move || {
            let open = |path: &PathBuf| ServedSite::open(path, limits);
            paths.par_iter().map(open).collect()
        })
        .await;
        let sites = sites?;

        // All are bound before any is started, so that a failure leaves nothing running.
        let mut servers = Vec::new();
        for site in &sites {
            servers.push(bind(site.folder(), options, observer)?);
        }
        let mut host = Self::new();
        for (site, server) in sites.into_iter().zip(servers) {
            let span = site_span(site.folder());
            host.start(server, site.service(), span.clone())?;
            let watching = site.watch(host.stop.subscribe());
            host.tasks.push(tokio::spawn(watching.instrument(span)));
        }
        Ok(host)
    }

    /// Serves a device as a site, under the key and settings of a site folder. The device need not
    /// be there yet.
    pub async fn bridge(
        folder: &SiteFolder,
        device: Device,
        options: &HostOptions,
        observer: &mut impl Observer,
    ) -> Result<Self> {
        let bridge = off_runtime(|| Bridge::new(device)).await;
        let server = bind(folder, options, observer)?;
        let mut host = Self::new();
        host.start(server, Arc::new(bridge), site_span(folder))?;
        Ok(host)
    }

    /// Where the sites listen, in the order of their folders, with the real port where 0 was asked.
    pub fn addresses(&self) -> &[SocketAddr] {
        &self.addresses
    }

    /// Tells the clients that the sites have gone, and lets a change that is being stored finish.
    /// When this returns the folders are unlocked, and nothing more is written to them.
    ///
    /// Dropping the host loses no acknowledged change either, but does not wait for any of that.
    pub async fn shut_down(self) {
        drop(self.stop);
        for task in self.tasks {
            // One that was cancelled ran in a runtime that has gone, and so has ended too.
            if let Err(error) = task.await
                && let Ok(payload) = error.try_into_panic()
            {
                panic::resume_unwind(payload);
            }
        }
    }

    fn new() -> Self {
        Self {
            addresses: Vec::new(),
            stop: watch::Sender::new(()),
            tasks: Vec::new(),
        }
    }

    fn start(&mut self, server: Server, service: Arc<impl Service>, span: Span) -> Result<()> {
        self.addresses.push(server.address().system()?);
        let mut stop = self.stop.subscribe();
        let serving = server.serve(service, async move { _ = stop.changed().await });
        self.tasks.push(tokio::spawn(serving.instrument(span)));
        Ok(())
    }
}

impl HostOptions {
    /// Each site at the address in its `site.toml`, with 1 GiB for summaries and the default capacity.
    pub fn new() -> Self {
        Self {
            listen: None,
            cache_bytes: 1 << 30,
            capacity: Capacity::default(),
        }
    }

    /// Listens at this `host:port`, not at the address in `site.toml`. For one site only.
    pub fn with_listen(mut self, address: impl Into<String>) -> Self {
        self.listen = Some(address.into());
        self
    }

    /// Sets the memory for summaries kept between queries, which the sites divide evenly.
    pub fn with_cache_bytes(mut self, bytes: u64) -> Self {
        self.cache_bytes = bytes;
        self
    }

    /// Sets how much work the sites take on together before they say that they are busy.
    pub fn with_capacity(mut self, capacity: Capacity) -> Self {
        self.capacity = capacity;
        self
    }
}

impl Default for HostOptions {
    fn default() -> Self {
        Self::new()
    }
}

fn bind(
    folder: &SiteFolder,
    options: &HostOptions,
    observer: &mut impl Observer,
) -> Result<Server> {
    let key = folder.key(observer)?;
    let address = options.listen.as_deref().unwrap_or(folder.listen());
    let server = bind_first(address, &key, folder).map_err(|error| Trouble::Listen {
        site: folder.name().into(),
        address: address.into(),
        error,
    })?;
    Ok(server.with_capacity(options.capacity.clone()))
}

/// Binds the first of a name's addresses that this host has.
fn bind_first(name: &str, key: &SecretKey, folder: &SiteFolder) -> io::Result<Server> {
    let mut failure = io::Error::other("the name has no address");
    for address in name.to_socket_addrs()? {
        match Server::bind(address, key, folder.access()) {
            // Going on from one that is in use would put two sites behind one name.
            Err(error) if error.kind() != io::ErrorKind::AddrInUse => failure = error,
            outcome => return outcome,
        }
    }
    Err(failure)
}

/// At the level of errors, so that every log line has the site's name.
fn site_span(folder: &SiteFolder) -> Span {
    tracing::error_span!("site", name = ?folder.name())
}

/// Does work that blocks on another thread, so that the runtime's other tasks go on.
async fn off_runtime<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await {
        Ok(done) => done,
        Err(error) => match error.try_into_panic() {
            Ok(payload) => panic::resume_unwind(payload),
            // The runtime is shutting down, and is about to drop this task too.
            Err(_) => std::future::pending().await,
        },
    }
}
