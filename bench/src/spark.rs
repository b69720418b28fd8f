//! One batch as a Spark job, and on running sites.

use std::fs;

use anyhow::{Context, Result, ensure};

use crate::{
    cluster::{Cluster, measured, program},
    data::Generated,
    measure::{figure, heading, row},
};

pub fn run() -> Result<()> {
    let columns = [
        "nodes, edges",
        "mappers",
        "Spark, seconds",
        "records shuffled, MB",
        "partial answers, MB",
        "running sites, seconds",
    ];
    heading(
        "100 reach, 100 bounded and 10 regular queries on a heavy-tailed graph; local master, hash split, nothing cached",
        2,
        &columns,
    );
    for (nodes, edges) in [(70_000, 280_000), (400_000, 1_600_000)] {
        let graph = Generated::new(nodes, edges, "densification")?;
        let [edge_file, labels, batch] =
            ["edges.tsv", "labels.tsv", "batch"].map(|file| graph.path(file));
        let some = |class: &str, count| {
            fs::read_to_string(graph.path(class))
                .map(|text| text.split_inclusive('\n').take(count).collect::<String>())
        };
        fs::write(
            &batch,
            some("reach.jsonl", 100)? + &some("bounded.jsonl", 100)? + &some("via.jsonl", 10)?,
        )?;
        for mappers in ["5", "10", "20", "30"] {
            let flags = [
                "--labels",
                labels.to_str().context("the path is not text")?,
                "--sites",
                mappers,
            ];
            let job = measured(
                program("farreach")?
                    .arg("spark")
                    .arg(&edge_file)
                    .args(flags)
                    .arg("--stats")
                    .arg("--batch")
                    .arg(&batch),
            )?;
            let shuffled = job
                .err
                .lines()
                .find(|line| line.starts_with("shuffled"))
                .unwrap_or_default()
                .replace(',', "");
            let megabytes = shuffled
                .split(' ')
                .filter_map(|word| word.parse::<f64>().ok())
                .map(|bytes| bytes / 1e6);

            let cluster =
                Cluster::start(&edge_file, &[&flags[..], &["--partition", "hash"]].concat())?;
            let live = measured(
                program("farreach")?
                    .arg("query")
                    .arg(cluster.file()?)
                    .arg("--no-cache")
                    .arg("--batch")
                    .arg(&batch),
            )?;
            ensure!(job.out == live.out, "the answers differ");
            let size = format!("{}, {}", figure(nodes.into()), figure(edges.into()));
            row(
                &[&size, mappers],
                &[job.seconds]
                    .into_iter()
                    .chain(megabytes)
                    .chain([live.seconds])
                    .collect::<Vec<_>>(),
            );
        }
    }
    Ok(())
}
