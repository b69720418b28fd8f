//! Runs a contestant on some cases, checks its answers, and prints a row of tab-separated values.

use std::time::Instant;

use anyhow::{Result, ensure};
use farreach_core::{Coordinator, Transport};

use crate::{
    arena::Arena,
    heap,
    measure::{Sample, timed},
    workload::Case,
};

pub const HEADER: &str = "experiment\tgraph\tsplit\tclass\tdelay_ms\tstate\tcontestant\tanswer\tqueries\tmedian_us\tmean_us\tp99_us\tbytes\tvisits\tsite_cpu_us\tpeak_mib";

/// What one query gave and cost.
#[derive(Default)]
pub struct Reading {
    pub answer: Option<bool>,
    pub bytes: u64,
    pub visits: u32,
}

impl Reading {
    pub fn local(answer: bool) -> Self {
        Self {
            answer: Some(answer),
            ..Self::default()
        }
    }

    pub fn of(coordinator: &mut Coordinator<impl Transport>, case: &Case) -> Self {
        let (answer, traffic) = (
            coordinator
                .ask(&case.query)
                .ok()
                .and_then(|answer| answer.known()),
            coordinator.traffic(),
        );
        Self {
            answer,
            bytes: traffic.bytes_sent + traffic.bytes_received,
            visits: traffic.visits,
        }
    }
}

/// The columns that a group of rows has in common, up to the delay.
#[derive(Clone, Copy)]
pub struct Heat<'a> {
    pub place: &'a str,
    pub cases: &'a [Case],
    pub arena: Option<&'a Arena>,
    /// No further query is begun after this many seconds.
    pub seconds: f64,
}

impl Heat<'_> {
    /// Returns how many cases were answered. It stops at the first that gets no answer.
    pub fn run(
        self,
        state: &str,
        contestant: &str,
        mut ask: impl FnMut(&Case) -> Reading,
    ) -> Result<usize> {
        let (mut runs, started) = (Vec::with_capacity(self.cases.len()), Instant::now());
        let ((), peak) = heap::peak_of(|| {
            for case in self
                .cases
                .iter()
                .take_while(|_| started.elapsed().as_secs_f64() < self.seconds)
            {
                self.arena.map(Arena::take_cpu);
                let (reading, micros) = timed(|| ask(case));
                let Some(answer) = reading.answer else { break };
                runs.push((
                    answer,
                    [
                        micros,
                        reading.bytes as f64,
                        reading.visits.into(),
                        self.arena.map_or(f64::NAN, Arena::take_cpu),
                    ],
                ));
            }
        });
        ensure!(
            runs.iter()
                .zip(self.cases)
                .all(|(run, case)| run.0 == case.answer),
            "{contestant} disagrees on {}",
            self.place
        );
        self.print(state, contestant, &runs, peak);
        Ok(runs.len())
    }

    /// Each run is an answer with its microseconds, bytes, visits and slowest site's CPU time.
    pub fn print(self, state: &str, contestant: &str, runs: &[(bool, [f64; 4])], peak: f64) {
        for (name, answer) in [("all", None), ("true", Some(true)), ("false", Some(false))] {
            let own = || {
                runs.iter()
                    .filter(|run| answer.is_none_or(|answer| answer == run.0))
            };
            let [time, bytes, visits, cpu] =
                [0, 1, 2, 3].map(|column| Sample::new(own().map(|run| run.1[column])));
            let numbers = [
                time.median(),
                time.mean(),
                time.quantile(0.99),
                bytes.mean(),
                visits.mean(),
                cpu.mean(),
                peak,
            ];
            let numbers = numbers.map(|number| {
                if number.is_nan() {
                    String::new()
                } else {
                    format!("{number:.0$}", if number < 100.0 { 2 } else { 0 })
                }
            });
            if answer.is_none() || (1..runs.len()).contains(&own().count()) {
                println!(
                    "{}\t{state}\t{contestant}\t{name}\t{}\t{}",
                    self.place,
                    own().count(),
                    numbers.join("\t")
                );
            }
        }
    }
}
