//! What a coordinator keeps between queries.

use alloc::vec::Vec;

use super::exchange::Late;
use crate::{
    base::{Cache, DecodeError, IdVec, Limit, LimitExceeded, Limits, Shared},
    protocol::{Ask, Asks, Boundary, Failure, Offer, Reply, SiteId, Summary},
    query::Plan,
    solve::{Join, Steering, System},
};

/// What a summary is taken to cost beyond its bytes.
const SUMMARY_OVERHEAD: usize = 128;

/// The boundaries and summaries that a [`Coordinator`](crate::Coordinator) holds, with their indexes.
///
/// They can be stored, or handed to another coordinator of the same sites, to spare it a cold
/// start. Old ones do no harm: each is used only once its site has confirmed it. Cheap to clone.
///
/// ```
/// # use farreach_core::*;
/// # let mut graph = Graph::new();
/// # graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
/// # let split = graph.split(2, |node| node.index() % 2)?;
/// # let sites = split.fragments().map(|fragment| Site::new(fragment).with_journal(()));
/// # let mut coordinator = Coordinator::new(farreach_transport_mem::MemTransport::new(sites));
/// # _ = coordinator.ask(&Query::new("Ann", "Mark"))?;
/// let stored = coordinator.summaries().to_bytes(64 << 20);
/// // In the next run:
/// coordinator.set_summaries(Summaries::from_bytes(&stored, &Limits::default()).unwrap_or_default());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Summaries {
    pub(super) boundaries: IdVec<SiteId, Option<Shared<Boundary>>>,
    /// Of those boundaries. It is made when it is first needed.
    join: Option<Shared<Join>>,
    /// By the plan's key.
    pub(super) plans: Cache<Shared<Held>>,
    revision: u64,
}

/// Everything held for one plan.
#[derive(Clone)]
pub(super) struct Held {
    pub key: Vec<u8>,
    pub plan: Shared<Plan>,
    pub summaries: IdVec<SiteId, Option<Shared<Summary>>>,
    /// Of those summaries. It is made when it is first needed.
    pub system: Option<Shared<System>>,
    /// For that system.
    pub steering: Steering,
}

impl Held {
    fn drop_system(&mut self) {
        self.system = None;
        self.steering = Steering::NotTried;
    }

    fn heap_bytes(&self) -> usize {
        let summaries = self.summaries.iter().flatten();
        summaries
            .map(|summary| summary.bytes.len() + SUMMARY_OVERHEAD)
            .sum::<usize>()
            + self.key.len()
            + self.plan.heap_bytes()
            + self.system.as_ref().map_or(0, |system| system.heap_bytes())
            + self.steering.heap_bytes()
    }
}

impl Summaries {
    /// A number that grows whenever a boundary or a summary is taken in.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Starts afresh if these are the summaries of some other number of sites.
    pub(super) fn fit(&mut self, sites: usize) {
        if self.boundaries.len() != sites {
            *self = Self {
                boundaries: IdVec::filled(None, sites),
                revision: self.revision,
                ..Self::default()
            };
        }
    }

    /// What is held for a plan, which may be nothing yet. Changes to it count once it is [kept](Self::keep).
    pub(super) fn held(
        &mut self,
        key: &[u8],
        limits: &Limits,
    ) -> Result<Shared<Held>, DecodeError> {
        if let Some(held) = self.plans.get(key) {
            return Ok(held.clone());
        }
        // Patterns were checked against limits when they were compiled.
        let lenient = limits
            .with(Limit::States, u64::MAX)
            .with(Limit::Transitions, u64::MAX);
        Ok(Shared::new(Held {
            key: key.to_vec(),
            plan: Shared::new(Plan::decode(key, &lenient)?),
            summaries: IdVec::filled(None, self.boundaries.len()),
            system: None,
            steering: Steering::NotTried,
        }))
    }

