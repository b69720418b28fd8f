//! Warm reach on NotreDame over QUIC, with a process for each of four sites.

use std::{thread, time::Duration};

use anyhow::{Result, ensure};
use farreach_core::{Coordinator, Query};
use farreach_transport_quic::QuicTransport;

use crate::{
    cluster::Cluster,
    data::{Data, NOTREDAME},
    echo::Echo,
    measure::{Measurements, figure, heading, row, timed},
    relay::Relays,
    rows::CompactRows,
    whole::{NO_BOUND, WholeSearcher},
    workload::AnsweredPair,
};

pub fn latency(data: &Data) -> Result<()> {
    let cases = cases(data, 10_000)?;
    let cluster = Cluster::start(&data.path(NOTREDAME), &[])?;
    let echo = Echo::start(cluster.sites.len())?;
    let numbers = [
        "query, median µs",
        "mean",
        "99%",
        "echo, median µs",
        "mean",
        "99%",
        "query ÷ echo, mean",
    ];
    heading("Warm reach over QUIC", &["added delay"], &numbers);
    for (delay_ms, count, at_a_time) in [(0, cases.len(), 100), (40, 100, 10)] {
        let delay = Duration::from_millis(delay_ms);
        let to_sites = Relays::new(&cluster.addresses(), delay)?;
        let to_echo = Relays::new(&echo.addresses(), delay)?;
        let mut coordinator = Coordinator::new(cluster.connect(&to_sites.addresses)?);
        let echoer = echo.connect(&to_echo.addresses)?;
        ask(&mut coordinator, &cases[0])?;
        coordinator.settle();

        // The two alternate, so that a busy moment on the machine falls on both.
        let mut queries = Vec::new();
        let mut echoes = Vec::new();
        for cases in cases[..count].chunks(at_a_time) {
            for case in cases {
                queries.push(ask(&mut coordinator, case)?);
            }
            for _ in cases {
                let (outcome, micros) = timed(|| echoer.round());
                outcome?;
                echoes.push(micros);
            }
        }
        let queries = Measurements::new(queries);
        let echoes = Measurements::new(echoes);
        let mut figures = Vec::new();
        for times in [&queries, &echoes] {
            figures.extend([times.median(), times.mean(), times.quantile(0.99)]);
        }
        figures.push(queries.mean() / echoes.mean());
        row(&[&format!("{delay_ms} ms")], &figures);
    }
    Ok(())
}

pub fn load(data: &Data) -> Result<()> {
    const CLIENTS: usize = 64;
    const ROUNDS: usize = 5;
    const PER_CLIENT: usize = 1_000_000 / CLIENTS / ROUNDS;
    const PER_ROUND: usize = PER_CLIENT * CLIENTS;
    /// How far apart in the cases the clients start, so that they ask different queries.
    const STAGGER: usize = 311;

    let cases = cases(data, 20_000)?;
    let cluster = Cluster::start(&data.path(NOTREDAME), &[])?;
    let mut clients = Vec::new();
    for _ in 0..CLIENTS {
        clients.push(Coordinator::new(cluster.connect(&cluster.addresses())?));
    }
    heading(
        "64 clients, each with its own connections; every answer checked",
        &["queries so far"],
        &["queries a second", "the four sites' memory, MiB"],
    );
    for round in 1..=ROUNDS {
        let (outcome, micros) = timed(|| {
            all_at_once(&mut clients, |index, client| {
                let start = index * STAGGER + round * PER_CLIENT;
                for number in start..start + PER_CLIENT {
                    ask(client, &cases[number % cases.len()])?;
                }
                Ok(())
            })
        });
        outcome?;
        let so_far = figure((round * PER_ROUND) as f64);
        let memory = cluster.sites.iter().map(|site| site.resident_mib()).sum();
        row(&[&so_far], &[PER_ROUND as f64 * 1e6 / micros, memory]);
    }
    Ok(())
}

/// Gives each client a thread, in which `work` gets it and its index.
fn all_at_once<C: Send>(
    clients: &mut [C],
    work: impl Fn(usize, &mut C) -> Result<()> + Sync,
) -> Result<()> {
    let work = &work;
    thread::scope(|scope| {
        let mut threads = Vec::new();
        for (index, client) in clients.iter_mut().enumerate() {
            threads.push(scope.spawn(move || work(index, client)));
        }
        for thread in threads {
            thread.join().expect("a client does not panic")?;
        }
        Ok(())
    })
}

/// Uniform pairs with their answers, by the names that the file has.
fn cases(data: &Data, count: usize) -> Result<Vec<AnsweredPair>> {
    let graph = data.read(NOTREDAME)?;
    let names: Vec<_> = graph.nodes().map(|(_, name)| name).collect();
    let name = |node: u32| names[node as usize].to_string();
    let rows = CompactRows::of(&graph);
    let mut searcher = WholeSearcher::new(names.len());
    let mut random = fastrand::Rng::with_seed(2);
    let mut cases = Vec::new();
    for _ in 0..count {
        let from = random.usize(..names.len()) as u32;
        let to = random.usize(..names.len()) as u32;
        cases.push(AnsweredPair {
            from,
            to,
            query: Query::new(name(from), name(to)),
            answer: searcher.breadth_first(&rows, from, to, NO_BOUND),
        });
    }
    Ok(cases)
}

/// Asks, checks, and returns the microseconds taken.
fn ask(coordinator: &mut Coordinator<QuicTransport>, case: &AnsweredPair) -> Result<f64> {
    let (answer, micros) = timed(|| coordinator.ask(&case.query));
    let is_right = matches!(&answer, Ok(answer) if answer.known() == Some(case.answer));
    ensure!(is_right, "{:?} gave {answer:?}", case.query);
    Ok(micros)
}
