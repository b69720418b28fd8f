//! Runs a contestant on some cases, checks its answers, and prints a row of tab-separated values.

use std::{fmt, time::Instant};

use anyhow::{Result, ensure};
use farreach_core::{Coordinator, Transport};

use crate::{
    arena::Arena,
    heap,
    measure::{Measurements, timed},
    workload::AnsweredPair,
};

pub const HEADER: &str = "experiment\tgraph\tsplit\tclass\tdelay_ms\tstate\tcontestant\tanswer\t\
                          queries\tmedian_us\tmean_us\tp99_us\tbytes\tvisits\tsite_cpu_us\tpeak_mib";

/// Some cases in one setting, for each contestant to run.
#[derive(Clone, Copy)]
pub struct Heat<'a> {
    pub setting: Setting<'a>,
    pub cases: &'a [AnsweredPair],
    /// Where the sites run, if their CPU time is to be measured.
    pub arena: Option<&'a Arena>,
    /// No further query is begun after this many seconds.
    pub seconds: f64,
}

/// The first columns of a row. It displays as they are printed.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub experiment: &'a str,
    pub graph: &'a str,
    pub split: &'a str,
    pub class: &'a str,
    pub delay_ms: u64,
}

/// What a contestant says of one query.
#[derive(Default)]
pub struct Attempt {
    pub answer: Option<bool>,
    pub bytes: u64,
    pub visits: u32,
}

/// What one answer cost. What was not measured is NaN.
pub struct Cost {
    pub answer: bool,
    pub micros: f64,
    pub bytes: f64,
    pub visits: f64,
    /// Of the site that worked most.
    pub site_cpu_micros: f64,
}

impl<'a> Heat<'a> {
    /// With no arena, and no limit on time.
    pub fn new(setting: Setting<'a>, cases: &'a [AnsweredPair]) -> Self {
        Self {
            setting,
            cases,
            arena: None,
            seconds: f64::INFINITY,
        }
    }

    pub fn with_cases(self, cases: &'a [AnsweredPair]) -> Self {
        Self { cases, ..self }
    }

    pub fn lasting(self, seconds: f64) -> Self {
        Self { seconds, ..self }
    }

    /// Returns how many cases were answered. It stops at the first that gets no answer.
    pub fn run(
        self,
        warmth: &str,
        contestant: &str,
        ask: impl FnMut(&AnsweredPair) -> Attempt,
    ) -> Result<usize> {
        // Made beforehand, so as not to count in the peak.
        let mut costs = Vec::with_capacity(self.cases.len());
        let ((), peak_mib) = heap::peak_of(|| self.measure(ask, &mut costs));
        for (cost, case) in costs.iter().zip(self.cases) {
            ensure!(
                cost.answer == case.answer,
                "{contestant} disagrees on {}",
                self.setting
            );
        }
        self.print(warmth, contestant, &costs, peak_mib);
        Ok(costs.len())
    }

    /// Runs farreach itself, timing each query up to its answer.
    pub fn run_farreach(
        self,
        warmth: &str,
        coordinator: &mut Coordinator<impl Transport>,
    ) -> Result<usize> {
        self.run(warmth, "farreach", |case| Attempt::of(coordinator, case))
    }

    fn measure(self, mut ask: impl FnMut(&AnsweredPair) -> Attempt, costs: &mut Vec<Cost>) {
        let take_cpu = || self.arena.map_or(f64::NAN, Arena::take_cpu);
        let started = Instant::now();
        for case in self.cases {
            if started.elapsed().as_secs_f64() >= self.seconds {
                break;
            }
            // What the sites did before is not this query's.
            take_cpu();
            let (attempt, micros) = timed(|| ask(case));
            let Some(answer) = attempt.answer else {
                break;
            };
            costs.push(Cost {
                answer,
                micros,
                bytes: attempt.bytes as f64,
                visits: attempt.visits.into(),
                site_cpu_micros: take_cpu(),
            });
        }
    }

    /// Prints a row for all the answers, and one for each answer if both were given.
    pub fn print(self, warmth: &str, contestant: &str, costs: &[Cost], peak_mib: f64) {
        let print_row = |answers: &str, costs: &[&Cost]| {
            let count = costs.len();
            let figures = figures(costs, peak_mib);
            let setting = self.setting;
            println!("{setting}\t{warmth}\t{contestant}\t{answers}\t{count}\t{figures}");
        };
        print_row("all", &Vec::from_iter(costs));
        let (yes, no): (Vec<_>, Vec<_>) = costs.iter().partition(|cost| cost.answer);
        if !yes.is_empty() && !no.is_empty() {
            print_row("true", &yes);
            print_row("false", &no);
        }
    }
}

/// The columns of [`HEADER`] from `median_us` on.
fn figures(costs: &[&Cost], peak_mib: f64) -> String {
    let column = |part: fn(&Cost) -> f64| Measurements::new(costs.iter().map(|cost| part(cost)));
    let micros = column(|cost| cost.micros);
    let numbers = [
        micros.median(),
        micros.mean(),
        micros.quantile(0.99),
        column(|cost| cost.bytes).mean(),
        column(|cost| cost.visits).mean(),
        column(|cost| cost.site_cpu_micros).mean(),
        peak_mib,
    ];
    let texts = numbers.map(|number| match number {
        _ if number.is_nan() => String::new(),
        ..100.0 => format!("{number:.2}"),
        _ => format!("{number:.0}"),
    });
    texts.join("\t")
}

impl Attempt {
    pub fn local(answer: bool) -> Self {
        Self {
            answer: Some(answer),
            ..Self::default()
        }
    }

    pub fn of(coordinator: &mut Coordinator<impl Transport>, case: &AnsweredPair) -> Self {
        let answer = coordinator.ask(&case.query);
        let traffic = coordinator.traffic();
        Self {
            answer: answer.ok().and_then(|answer| answer.known()),
            bytes: traffic.bytes_sent + traffic.bytes_received,
            visits: traffic.visits,
        }
    }
}

impl fmt::Display for Setting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            experiment,
            graph,
            split,
            class,
            delay_ms,
        } = self;
        write!(f, "{experiment}\t{graph}\t{split}\t{class}\t{delay_ms}")
    }
}
