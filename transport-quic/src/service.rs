//! What stands behind a server: usually a site, shared among its threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use farreach_core::{Failure, Scratch, Site, is_administrative};

/// Room for the usual reply to a warm query, so that its buffer need not grow.
const WARM_REPLY_BYTES: usize = 64;

/// Answers requests for a [`Server`](crate::Server), which has checked the asker's role.
pub trait Service: Send + Sync + 'static {
    /// Runs on a thread of its own, and may block. `wanted` becomes false when the asker has gone.
    fn answer(&self, request: &[u8], wanted: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure>;

    /// Tried first, on the I/O thread, and so must not block. `None` leaves it to [`Self::answer`].
    fn answer_quickly(&self, request: &[u8]) -> Option<Vec<u8>> {
        _ = request;
        None
    }
}

/// A [`Site`] that answers many requests at once.
///
/// Long work is done on a clone, so it holds up nobody and reads one version of the fragment
/// throughout. `B` should be cheap to clone, as `Arc<[u8]>` is.
pub struct SharedSite<B> {
    current: Mutex<CurrentSite<B>>,
    /// Scratch that long work has finished with.
    spare: Mutex<Vec<Scratch>>,
}

struct CurrentSite<B> {
    site: Site<B>,
    /// For quick requests, which are answered under the lock.
    scratch: Scratch,
}

impl<B: AsRef<[u8]> + Clone> SharedSite<B> {
    /// Shares a site.
    pub fn new(site: Site<B>) -> Self {
        Self {
            current: Mutex::new(CurrentSite {
                site,
                scratch: Scratch::default(),
            }),
            spare: Mutex::default(),
        }
    }

    /// Runs `work` on the site between two requests, for example to replace it.
    pub fn with_site<R>(&self, work: impl FnOnce(&mut Site<B>) -> R) -> R {
        work(&mut lock(&self.current).site)
    }
}

impl<B: AsRef<[u8]> + Clone + Send + 'static> Service for SharedSite<B> {
    fn answer(&self, request: &[u8], wanted: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        let mut reply = Vec::new();
        let mut scratch = lock(&self.spare).pop().unwrap_or_default();
        if is_administrative(request) {
            // A change must be made to the site itself, and one at a time.
            self.with_site(|site| site.answer(request, &mut scratch, &mut reply));
        } else {
            let mut clone = self.with_site(|site| site.clone());
            // What was finished before the asker left still serves the next one.
            _ = clone.answer_while(request, &mut scratch, &mut reply, wanted);
            self.with_site(|site| site.learn_from(&clone));
        }
        lock(&self.spare).push(scratch);
        Ok(reply)
    }

    fn answer_quickly(&self, request: &[u8]) -> Option<Vec<u8>> {
        let CurrentSite { site, scratch } = &mut *self.current.try_lock().ok()?;
        let mut reply = Vec::with_capacity(WARM_REPLY_BYTES);
        if site.answer_quickly(request, scratch, &mut reply) {
            Some(reply)
        } else {
            None
        }
    }
}

/// The values behind this crate's locks stay valid if a holder panics.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<B> std::fmt::Debug for SharedSite<B> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SharedSite").finish_non_exhaustive()
    }
}
