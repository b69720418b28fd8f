//! The benchmark command. Every benchmark checks its contestants' answers against each other.

mod arena;
mod class;
mod cluster;
mod command;
mod data;
mod echo;
mod heap;
mod import;
mod local;
mod measure;
mod network;
mod peers;
mod race;
mod record;
mod relay;
mod rivals;
mod rows;
mod scale;
mod spark;
mod update;
mod whole;
mod workload;

use std::{path::PathBuf, process::ExitCode};

use anyhow::Result;
use clap::{Parser, ValueEnum};

#[derive(Parser)]
struct Args {
    /// Which to run [default: those that print tab-separated values, for report.py]
    benchmarks: Vec<Benchmark>,

    /// The folder that has a `graphs` folder
    #[arg(long, env = "FARREACH_DATA")]
    data: PathBuf,

    /// Only this one of the real graphs. May be repeated
    #[arg(long, value_name = "NAME")]
    graph: Vec<String>,

    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// Those that print tab-separated values. The others print Markdown.
const TAB_SEPARATED: [Benchmark; 6] = [
    Benchmark::Local,
    Benchmark::Batch,
    Benchmark::Real,
    Benchmark::Section7,
    Benchmark::Peers,
    Benchmark::Scale,
];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Benchmark {
    /// Warm queries in one process, against searches of the whole graph
    Local,
    /// The same for reach through `query --batch`
    Batch,
    /// The real graphs over QUIC, against the paper's baselines
    Real,
    /// The paper's experiments on sites, sizes and patterns
    Section7,
    /// Against Ladybug, DuckDB and Oxigraph. Needs the packages in bench/requirements.txt
    Peers,
    /// 2.5M nodes and 20M edges over 10 sites
    Scale,
    /// Warm reach from separate processes, against a bare echo
    Network,
    /// A million queries from 64 clients, and the sites' memory
    Load,
    /// Reading and splitting up to 20M edges
    Import,
    /// Changes, against splitting afresh
    Update,
    /// The MapReduce job, beside running sites. Needs Spark
    Spark,
}

fn main() -> Result<ExitCode> {
    // Benchmarks start their servers and commands as further processes of this program.
    if let Ok(role) = std::env::var(cluster::ROLE) {
        let status = match role.as_str() {
            "echo" => echo::serve().map(|()| ExitCode::SUCCESS),
            "import" => import::read_and_split().map(|()| ExitCode::SUCCESS),
            _ => Ok(farreach::main()),
        };
        eprintln!("{}{}", cluster::PEAK, cluster::memory_mib("self", "VmHWM:"));
        return status;
    }
    let mut args = Args::parse();
    let data = data::Data::new(&args.data, args.graph);
    if args.benchmarks.is_empty() {
        args.benchmarks.extend(TAB_SEPARATED);
    }
    if TAB_SEPARATED
        .iter()
        .any(|one| args.benchmarks.contains(one))
    {
        println!("{}", record::HEADER);
    }
    for benchmark in args.benchmarks {
        match benchmark {
            Benchmark::Local => local::run(&data),
            Benchmark::Batch => local::batch(&data),
            Benchmark::Real => race::real_graphs(&data),
            Benchmark::Section7 => race::section7(),
            Benchmark::Peers => peers::run(&data),
            Benchmark::Scale => scale::run(2_500_000, 20_000_000),
            Benchmark::Network => network::latency(&data),
            Benchmark::Load => network::load(&data),
            Benchmark::Import => import::run(),
            Benchmark::Update => update::run(&data),
            Benchmark::Spark => spark::run(),
        }?;
    }
    Ok(ExitCode::SUCCESS)
}
