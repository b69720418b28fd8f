//! Reading and splitting generated graphs, up to the size of the paper's LiveJournal.

use anyhow::{Context, Result};
use farreach_import::{Method, Partitioning, ReadOptions};

use crate::{
    cluster::{measured, program},
    data::Generated,
    measure::{figure, heading, row},
};

pub fn run() -> Result<()> {
    let columns = [
        "nodes, edges",
        "read and split, seconds",
        "million edges a second",
        "peak bytes per edge",
        "`split` to disk, seconds",
        "opening the folder, seconds",
    ];
    heading(
        "A uniform graph, split by hash over 4 sites; the best of 3",
        1,
        &columns,
    );
    for (nodes, edges) in [(250_000, 2_000_000), (2_500_000, 20_000_000)] {
        let graph = Generated::new(nodes, edges, "uniform")?;
        let [file, folder] = ["edges.tsv", "cluster"].map(|name| graph.path(name));
        let runs = (0..3)
            .map(|_| measured(program("import")?.arg(&file)))
            .collect::<Result<Vec<_>>>()?;
        let best = runs
            .iter()
            .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
            .context("there are three")?;
        let split = measured(
            program("farreach")?
                .arg("split")
                .arg(&file)
                .args(["--partition", "hash", "--out"])
                .arg(&folder),
        )?;
        let open = measured(program("farreach")?.arg("status").arg(&folder))?;
        let (size, edges) = (
            format!("{}, {}", figure(nodes.into()), figure(edges.into())),
            f64::from(edges),
        );
        row(
            &[&size],
            &[
                best.seconds,
                edges / best.seconds / 1e6,
                best.peak_mib * 1024.0 * 1024.0 / edges,
                split.seconds,
                open.seconds,
            ],
        );
    }
    Ok(())
}

/// The process that is measured. Its argument is the edge file.
pub fn read_and_split() -> Result<()> {
    let file = std::env::args_os().nth(1).context("no file given")?;
    let import = ReadOptions::new().read(file)?;
    let partitioned = import.partition(&Partitioning::new().method(Method::Hash))?;
    std::hint::black_box(partitioned.fragments());
    Ok(())
}
