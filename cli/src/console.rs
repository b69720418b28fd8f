//! All that goes to standard error: errors, notices, receipts and progress.

use std::{
    fmt::{self, Display},
    io::{self, Write},
    time::Duration,
};

use farreach_cluster::{
    ClusterNotice, Observer, Receipt, Stage, Stats, printable_message, printable_name,
};
use farreach_import::ReadProgress;
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressState, ProgressStyle};

pub fn error(message: impl Display) {
    say(format_args!("error: {message}"));
}

pub fn notice(message: impl Display) {
    say(format_args!("note: {message}"));
}

pub fn notices(notices: Vec<ClusterNotice>) {
    for one in notices {
        notice(one);
    }
}

pub fn stats(stats: Stats) {
    let traffic = stats.traffic();
    say(format_args!(
        "{}, {} sent, {} received, {:.1?}",
        count(traffic.visits, "visit"),
        count(traffic.bytes_sent, "byte"),
        count(traffic.bytes_received, "byte"),
        stats.time()
    ));
}

/// Writes a line to standard error. Part of it may come from a file or a site, so whatever could
/// drive a terminal is escaped.
pub fn say(message: impl Display) {
    let line = printable_message(&format!("{message}\n"));
    // There is nowhere left to report a failure to.
    _ = io::stderr().write_all(line.as_bytes());
}

/// `1 site`, `1,200 sites`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    let ending = if number == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", HumanCount(number))
}

/// Shows what the libraries have to tell.
#[derive(Default)]
pub struct Console {
    progress: Option<Spinner>,
}

impl Observer for Console {
    fn notice(&mut self, message: ClusterNotice) {
        notice(message);
    }

    fn begin(&mut self, stage: Stage) {
        self.progress = Some(match stage {
            Stage::Reading(read) => Spinner::with_bytes("reading", Some(read)),
            Stage::AssigningSites => Spinner::start("assigning sites"),
            Stage::MakingFragments => Spinner::start("making fragments"),
            Stage::MakingOneFragment => Spinner::start("making the fragment"),
            _ => Spinner::start("working"),
        });
    }

    fn end(&mut self) {
        self.progress = None;
    }

    fn loaded(&mut self, receipt: &Receipt) {
        let mut line = format!(
            "read {}, {}, {}, {}; {} merged",
            count(receipt.nodes(), "node"),
            count(receipt.edges(), "edge"),
            count(receipt.node_labels(), "node label"),
            count(receipt.edge_labels(), "edge label"),
            count(receipt.duplicate_edges(), "duplicate edge")
        );
        if !receipt.ignored_columns().is_empty() {
            let columns = receipt.ignored_columns().join(", ");
            line += &format!("; columns ignored: {:.300}", printable_name(&columns));
        }
        say(line);
    }
}

/// Shows what long work is at, on a terminal only, until it is dropped.
pub struct Spinner(ProgressBar);

impl Spinner {
    /// Nothing shows for this long, so that quick commands do not flicker.
    const DELAY: Duration = Duration::from_millis(500);
    const TICK: Duration = Duration::from_millis(250);

    pub fn start(stage: &'static str) -> Self {
        Self::with_bytes(stage, None)
    }

    fn with_bytes(stage: &'static str, read: Option<ReadProgress>) -> Self {
        let line = move |bar: &ProgressState, out: &mut dyn fmt::Write| {
            if bar.elapsed() < Self::DELAY {
                return;
            }
            _ = write!(out, "{stage}, {} s", bar.elapsed().as_secs());
            if let Some(read) = &read {
                _ = write!(out, ", {}", HumanBytes(read.bytes_read()));
            }
        };
        let style = ProgressStyle::with_template("{line}")
            .expect("the template is valid")
            .with_key("line", line);
        let bar = ProgressBar::new_spinner().with_style(style);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Self::TICK);
        }
        Self(bar)
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
