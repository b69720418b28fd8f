//! farreach and the paper's baselines, over QUIC.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Result;
use farreach_core::{Coordinator, Form, Limit, Limits, Query, Site, Summaries};
use farreach_import::Method;
use farreach_transport_quic::{QuicTransport, Service, SharedSite};

use crate::{
    arena::{Arena, Mirror},
    class::Class,
    data::{Data, GRAPHS, SPLITS},
    record::{Attempt, Heat, Setting},
    relay::Relays,
    rivals::{self, Caller, RivalSite},
    workload::{AnsweredPair, Placement, Workload},
};

/// A contestant that needs longer for one query is recorded as having no answer.
const PATIENCE: Duration = Duration::from_secs(5);

/// The most queries that are timed with no added delay, and with one.
const CASES: usize = 60;
const DELAYED_CASES: usize = 15;

/// Other queries that farreach gets, in one batch, before its warm ones are timed.
const WARM_UP: usize = 1000;

/// Message passing keeps nothing but its sites' scratch, which a few other queries warm.
const RIVAL_WARM_UP: usize = 20;

pub fn real_graphs(data: &Data) -> Result<()> {
    for file in data.chosen(&GRAPHS) {
        let workload = data.workload(file)?;
        let mut classes = Class::of_the_paper();
        classes.extend(workload.weighted());
        for method in SPLITS {
            let placement = workload.split(method, 4)?;
            Race::new("real", &workload, &placement)?.all(&classes, &[0, 40])?;
        }
    }
    Ok(())
}

/// The experiments of the paper's section 7, on heavy-tailed graphs with hash splits.
pub fn section7() -> Result<()> {
    let classes = Class::of_the_paper();
    let workload = Workload::generated(200_000, 800_000)?;
    for sites in [2, 4, 8, 14, 20] {
        let placement = workload.split(Method::Hash, sites)?;
        let race = Race::new("sites", &workload, &placement)?;
        race.varying(sites).all(&classes, &[0])?;
    }
    let placement = workload.split(Method::Hash, 10)?;
    for states in [4, 8, 11, 14, 18] {
        let race = Race::new("states", &workload, &placement)?;
        race.varying(states).all(&[Class::regular(states)], &[0])?;
    }
    for nodes in [56_000, 168_000, 336_000, 504_000] {
        let edges = 4 * nodes;
        let workload = Workload::generated(nodes, edges)?;
        let placement = workload.split(Method::Hash, 8)?;
        let race = Race::new("size", &workload, &placement)?;
        race.varying(nodes + edges).all(&classes, &[0])?;
    }
    Ok(())
}

/// All the contestants on one split of one graph.
struct Race<'a> {
    experiment: &'a str,
    workload: &'a Workload,
    placement: &'a Placement,
    /// What the rows have in their `split` column.
    split: String,
    rivals: Vec<Arc<RivalSite>>,
    arena: Arena,
}

impl<'a> Race<'a> {
    fn new(experiment: &'a str, workload: &'a Workload, placement: &'a Placement) -> Result<Self> {
        let rival = |site| Arc::new(RivalSite::new(workload, placement, site));
        Ok(Self {
            experiment,
            workload,
            placement,
            split: placement.name.into(),
            rivals: (0..placement.sites() as u16).map(rival).collect(),
            arena: Arena::new(placement.sites())?,
        })
    }

    /// Names the rows by the value that the experiment varies, instead of by the split.
    fn varying(mut self, value: impl ToString) -> Self {
        self.split = value.to_string();
        self
    }

    fn all(&self, classes: &[Class], delays_ms: &[u64]) -> Result<()> {
        for class in classes {
            let cases = self.workload.cases(class, CASES + RIVAL_WARM_UP);
            for &delay_ms in delays_ms {
                let setting = Setting {
                    experiment: self.experiment,
                    graph: &self.workload.title,
                    split: &self.split,
                    class: class.name,
                    delay_ms,
                };
                let mut heat = match delay_ms {
                    0 => Heat::new(setting, &cases[..CASES]).lasting(0.7),
                    _ => Heat::new(setting, &cases[..DELAYED_CASES]).lasting(1.2),
                };
                heat.arena = Some(&self.arena);
                let passed = self.rivals(heat, class, &cases[CASES..])?;
                if delay_ms == 0 {
                    self.papers_method(heat, class)?;
                }
                self.farreach(heat, class, passed)?;
                if class.is_reach() {
                    self.echo(heat)?;
                }
            }
        }
        Ok(())
    }

