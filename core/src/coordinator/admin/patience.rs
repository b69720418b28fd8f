//! How long a writer waits for others, and when it stops waiting and takes the turn by force.
//!
//! Time here is the sum of the writer's own pauses, since the core reads no clock. None of it bears
//! on safety: a writer that loses its turn too soon only has to start again.

use core::time::Duration;
use xxhash_rust::xxh64::xxh64;

use super::{ChangeError, Writer};

/// At first, another writer that makes no progress for this long is taken for dead.
const FIRST_GRACE: Duration = Duration::from_secs(2);
/// After this long a writer gives up.
const MOST: Duration = Duration::from_secs(600);

/// A pause is drawn at random from up to so many milliseconds, which double so many times.
const FIRST_PAUSE_RANGE: u64 = 8;
const DOUBLINGS: u64 = 4;

pub(super) struct Patience {
    pauses: u64,
    waited: Duration,
    /// What the sites last said of the other writers, and when that was news.
    progress: u64,
    progress_at: Duration,
    grace: Duration,
}

impl Patience {
    pub fn new() -> Self {
        Self {
            pauses: 0,
            waited: Duration::ZERO,
            progress: 0,
            progress_at: Duration::ZERO,
            grace: FIRST_GRACE,
        }
    }

    pub fn should_force(&self) -> bool {
        self.waited - self.progress_at >= self.grace
    }

    /// `progress` changes whenever another writer edits, or hands over to a third.
    pub fn saw_others_at_work(&mut self, progress: u64) {
        if progress != self.progress {
            self.progress = progress;
            self.progress_at = self.waited;
        }
    }

    /// Two slow writers would keep taking the turn from each other, so the loser allows more time.
    pub fn lost_the_turn(&mut self) {
        self.grace = MOST.min(2 * self.grace);
        self.progress_at = self.waited;
    }

    /// Writers that have each got some of the sites pause for different times, so that one gets all.
    pub fn pause(&mut self, writer: &mut Writer<'_>) -> Result<(), ChangeError> {
        if self.waited > MOST {
            return Err(ChangeError::Contended);
        }
        let range = FIRST_PAUSE_RANGE << self.pauses.min(DOUBLINGS);
        let random = xxh64(&self.pauses.to_le_bytes(), writer.id);
        let pause = Duration::from_millis(1 + random % range);
        (writer.pause)(pause);
        self.waited += pause;
        self.pauses += 1;
        Ok(())
    }
}
