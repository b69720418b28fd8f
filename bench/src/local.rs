//! Warm queries in one process, against searches of the whole graph.

use std::fs;

use anyhow::{Result, ensure};
use farreach_core::{Coordinator, Site};
use farreach_transport_mem::MemTransport;
use petgraph::algo::{DfsSpace, has_path_connecting};

use crate::{
    cluster::{measured, program},
    data::{Data, GRAPHS, SPLITS},
    record::{Heat, Reading},
    whole::Walker,
    workload::{Case, Class, Workload},
};

pub fn run(data: &Data) -> Result<()> {
    for file in data.chosen(&GRAPHS) {
        let workload = data.workload(file)?;
        let layouts = SPLITS
            .map(|method| workload.split(method, 4))
            .into_iter()
            .collect::<Result<Vec<_>>>()?;
        for class in [
            Class::reach(),
            Class::bounded(),
            Class::regular(8),
            Class::broad(),
        ]
        .into_iter()
        .chain(workload.weighted())
        {
            // The first half only warms farreach up, so that it is never timed on a pair that it has seen.
            let cases = workload.cases(&class, if class.weighted { 600 } else { 2_000 });
            let (warm_up, cases) = cases.split_at(cases.len() / 2);
            let place =
                |split: &str| format!("local\t{}\t{split}\t{}\t0", workload.title, class.name);
            whole_graph(
                &workload,
                &class,
                Heat {
                    place: &place(""),
                    cases,
                    arena: None,
                    seconds: f64::INFINITY,
                },
            )?;
            for layout in &layouts {
                let mut coordinator = Coordinator::new(MemTransport::new(
                    layout.fragments(&class).iter().cloned().map(Site::new),
                ));
                let heat = Heat {
                    place: &place(&layout.name),
                    cases,
                    arena: None,
                    seconds: f64::INFINITY,
                };
                Heat {
                    cases: &warm_up[..1],
                    ..heat
                }
                .run("cold", "farreach", |case| {
                    Reading::of(&mut coordinator, case)
                })?;
                Heat {
                    cases: &warm_up[1..],
                    ..heat
                }
                .run("warming", "farreach", |case| {
                    Reading::of(&mut coordinator, case)
                })?;
                ensure!(
                    heat.run("warm", "farreach", |case| Reading::of(
                        &mut coordinator,
                        case
                    ))? == cases.len()
                );
            }
        }
    }
    Ok(())
}

fn whole_graph(workload: &Workload, class: &Class, heat: Heat<'_>) -> Result<()> {
    let (forward, mut walker) = (&workload.forward, Walker::new(workload.labels.len()));
    heat.run("warm", "one-way search", |case| {
        Reading::local(walker.one_way(forward, &workload.labels, class, case.from, case.to))
    })?;
    if class.automaton.is_none() {
        let (backward, mut other) = (forward.reversed(), Walker::new(workload.labels.len()));
        let rows = [forward, &backward];
        heat.run("warm", "two-way search", |&Case { from, to, .. }| {
            Reading::local(match class.bound {
                None => walker.two_way(rows, from, to),
                Some(bound) if class.weighted => {
                    Walker::two_way_cheaper([&mut walker, &mut other], rows, [from, to], bound)
                }
                Some(bound) => walker.two_way_within(rows, from, to, bound),
            })
        })?;
    }
    if class.name == "reach" {
        let edges: Vec<_> = forward.edges().map(|edge| (edge.0, edge.1)).collect();
        let mut graph = petgraph::csr::Csr::<(), ()>::from_sorted_edges(&edges)
            .map_err(|error| anyhow::anyhow!("{error:?}"))?;
        (graph.node_count()..workload.labels.len()).for_each(|_| _ = graph.add_node(()));
        let mut space = DfsSpace::new(&graph);
        heat.run("warm", "petgraph", |case| {
            Reading::local(has_path_connecting(
                &graph,
                case.from,
                case.to,
                Some(&mut space),
            ))
        })?;
    }
    Ok(())
}

/// `query --batch` on a split folder. The time per query is that of a long batch less a short one's.
pub fn batch(data: &Data) -> Result<()> {
    const REPEATS: usize = 200;
    for file in data.chosen(&GRAPHS[..2]) {
        let (workload, home) = (data.workload(file)?, tempfile::tempdir()?);
        let (cases, batch) = (
            workload.cases(&Class::reach(), 2_000),
            home.path().join("batch"),
        );
        let line =
            |case: &Case| format!("{{\"from\": \"{}\", \"to\": \"{}\"}}\n", case.from, case.to);
        let (lines, answers): (String, String) = cases
            .iter()
            .map(|case| (line(case), format!("{}\n", case.answer)))
            .unzip();
        // Fresh pairs follow the checked ones, since repeating those would keep them in the processor's cache.
        let mut random = fastrand::Rng::with_seed(4);
        let mut node = || random.usize(..workload.labels.len());
        let more: String = (0..REPEATS * cases.len())
            .map(|_| format!("{{\"from\": \"{}\", \"to\": \"{}\"}}\n", node(), node()))
            .collect();
        for split in ["hash", "auto"] {
            let folder = home.path().join(split);
            measured(
                program("farreach")?
                    .arg("split")
                    .arg(data.path(file))
                    .args(["--partition", split, "--out"])
                    .arg(&folder),
            )?;
            let mut seconds = Vec::new();
            for text in [lines.clone(), lines.clone() + &more] {
                fs::write(&batch, text)?;
                let ran = measured(
                    program("farreach")?
                        .arg("query")
                        .arg(&folder)
                        .arg("--batch")
                        .arg(&batch),
                )?;
                ensure!(ran.out.starts_with(&answers), "the batch's answers differ");
                seconds.push(ran.seconds);
            }
            let (count, place) = (
                REPEATS * cases.len(),
                format!("local\t{}\t{split}\treach\t0", workload.title),
            );
            println!(
                "{place}\twarm\tquery --batch\tall\t{count}\t\t{:.2}\t\t\t\t\t",
                (seconds[1] - seconds[0]) * 1e6 / count as f64
            );
        }
    }
    Ok(())
}
