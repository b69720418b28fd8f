//! Lets long work be stopped without a clock: it counts its steps, and asks now and then whether
//! it is still wanted.

use crate::{LimitExceeded, wire::DecodeError};

/// Steps between two questions: a few tenths of a millisecond.
const INTERVAL: usize = 1 << 15;

pub(crate) struct Meter<'a> {
    left: usize,
    wanted: &'a dyn Fn() -> bool,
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

impl<'a> Meter<'a> {
    pub fn new(wanted: &'a dyn Fn() -> bool) -> Self {
        Self {
            left: INTERVAL,
            wanted,
        }
    }

    pub fn endless() -> Self {
        Self::new(&|| true)
    }

    #[inline]
    pub fn tick(&mut self, steps: usize) -> Result<(), Halt> {
        match self.left.checked_sub(steps) {
            Some(left) => self.left = left,
            None if (self.wanted)() => self.left = INTERVAL,
            None => return Err(Halt::Unwanted),
        }
        Ok(())
    }
}
