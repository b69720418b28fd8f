//! The runtime that a transport's connections live on.
//!
//! A caller that waits for replies drives it on its own thread, which halves the time of a round
//! trip on a fast network. Between calls a background thread gives it a turn now and then, so that
//! connections stay alive and dead sites are tried again.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    thread,
    time::Duration,
};

use tokio::runtime::{Builder, Runtime};

/// Below the 25 ms within which QUIC promises to acknowledge.
const TICK: Duration = Duration::from_millis(15);

pub(super) struct Driver {
    /// Both are taken on dropping, so that the runtime ends on the background thread. It may not
    /// end on one that runs async code.
    runtime: Option<Arc<Runtime>>,
    background: Option<(mpsc::Sender<()>, thread::JoinHandle<()>)>,
    /// Counts calls. While they keep coming, the background thread stays out of the way.
    activity: Arc<AtomicUsize>,
}

impl Driver {
    /// `close` runs at the end, and what it sends is given a moment to leave.
    pub fn new(close: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        let runtime = Arc::new(Builder::new_current_thread().enable_all().build()?);
        let (activity, (stop, stopped)) = (Arc::new(AtomicUsize::new(0)), mpsc::channel());
        let (own, seen) = (runtime.clone(), activity.clone());
        let thread = thread::Builder::new()
            .name("farreach-quic".into())
            .spawn(move || {
                let turn =
                    || own.block_on(async { tokio::time::sleep(Duration::from_millis(1)).await });
                let mut before = 0;
                while stopped.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Timeout) {
                    if std::mem::replace(&mut before, seen.load(Relaxed)) == before {
                        turn();
                    }
                }
                close();
                turn();
                // A name look-up in progress is not waited for.
                Arc::into_inner(own)
                    .into_iter()
                    .for_each(Runtime::shutdown_background);
            })?;
        Ok(Self {
            runtime: Some(runtime),
            background: Some((stop, thread)),
            activity,
        })
    }

    pub fn run<R>(&self, work: impl Future<Output = R>) -> R {
        self.activity.fetch_add(1, Relaxed);
        self.runtime
            .as_ref()
            .expect("it is there until dropped")
            .block_on(work)
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.runtime = None;
        if let Some((stop, thread)) = self.background.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}
