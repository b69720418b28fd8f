//! The MapReduce commands: three filters of lines, and the Spark job that runs them.

mod spark;

use std::{io, num::NonZeroU16, path::PathBuf};

use anyhow::Result;
use clap::builder::TypedValueParser;
use farreach_cluster::mapreduce::{Job, RecordOptions, write_records};
use farreach_import::Partitioning;

use crate::{
    Status,
    ask::{ConditionArgs, OutputForm, Report},
    console::{self, Console},
    reading::FileArgs,
};
pub use spark::{SparkArgs, spark};

const DEFAULT_SITES: NonZeroU16 = NonZeroU16::new(Partitioning::DEFAULT_SITES).unwrap();

/// The path of standard input.
const STDIN: &str = "-";

#[derive(clap::Args)]
pub struct RecordsArgs {
    /// The number of fragments
    #[arg(long, value_name = "K", default_value_t = DEFAULT_SITES, value_parser = sites_parser())]
    sites: NonZeroU16,

    /// The input is a label file, not an edge file
    #[arg(long)]
    of_labels: bool,

    /// The name that the input had, which may tell its format
    #[arg(long, default_value = "input")]
    name: String,

    /// The input is some of a file's lines, so refuse a format that cannot be cut between lines
    #[arg(long)]
    part: bool,

    #[command(flatten)]
    files: FileArgs,
}

/// What the mappers and the reducer of one job must agree on.
#[derive(clap::Args)]
pub struct JobArgs {
    /// The queries, as JSON Lines or a table. Conditions given here are their defaults
    #[arg(long, value_name = "FILE")]
    batch: PathBuf,

    /// The number of fragments, which are numbered from 0
    #[arg(long, value_name = "K", default_value_t = DEFAULT_SITES, value_parser = sites_parser())]
    sites: NonZeroU16,

    #[command(flatten)]
    conditions: ConditionArgs,
}

#[derive(clap::Args)]
pub struct ReduceArgs {
    /// Print a JSON object per query
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    job: JobArgs,
}

pub fn records(args: &RecordsArgs) -> Result<Status> {
    let mut options = RecordOptions::new(&args.name, args.files.options(), args.sites);
    if args.of_labels {
        options = options.of_labels();
    }
    if args.part {
        options = options.part();
    }
    write_records(
        io::stdin().lock(),
        &options,
        io::stdout().lock(),
        &mut Console::default(),
    )?;
    Ok(Status::Yes)
}

pub fn map(args: &JobArgs) -> Result<Status> {
    args.job().map(STDIN, io::stdout().lock())?;
    Ok(Status::Yes)
}

pub fn reduce(args: &ReduceArgs) -> Result<Status> {
    let mut reducer = args.job.job().reduce(STDIN, &mut Console::default())?;
    let mut report = Report::of_batch(reducer.batch_name(), OutputForm::of_json_flag(args.json));
    while let Some(responses) = reducer.solve_next()? {
        console::notices(reducer.take_notices());
        report.print(responses)?;
    }
    Ok(report.status().of_batch())
}

impl JobArgs {
    fn job(&self) -> Job {
        Job::new(&self.batch, self.conditions.spec(), self.sites)
    }
}

fn sites_parser() -> impl TypedValueParser<Value = NonZeroU16> {
    clap::value_parser!(u16)
        .range(1..)
        .try_map(NonZeroU16::try_from)
}
