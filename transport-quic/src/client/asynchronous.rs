//! Queries from async code.

use std::sync::{Arc, Mutex};

use farreach_core::{Answer, Coordinator, Query, QueryError, Summaries};
use tokio::sync::Semaphore;

use super::QuicTransport;
use crate::service::lock;

/// Queries that run at once. More wait their turn.
const CONCURRENCY: usize = 64;

/// A coordinator for tokio. Clones share connections and summaries, and their queries run at once.
///
/// Joining large summaries takes real time, so all work is done on tokio's blocking threads, by a
/// pool of [`Coordinator`]s that have the default limits.
#[derive(Clone)]
pub struct AsyncCoordinator(Arc<Pool>);

struct Pool {
    transport: QuicTransport,
    turns: Arc<Semaphore>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Each with the edition of the summaries that it last had.
    idle: Vec<(Coordinator<QuicTransport>, u64)>,
    summaries: Summaries,
    edition: u64,
}

impl AsyncCoordinator {
    /// A coordinator that holds no summaries yet.
    pub fn new(transport: QuicTransport) -> Self {
        Self(Arc::new(Pool {
            transport,
            turns: Arc::new(Semaphore::new(CONCURRENCY)),
            state: Mutex::default(),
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
        let (pool, turn) = (self.0.clone(), self.0.turns.clone().acquire_owned().await);
        let task = tokio::task::spawn_blocking(move || {
            let _turn = turn;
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
        let mut state = lock(&self.state);
        let (mut coordinator, had) = state
            .idle
            .pop()
            .unwrap_or_else(|| (Coordinator::new(self.transport.clone()), 0));
        let mut edition = state.edition;
        if had != edition {
            coordinator.set_summaries(state.summaries.clone());
        }
        drop(state);

        let revision = coordinator.summaries().revision();
        let result = work(&mut coordinator);
        let mut state = lock(&self.state);
        if coordinator.summaries().revision() != revision {
            edition = state.edition + 1;
            (state.summaries, state.edition) = (coordinator.summaries().clone(), edition);
        }
        state.idle.push((coordinator, edition));
        result
    }
}

impl std::fmt::Debug for AsyncCoordinator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AsyncCoordinator")
            .field("transport", &self.0.transport)
            .finish_non_exhaustive()
    }
}
