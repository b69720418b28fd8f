//! The runtime that a transport's connections live on.
//!
//! A caller that waits for replies drives it on its own thread, which halves the time of a round
//! trip on a fast network. Between calls a background thread runs it now and then, so that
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

/// How long the background thread runs the runtime each time.
const MOMENT: Duration = Duration::from_millis(1);

pub(super) struct Driver {
    /// Both are taken on dropping, so that the runtime ends on the background thread. It may not
    /// end on one that runs async code.
    runtime: Option<Arc<Runtime>>,
    background: Option<Background>,
    /// Counts calls. While they keep coming, the background thread stays out of the way.
    activity: Arc<AtomicUsize>,
}

struct Background {
    /// Nothing is sent. Dropping it stops the thread.
    stop: mpsc::Sender<()>,
    thread: thread::JoinHandle<()>,
}

impl Driver {
    /// `close` runs at the end, and what it sends is given a moment to leave.
    pub fn new(close: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        let runtime = Arc::new(Builder::new_current_thread().enable_all().build()?);
        let activity = Arc::new(AtomicUsize::new(0));
        let (stop, stopped) = mpsc::channel();
        let thread = thread::Builder::new().name("farreach-quic".into()).spawn({
            let runtime = runtime.clone();
            let activity = activity.clone();
            move || {
                keep_alive(&runtime, &activity, &stopped);
                close();
                run_for_a_moment(&runtime);
                // A name look-up in progress is not waited for.
                if let Some(runtime) = Arc::into_inner(runtime) {
                    runtime.shutdown_background();
                }
            }
        })?;
        Ok(Self {
            runtime: Some(runtime),
            background: Some(Background { stop, thread }),
            activity,
        })
    }

    /// Runs `work`, and with it all the connections, on the caller's thread.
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
        // This comes first, so that the background thread has the last reference.
        self.runtime = None;
        if let Some(Background { stop, thread }) = self.background.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}

/// Until it is stopped, runs the runtime after each tick in which no caller has.
fn keep_alive(runtime: &Runtime, activity: &AtomicUsize, stopped: &mpsc::Receiver<()>) {
    let mut calls_before = 0;
    while stopped.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Timeout) {
        let calls = activity.load(Relaxed);
        if calls == calls_before {
            run_for_a_moment(runtime);
        }
        calls_before = calls;
    }
}

fn run_for_a_moment(runtime: &Runtime) {
    // The timer must be made inside the runtime.
    runtime.block_on(async { tokio::time::sleep(MOMENT).await });
}
