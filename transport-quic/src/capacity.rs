//! The budgets that servers work within.

use std::{num::NonZero, sync::Arc, thread};

use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};

/// Messages up to this size take no part of the memory budget: the limits on connections and
/// streams bound them.
const SMALL_BYTES: usize = 1024;

/// Memory is counted in these, since a semaphore hands out at most 2^32 permits at once.
const KIBIBYTE: usize = 1024;

/// Keeps every count within what a semaphore holds on 32-bit machines.
const MOST: usize = 1 << 27;

/// How much work a server takes on before it says that it is busy. Servers given clones of one
/// share it.
///
/// ```
/// # use farreach_transport_quic::Capacity;
/// let capacity = Capacity::default().with_workers(2).with_memory(64 << 20);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Capacity(Arc<Budgets>);

#[derive(Debug)]
struct Budgets {
    sizes: Sizes,
    workers: Arc<Semaphore>,
    /// For requests at work and those that wait for a worker.
    admissions: Arc<Semaphore>,
    kibibytes: Semaphore,
}

#[derive(Clone, Copy, Debug)]
struct Sizes {
    workers: usize,
    queue: usize,
    kibibytes: usize,
}

/// The right to run one long request. Dropping it lets the next one in.
pub(crate) struct WorkerPermit {
    _admission: OwnedSemaphorePermit,
    _worker: OwnedSemaphorePermit,
}

impl Default for Capacity {
    fn default() -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        Self::new(Sizes {
            workers: (2 * cores).max(4),
            queue: 1024,
            kibibytes: (1 << 30) / KIBIBYTE,
        })
    }
}

impl Capacity {
    /// How many long requests run at once, each on a thread. By default two per core, and at least four.
    pub fn with_workers(self, workers: usize) -> Self {
        Self::new(Sizes {
            workers: workers.clamp(1, MOST),
            ..self.0.sizes
        })
    }

    /// How many more may wait for a worker. By default 1,024.
    pub fn with_queue(self, requests: usize) -> Self {
        Self::new(Sizes {
            queue: requests.min(MOST),
            ..self.0.sizes
        })
    }

    /// The bytes of requests and replies in transit, though one alone may take more. By default 1 GiB.
    pub fn with_memory(self, bytes: usize) -> Self {
        Self::new(Sizes {
            kibibytes: bytes.div_ceil(KIBIBYTE).min(MOST),
            ..self.0.sizes
        })
    }

    fn new(sizes: Sizes) -> Self {
        Self(Arc::new(Budgets {
            sizes,
            workers: Arc::new(Semaphore::new(sizes.workers)),
            admissions: Arc::new(Semaphore::new(sizes.workers + sizes.queue)),
            kibibytes: Semaphore::new(sizes.kibibytes),
        }))
    }

    /// `None` if there is not that much free.
    pub(crate) fn memory(&self, bytes: usize) -> Option<SemaphorePermit<'_>> {
        let wanted = if bytes <= SMALL_BYTES {
            0
        } else {
            // A message larger than the budget takes all of it, and so passes when it is alone.
            bytes.div_ceil(KIBIBYTE).min(self.0.sizes.kibibytes)
        };
        self.0.kibibytes.try_acquire_many(wanted as u32).ok()
    }

    /// Waits in the queue for a worker. `None` if the queue is full.
    pub(crate) async fn worker(&self) -> Option<WorkerPermit> {
        let admission = self.0.admissions.clone().try_acquire_owned().ok()?;
        let worker = self.0.workers.clone().acquire_owned().await.ok()?;
        Some(WorkerPermit {
            _admission: admission,
            _worker: worker,
        })
    }
}
