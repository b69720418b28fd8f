//! A process that runs servers: its logs, its runtime, and the signals that stop it.

use std::{io, net::ToSocketAddrs, sync::Arc, time::Duration};

use anyhow::{Context, Result};
use farreach_transport_quic::{Capacity, Server, Service};
use tokio::{sync::watch, task::JoinSet};
use tracing::{Instrument, Span, info, level_filters::LevelFilter};
use tracing_subscriber::{filter::Targets, prelude::*};

use crate::{Status, console, store::site_folder::SiteFolder};

/// What all the sites of one process share.
#[derive(clap::Args)]
pub struct HostArgs {
    /// Memory for summaries kept between queries
    #[arg(long, value_name = "MiB", default_value_t = 1024)]
    pub cache: u32,

    /// Long requests that are worked on at once [default: two per core, and at least 4]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=512))]
    workers: Option<u16>,

    /// Long requests that may wait for a worker. More are told that the site is busy
    #[arg(long, value_name = "N", default_value_t = 1024)]
    queue: usize,

    /// How much to log: off, error, warn, info or debug
    #[arg(
        long,
        value_name = "LEVEL",
        default_value = "info",
        env = "FARREACH_LOG"
    )]
    log: LevelFilter,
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
    pub fn run(
        &self,
        sites: usize,
        start: impl AsyncFnOnce(&mut Host) -> Result<()>,
    ) -> Result<Status> {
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
        let mut capacity = Capacity::default().with_queue(self.queue);
        if let Some(workers) = self.workers {
            capacity = capacity.with_workers(workers.into());
        }
        let outcome = runtime.block_on(async {
            let mut host = Host {
                capacity,
                stop: watch::Sender::new(()),
                servers: JoinSet::new(),
                ready: Vec::new(),
            };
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
        let server = bind()
            .with_context(|| format!("site {:?} cannot listen on {listen:?}", settings.name))?;
        self.ready
            .push(format!("listening on {}", server.address()?));
        let (span, mut stop) = (
            tracing::error_span!("site", name = ?settings.name),
            self.stop.subscribe(),
        );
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
    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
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
