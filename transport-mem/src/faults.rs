//! A seeded model of a bad network.

use std::time::Duration;

use fastrand::Rng;

/// Keeps a drawn delay a little below the longest, so that rounding cannot overflow a `Duration`.
const HEADROOM: f64 = 0.999;

/// What goes wrong between a coordinator and its sites. The same seed gives the same run.
///
/// ```
/// # use farreach_core::*;
/// # let mut graph = Graph::new();
/// # graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
/// # let split = graph.split(2, |node| node.index() % 2)?;
/// use farreach_transport_mem::{Faults, MemTransport};
///
/// let mut transport = MemTransport::new(split.fragments().map(Site::new));
/// transport.set_faults(Some(Faults::seeded(1).loss(1.0)));
/// let answer = Coordinator::new(transport).ask(&Query::new("Ann", "Mark"))?;
/// assert!(matches!(answer, Answer::Unknown(why) if why.missing().count() == 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Faults {
    random: Rng,
    delay: Duration,
    loss: f64,
    corruption: f64,
}

impl Faults {
    /// No faults, until some are added.
    pub fn seeded(seed: u64) -> Self {
        Self {
            random: Rng::with_seed(seed),
            delay: Duration::ZERO,
            loss: 0.0,
            corruption: 0.0,
        }
    }

    /// Each reply takes up to this long, on a simulated clock. Nothing really waits.
    pub fn delay(self, most: Duration) -> Self {
        Self {
            delay: most,
            ..self
        }
    }

    /// The chance, from 0 to 1, that a request gets no reply.
    pub fn loss(self, chance: f64) -> Self {
        Self {
            loss: chance,
            ..self
        }
    }

    /// The chance, from 0 to 1, that a request or a reply is cut short or has a byte changed.
    pub fn corruption(self, chance: f64) -> Self {
        Self {
            corruption: chance,
            ..self
        }
    }

    /// How long a reply takes, or `None` if it is lost.
    pub(crate) fn transit(&mut self) -> Option<Duration> {
        if self.random.f64() >= self.loss {
            Some(self.delay.mul_f64(self.random.f64() * HEADROOM))
        } else {
            None
        }
    }

    /// Now and then changes one byte of the message, or cuts it short.
    pub(crate) fn damage(&mut self, message: &mut Vec<u8>) {
        if self.random.f64() < self.corruption && !message.is_empty() {
            let at = self.random.usize(..message.len());
            if self.random.bool() {
                message[at] ^= self.random.u8(1..);
            } else {
                message.truncate(at);
            }
        }
    }
}
