//! Reading and splitting generated graphs, up to the size of the paper's LiveJournal.

use anyhow::Result;

use crate::{
    cluster::{measured, program},
    data::Generated,
    measure::{figure, heading, row},
};

pub fn run() -> Result<()> {
    let columns = [
        "nodes, edges",
        "seconds",
        "million edges a second",
        "peak MiB",
        "bytes per edge",
        "opening the folder, seconds",
    ];
    heading("`split --partition hash` of a uniform graph, written to disk", 1, &columns);
    for (nodes, edges) in [(250_000, 2_000_000), (2_500_000, 20_000_000)] {
        let graph = Generated::new(nodes, edges, "uniform")?;
        let folder = graph.path("cluster");
        let split = measured(
            program("farreach")?
                .arg("split")
                .arg(graph.path("edges.tsv"))
                .args(["--partition", "hash", "--out"])
                .arg(&folder),
        )?;
        let open = measured(program("farreach")?.arg("status").arg(&folder))?;
        let (size, edges) = (format!("{}, {}", figure(nodes.into()), figure(edges.into())), f64::from(edges));
        row(
            &[&size],
            &[
                split.seconds,
                edges / split.seconds / 1e6,
                split.peak_mib,
                split.peak_mib * 1024.0 * 1024.0 / edges,
                open.seconds,
            ],
        );
    }
    Ok(())
}
