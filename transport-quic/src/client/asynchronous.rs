//! Queries from async code.

use std::sync::{Arc, Mutex};

use farreach_core::{Answer, Coordinator, Query, QueryError, Summaries};
use tokio::sync::Semaphore;

use super::QuicTransport;
use crate::service::lock;

/// Queries that run at once. More wait.
const CONCURRENCY: usize = 64;

/// A coordinator for tokio. Clones share connections and summaries, and their queries run at once.
///
/// Joining large summaries takes real time, so all work is done on tokio's blocking threads, by a
/// pool of [`Coordinator`]s that have the default limits.
#[derive(Clone)]
pub struct AsyncCoordinator(Arc<Pool>);

struct Pool {
    transport: QuicTransport,
    /// A permit for each query that may run.
    running: Arc<Semaphore>,
    stock: Mutex<Stock>,
}

/// What the pool holds between queries.
#[derive(Default)]
struct Stock {
    idle: Vec<Pooled>,
    /// Those of the coordinator that last learnt something. Sites confirm a summary before it is
    /// used, so one that is lost or out of date costs only bytes.
    summaries: Summaries,
    /// How often the summaries have been replaced.
    edition: u64,
}

struct Pooled {
    coordinator: Coordinator<QuicTransport>,
    /// The edition of the summaries that it last had.
    edition: u64,
}

impl AsyncCoordinator {
    /// A coordinator that holds no summaries yet.
    pub fn new(transport: QuicTransport) -> Self {
        Self(Arc::new(Pool {
            transport,
            running: Arc::new(Semaphore::new(CONCURRENCY)),
            stock: Mutex::default(),
        }))
    }

    /// Whether there is a matching walk.
    pub async fn ask(&self, query: Query<'static>) -> Result<Answer, QueryError> {
        self.run(move |coordinator| coordinator.ask(&query)).await
    }

    /// Runs anything that a [`Coordinator`] can do, such as a batch, a path or an update. If the
    /// future is dropped, the work still goes on to its end.
    pub async fn run<R: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Coordinator<QuicTransport>) -> R + Send + 'static,
    ) -> R {
        let pool = self.0.clone();
        let permit = pool.running.clone().acquire_owned().await;
        let task = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            pool.run(work)
        });
        match task.await.map_err(tokio::task::JoinError::try_into_panic) {
            Ok(result) => result,
            Err(Ok(panic)) => std::panic::resume_unwind(panic),
            // The runtime is shutting down, and is about to drop this future too.
            Err(Err(_)) => std::future::pending().await,
        }
    }
}

impl Pool {
    fn run<R>(&self, work: impl FnOnce(&mut Coordinator<QuicTransport>) -> R) -> R {
        let mut pooled = self.take();
        let revision = pooled.coordinator.summaries().revision();
        let result = work(&mut pooled.coordinator);

        let mut stock = lock(&self.stock);
        if pooled.coordinator.summaries().revision() != revision {
            stock.summaries = pooled.coordinator.summaries().clone();
            stock.edition += 1;
            pooled.edition = stock.edition;
        }
        stock.idle.push(pooled);
        result
    }

    /// An idle coordinator or a new one, with the latest summaries.
    fn take(&self) -> Pooled {
        let mut stock = lock(&self.stock);
        let mut pooled = stock.idle.pop().unwrap_or_else(|| Pooled {
            coordinator: Coordinator::new(self.transport.clone()),
            edition: 0,
        });
        if pooled.edition != stock.edition {
            pooled.coordinator.set_summaries(stock.summaries.clone());
            pooled.edition = stock.edition;
        }
        pooled
    }
}

impl std::fmt::Debug for AsyncCoordinator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AsyncCoordinator")
            .field("transport", &self.0.transport)
            .finish_non_exhaustive()
    }
}
