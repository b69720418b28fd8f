//! farreach and the paper's baselines, over QUIC.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Result;
use farreach_core::{Coordinator, Form, Limit, Limits, Site, Summaries};
use farreach_import::Method;
use farreach_transport_quic::{QuicTransport, Service, SharedSite};

use crate::{
    arena::{Arena, Mirror},
    data::{Data, GRAPHS, SPLITS},
    record::{Heat, Reading},
    relay::Relays,
    rivals::{self, Caller, RivalSite},
    workload::{Case, Class, Layout, Workload},
};

/// A contestant that needs longer for one query is recorded as having no answer.
const PATIENCE: Duration = Duration::from_secs(5);

/// Other queries that farreach gets, in one batch, before its warm ones are timed.
const WARM_UP: usize = 1000;

pub fn real_graphs(data: &Data) -> Result<()> {
    for file in data.chosen(&GRAPHS) {
        let workload = data.workload(file)?;
        let classes: Vec<_> = [Class::reach(), Class::bounded(), Class::regular(8)]
            .into_iter()
            .chain(workload.weighted())
            .collect();
        for method in SPLITS {
            let layout = workload.split(method, 4)?;
            Race::new("real", &workload, &layout)?.all(&classes, &[0, 40])?;
        }
    }
    Ok(())
}

/// The experiments of the paper's section 7, on heavy-tailed graphs with hash splits.
pub fn section7() -> Result<()> {
    let (classes, workload) = (
        [Class::reach(), Class::bounded(), Class::regular(8)],
        Workload::generated(200_000, 800_000)?,
    );
    for sites in [2, 4, 8, 14, 20] {
        let layout = workload.split(Method::Hash, sites)?.renamed(sites);
        Race::new("sites", &workload, &layout)?.all(&classes, &[0])?;
    }
    let layout = workload.split(Method::Hash, 10)?;
    for states in [4, 8, 11, 14, 18] {
        Race {
            split: states.to_string(),
            ..Race::new("states", &workload, &layout)?
        }
        .all(&[Class::regular(states)], &[0])?;
    }
    for nodes in [56_000, 168_000, 336_000, 504_000] {
        let workload = Workload::generated(nodes, 4 * nodes)?;
        let layout = workload.split(Method::Hash, 8)?.renamed(5 * nodes);
        Race::new("size", &workload, &layout)?.all(&classes, &[0])?;
    }
    Ok(())
}

pub struct Race<'a> {
    experiment: &'a str,
    workload: &'a Workload,
    layout: &'a Layout,
    split: String,
    rivals: Vec<Arc<RivalSite>>,
    arena: Arena,
}

impl<'a> Race<'a> {
    pub fn new(experiment: &'a str, workload: &'a Workload, layout: &'a Layout) -> Result<Self> {
        let sites = layout.fragments(&Class::reach()).len();
        let rivals = (0..sites as u16)
            .map(|site| Arc::new(RivalSite::new(workload, layout, site)))
            .collect();
        Ok(Self {
            experiment,
            workload,
            layout,
            split: layout.name.clone(),
            arena: Arena::new(sites)?,
            rivals,
        })
    }

    pub fn all(&self, classes: &[Class], delays: &[u64]) -> Result<()> {
        for class in classes {
            let cases = self.workload.cases(class, 60);
            for &delay in delays {
                let place = format!(
                    "{}\t{}\t{}\t{}\t{delay}",
                    self.experiment, self.workload.title, self.split, class.name
                );
                let heat = Heat {
                    place: &place,
                    cases: &cases[..if delay == 0 { 60 } else { 15 }],
                    arena: Some(&self.arena),
                    seconds: if delay == 0 { 0.7 } else { 1.2 },
                };
                self.heat(heat, class, Duration::from_millis(delay))?;
            }
        }
        Ok(())
    }

