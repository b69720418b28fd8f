//! Changing NotreDame over four sites, against splitting it afresh.

use std::{fs, thread};

use anyhow::{Result, ensure};
use farreach_core::{Change, Coordinator, Query, Writer};

use crate::{
    cluster::{Cluster, measured, program},
    data::Data,
    measure::{Sample, heading, row, timed},
};

const GRAPH: &str = "notredame.txt.gz";
const ROUNDS: usize = 5;

pub fn run(data: &Data) -> Result<()> {
    let graph = data.read(GRAPH)?;
    let (names, edges): (Vec<_>, Vec<_>) = (
        graph.nodes().map(|node| node.1).collect(),
        graph.edges().map(|edge| [edge.0, edge.1]).collect(),
    );
    let mut random = fastrand::Rng::with_seed(3);
    // Half add an edge between uniform nodes, which mostly crosses sites, and half remove one.
    let mut draw = || match random.bool() {
        true => (
            "add-edge",
            [0; 2].map(|_| names[random.usize(..names.len())]),
        ),
        false => (
            "remove-edge",
            edges[random.usize(..edges.len())].map(|node| names[node.index()]),
        ),
    };
    let change = |(op, [from, to]): (&str, [&str; 2])| {
        if op == "add-edge" {
            Change::add_edge(from, to, None, None)
        } else {
            Change::remove_edge(from, to, None)
        }
    };

    let (cluster, query) = (
        Cluster::start(&data.path(GRAPH), &[])?,
        Query::new(names[1], names[names.len() / 2]),
    );
    let (mut coordinator, mut writer) = (
        Coordinator::new(cluster.connect(&cluster.addresses())?),
        Writer::new(1, thread::sleep),
    );
    ensure!(coordinator.distance(&query).is_ok() && coordinator.ask(&query).is_ok());
    let mut apply = |changes: Vec<Change>| -> Result<[f64; 3]> {
        let (applied, writing) = timed(|| coordinator.update(&mut writer, &changes));
        let bytes = applied
            .map(|_| coordinator.traffic().bytes_sent + coordinator.traffic().bytes_received)?;
        let (answer, asking) = timed(|| coordinator.ask(&query));
        ensure!(answer?.known().is_some());
        coordinator.settle();
        Ok([writing / 1e3, asking / 1e3, bytes as f64])
    };
    let singles: Vec<_> = (0..30)
        .map(|_| apply(vec![change(draw())]))
        .collect::<Result<_>>()?;

    let (mut afresh, mut served, mut in_folder) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let home = tempfile::tempdir()?;
        let [folder, file] = ["cluster", "changes"].map(|name| home.path().join(name));
        let ask = || {
            Ok::<_, anyhow::Error>(
                measured(
                    program("farreach")?
                        .arg("query")
                        .arg(&folder)
                        .args([names[1], names[names.len() / 2]]),
                )?
                .seconds
                    * 1e3,
            )
        };
        afresh.push([
            measured(
                program("farreach")?
                    .arg("split")
                    .arg(data.path(GRAPH))
                    .arg("--out")
                    .arg(&folder),
            )?
            .seconds
                * 1e3,
            ask()?,
            f64::NAN,
        ]);
        let changes: Vec<_> = (0..1_000).map(|_| draw()).collect();
        fs::write(
            &file,
            changes
                .iter()
                .map(|(op, [from, to])| {
                    format!("{{\"op\": \"{op}\", \"from\": {from}, \"to\": {to}}}\n")
                })
                .collect::<String>(),
        )?;
        in_folder.push([
            measured(program("farreach")?.arg("update").arg(&folder).arg(&file))?.seconds * 1e3,
            ask()?,
            f64::NAN,
        ]);
        served.push(apply(changes.into_iter().map(change).collect())?);
    }

    heading(
        "Changes to NotreDame on 4 sites, auto split; medians",
        1,
        &[
            "what",
            "ms",
            "the next query, ms",
            "both ÷ afresh",
            "bytes of the change",
        ],
    );
    let medians = |runs: &[[f64; 3]]| {
        [0, 1, 2].map(|part| Sample::new(runs.iter().map(|run| run[part])).median())
    };
    let whole = medians(&afresh);
    let rows = [
        ("splitting afresh", &afresh),
        ("1,000 changes to running sites", &served),
        ("1,000 changes to a folder, by the command", &in_folder),
        ("1 change to running sites", &singles),
    ];
    for (what, runs) in rows {
        let [writing, asking, bytes] = medians(runs);
        row(
            &[what],
            &[
                writing,
                asking,
                (writing + asking) / (whole[0] + whole[1]),
                bytes,
            ],
        );
    }
    Ok(())
}
