//! The benchmark command. Each benchmark checks its contestants' answers against each other, and
//! prints Markdown tables.

mod cluster;
mod data;
mod echo;
mod measure;
mod network;
mod relay;
mod warm;
mod whole;

use std::{path::PathBuf, process::ExitCode};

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
    /// Warm reach over QUIC, against a bare echo, with and without delay
    Network,
    /// A million queries from 64 clients, and the sites' memory
    Load,
}

fn main() -> Result<ExitCode> {
    // Benchmarks start their servers as further processes of this program.
    match std::env::var(cluster::ROLE).as_deref() {
        Ok("farreach") => return Ok(farreach::main()),
        Ok("echo") => return echo::serve().map(|()| ExitCode::SUCCESS),
        _ => {}
    }
    let args = Args::parse();
    let data = data::Data::new(&args.data);
    for benchmark in if args.benchmarks.is_empty() { Benchmark::value_variants() } else { &args.benchmarks } {
        match benchmark {
            Benchmark::Warm => warm::run(&data)?,
            Benchmark::Network => network::latency(&data)?,
            Benchmark::Load => network::load(&data)?,
        }
    }
    Ok(ExitCode::SUCCESS)
}
