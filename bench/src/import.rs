//! Reading and splitting generated graphs, up to the size of the paper's LiveJournal.

use anyhow::{Context, Result};
use farreach_import::{Method, Partitioning, ReadOptions};

use crate::{
    cluster::{measured, program},
    command::{farreach, split},
    data::Generated,
    measure::{heading, row},
};

pub fn run() -> Result<()> {
    heading(
        "A uniform graph, split by hash over 4 sites; the best of 3",
        &["nodes, edges"],
        &[
            "read and split, seconds",
            "million edges a second",
            "peak bytes per edge",
            "`split` to disk, seconds",
            "opening the folder, seconds",
        ],
    );
    for (nodes, edges) in [(250_000, 2_000_000), (2_500_000, 20_000_000)] {
        let graph = Generated::new(nodes, edges, "uniform")?;
        let file = graph.path("edges.tsv");
        let mut runs = Vec::new();
        for _ in 0..3 {
            runs.push(measured(program("import")?.arg(&file))?);
        }
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let best = &runs[0];

        let folder = graph.path("cluster");
        let to_disk = split(&file, "hash", &folder)?;
        let opening = measured(&mut farreach("status", &folder)?)?;
        let edges = f64::from(edges);
        let figures = [
            best.seconds,
            edges / best.seconds / 1e6,
            best.peak_mib * 1024.0 * 1024.0 / edges,
            to_disk.seconds,
            opening.seconds,
        ];
        row(&[&graph.size], &figures);
    }
    Ok(())
}

/// The process that is measured. Its argument is the edge file.
pub fn read_and_split() -> Result<()> {
    let file = std::env::args_os().nth(1).context("no file given")?;
    let import = ReadOptions::new().read(file)?;
    let partitioned = import.partition(&Partitioning::new().with_method(Method::Hash))?;
    std::hint::black_box(partitioned.fragments());
    Ok(())
}
