//! The benchmark command. Each benchmark checks its contestants' answers against each other, and
//! prints Markdown tables.

mod data;
mod measure;
mod warm;
mod whole;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, ValueEnum};

#[derive(Parser)]
struct Args {
    /// Which benchmarks to run [default: all]
    benchmarks: Vec<Benchmark>,

    /// The folder that has the graphs
    #[arg(long, env = "FARREACH_DATA")]
    data: PathBuf,

    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Benchmark {
    /// Warm queries in one process, against searches of the whole graph
    Warm,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let data = data::Data::new(&args.data);
    for benchmark in if args.benchmarks.is_empty() { Benchmark::value_variants() } else { &args.benchmarks } {
        match benchmark {
            Benchmark::Warm => warm::run(&data)?,
        }
    }
    Ok(())
}