    pub(super) fn keep(&mut self, held: &Shared<Held>, limits: &Limits) {
        let join_bytes = self.join.as_ref().map_or(0, |join| join.heap_bytes());
        let budget = limits
            .get(Limit::CacheBytes)
            .saturating_sub(join_bytes as u64);
        self.plans
            .insert(&held.key, held.clone(), held.heap_bytes(), budget);
    }

    pub(super) fn set_boundary(&mut self, site: SiteId, boundary: Option<Boundary>) {
        let slot = &mut self.boundaries[site];
        if slot.as_ref().map(|old| old.digest) == boundary.as_ref().map(|new| new.digest) {
            return;
        }
        *slot = boundary.map(Shared::new);
        self.revision += 1;
        if self.join.take().is_some() {
            // Every system refers to the old join, and would keep it alive outside the budget.
            for held in self.plans.values_mut() {
                Shared::make_mut(held).drop_system();
            }
        }
    }

    pub(super) fn set_summary(&mut self, held: &mut Shared<Held>, site: SiteId, summary: Summary) {
        if held.summaries[site]
            .as_ref()
            .is_some_and(|old| old.digest == summary.digest)
        {
            return;
        }
        let held = Shared::make_mut(held);
        held.summaries[site] = Some(Shared::new(summary));
        held.drop_system();
        self.revision += 1;
    }

    pub(super) fn join(&mut self, limits: &Limits) -> Result<&Shared<Join>, LimitExceeded> {
        match &mut self.join {
            Some(join) => Ok(join),
            empty => Ok(empty.insert(Shared::new(Join::new(&self.boundaries, limits)?))),
        }
    }

    /// Brings a plan's system up to date, and says whether anything had to be built.
    pub(super) fn assemble(
        &mut self,
        held: &mut Shared<Held>,
        limits: &Limits,
    ) -> Result<bool, LimitExceeded> {
        let join = self.join(limits)?;
        // A visit has its own copy of what is held, which a new boundary has not reached.
        if let Some(system) = &held.system
            && Shared::ptr_eq(system.join(), join)
        {
            let Some(steering) = held.steering.successor(system) else {
                return Ok(false);
            };
            Shared::make_mut(held).steering = steering;
            return Ok(true);
        }
        let held = Shared::make_mut(held);
        // The old one's memory is given back first.
        held.drop_system();
        let system = System::new(join.clone(), held.plan.clone(), &held.summaries, limits)?;
        held.system = Some(Shared::new(system));
        Ok(true)
    }

    /// Takes the boundary and summaries out of a reply that came after its query was answered.
    pub(super) fn absorb_late(&mut self, late: &Late, limits: &Limits) -> Result<(), Failure> {
        let mut reply = Reply::open(&late.request, &late.reply, limits)?;
        for ask in Asks::open(&late.request)? {
            match ask? {
                Ask::Boundary { .. } => {
                    if let Offer::Fresh(fresh) = reply.boundary()? {
                        self.set_boundary(late.site, Some(Boundary::decode(fresh, limits)?));
                    }
                }
                Ask::Summary { plan, .. } => {
                    if let Ok(Offer::Fresh(fresh)) = reply.summary()? {
                        let mut held = self.held(plan.0, limits)?;
                        let summary = Summary::decode(fresh, &held.plan, limits)?;
                        self.set_summary(&mut held, late.site, summary);
                        self.keep(&held, limits);
                    }
                }
                ask @ Ask::Ends { .. } => _ = reply.skip(&ask)?,
                // A second visit has nothing to keep.
                _ => break,
            }
        }
        Ok(())
    }
}

impl core::fmt::Debug for Summaries {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let steered = self
            .plans
            .values()
            .filter(|held| matches!(held.steering, Steering::By(_)));
        f.debug_struct("Summaries")
            .field("revision", &self.revision)
            .field("plans_with_landmarks", &steered.count())
            .finish_non_exhaustive()
    }
}
