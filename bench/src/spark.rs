//! One batch as a Spark job, and on running sites.

use std::fs;

use anyhow::{Context, Result, ensure};

use crate::{
    cluster::{Cluster, measured},
    command::farreach,
    data::Generated,
    measure::{heading, row},
};

pub fn run() -> Result<()> {
    heading(
        "100 reach, 100 bounded and 10 regular queries on a heavy-tailed graph; \
         local master, hash split, nothing cached",
        &["nodes, edges", "mappers"],
        &[
            "Spark, seconds",
            "records shuffled, MB",
            "partial answers, MB",
            "running sites, seconds",
        ],
    );
    for (nodes, edges) in [(70_000, 280_000), (400_000, 1_600_000)] {
        let graph = Generated::new(nodes, edges, "densification")?;
        let edge_file = graph.path("edges.tsv");
        let labels = graph.path("labels.tsv");
        let labels = labels.to_str().context("the path is not text")?;
        let batch = graph.path("batch");
        fs::write(&batch, some_of_each_class(&graph)?)?;

        for mappers in ["5", "10", "20", "30"] {
            let mut flags = vec!["--labels", labels, "--sites", mappers];
            let mut spark = farreach("spark", &edge_file)?;
            let job = measured(spark.args(&flags).args(["--stats", "--batch"]).arg(&batch))?;

            flags.extend(["--partition", "hash"]);
            let cluster = Cluster::start(&edge_file, &flags)?;
            let mut query = farreach("query", &cluster.file()?)?;
            let live = measured(query.args(["--no-cache", "--batch"]).arg(&batch))?;
            ensure!(job.out == live.out, "the answers differ");

            let mut figures = vec![job.seconds];
            figures.extend(megabytes_shuffled(&job.err));
            figures.push(live.seconds);
            row(&[&graph.size, mappers], &figures);
        }
    }
    Ok(())
}

fn some_of_each_class(graph: &Generated) -> Result<String> {
    let mut batch = String::new();
    for (file, count) in [
        ("reach.jsonl", 100),
        ("bounded.jsonl", 100),
        ("via.jsonl", 10),
    ] {
        let text = fs::read_to_string(graph.path(file))?;
        batch.extend(text.split_inclusive('\n').take(count));
    }
    Ok(batch)
}

/// Of records and of partial answers, from what `--stats` says.
fn megabytes_shuffled(stderr: &str) -> Vec<f64> {
    let line = stderr.lines().find(|line| line.starts_with("shuffled"));
    let line = line.unwrap_or_default().replace(',', "");
    let counts = line.split(' ').filter_map(|word| word.parse::<f64>().ok());
    counts.map(|bytes| bytes / 1e6).collect()
}
