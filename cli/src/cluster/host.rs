//! A process that hosts sites: its logs, its runtime, and the signals that stop it.

use std::{io, time::Duration};

use anyhow::Result;
use farreach_cluster::{ClusterError, HostOptions, SiteHost};
use farreach_transport_quic::Capacity;
use tokio::runtime::Builder;
use tracing::{info, level_filters::LevelFilter};
use tracing_subscriber::{filter::Targets, prelude::*};

use crate::{Status, console};

/// How long the process waits for work that is still going on once its sites have stopped.
const LAST_WAIT: Duration = Duration::from_secs(2);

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
    #[arg(
        long,
        value_name = "LEVEL",
        default_value = "info",
        env = "FARREACH_LOG"
    )]
    log: LevelFilter,
}

impl HostArgs {
    pub fn options(&self, listen: Option<&str>) -> HostOptions {
        let mut capacity = Capacity::default().with_queue(self.queue);
        if let Some(workers) = self.workers {
            capacity = capacity.with_workers(workers.into());
        }
        let options = HostOptions::new()
            .with_cache_bytes(u64::from(self.cache) << 20)
            .with_capacity(capacity);
        match listen {
            Some(address) => options.with_listen(address),
            None => options,
        }
    }

    /// Starts this many sites, says that they listen, and runs them until a signal comes.
    pub fn run(
        &self,
        sites: usize,
        start: impl Future<Output = Result<SiteHost, ClusterError>>,
    ) -> Result<Status> {
        self.start_logging();
        // One thread answers a lone site's warm queries soonest. Long work has threads of its own.
        let mut builder = if sites == 1 {
            Builder::new_current_thread()
        } else {
            Builder::new_multi_thread()
        };
        let runtime = builder.enable_all().build()?;
        let outcome = runtime.block_on(async {
            let host = start.await?;
            // Whoever reads "listening" may send a signal at once, so the handlers come first.
            let signal = stop_signal()?;
            for address in host.addresses() {
                console::say(format_args!("listening on {address}"));
            }
            signal.await;
            info!("shutting down");
            host.shut_down().await;
            Ok(Status::Yes)
        });
        runtime.shutdown_timeout(LAST_WAIT);
        outcome
    }

    fn start_logging(&self) {
        let logs = tracing_subscriber::fmt::layer()
            .with_writer(io::stderr)
            .with_target(false)
            .log_internal_errors(false);
        // A target is a prefix, so this takes in all of our crates and no others.
        tracing_subscriber::registry()
            .with(logs)
            .with(Targets::new().with_target("farreach", self.log))
            .init();
    }
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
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
