//! Warm queries in one process, against searches of the whole graph.

use std::fs;

use anyhow::{Result, anyhow, ensure};
use petgraph::{
    algo::{DfsSpace, has_path_connecting},
    csr::Csr,
};

use crate::{
    class::{Class, LengthKind},
    cluster::measured,
    command::{farreach, split},
    data::{Data, GRAPHS, SPLITS, WEB_GRAPHS},
    record::{Attempt, Heat, Setting},
    whole::WholeSearcher,
    workload::{AnsweredPair, Workload},
};

const SITES: u16 = 4;

pub fn run(data: &Data) -> Result<()> {
    for file in data.chosen(&GRAPHS) {
        let workload = data.workload(file)?;
        let mut placements = Vec::new();
        for method in SPLITS {
            placements.push(workload.split(method, SITES)?);
        }
        let mut classes = Class::of_the_paper();
        classes.push(Class::broad());
        classes.extend(workload.weighted());
        for class in &classes {
            let count = match class.length {
                LengthKind::Edges => 2_000,
                LengthKind::Weight => 600,
            };
            let cases = workload.cases(class, count);
            // The first half only warms farreach up, so that it is never timed on a pair that it
            // has seen.
            let (warm_up, cases) = cases.split_at(count / 2);
            let heat_on = |split| Heat::new(setting(&workload, split, class), cases);
            whole_graph(&workload, class, heat_on(""))?;
            for placement in &placements {
                let coordinator = &mut placement.in_memory(class);
                let heat = heat_on(placement.name);
                let (first, others) = warm_up.split_at(1);
                heat.with_cases(first).run_farreach("cold", coordinator)?;
                heat.with_cases(others)
                    .run_farreach("warming", coordinator)?;
                ensure!(heat.run_farreach("warm", coordinator)? == cases.len());
            }
        }
    }
    Ok(())
}

fn setting<'a>(workload: &'a Workload, split: &'a str, class: &Class) -> Setting<'a> {
    Setting {
        experiment: "local",
        graph: &workload.title,
        split,
        class: class.name,
        delay_ms: 0,
    }
}

fn whole_graph(workload: &Workload, class: &Class, heat: Heat<'_>) -> Result<()> {
    let mut searcher = WholeSearcher::new(workload.nodes());
    heat.run("warm", "one-way search", |case| {
        Attempt::local(workload.search(&mut searcher, class, case.from, case.to))
    })?;
    if class.automaton.is_none() {
        let backward = workload.forward.reversed();
        let rows = [&workload.forward, &backward];
        let mut other = WholeSearcher::new(workload.nodes());
        heat.run(
            "warm",
            "two-way search",
            |&AnsweredPair { from, to, .. }| {
                Attempt::local(match (class.bound, class.length) {
                    (None, _) => searcher.two_way(rows, from, to),
                    (Some(bound), LengthKind::Edges) => {
                        searcher.two_way_within(rows, from, to, bound)
                    }
                    (Some(bound), LengthKind::Weight) => WholeSearcher::two_way_cheaper(
                        [&mut searcher, &mut other],
                        rows,
                        [from, to],
                        bound,
                    ),
                })
            },
        )?;
    }
    if class.is_reach() {
        with_petgraph(workload, heat)?;
    }
    Ok(())
}

fn with_petgraph(workload: &Workload, heat: Heat<'_>) -> Result<()> {
    let edges = workload.forward.edges().map(|edge| (edge.from, edge.to));
    let mut graph = Csr::<(), ()>::from_sorted_edges(&Vec::from_iter(edges))
        .map_err(|error| anyhow!("{error:?}"))?;
    // It has left out the nodes after the last that has an edge.
    while graph.node_count() < workload.nodes() {
        graph.add_node(());
    }
    let mut space = DfsSpace::new(&graph);
    heat.run("warm", "petgraph", |case| {
        let answer = has_path_connecting(&graph, case.from, case.to, Some(&mut space));
        Attempt::local(answer)
    })?;
    Ok(())
}

/// `query --batch` on a split folder. The time per query is that of a long batch less a short one's.
pub fn batch(data: &Data) -> Result<()> {
    const CHECKED: usize = 2_000;
    const TIMED: usize = 200 * CHECKED;
    let line = |from, to| format!("{{\"from\": \"{from}\", \"to\": \"{to}\"}}\n");
    let class = Class::reach();
    for file in data.chosen(WEB_GRAPHS) {
        let workload = data.workload(file)?;
        let mut short = String::new();
        let mut answers = String::new();
        for case in workload.cases(&class, CHECKED) {
            short += &line(case.from as usize, case.to as usize);
            answers += &format!("{}\n", case.answer);
        }
        // Fresh pairs follow the checked ones, since repeating those would keep them in the
        // processor's cache.
        let mut long = short.clone();
        let mut random = fastrand::Rng::with_seed(4);
        let mut node = || random.usize(..workload.nodes());
        for _ in 0..TIMED {
            long += &line(node(), node());
        }

        let home = tempfile::tempdir()?;
        let batch = home.path().join("batch");
        for partition in ["hash", "auto"] {
            let folder = home.path().join(partition);
            split(&data.path(file), partition, &folder)?;
            let seconds_for = |text: &str| {
                fs::write(&batch, text)?;
                let ran = measured(farreach("query", &folder)?.arg("--batch").arg(&batch))?;
                ensure!(ran.out.starts_with(&answers), "the batch's answers differ");
                Ok(ran.seconds)
            };
            let overhead = seconds_for(&short)?;
            let mean_micros = (seconds_for(&long)? - overhead) * 1e6 / TIMED as f64;
            let setting = setting(&workload, partition, &class);
            println!("{setting}\twarm\tquery --batch\tall\t{TIMED}\t\t{mean_micros:.2}\t\t\t\t\t");
        }
    }
    Ok(())
}
