//! What a user should be told while work goes on: notices, and progress.

use std::{fmt, path::PathBuf};

use farreach_import::{Notice, ReadProgress};

use crate::Receipt;

/// Hears of notices and progress. A closure that takes a [`ClusterNotice`] is one.
pub trait Observer {
    /// Something is doubtful, though the work goes on.
    fn notice(&mut self, notice: ClusterNotice);

    /// A stage that may take long begins. Stages do not overlap.
    fn begin(&mut self, stage: Stage) {
        _ = stage;
    }

    /// That stage has ended, well or badly.
    fn end(&mut self) {}

    /// An edge file has been read and cut into fragments. Its notices follow.
    fn loaded(&mut self, receipt: &Receipt) {
        _ = receipt;
    }
}

impl<F: FnMut(ClusterNotice)> Observer for F {
    fn notice(&mut self, notice: ClusterNotice) {
        self(notice);
    }
}

/// A stage on the way from an edge file to fragments.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Stage {
    /// Reading the files. Another thread can watch how far that has come.
    Reading(ReadProgress),
    /// Giving each node a site.
    AssigningSites,
    /// Cutting a whole graph into a fragment for each site.
    MakingFragments,
    /// Making the fragment of one party's graph.
    MakingOneFragment,
}

/// Does `work` as a stage.
pub(crate) fn during<T>(observer: &mut impl Observer, stage: Stage, work: impl FnOnce() -> T) -> T {
    observer.begin(stage);
    let done = work();
    observer.end();
    done
}

/// Something that a user should be told, though it stops nothing. It displays as a sentence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ClusterNotice {
    /// Part of a graph's file was left out, or could have been read in another way.
    Import(Notice),
    /// The same of the input of [`write_records`](crate::mapreduce::write_records), as a sentence.
    RecordInput(String),
    /// Some weight could not be read, for this reason, so weighted queries will fail.
    WeightsRefused(String),
    /// The weights of some changes were rounded.
    WeightsRounded,
    /// No site has this label of a pattern.
    AbsentLabel(String),
    /// Others than its owner can read this secret key.
    ExposedKey(PathBuf),
    /// The new site with this settings file has no administrator.
    NoAdministrator(PathBuf),
    /// A new site listens on all of its host's addresses, so its [`Member`](crate::Member) has none
    /// that others could use.
    UnspecifiedAddress,
    /// A site has a new graph, which the other sites do not know of yet.
    NeedsLink,
    /// The line with this number, among a reducer's input, is not a partial answer.
    BrokenPartial(u64),
}

impl fmt::Display for ClusterNotice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Import(notice) => notice.fmt(f),
            Self::RecordInput(sentence) => sentence.fmt(f),
            Self::WeightsRefused(reason) => {
                write!(f, "queries that use weights will be refused: {reason}")
            }
            Self::WeightsRounded => {
                f.write_str("some weights have more than 9 decimal places, and are rounded")
            }
            Self::AbsentLabel(label) => write!(
                f,
                "no site has the label {label:?} where the pattern looks for it, so it matches \
                 nothing"
            ),
            Self::ExposedKey(path) => write!(
                f,
                "others can read the secret key {path:?}; run chmod 600 on it"
            ),
            Self::NoAdministrator(settings) => write!(
                f,
                "nobody may link this site yet; add a public key to `admin` in {settings:?}"
            ),
            Self::UnspecifiedAddress => f.write_str(
                "in the table for cluster.toml, change the address to the one that others reach \
                 this host at",
            ),
            Self::NeedsLink => f.write_str(
                "run `farreach link` now: until then, other sites do not know of its new nodes, \
                 labels and edges",
            ),
            Self::BrokenPartial(line) => write!(
                f,
                "line {line} is not a whole partial answer, and is left out"
            ),
        }
    }
}
