//! Work is counted in steps, since the core has no clock. The count lets long work be stopped, and
//! tells when an index has become worth building.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{DecodeError, LimitExceeded};

/// Steps between two questions: a few tenths of a millisecond.
const INTERVAL: usize = 1 << 15;

/// Asks now and then whether the work that it counts is still wanted.
pub(crate) struct Meter<'a> {
    left: usize,
    wanted: &'a dyn Fn() -> bool,
}

impl<'a> Meter<'a> {
    pub fn new(wanted: &'a dyn Fn() -> bool) -> Self {
        Self {
            left: INTERVAL,
            wanted,
        }
    }

    /// Runs work that nobody can call off, and that has no limit to go past.
    pub fn unmetered<T>(work: impl FnOnce(&mut Meter<'_>) -> Result<T, Halt>) -> T {
        work(&mut Meter::new(&|| true)).expect("work that is always wanted does not halt")
    }

    #[inline]
    pub fn tick(&mut self, steps: usize) -> Result<(), Halt> {
        match self.left.checked_sub(steps) {
            Some(left) => {
                self.left = left;
                Ok(())
            }
            None => self.before_slow_work(),
        }
    }

    /// Asks at once, so that a caller who wants only quick work never sees slow work begun.
    pub fn before_slow_work(&mut self) -> Result<(), Halt> {
        if !(self.wanted)() {
            return Err(Halt::Unwanted);
        }
        self.left = INTERVAL;
        Ok(())
    }
}

/// Why work stopped short.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Halt {
    Unwanted,
    Refused(DecodeError),
}

impl From<DecodeError> for Halt {
    fn from(error: DecodeError) -> Self {
        Self::Refused(error)
    }
}

impl From<LimitExceeded> for Halt {
    fn from(limit: LimitExceeded) -> Self {
        Self::Refused(limit.into())
    }
}

/// The steps that queries have spent for want of an index. Threads may share one.
#[derive(Default)]
pub(crate) struct Effort(AtomicUsize);

impl Effort {
    pub fn add(&self, steps: usize) {
        // The smallest processors cannot add atomically, and a lost count does no harm.
        self.0.store(self.total().saturating_add(steps), Relaxed);
    }

    #[inline]
    pub fn total(&self) -> usize {
        self.0.load(Relaxed)
    }

    pub fn reset(&self) {
        self.0.store(0, Relaxed);
    }
}
