//! Warm reach over loopback QUIC, against embedded databases that have the whole graph.

use std::{fs, process::Command, time::Instant};

use anyhow::{Context, Result, ensure};
use farreach_core::Coordinator;

use crate::{
    cluster::{Cluster, measured},
    data::{Data, GRAPHS},
    record::{Heat, Reading},
    workload::Class,
};

pub fn run(data: &Data) -> Result<()> {
    for file in data.chosen(&GRAPHS[..2]) {
        let (workload, home) = (data.workload(file)?, tempfile::tempdir()?);
        let (cases, [edges, pairs]) = (
            workload.cases(&Class::reach(), 100),
            ["edges.csv", "pairs.csv"].map(|file| home.path().join(file)),
        );
        fs::write(
            &edges,
            workload
                .forward
                .edges()
                .map(|edge| format!("{},{}\n", edge.0, edge.1))
                .collect::<String>(),
        )?;
        fs::write(
            &pairs,
            cases
                .iter()
                .map(|case| format!("{},{}\n", case.from, case.to))
                .collect::<String>(),
        )?;
        let heat = Heat {
            place: &format!("peers\t{}\tauto\treach\t0", workload.title),
            cases: &cases,
            arena: None,
            seconds: f64::INFINITY,
        };

        let cluster = Cluster::start(&edges, &[])?;
        let mut coordinator = Coordinator::new(cluster.connect(&cluster.addresses())?);
        // Every contestant first gets a second of other queries.
        let started = Instant::now();
        for query in workload
            .other_queries(&Class::reach())
            .take_while(|_| started.elapsed().as_secs() < 1)
        {
            _ = coordinator.ask(&query)?;
        }
        coordinator.settle();
        heat.run("warm", "farreach", |case| {
            Reading::of(&mut coordinator, case)
        })?;
        drop(cluster);

        for peer in ["Ladybug", "DuckDB", "Oxigraph"] {
            let script = concat!(env!("CARGO_MANIFEST_DIR"), "/peers.py");
            let ran = measured(
                Command::new("python3")
                    .args([script, peer, &workload.labels.len().to_string()])
                    .args([&edges, &pairs]),
            )?;
            let run = |line: &str| {
                line.split_once(' ').and_then(|(answer, micros)| {
                    Some((
                        answer == "True",
                        [micros.parse().ok()?, f64::NAN, f64::NAN, f64::NAN],
                    ))
                })
            };
            let runs = ran
                .out
                .lines()
                .map(run)
                .collect::<Option<Vec<_>>>()
                .context("the script's output is garbled")?;
            ensure!(
                runs.iter()
                    .map(|run| run.0)
                    .eq(cases.iter().map(|case| case.answer)),
                "{peer} disagrees: {}",
                ran.err
            );
            heat.print("warm", peer, &runs, ran.peak_mib);
        }
    }
    Ok(())
}