    fn heat(&self, heat: Heat<'_>, class: &Class, delay: Duration) -> Result<()> {
        let (owners, once) = (
            &self.layout.owners,
            Heat {
                cases: &heat.cases[..1],
                ..heat
            },
        );
        let rival =
            |heat: Heat<'_>, state, name, ask: &dyn Fn(&mut Caller<'_>, &Case) -> Option<bool>| {
                let (mut transport, _relays) =
                    self.enter(delay, PATIENCE, |site| self.rivals[site].clone())?;
                heat.run(state, name, |case| {
                    Caller::run(&mut transport, |caller| ask(caller, case))
                })
            };
        rival(once, "cold", "ship everything", &|caller, case| {
            rivals::ship::ask(caller, owners.len(), class, case)
        })?;
        if class.automaton.is_some() {
            rival(once, "cold", "two visits", &|caller, case| {
                rivals::two_visits::ask(caller, owners, class, case)
            })?;
        }
        let pass = |caller: &mut Caller<'_>, case: &Case| {
            rivals::messages::ask(caller, owners, class, case, Instant::now() + PATIENCE)
        };
        if delay.is_zero() {
            // It keeps nothing but its sites' scratch, which a few queries warm.
            rival(
                Heat {
                    cases: &self.workload.cases(class, 80)[60..],
                    seconds: 0.3,
                    ..heat
                },
                "warming",
                "message passing",
                &pass,
            )?;
        }
        let passed = rival(heat, "warm", "message passing", &pass)?;
        if delay.is_zero() {
            let limits = Limits::default().with(Limit::Terms, 20_000_000);
            let (transport, _relays) =
                self.enter(delay, PATIENCE, |site| self.site(class, site, limits))?;
            let mut coordinator = Coordinator::new(transport);
            coordinator.set_form(Form::Flat);
            once.run("cold", "the paper's method", |case| {
                whole_visit(&mut coordinator, case)
            })?;
        }

        let sites = Vec::from_iter(
            (0..self.rivals.len()).map(|site| self.site(class, site, Limits::default())),
        );
        let (transport, _relays) = self.enter(delay, PATIENCE, |site| sites[site].clone())?;
        let mut coordinator = Coordinator::new(transport);
        once.run("cold", "farreach", |case| {
            whole_visit(&mut coordinator, case)
        })?;
        if class.name == "reach" {
            let (transport, _relays) = self.enter(delay, PATIENCE, |site| sites[site].clone())?;
            let mut newcomer = Coordinator::new(transport);
            once.run("new coordinator", "farreach", |case| {
                whole_visit(&mut newcomer, case)
            })?;
        }
        coordinator.ask_all(&Vec::from_iter(
            self.workload.other_queries(class).take(WARM_UP),
        ));
        coordinator.settle();
        // Warm queries are the ones that message passing got through, if it got through any.
        let cases = if passed > 0 {
            &heat.cases[..passed]
        } else {
            heat.cases
        };
        Heat {
            cases,
            seconds: f64::INFINITY,
            ..heat
        }
        .run("warm", "farreach", |case| {
            whole_visit(&mut coordinator, case)
        })?;
        if class.automaton.is_some() {
            self.arena
                .install(|site| self.site(class, site, Limits::default()));
            coordinator.set_summaries(Summaries::default());
            _ = coordinator.ask(&farreach_core::Query::new("0", "1"));
            coordinator.settle();
            once.run("new pattern", "farreach", |case| {
                whole_visit(&mut coordinator, case)
            })?;
        }
        if class.name == "reach" {
            let (mut transport, _relays) = self.enter(delay, PATIENCE, |_| Arc::new(Mirror))?;
            heat.run("warm", "echo", |case| {
                Caller::run(&mut transport, |caller| caller.echo().map(|()| case.answer))
            })?;
        }
        Ok(())
    }

    fn site(&self, class: &Class, site: usize, limits: Limits) -> Arc<dyn Service> {
        Arc::new(SharedSite::new(
            Site::new(self.layout.fragments(class)[site].clone()).with_limits(limits),
        ))
    }

    /// Connections are made before the clock starts, for everyone.
    fn enter(
        &self,
        delay: Duration,
        timeout: Duration,
        service: impl FnMut(usize) -> Arc<dyn Service>,
    ) -> Result<(QuicTransport, Relays)> {
        self.arena.install(|_| Arc::new(Mirror));
        let (mut transport, relays) = self.arena.connect(delay, timeout)?;
        Caller::run(&mut transport, |caller| caller.echo().map(|()| true));
        self.arena.install(service);
        Ok((transport, relays))
    }
}

/// Waits for the replies that an early answer left, so that all their bytes are counted.
fn whole_visit(coordinator: &mut Coordinator<QuicTransport>, case: &Case) -> Reading {
    let reading = Reading::of(coordinator, case);
    coordinator.settle();
    Reading {
        bytes: coordinator.traffic().bytes_sent + coordinator.traffic().bytes_received,
        ..reading
    }
}
