//! Seeded graphs and patterns, like those of the paper's experiments.
//!
//! The same seed and sizes give the same edges and patterns.
//!
//! ```
//! use std::fmt::Write;
//!
//! use farreach_import::generate::{EdgeGenerator, Model, PatternGenerator, Random};
//!
//! let mut random = Random::new(7);
//! let mut file = String::new();
//! EdgeGenerator::new(Model::Uniform, 100, 400)?
//!     .each_edge(&mut random, |from, to| writeln!(file, "{from} {to}"))?;
//! assert_eq!(file.lines().count(), 400);
//!
//! let pattern = PatternGenerator::new(8, 50)?.draw(&mut random);
//! pattern.text().parse::<farreach_core::NodePattern>()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod edges;
mod patterns;

use std::collections::BTreeSet;

use fastrand::Rng;

pub use edges::{EdgeGenerator, Model};
pub use patterns::{GeneratedPattern, PatternGenerator};

/// A seeded stream of random numbers. It is not fit for secrets.
#[derive(Debug)]
pub struct Random(Rng);

impl Random {
    /// The stream of this seed.
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    /// Another stream, seeded from this one, so that what is drawn from it changes nothing here.
    pub fn fork(&mut self) -> Self {
        Self(self.0.fork())
    }

    /// A number from 0 up to but not including `bound`.
    ///
    /// # Panics
    ///
    /// If `bound` is 0.
    pub fn below(&mut self, bound: u32) -> u32 {
        self.0.u32(..bound)
    }
}

/// `count` different numbers below `bound`, by Floyd's method. `draw` gives one below its argument.
fn distinct(count: u64, bound: u64, mut draw: impl FnMut(u64) -> u64) -> BTreeSet<u64> {
    debug_assert!(count <= bound);
    let mut chosen = BTreeSet::new();
    for last in bound - count..bound {
        // A draw through floating point may round up. No earlier step could have chosen `last`.
        if !chosen.insert(draw(last + 1).min(last)) {
            chosen.insert(last);
        }
    }
    chosen
}
