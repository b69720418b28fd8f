//! `generate`: seeded graphs and queries, like those of the paper's experiments.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use farreach_cluster::{ConditionSpec, NewFolder, QuerySpec};
use farreach_import::generate::{EdgeGenerator, Model, PatternGenerator, Random};

use crate::{
    Status,
    console::{self, Spinner, count},
};

const EDGES_FILE: &str = "edges.tsv";
const LABELS_FILE: &str = "labels.tsv";
const REACH_FILE: &str = "reach.jsonl";
const BOUNDED_FILE: &str = "bounded.jsonl";
const VIA_FILE: &str = "via.jsonl";

#[derive(clap::Args)]
pub struct GenerateArgs {
    /// Nodes, named 0, 1, ...
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..u32::MAX as i64))]
    nodes: u32,

    /// Edges, with no repeats and no self-loops
    #[arg(long, value_name = "M")]
    edges: u32,

    /// Labels, named L0, L1, ... Each node gets one at random
    #[arg(long, value_name = "L", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    labels: u32,

    /// The same seed and flags give the same files
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// The folder for edges.tsv and labels.tsv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// How edges are drawn
    #[arg(long, value_name = "NAME", default_value = "uniform")]
    model: ModelArg,

    /// Replace these files if DIR has them
    #[arg(long)]
    force: bool,

    /// Also write this many queries to each of reach.jsonl, bounded.jsonl and via.jsonl
    #[arg(long, value_name = "Q", default_value_t = 0, help_heading = "Queries")]
    queries: u32,

    /// The bound of the bounded queries
    #[arg(long, value_name = "N", default_value_t = 10, help_heading = "Queries")]
    within: u64,

    #[command(flatten, next_help_heading = "Queries")]
    size: PatternArgs,
}

/// How edges are drawn.
#[derive(clap::ValueEnum, Clone, Copy)]
enum ModelArg {
    /// Both ends of each edge at random
    Uniform,
    /// Nodes arrive in turn, edges grow as a power of the nodes, and degrees have a heavy tail
    #[value(aliases = ["heavy-tailed", "power-law"])]
    Densification,
}

/// The size of a pattern.
#[derive(clap::Args)]
struct PatternArgs {
    /// States of each pattern's automaton, the start and the final one included
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u32).range(3..=64))]
    states: u32,

    /// Its transitions [default: twice the states]
    #[arg(long, value_name = "N")]
    transitions: Option<u32>,

    /// The labels that it mentions, if there are so many
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    pattern_labels: u32,
}

pub fn generate(args: &GenerateArgs) -> Result<Status> {
    check(args)?;
    let folder = NewFolder::begin(&args.out)?;
    let progress = Spinner::start("generating");
    let mut files = SeededFiles {
        folder: folder.draft(),
        seeds: Random::new(args.seed),
    };
    write_graph(args, &mut files)?;
    let mut inexact_patterns = 0;
    if args.queries > 0 {
        inexact_patterns = write_batches(args, &mut files)?;
    }
    drop(progress);
    folder.publish(EDGES_FILE)?;
    if inexact_patterns > 0 {
        console::notice(format_args!(
            "{} could not be given exactly that many transitions, and got the nearest found",
            count(inexact_patterns, "pattern")
        ));
    }
    Ok(Status::Yes)
}

fn check(args: &GenerateArgs) -> Result<()> {
    let most_edges = u64::from(args.nodes) * u64::from(args.nodes - 1);
    ensure!(
        u64::from(args.edges) <= most_edges,
        "{} can have at most {}",
        count(args.nodes, "node"),
        count(most_edges, "edge")
    );
    let mut names = vec![EDGES_FILE, LABELS_FILE];
    if args.queries > 0 {
        names.extend([REACH_FILE, BOUNDED_FILE, VIA_FILE]);
    }
    for name in names {
        let path = args.out.join(name);
        ensure!(
            args.force || !path.exists(),
            "{path:?} is there already; pass --force to replace it"
        );
    }
    Ok(())
}

/// Gives each file a random stream of its own, so that asking for queries changes no edge.
struct SeededFiles<'a> {
    folder: &'a Path,
    seeds: Random,
}

impl SeededFiles<'_> {
    fn write(
        &mut self,
        name: &str,
        fill: impl FnOnce(&mut BufWriter<File>, &mut Random) -> io::Result<()>,
    ) -> Result<()> {
        let written = File::create(self.folder.join(name)).and_then(|file| {
            let mut out = BufWriter::new(file);
            fill(&mut out, &mut self.seeds.fork())?;
            out.flush()
        });
        written.with_context(|| format!("cannot write {name}"))
    }

    /// Queries between uniform pairs of nodes.
    fn write_batch(
        &mut self,
        name: &str,
        args: &GenerateArgs,
        mut conditions: impl FnMut(&mut Random) -> ConditionSpec,
    ) -> Result<()> {
        self.write(name, |out, random| {
            for _ in 0..args.queries {
                let from = random.below(args.nodes).to_string();
                let to = random.below(args.nodes).to_string();
                let query = QuerySpec::new(from, to).with_conditions(conditions(random));
                writeln!(out, "{}", query.to_json())?;
            }
            Ok(())
        })
    }
}

fn write_graph(args: &GenerateArgs, files: &mut SeededFiles<'_>) -> Result<()> {
    let model = match args.model {
        ModelArg::Uniform => Model::Uniform,
        ModelArg::Densification => Model::Densification,
    };
    let edges = EdgeGenerator::new(model, args.nodes, args.edges)?;
    files.write(EDGES_FILE, |out, random| {
        writeln!(out, "from\tto")?;
        edges.each_edge(random, |from, to| writeln!(out, "{from}\t{to}"))
    })?;
    files.write(LABELS_FILE, |out, random| {
        writeln!(out, "node\tlabel")?;
        for node in 0..args.nodes {
            writeln!(out, "{node}\tL{}", random.below(args.labels))?;
        }
        Ok(())
    })
}

/// Returns how many patterns have another size than was asked for.
fn write_batches(args: &GenerateArgs, files: &mut SeededFiles<'_>) -> Result<u32> {
    files.write_batch(REACH_FILE, args, |_| ConditionSpec::new())?;
    files.write_batch(BOUNDED_FILE, args, |_| {
        ConditionSpec::new().within(args.within)
    })?;

    let size = &args.size;
    let mut patterns = PatternGenerator::new(size.states, args.labels)?;
    patterns = patterns.mentioning(size.pattern_labels);
    if let Some(transitions) = size.transitions {
        patterns = patterns.with_transitions(transitions);
    }
    let mut inexact = 0;
    files.write_batch(VIA_FILE, args, |random| {
        let pattern = patterns.draw(random);
        if !pattern.is_exact() {
            inexact += 1;
        }
        ConditionSpec::new().via(pattern.text())
    })?;
    Ok(inexact)
}
