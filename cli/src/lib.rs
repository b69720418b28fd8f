//! The `farreach` command: its arguments, and what it prints. This library is not an interface to
//! build on: that is `farreach-cluster`, and the crates under it.
#![doc(hidden)]

mod args;
mod ask;
mod cluster;
mod completions;
mod console;
mod generate;
mod mapreduce;
mod network;
mod reading;

use std::{io, process::ExitCode};

use clap::Parser;
use farreach_cluster::{ClusterError, Question};

use args::{Cli, Command};

/// What a shell reports for any program whose reader has gone.
const BROKEN_PIPE_CODE: u8 = 141;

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

    fn code(self) -> u8 {
        match self {
            Self::Yes => 0,
            Self::No => 1,
            Self::Error => 2,
            Self::Unknown => 3,
        }
    }
}

/// Runs the command line.
pub fn main() -> ExitCode {
    let code = match run(Cli::parse().command) {
        Ok(status) => status.code(),
        Err(error) if is_broken_pipe(&error) => BROKEN_PIPE_CODE,
        Err(error) => {
            console::error(format_args!("{error:#}"));
            Status::Error.code()
        }
    };
    ExitCode::from(code)
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let io_error = match error.downcast_ref::<ClusterError>() {
        Some(error) => error.io_error(),
        None => error.downcast_ref::<io::Error>(),
    };
    io_error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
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
