//! The fuzz targets, as functions that libFuzzer and the tests both call.
//!
//! Each makes good whatever checksum guards its input, so that the bytes get past it.
#![allow(missing_docs)]

mod fragment;
mod framing;
mod messages;
mod pattern;
mod readers;
mod rig;
mod script;
mod stored;

pub struct Target {
    pub name: &'static str,
    /// Panics on a fault. Says whether the input was accepted.
    pub run: fn(&[u8]) -> bool,
    /// Valid inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub static TARGETS: [Target; 5] = [
    Target {
        name: "pattern",
        run: pattern::run,
        seeds: pattern::seeds,
    },
    Target {
        name: "messages",
        run: messages::run,
        seeds: messages::seeds,
    },
    Target {
        name: "framing",
        run: framing::run,
        seeds: framing::seeds,
    },
    Target {
        name: "fragment",
        run: fragment::run,
        seeds: fragment::seeds,
    },
    Target {
        name: "readers",
        run: readers::run,
        seeds: readers::seeds,
    },
];
