//! The paper's MapReduce algorithm: three line filters, and the Spark job that runs them.
//!
//! A mapper is a site that is asked once. It and the reducer each work out the requests from the
//! same queries, so all that passes between them is the replies.

mod map;
mod records;
mod reduce;
mod spark;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::ask::ConditionArgs;
pub use map::map;
pub use records::{RecordsArgs, records};
pub use reduce::{ReduceArgs, reduce};
pub use spark::{SparkArgs, spark};

/// What the mappers and the reducer of one job must agree on.
#[derive(clap::Args)]
pub struct JobArgs {
    /// The queries, as JSON Lines or a table. Conditions given here are their defaults
    #[arg(long, value_name = "FILE")]
    batch: PathBuf,

    /// The number of fragments, which are numbered from 0
    #[arg(long, value_name = "K", default_value_t = crate::partition::DEFAULT_SITES, value_parser = clap::value_parser!(u16).range(1..))]
    sites: u16,

    #[command(flatten)]
    conditions: ConditionArgs,
}

/// A piece of one site's reply to one request.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Partial {
    site: u16,
    /// A hash of the request, in hex.
    request: String,
    piece: usize,
    pieces: usize,
    /// In base64.
    bytes: String,
}

fn request_name(request: &[u8]) -> String {
    format!("{:016x}", xxhash_rust::xxh64::xxh64(request, 0))
}
