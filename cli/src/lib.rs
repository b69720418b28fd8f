//! The `farreach` command. This library is its implementation and not an interface to build on:
//! that is `farreach-core` and the transports.
#![doc(hidden)]

mod args;
mod ask;
mod cluster;
mod completions;
mod connect;
mod console;
mod generate;
mod import;
mod input;
mod json;
mod mapreduce;
mod partition;
mod store;

/// For this workspace's tests and benchmarks. Any of it may change in any release.
#[cfg(feature = "unstable")]
pub mod unstable {
    pub use crate::{
        cluster::changes::ChangeFile,
        generate::{Model, Shape, Size, each_edge, pattern},
        import::ImportArgs,
        input::{
            BYTES_READ, BadLine, Batch, GraphFiles, Import, LineFault, Lines, MAX_LINE_BYTES,
            Record,
        },
        partition::{Assignment, Method, Partitioning},
        store::{
            cluster_file::{ClusterFile, site_path},
            site_folder::SiteFolder,
        },
    };
}

use std::{io, process::ExitCode};

use args::{Cli, Command};
use ask::Question;
use clap::Parser;

/// How a command ended. A batch ends with the greatest status of its lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Yes,
    No,
    Unknown,
    Error,
}

impl Status {
    /// A batch succeeds if every line is true or false.
    fn of_batch(self) -> Self {
        if self == Self::No { Self::Yes } else { self }
    }
}

/// Runs the command line.
pub fn main() -> ExitCode {
    ExitCode::from(match run(Cli::parse().command) {
        Ok(Status::Yes) => 0,
        Ok(Status::No) => 1,
        Ok(Status::Error) => 2,
        Ok(Status::Unknown) => 3,
        // What a shell reports for any program whose reader has gone.
        Err(error)
            if error
                .downcast_ref::<io::Error>()
                .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            141
        }
        Err(error) => {
            console::error(format_args!("{error:#}"));
            2
        }
    })
}

fn run(command: Command) -> anyhow::Result<Status> {
    match command {
        Command::Query(args) => ask::pairs(Question::Existence, &args),
        Command::Distance(args) => ask::pairs(Question::Distance, &args),
        Command::Path(args) => ask::pairs(Question::Path, &args),
        Command::List(args) => ask::list(&args),
        Command::Explain(args) => ask::explain(&args),
        Command::Split(args) => cluster::split(&args),
        Command::Serve(args) => cluster::serve(&args),
        Command::Up(args) => cluster::up(&args),
        Command::Keygen(args) => cluster::keygen(&args),
        Command::Build(args) => cluster::build(&args),
        Command::Link(args) => cluster::link(&args),
        Command::Bridge(args) => cluster::bridge(&args),
        Command::Export(args) => cluster::export(&args),
        Command::Update(args) => cluster::update(&args),
        Command::Spark(args) => mapreduce::spark(&args),
        Command::Records(args) => mapreduce::records(&args),
        Command::Map(args) => mapreduce::map(&args),
        Command::Reduce(args) => mapreduce::reduce(&args),
        Command::Generate(args) => generate::generate(&args),
        Command::Completions(args) => completions::completions(&args),
        Command::Status(args) => cluster::status(&args),
    }
}
