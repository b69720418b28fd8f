//! `generate`: seeded graphs and queries, like those of the paper's experiments.

mod edges;
mod patterns;

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::PathBuf,
};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use crate::{
    Status,
    console::{self, Progress, count},
    store::NewFolder,
};
pub use edges::{Model, each_edge};
#[cfg(feature = "unstable")]
pub use patterns::Shape;
pub use patterns::{Size, pattern};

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
    model: Model,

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
    size: Size,
}

type Out = BufWriter<File>;

pub(crate) fn generate(args: &GenerateArgs) -> Result<Status> {
    let most = u64::from(args.nodes) * u64::from(args.nodes - 1);
    ensure!(
        u64::from(args.edges) <= most,
        "{} can have at most {}",
        count(args.nodes, "node"),
        count(most, "edge")
    );
    let files = [
        "edges.tsv",
        "labels.tsv",
        "reach.jsonl",
        "bounded.jsonl",
        "via.jsonl",
    ];
    let files = &files[..if args.queries > 0 { 5 } else { 2 }];
    let taken = files
        .iter()
        .map(|file| args.out.join(file))
        .find(|path| path.exists() && !args.force);
    ensure!(
        taken.is_none(),
        "{:?} is there already; pass --force to replace it",
        taken.unwrap_or_default()
    );

    let (folder, progress, mut seeds) = (
        NewFolder::begin(&args.out)?,
        Progress::start("generating"),
        Rng::with_seed(args.seed),
    );
    let mut inexact = 0;
    for (index, file) in files.iter().enumerate() {
        // A stream for each file, so that asking for queries changes no edge.
        let random = &mut seeds.fork();
        let write = |mut out: Out| {
            match index {
                0 => write_edges(&mut out, args, random),
                1 => write_labels(&mut out, args, random),
                _ => write_queries(
                    &mut out,
                    args,
                    random,
                    index == 3,
                    (index == 4).then_some(&mut inexact),
                ),
            }?;
            out.flush()
        };
        File::create(folder.draft().join(file))
            .map(BufWriter::new)
            .and_then(write)
            .with_context(|| format!("cannot write {file}"))?;
    }
    drop(progress);
    folder.publish(files[0])?;
    if inexact > 0 {
        console::notice(format_args!(
            "{} could not be given exactly that many transitions, and got the nearest found",
            count(inexact, "pattern")
        ));
    }
    Ok(Status::Yes)
}

fn write_edges(out: &mut Out, args: &GenerateArgs, random: &mut Rng) -> io::Result<()> {
    writeln!(out, "from\tto")?;
    each_edge(args.model, args.nodes, args.edges, random, |from, to| {
        writeln!(out, "{from}\t{to}")
    })
}

fn write_labels(out: &mut Out, args: &GenerateArgs, random: &mut Rng) -> io::Result<()> {
    writeln!(out, "node\tlabel")?;
    (0..args.nodes).try_for_each(|node| writeln!(out, "{node}\tL{}", random.u32(..args.labels)))
}

/// With `inexact` the queries have patterns, and it counts those of another size than was asked.
fn write_queries(
    out: &mut Out,
    args: &GenerateArgs,
    random: &mut Rng,
    bounded: bool,
    mut inexact: Option<&mut u32>,
) -> io::Result<()> {
    for _ in 0..args.queries {
        write!(
            out,
            r#"{{"from": "{}", "to": "{}""#,
            random.u32(..args.nodes),
            random.u32(..args.nodes)
        )?;
        if bounded {
            write!(out, r#", "within": {}"#, args.within)?;
        }
        if let Some(inexact) = &mut inexact {
            let shape = pattern(args.size, args.labels, random);
            **inexact += u32::from(shape.transitions() != args.size.transitions());
            write!(out, r#", "via": "{}""#, shape.text)?;
        }
        writeln!(out, "}}")?;
    }
    Ok(())
}
