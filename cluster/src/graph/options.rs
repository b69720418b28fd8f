//! How a graph is opened.

use std::{path::PathBuf, time::Duration};

use farreach_import::{Partitioning, ReadOptions};

use crate::ask::Pace;

/// How to open a [`Cluster`](crate::Cluster).
///
/// The options for an edge file are an error with any other kind of graph. Those for a `cluster.toml`
/// have no effect on the others.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ClusterOptions {
    pub(super) reading: Option<ReadOptions>,
    pub(super) partitioning: Option<Partitioning>,
    pub(super) key: Option<PathBuf>,
    pub(super) timeout: Option<Duration>,
    pub(super) cache: Option<PathBuf>,
    pub(super) intent: Intent,
    pub(super) pace: Pace,
}

/// What a graph is opened for. Running sites go by the client's key instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Intent {
    /// Queries only. A split folder is not locked, and each query sees what others have changed.
    #[default]
    Ask,
    /// Links and changes too. A split folder stores them, and stays locked while it is open: opening
    /// waits for other writers, those of this process too, so drop one before opening the next. It
    /// fails if a site is being served. An edge file is never written.
    Change,
}

impl ClusterOptions {
    /// To ask, with no cache on disk.
    pub fn new() -> Self {
        Self::default()
    }

    /// For an edge file: how to read it. Progress goes to the [`Observer`](crate::Observer).
    pub fn with_reading(mut self, reading: ReadOptions) -> Self {
        self.reading = Some(reading);
        self
    }

    /// For an edge file: how to split it.
    pub fn with_partitioning(mut self, partitioning: Partitioning) -> Self {
        self.partitioning = Some(partitioning);
        self
    }

    /// For a `cluster.toml`: the file of the client's secret key, instead of the one that it names.
    pub fn with_key(mut self, file: impl Into<PathBuf>) -> Self {
        self.key = Some(file.into());
        self
    }

    /// For a `cluster.toml`: how long each visit waits for a site. By default 30 seconds.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// For a `cluster.toml`: keeps summaries in this folder, such as the
    /// [command's](crate::default_cache_folder), so that the next run starts warm.
    pub fn with_cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache = Some(folder.into());
        self
    }

    /// Sets what the graph is opened for.
    pub fn with_intent(mut self, intent: Intent) -> Self {
        self.intent = intent;
        self
    }

    /// Sends each query alone, and gives each response its [`Stats`](crate::Stats).
    pub fn with_stats(mut self) -> Self {
        self.pace = Pace::Measured;
        self
    }
}
