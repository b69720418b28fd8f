//! Warm reach over loopback QUIC, against embedded databases that have the whole graph.

use std::{fs, path::Path, process::Command, time::Instant};

use anyhow::{Context, Result, ensure};
use farreach_core::Coordinator;

use crate::{
    class::Class,
    cluster::{Cluster, measured},
    data::{Data, WEB_GRAPHS},
    record::{Cost, Heat, Setting},
    workload::Workload,
};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers.py");

pub fn run(data: &Data) -> Result<()> {
    let class = Class::reach();
    for file in data.chosen(WEB_GRAPHS) {
        let workload = data.workload(file)?;
        let cases = workload.cases(&class, 100);
        let home = tempfile::tempdir()?;
        let edges = home.path().join("edges.csv");
        let pairs = home.path().join("pairs.csv");
        write_pairs(&edges, workload.forward.edges().map(|e| [e.from, e.to]))?;
        write_pairs(&pairs, cases.iter().map(|case| [case.from, case.to]))?;
        let setting = Setting {
            experiment: "peers",
            graph: &workload.title,
            split: "auto",
            class: class.name,
            delay_ms: 0,
        };
        let heat = Heat::new(setting, &cases);
        run_farreach(&workload, &edges, heat)?;

        for peer in ["Ladybug", "DuckDB", "Oxigraph"] {
            let mut python = Command::new("python3");
            python.args([SCRIPT, peer, &workload.nodes().to_string()]);
            let ran = measured(python.args([&edges, &pairs]))?;
            let costs: Option<Vec<_>> = ran.out.lines().map(parse_cost).collect();
            let costs = costs.context("the script's output is garbled")?;
            let answers = costs.iter().map(|cost| cost.answer);
            let agrees = answers.eq(cases.iter().map(|case| case.answer));
            ensure!(agrees, "{peer} disagrees: {}", ran.err);
            heat.print("warm", peer, &costs, ran.peak_mib);
        }
    }
    Ok(())
}

fn run_farreach(workload: &Workload, edges: &Path, heat: Heat<'_>) -> Result<()> {
    let cluster = Cluster::start(edges, &[])?;
    let mut coordinator = Coordinator::new(cluster.connect(&cluster.addresses())?);
    // Every contestant first gets a second of other queries.
    let started = Instant::now();
    for query in workload.other_queries(&Class::reach()) {
        if started.elapsed().as_secs() >= 1 {
            break;
        }
        _ = coordinator.ask(&query)?;
    }
    coordinator.settle();
    heat.run_farreach("warm", &mut coordinator)?;
    Ok(())
}

fn write_pairs(path: &Path, pairs: impl Iterator<Item = [u32; 2]>) -> Result<()> {
    let text: String = pairs.map(|[from, to]| format!("{from},{to}\n")).collect();
    Ok(fs::write(path, text)?)
}

/// The script prints an answer and its microseconds on each line.
fn parse_cost(line: &str) -> Option<Cost> {
    let (answer, micros) = line.split_once(' ')?;
    Some(Cost {
        answer: answer == "True",
        micros: micros.parse().ok()?,
        bytes: f64::NAN,
        visits: f64::NAN,
        site_cpu_micros: f64::NAN,
    })
}
