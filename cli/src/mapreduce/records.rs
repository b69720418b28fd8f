//! `records`: turns one file, or one part of a file, into records keyed by site.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::{Status, console, input::GraphFiles, partition::site_by_hash};

#[derive(clap::Args)]
pub struct RecordsArgs {
    /// The number of fragments
    #[arg(long, value_name = "K", default_value_t = crate::partition::DEFAULT_SITES, value_parser = clap::value_parser!(u16).range(1..))]
    sites: u16,

    /// The input is a label file, not an edge file
    #[arg(long)]
    of_labels: bool,

    /// The name that the input had, which may tell its format
    #[arg(long, default_value = "input")]
    name: String,

    /// The input is some of a file's lines, so refuse a format that cannot be cut between lines
    #[arg(long)]
    part: bool,

    #[command(flatten)]
    files: GraphFiles,
}

pub fn records(args: &RecordsArgs) -> Result<Status> {
    // Some formats cannot be read from a pipe.
    let folder = tempfile::tempdir()?;
    let path = folder.path().join(
        Path::new(&args.name)
            .file_name()
            .context("--name is not a file's name")?,
    );
    io::copy(&mut io::stdin().lock(), &mut File::create(&path)?)?;
    let unplace = |text: &str| text.replace(&format!("{}/", folder.path().display()), "");
    let import = if args.of_labels {
        args.files.read_labels_alone(&path)
    } else {
        args.files.read(&path)
    };
    let import = import.map_err(|error| anyhow::anyhow!(unplace(&format!("{error:#}"))))?;
    ensure!(
        !args.part || import.is_table,
        "only delimited text can be read in parts; convert the file, or raise --part-size above its size"
    );

    import
        .notices
        .iter()
        .for_each(|notice| console::notice(unplace(notice)));

    let graph = &import.graph;
    let names: Vec<&str> = graph.nodes().map(|node| node.1).collect();
    let owners: Vec<u16> = names
        .iter()
        .map(|name| site_by_hash(name, args.sites))
        .collect();
    let mut pointed_to = vec![false; names.len()];
    let mut lines = vec![Vec::new(); args.sites.into()];
    for (from, to, label, weight) in graph.edges() {
        let (site, weight) = (
            owners[from.index()],
            (weight != 1.into()).then(|| weight.to_string()),
        );
        pointed_to[to.index()] |= owners[to.index()] != site;
        add(
            &mut lines,
            site,
            &(
                "edge",
                names[from.index()],
                names[to.index()],
                label,
                weight,
            ),
        )?;
    }
    for (node, name) in names.iter().enumerate() {
        add(
            &mut lines,
            owners[node],
            &(if pointed_to[node] { "in-node" } else { "node" }, name),
        )?;
    }
    graph.labels().try_for_each(|(node, label)| {
        add(
            &mut lines,
            owners[node.index()],
            &("label", names[node.index()], label),
        )
    })?;
    graph
        .weight_fault()
        .into_iter()
        .try_for_each(|fault| add(&mut lines, 0, &json!(["bad-weight", unplace(fault)])))?;

    let mut out = BufWriter::new(io::stdout().lock());
    lines.iter().try_for_each(|lines| out.write_all(lines))?;
    out.flush()?;
    Ok(Status::Yes)
}

fn add(lines: &mut [Vec<u8>], site: u16, record: &impl serde::Serialize) -> Result<()> {
    let lines = &mut lines[usize::from(site)];
    write!(lines, "{site}\t")?;
    serde_json::to_writer(&mut *lines, record)?;
    Ok(writeln!(lines)?)
}
