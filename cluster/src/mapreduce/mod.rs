//! The paper's MapReduce algorithm, as three filters of lines.
//!
//! [`write_records`] keys each part of a graph's file by its site. After the shuffle, [`Job::map`]
//! turns some sites' records into partial answers, and [`Job::reduce`] turns all of those into
//! responses. The lines are described in `docs/mapreduce.md`.
//!
//! A mapper is a site that is asked once. It and the reducer each work out the requests from the
//! same queries, so all that passes between them is the replies.

mod map;
mod records;
mod reduce;

use std::{num::NonZeroU16, path::PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::xxh64;

use crate::{
    ConditionSpec, QueryFile,
    error::{Result, Trouble},
};
pub use records::{RecordOptions, write_records};
pub(crate) use reduce::RecordedReplies;
pub use reduce::Reducer;

/// What the mappers and the reducer of one job must agree on.
#[derive(Clone, Debug)]
pub struct Job {
    batch: PathBuf,
    defaults: ConditionSpec,
    sites: NonZeroU16,
}

impl Job {
    /// A job that asks whether there are walks, for each query of a [batch](QueryFile), of a graph in
    /// this many fragments.
    pub fn new(batch: impl Into<PathBuf>, defaults: ConditionSpec, sites: NonZeroU16) -> Self {
        Self {
            batch: batch.into(),
            defaults,
            sites,
        }
    }

    /// Checks the batch's header and the default patterns, as each step does first.
    pub fn check(&self) -> Result<()> {
        self.open_queries()?;
        Ok(())
    }

    fn open_queries(&self) -> Result<QueryFile> {
        // How a pipe falls into rounds depends on timing, and the mappers' must be the reducer's.
        if !self.batch.is_file() {
            return Err(Trouble::NotAFile(self.batch.clone()).into());
        }
        QueryFile::open(&self.batch, &self.defaults)
    }
}

/// A piece of one site's reply to one request.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PartialAnswer {
    site: u16,
    /// Its [`request_name`].
    request: String,
    piece: usize,
    pieces: usize,
    /// In base64.
    bytes: String,
}

fn request_name(request: &[u8]) -> String {
    format!("{:016x}", xxh64(request, 0))
}
