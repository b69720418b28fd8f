//! Warm reach on NotreDame over QUIC, with a process for each of four sites.

use std::{thread, time::Duration};

use anyhow::{Result, ensure};
use farreach_core::{Coordinator, Query};
use farreach_transport_quic::QuicTransport;

use crate::{
    cluster::Cluster,
    data::Data,
    echo::Echo,
    measure::{Sample, heading, row, timed},
    relay::Relays,
    whole::{Rows, Walker},
};

const GRAPH: &str = "notredame.txt.gz";

/// Uniform pairs with their answers.
fn cases(data: &Data, count: usize) -> Result<Vec<(Query<'static>, bool)>> {
    let graph = data.read(GRAPH)?;
    let (names, mut whole, mut random) = (
        graph.nodes().map(|node| node.1).collect::<Vec<_>>(),
        Walker::new(graph.nodes().len()),
        fastrand::Rng::with_seed(2),
    );
    let rows = Rows::of(&graph);
    let pairs = (0..count).map(|_| [0; 2].map(|_| random.usize(..names.len())));
    Ok(pairs
        .map(|[from, to]| {
            (
                Query::new(names[from].to_string(), names[to].to_string()),
                whole.breadth_first(&rows, from as u32, to as u32, u64::MAX),
            )
        })
        .collect())
}

/// Asks, checks, and returns the microseconds taken.
fn ask(
    coordinator: &mut Coordinator<QuicTransport>,
    (query, expected): &(Query<'_>, bool),
) -> Result<f64> {
    let (answer, time) = timed(|| coordinator.ask(query));
    ensure!(
        answer
            .as_ref()
            .is_ok_and(|answer| answer.known() == Some(*expected)),
        "{query:?} gave {answer:?}"
    );
    Ok(time)
}

pub fn latency(data: &Data) -> Result<()> {
    let (cases, cluster, echo) = (
        cases(data, 10_000)?,
        Cluster::start(&data.path(GRAPH), &[])?,
        Echo::start(4)?,
    );
    let columns = [
        "added delay",
        "query, median µs",
        "mean",
        "99%",
        "echo, median µs",
        "mean",
        "99%",
        "query ÷ echo, mean",
    ];
    heading("Warm reach over QUIC", 1, &columns);
    for (millis, count, run) in [(0, cases.len(), 100), (40, 100, 10)] {
        let delay = Duration::from_millis(millis);
        let (to_sites, to_echo) = (
            Relays::new(&cluster.addresses(), delay)?,
            Relays::new(&echo.addresses(), delay)?,
        );
        let (mut coordinator, echoer) = (
            Coordinator::new(cluster.connect(&to_sites.addresses)?),
            echo.connect(&to_echo.addresses)?,
        );
        ask(&mut coordinator, &cases[0])?;
        coordinator.settle();
        // The two take turns, so that a busy moment on the machine falls on both.
        let (mut queries, mut echoes) = (Vec::new(), Vec::new());
        for cases in cases[..count].chunks(run) {
            for case in cases {
                queries.push(ask(&mut coordinator, case)?);
            }
            for _ in cases {
                let (outcome, time) = timed(|| echoer.round());
                echoes.push(outcome.map(|()| time)?);
            }
        }
        let [queries, echoes] = [queries, echoes]
            .map(Sample::new)
            .map(|times| [times.median(), times.mean(), times.quantile(0.99)]);
        row(
            &[&format!("{millis} ms")],
            &[&queries[..], &echoes, &[queries[1] / echoes[1]]].concat(),
        );
    }
    Ok(())
}

pub fn load(data: &Data) -> Result<()> {
    const CLIENTS: usize = 64;
    const ROUNDS: usize = 5;
    let (cases, cluster) = (
        cases(data, 20_000)?,
        Cluster::start(&data.path(GRAPH), &[])?,
    );
    let mut clients: Vec<_> = (0..CLIENTS)
        .map(|_| Ok(Coordinator::new(cluster.connect(&cluster.addresses())?)))
        .collect::<Result<_>>()?;
    heading(
        "64 clients, each with its own connections; every answer checked",
        1,
        &[
            "queries so far",
            "queries a second",
            "the four sites' memory, MiB",
        ],
    );
    let each = 1_000_000 / CLIENTS / ROUNDS;
    for round in 1..=ROUNDS {
        let work = |(index, client): (usize, &mut Coordinator<QuicTransport>)| {
            cases
                .iter()
                .cycle()
                .skip(index * 311 + round * each)
                .take(each)
                .try_for_each(|case| ask(client, case).map(drop))
        };
        let (outcome, time) = timed(|| {
            thread::scope(|scope| {
                let threads: Vec<_> = clients
                    .iter_mut()
                    .enumerate()
                    .map(|client| scope.spawn(move || work(client)))
                    .collect();
                threads
                    .into_iter()
                    .try_for_each(|thread| thread.join().expect("a client does not panic"))
            })
        });
        outcome?;
        let memory = cluster.sites.iter().map(|site| site.resident_mib()).sum();
        row(
            &[&crate::measure::figure((round * each * CLIENTS) as f64)],
            &[(each * CLIENTS) as f64 * 1e6 / time, memory],
        );
    }
    Ok(())
}
