//! `query`, `distance` and `path`: questions about two nodes, one at a time or in batches.

use std::path::{Path, PathBuf};

use anyhow::Result;
use farreach_cluster::{Cluster, QueryFile, QuerySpec, Question, Response};

use super::{ConditionArgs, OutputForm, Report, target::TargetArgs};
use crate::{Status, console};

#[derive(clap::Args)]
pub struct PairArgs {
    #[command(flatten)]
    target: TargetArgs,

    /// The node that the walk starts at
    #[arg(required_unless_present = "batch", allow_negative_numbers = true, help_heading = None)]
    from: Option<String>,

    /// The node that it ends at
    #[arg(required_unless_present = "batch", allow_negative_numbers = true, help_heading = None)]
    to: Option<String>,

    /// Queries as JSON Lines or a table, or - for standard input. Conditions given here are their defaults
    #[arg(long, value_name = "FILE", conflicts_with = "from", help_heading = None)]
    batch: Option<PathBuf>,

    /// Print a JSON object per query
    #[arg(long, help_heading = None)]
    json: bool,

    /// Send each query alone, and report its visits, bytes and time
    #[arg(long, help_heading = None)]
    stats: bool,

    #[command(flatten)]
    conditions: ConditionArgs,
}

pub fn pairs(question: Question, args: &PairArgs) -> Result<Status> {
    args.target.check_stdin(args.batch.as_deref())?;
    match &args.batch {
        Some(path) => batch(question, path, args),
        None => single(question, args),
    }
}

fn single(question: Question, args: &PairArgs) -> Result<Status> {
    let mut report = Report::new(OutputForm::of_json_flag(args.json));
    let conditions = args.conditions.spec();
    // A bad pattern is refused before a large graph is read.
    if let Err(bad) = conditions.check() {
        report.print([Response::from(bad)])?;
        return Ok(report.status());
    }
    // Both ends are required when there is no batch.
    let from = args.from.clone().unwrap_or_default();
    let to = args.to.clone().unwrap_or_default();
    let query = QuerySpec::new(from, to).with_conditions(conditions);

    let mut cluster = open(args)?;
    let response = cluster.ask(question, query);
    console::notices(cluster.take_notices());
    report.print([response])?;
    Ok(report.status())
}

fn batch(question: Question, path: &Path, args: &PairArgs) -> Result<Status> {
    let mut queries = QueryFile::open(path, &args.conditions.spec())?;
    let mut report = Report::of_batch(queries.name(), OutputForm::of_json_flag(args.json));
    let mut cluster = open(args)?;
    while let Some(responses) = cluster.ask_next(question, &mut queries)? {
        console::notices(cluster.take_notices());
        report.print(responses)?;
    }
    Ok(report.status().of_batch())
}

fn open(args: &PairArgs) -> Result<Cluster> {
    if args.stats {
        args.target.open_measured()
    } else {
        args.target.open()
    }
}
