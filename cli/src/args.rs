//! The command line. Each command's own flags are beside its code.

use clap::{Parser, Subcommand};

use crate::{ask, cluster, generate, mapreduce};

const EXAMPLES: &str = "\
Examples:
  farreach query edges.csv Ann Mark --within 6
  farreach query edges.csv Ann Mark --labels titles.csv --via 'DB* | HR*'
  farreach path flights.csv LHR SYD --edges '(BA | QF)+' --weighted
  farreach query edges.txt.gz --batch queries.jsonl --json

Exit status: 0 true, 1 false, 2 error, 3 unknown.";

/// Path queries on a graph spread over many sites, in one visit to each
#[derive(Parser)]
#[command(name = "farreach", version, after_help = EXAMPLES, max_term_width = 110)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Is there a matching walk? Prints true, false or unknown
    #[command(after_help = ask::PATTERN_HELP)]
    Query(ask::PairArgs),
    /// The least length of a matching walk, or unreachable or unknown
    #[command(after_help = ask::PATTERN_HELP)]
    Distance(ask::PairArgs),
    /// A shortest matching walk
    #[command(after_help = ask::PATTERN_HELP)]
    Path(ask::PairArgs),
    /// The other ends of the matching walks from or to a node, one a line
    #[command(after_help = ask::PATTERN_HELP)]
    List(ask::ListArgs),
    /// Each site's equations, and how they were solved
    #[command(after_help = ask::PATTERN_HELP)]
    Explain(ask::ExplainArgs),
    /// Make a cluster's folder from an edge file, with a key and a fragment for each site
    #[command(
        after_help = "Example:\n  farreach split edges.csv --out demo\n  farreach up demo &\n  farreach query demo/cluster.toml Ann Mark"
    )]
    Split(cluster::SplitArgs),
    /// Run one site or more, until SIGTERM
    #[command(after_help = "Example:\n  farreach serve demo/sites/0 --listen 0.0.0.0:7400")]
    Serve(cluster::ServeArgs),
    /// Run all of a folder's sites on this machine
    Up(cluster::UpArgs),
    /// Make a secret key, and print its public key
    #[command(after_help = "Example:\n  farreach keygen me.key > me.pub")]
    Keygen(cluster::KeygenArgs),
    /// Make one site from its own files, and print its table for cluster.toml
    #[command(
        after_help = "Example:\n  farreach build ours.csv --labels nodes.csv --out north --admin $(cat me.pub) >> cluster.toml"
    )]
    Build(cluster::BuildArgs),
    /// Tell each site which of its nodes the others point to
    #[command(after_help = "Exit status: 0 linked, 1 some name has no owner or several, 2 error.")]
    Link(cluster::LinkArgs),
    /// Ask each site how it is
    #[command(after_help = "Exit status: 0 all sites are up, 2 error, 3 some site is not.")]
    Status(cluster::StatusArgs),
    /// Change the graph of a running cluster, or of a split folder
    #[command(after_help = cluster::UPDATE_HELP)]
    Update(cluster::UpdateArgs),
    /// Put a device on a serial line into a cluster
    #[command(after_help = "Example:\n  farreach bridge demo/sites/3 --serial /dev/ttyUSB0")]
    Bridge(cluster::BridgeArgs),
    /// Print a site's fragment with its links and changes, to put in a device
    #[command(after_help = "Example:\n  farreach export demo/sites/3 > device.fragment")]
    Export(cluster::ExportArgs),
    /// Answer a batch as one MapReduce job on Apache Spark
    #[command(
        after_help = "Example:\n  farreach spark hdfs:///graph/edges --batch queries.jsonl --sites 30 --master yarn"
    )]
    Spark(mapreduce::SparkArgs),
    /// A step of that job: from a graph file on standard input to records keyed by site
    Records(mapreduce::RecordsArgs),
    /// A step of that job: from fragments' records to partial answers
    Map(mapreduce::JobArgs),
    /// A step of that job: from all the partial answers to the answers
    Reduce(mapreduce::ReduceArgs),
    /// Make a random graph, and random queries for it
    #[command(
        after_help = "Example:\n  farreach generate --nodes 10000 --edges 80000 --labels 50 --seed 1 --queries 100 --out g"
    )]
    Generate(generate::GenerateArgs),
}
