//! The command line. Each command's own flags are beside its code.

use clap::{Parser, Subcommand};

use crate::{ask, cluster, completions, generate, mapreduce};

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
    #[command(after_help = help(&[
        "query edges.csv Ann Mark --within 6",
        "query edges.csv Ann Mark --labels titles.csv --via 'DB* | HR*'",
        "query cluster.toml --batch queries.jsonl --json",
    ], ask::PATTERN_HELP))]
    Query(ask::PairArgs),
    /// The least length of a matching walk, or unreachable or unknown
    #[command(after_help = help(&["distance roads.csv Leeds York --weighted"], ask::PATTERN_HELP))]
    Distance(ask::PairArgs),
    /// A shortest matching walk
    #[command(after_help = help(&["path flights.csv LHR SYD --edges '(BA | QF)+'"], ask::PATTERN_HELP))]
    Path(ask::PairArgs),
    /// The other ends of the matching walks from or to a node, one a line
    #[command(after_help = help(&["list edges.csv --to Mark --within 2"], ask::PATTERN_HELP))]
    List(ask::ListArgs),
    /// Each site's equations, and how they were solved
    #[command(after_help = help(&["explain edges.csv Ann Mark --within 6 --flat"], ask::PATTERN_HELP))]
    Explain(ask::ExplainArgs),
    /// Make a cluster's folder from an edge file, with a key and a fragment for each site
    #[command(after_help = help(&[
        "split edges.csv --sites 3 --out demo",
        "up demo &",
        "query demo/cluster.toml Ann Mark",
    ], ""))]
    Split(cluster::SplitArgs),
    /// Run one site or more, until SIGTERM
    #[command(after_help = help(&["serve demo/sites/0 --listen 0.0.0.0:7400"], ""))]
    Serve(cluster::ServeArgs),
    /// Run all of a folder's sites on this machine
    #[command(after_help = help(&["up demo --log debug"], ""))]
    Up(cluster::UpArgs),
    /// Make a secret key, and print its public key
    #[command(after_help = help(&["keygen me.key > me.pub"], ""))]
    Keygen(cluster::KeygenArgs),
    /// Make one site from its own files, and print its table for cluster.toml
    #[command(after_help = help(&[
        "build ours.csv --labels nodes.csv --out north --admin $(cat me.pub) >> cluster.toml",
    ], ""))]
    Build(cluster::BuildArgs),
    /// Tell each site which of its nodes the others point to
    #[command(after_help = help(
        &["link cluster.toml --leaves"],
        "Exit status: 0 linked, 1 some name has no owner or several, 2 error.",
    ))]
    Link(cluster::LinkArgs),
    /// Ask each site how it is
    #[command(after_help = help(
        &["status demo/cluster.toml --timeout 2"],
        "Exit status: 0 all sites are up, 2 error, 3 some site is not.",
    ))]
    Status(cluster::StatusArgs),
    /// Change the graph of a running cluster, or of a split folder
    #[command(after_help = help(&["update demo/cluster.toml changes.jsonl"], cluster::UPDATE_HELP))]
    Update(cluster::UpdateArgs),
    /// Put a device on a serial line into a cluster
    #[command(after_help = help(&["bridge demo/sites/2 --serial /dev/ttyUSB0"], ""))]
    Bridge(cluster::BridgeArgs),
    /// Print a site's fragment with its links and changes, to put in a device
    #[command(after_help = help(&["export demo/sites/2 > device.fragment"], ""))]
    Export(cluster::ExportArgs),
    /// Answer a batch as one MapReduce job on Apache Spark
    #[command(after_help = help(&[
        "spark hdfs:///graph/edges --batch queries.jsonl --sites 30 --master yarn",
    ], ""))]
    Spark(mapreduce::SparkArgs),
    /// A step of that job: from a graph file on standard input to records keyed by site
    #[command(after_help = help(&["records --sites 2 < edges.csv > records"], ""))]
    Records(mapreduce::RecordsArgs),
    /// A step of that job: from fragments' records to partial answers
    #[command(after_help = help(&["map --sites 2 --batch queries.jsonl < records > partial"], ""))]
    Map(mapreduce::JobArgs),
    /// A step of that job: from all the partial answers to the answers
    #[command(after_help = help(&["reduce --sites 2 --batch queries.jsonl < partial"], ""))]
    Reduce(mapreduce::ReduceArgs),
    /// Make a random graph, and random queries for it
    #[command(after_help = help(&[
        "generate --nodes 10000 --edges 80000 --labels 50 --seed 1 --queries 100 --out g",
    ], ""))]
    Generate(generate::GenerateArgs),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = help(&[
        "completions bash > ~/.local/share/bash-completion/completions/farreach",
        "completions fish > ~/.config/fish/completions/farreach.fish",
    ], ""))]
    Completions(completions::CompletionsArgs),
}

fn help(examples: &[&str], more: &str) -> String {
    let examples: String = examples
        .iter()
        .map(|example| format!("  farreach {example}\n"))
        .collect();
    format!("Examples:\n{examples}\n{more}").trim_end().into()
}