    /// Returns how many cases message passing got through.
    fn rivals(&self, heat: Heat<'_>, class: &Class, warm_up: &[AnsweredPair]) -> Result<usize> {
        let owners = &self.placement.owners;
        let once = heat.with_cases(&heat.cases[..1]);
        self.rival(once, "cold", "ship everything", |caller, case| {
            rivals::ship::ask(caller, owners.len(), class, case)
        })?;
        if class.automaton.is_some() {
            self.rival(once, "cold", "two visits", |caller, case| {
                rivals::two_visits::ask(caller, owners, class, case)
            })?;
        }
        let pass = |caller: &mut Caller<'_>, case: &AnsweredPair| {
            rivals::messages::ask(caller, owners, class, case, Instant::now() + PATIENCE)
        };
        if heat.setting.delay_ms == 0 {
            let warming = heat.with_cases(warm_up).lasting(0.3);
            self.rival(warming, "warming", "message passing", pass)?;
        }
        self.rival(heat, "warm", "message passing", pass)
    }

    fn rival(
        &self,
        heat: Heat<'_>,
        warmth: &str,
        name: &str,
        ask: impl Fn(&mut Caller<'_>, &AnsweredPair) -> Option<bool>,
    ) -> Result<usize> {
        let (mut transport, _relays) = self.enter(heat, |site| self.rivals[site].clone())?;
        heat.run(warmth, name, |case| {
            Caller::run(&mut transport, |caller| ask(caller, case))
        })
    }

    /// farreach with flat equations only.
    fn papers_method(&self, heat: Heat<'_>, class: &Class) -> Result<()> {
        let limits = Limits::default().with(Limit::Terms, 20_000_000);
        let (transport, _relays) = self.enter(heat, |site| self.site(class, site, limits))?;
        let mut coordinator = Coordinator::new(transport);
        coordinator.set_form(Form::Flat);
        let once = heat.with_cases(&heat.cases[..1]);
        once.run("cold", "the paper's method", |case| {
            whole_visit(&mut coordinator, case)
        })?;
        Ok(())
    }

    /// Warm queries are the ones that message passing `passed`, if it got through any.
    fn farreach(&self, heat: Heat<'_>, class: &Class, passed: usize) -> Result<()> {
        let run = |heat: Heat<'_>, warmth, coordinator: &mut Coordinator<QuicTransport>| {
            heat.run(warmth, "farreach", |case| whole_visit(coordinator, case))
        };
        let once = heat.with_cases(&heat.cases[..1]);
        let cold_site = |site| self.site(class, site, Limits::default());
        let sites: Vec<_> = (0..self.placement.sites()).map(cold_site).collect();

        let (transport, _relays) = self.enter(heat, |site| sites[site].clone())?;
        let mut coordinator = Coordinator::new(transport);
        run(once, "cold", &mut coordinator)?;
        if class.is_reach() {
            let (transport, _relays) = self.enter(heat, |site| sites[site].clone())?;
            run(once, "new coordinator", &mut Coordinator::new(transport))?;
        }

        let warm_up: Vec<_> = self.workload.other_queries(class).take(WARM_UP).collect();
        coordinator.ask_all(&warm_up);
        coordinator.settle();
        let mut warm = heat.lasting(f64::INFINITY);
        if passed > 0 {
            warm.cases = &heat.cases[..passed];
        }
        run(warm, "warm", &mut coordinator)?;

        if class.automaton.is_some() {
            // All start afresh, and a plain query then makes everything but the pattern known.
            self.arena.install(cold_site);
            coordinator.set_summaries(Summaries::default());
            _ = coordinator.ask(&Query::new("0", "1"));
            coordinator.settle();
            run(once, "new pattern", &mut coordinator)?;
        }
        Ok(())
    }

    /// The least that a visit can cost. It knows the answers, and is only timed.
    fn echo(&self, heat: Heat<'_>) -> Result<()> {
        let (mut transport, _relays) = self.enter(heat, |_| Arc::new(Mirror))?;
        heat.run("warm", "echo", |case| {
            Caller::run(&mut transport, |caller| caller.echo().map(|()| case.answer))
        })?;
        Ok(())
    }

    fn site(&self, class: &Class, site: usize, limits: Limits) -> Arc<dyn Service> {
        let fragment = self.placement.fragments(class)[site].clone();
        Arc::new(SharedSite::new(Site::new(fragment).with_limits(limits)))
    }

    /// Connections are made before the clock starts, for everyone.
    fn enter(
        &self,
        heat: Heat<'_>,
        service: impl FnMut(usize) -> Arc<dyn Service>,
    ) -> Result<(QuicTransport, Relays)> {
        self.arena.install(|_| Arc::new(Mirror));
        let delay = Duration::from_millis(heat.setting.delay_ms);
        let (mut transport, relays) = self.arena.connect(delay, PATIENCE)?;
        Caller::run(&mut transport, |caller| caller.echo().map(|()| true));
        self.arena.install(service);
        Ok((transport, relays))
    }
}

/// Waits for the replies that an early answer left, so that all their bytes are counted.
fn whole_visit(coordinator: &mut Coordinator<QuicTransport>, case: &AnsweredPair) -> Attempt {
    let attempt = Attempt::of(coordinator, case);
    coordinator.settle();
    let traffic = coordinator.traffic();
    Attempt {
        bytes: traffic.bytes_sent + traffic.bytes_received,
        ..attempt
    }
}
