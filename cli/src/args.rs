//! The command line. Each command's own flags are beside its code.

use clap::{Parser, Subcommand};

use crate::ask;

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
}
