//! Changing NotreDame over four sites, against splitting it afresh.

use std::{fs, path::Path, thread};

use anyhow::{Result, ensure};
use farreach_core::{Change, Coordinator, Graph, Query, Writer};
use fastrand::Rng;

use crate::{
    cluster::{Cluster, measured},
    command::{farreach, split},
    data::{Data, NOTREDAME},
    measure::{Measurements, heading, row, timed},
};

const SINGLE_CHANGES: usize = 30;
const ROUNDS: usize = 5;
const CHANGES_PER_ROUND: usize = 1_000;

/// What it took to bring the graph up to date, and then to ask a query of it.
struct UpdateCost {
    writing_ms: f64,
    asking_ms: f64,
    /// NaN unless it went over the network.
    bytes: f64,
}

pub fn run(data: &Data) -> Result<()> {
    let edge_file = data.path(NOTREDAME);
    let graph = data.read(NOTREDAME)?;
    let mut changes = RandomChanges::of(&graph);
    let ends = [changes.names[1], changes.names[changes.names.len() / 2]];
    let query = Query::new(ends[0], ends[1]);

    let cluster = Cluster::start(&edge_file, &[])?;
    let mut coordinator = Coordinator::new(cluster.connect(&cluster.addresses())?);
    let mut writer = Writer::new(1, thread::sleep);
    ensure!(coordinator.distance(&query).is_ok() && coordinator.ask(&query).is_ok());
    let mut on_running_sites = |drawn: &[EdgeChange]| {
        let changes: Vec<_> = drawn.iter().map(EdgeChange::to_change).collect();
        let (applied, writing_micros) = timed(|| coordinator.update(&mut writer, &changes));
        applied?;
        let traffic = coordinator.traffic();
        let (answer, asking_micros) = timed(|| coordinator.ask(&query));
        ensure!(answer?.known().is_some());
        coordinator.settle();
        Ok(UpdateCost {
            writing_ms: writing_micros / 1e3,
            asking_ms: asking_micros / 1e3,
            bytes: (traffic.bytes_sent + traffic.bytes_received) as f64,
        })
    };

    let mut singles = Vec::new();
    for _ in 0..SINGLE_CHANGES {
        singles.push(on_running_sites(&[changes.draw()])?);
    }
    let mut afresh = Vec::new();
    let mut served = Vec::new();
    let mut in_folder = Vec::new();
    for _ in 0..ROUNDS {
        let home = tempfile::tempdir()?;
        let folder = home.path().join("cluster");
        let splitting = split(&edge_file, "auto", &folder)?;
        afresh.push(then_ask(splitting.seconds, &folder, ends)?);

        let drawn: Vec<_> = (0..CHANGES_PER_ROUND).map(|_| changes.draw()).collect();
        let file = home.path().join("changes");
        fs::write(
            &file,
            String::from_iter(drawn.iter().map(EdgeChange::to_line)),
        )?;
        let updating = measured(farreach("update", &folder)?.arg(&file))?;
        in_folder.push(then_ask(updating.seconds, &folder, ends)?);
        served.push(on_running_sites(&drawn)?);
    }

    heading(
        "Changes to NotreDame on 4 sites, auto split; medians",
        &["what"],
        &[
            "ms",
            "the next query, ms",
            "both ÷ afresh",
            "bytes of the change",
        ],
    );
    let baseline = medians(&afresh);
    for (what, costs) in [
        ("splitting afresh", afresh),
        ("1,000 changes to running sites", served),
        ("1,000 changes to a folder, by the command", in_folder),
        ("1 change to running sites", singles),
    ] {
        let cost = medians(&costs);
        let ratio = (cost.writing_ms + cost.asking_ms) / (baseline.writing_ms + baseline.asking_ms);
        row(
            &[what],
            &[cost.writing_ms, cost.asking_ms, ratio, cost.bytes],
        );
    }
    Ok(())
}

/// Times a query by the command, on a folder that has just been written.
fn then_ask(writing_seconds: f64, folder: &Path, ends: [&str; 2]) -> Result<UpdateCost> {
    let asking = measured(farreach("query", folder)?.args(ends))?;
    Ok(UpdateCost {
        writing_ms: writing_seconds * 1e3,
        asking_ms: asking.seconds * 1e3,
        bytes: f64::NAN,
    })
}

fn medians(costs: &[UpdateCost]) -> UpdateCost {
    let median = |part: fn(&UpdateCost) -> f64| Measurements::new(costs.iter().map(part)).median();
    UpdateCost {
        writing_ms: median(|cost| cost.writing_ms),
        asking_ms: median(|cost| cost.asking_ms),
        bytes: median(|cost| cost.bytes),
    }
}

/// Half add an edge between uniform nodes, which mostly crosses sites, and half remove one.
struct RandomChanges<'a> {
    names: Vec<&'a str>,
    edges: Vec<[&'a str; 2]>,
    random: Rng,
}

enum EdgeChange<'a> {
    Add([&'a str; 2]),
    Remove([&'a str; 2]),
}

impl<'a> RandomChanges<'a> {
    fn of(graph: &'a Graph) -> Self {
        let names: Vec<_> = graph.nodes().map(|(_, name)| name).collect();
        let edges = graph.edges();
        let edges = edges.map(|(from, to, ..)| [names[from.index()], names[to.index()]]);
        Self {
            edges: edges.collect(),
            names,
            random: Rng::with_seed(3),
        }
    }

    fn draw(&mut self) -> EdgeChange<'a> {
        if self.random.bool() {
            let mut node = || self.names[self.random.usize(..self.names.len())];
            EdgeChange::Add([node(), node()])
        } else {
            EdgeChange::Remove(self.edges[self.random.usize(..self.edges.len())])
        }
    }
}

impl EdgeChange<'_> {
    fn to_change(&self) -> Change {
        match self {
            Self::Add([from, to]) => Change::add_edge(from, to, None, None),
            Self::Remove([from, to]) => Change::remove_edge(from, to, None),
        }
    }

    /// The names are numbers, and so need no quotes.
    fn to_line(&self) -> String {
        let (op, [from, to]) = match self {
            Self::Add(ends) => ("add-edge", ends),
            Self::Remove(ends) => ("remove-edge", ends),
        };
        format!("{{\"op\": \"{op}\", \"from\": {from}, \"to\": {to}}}\n")
    }
}
