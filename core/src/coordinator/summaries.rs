//! What a coordinator keeps between queries, and its form as bytes.

use alloc::{vec, vec::Vec};

use super::exchange::{Late, Parts};
use crate::{
    Failure, Limit, LimitExceeded, Limits, Shared, SiteId,
    cache::Cache,
    plan::Plan,
    solve::{Join, Landmarks, System},
    wire::{
        self, Ask, Bytes, DecodeError, Digest, Part, Reader, Sink, boundary::Boundary,
        summary::Summary,
    },
};

const MAGIC: &[u8] = b"farreach summaries\n";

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
    pub(super) boundaries: Vec<Option<Shared<Boundary>>>,
    join: Option<Shared<Join>>,
    plans: Cache<Shared<Held>>,
    revision: u64,
}

/// Everything held for one plan.
#[derive(Clone)]
pub(super) struct Held {
    pub key: Vec<u8>,
    pub plan: Shared<Plan>,
    pub summaries: Vec<Option<Shared<Summary>>>,
    pub system: Option<Shared<System>>,
    /// They belong to the system, and go when it is built anew.
    pub landmarks: Option<Shared<Landmarks>>,
}

impl Summaries {
    /// A number that grows whenever a boundary or a summary is taken in.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The boundaries, and as many of the summaries used last as fit in about `most` bytes.
    pub fn to_bytes(&self, most: usize) -> Vec<u8> {
        let mut out = MAGIC.to_vec();
        out.put_value(&(wire::VERSION, self.boundaries.len() as u64));
        for boundary in &self.boundaries {
            out.put_value(
                &boundary
                    .as_ref()
                    .map(|boundary| (boundary.digest, Bytes(&boundary.bytes))),
            );
        }
        let mut room = most.saturating_sub(out.len());
        let fits = |(key, held): &(&[u8], &Shared<Held>)| {
            let left = room.checked_sub(
                key.len()
                    + held
                        .summaries
                        .iter()
                        .flatten()
                        .map(|summary| summary.bytes.len())
                        .sum::<usize>(),
            );
            left.inspect(|&left| room = left).is_some()
        };
        for (key, held) in self
            .plans
            .newest_first()
            .filter(fits)
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            out.put_value(&Bytes(key));
            for summary in &held.summaries {
                out.put_value(
                    &summary
                        .as_ref()
                        .map(|summary| (summary.digest, Bytes(&summary.bytes))),
                );
            }
        }
        out.extend(wire::digest(&out));
        out
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. `None` if it is damaged or of another version.
    pub fn from_bytes(bytes: &[u8], limits: &Limits) -> Option<Self> {
        let (checked, check) = bytes.split_last_chunk()?;
        let mut reader = Reader::new(
            checked
                .strip_prefix(MAGIC)
                .filter(|_| wire::digest(checked) == *check)?,
        );
        (reader.byte().ok()? == wire::VERSION).then(|| Self::read(&mut reader, limits).ok())?
    }

    fn read(reader: &mut Reader<'_>, limits: &Limits) -> Result<Self, DecodeError> {
        let mut summaries = Self::default();
        for _ in 0..reader.count()? {
            let stored: Option<(Digest, Bytes<'_>)> = reader.value()?;
            let boundary =
                stored.map(|(digest, bytes)| Boundary::decode(digest, bytes.0.to_vec(), limits));
            summaries
                .boundaries
                .push(boundary.transpose()?.map(Shared::new));
        }
        while !reader.is_empty() {
            let mut held = summaries.held(reader.value::<Bytes<'_>>()?.0, limits)?;
            let Held {
                plan,
                summaries: slots,
                ..
            } = Shared::make_mut(&mut held);
            for slot in slots {
                let stored: Option<(Digest, Bytes<'_>)> = reader.value()?;
                let summary = stored
                    .map(|(digest, bytes)| Summary::decode(digest, bytes.0.to_vec(), plan, limits));
                *slot = summary.transpose()?.map(Shared::new);
            }
            summaries.keep(&held, limits);
        }
        Ok(summaries)
    }

    /// Starts afresh if these are the summaries of some other number of sites.
    pub(super) fn fit(&mut self, sites: usize) {
        if self.boundaries.len() != sites {
            *self = Self {
                boundaries: vec![None; sites],
                revision: self.revision,
                ..Self::default()
            };
        }
    }

    pub(super) fn held(
        &mut self,
        key: &[u8],
        limits: &Limits,
    ) -> Result<Shared<Held>, DecodeError> {
        if let Some(held) = self.plans.get(key) {
            return Ok(held.clone());
        }
        // Patterns were checked against limits when they were compiled.
        let plan = Plan::decode(
            key,
            &limits
                .with(Limit::States, u64::MAX)
                .with(Limit::Transitions, u64::MAX),
        )?;
        Ok(Shared::new(Held {
            key: key.to_vec(),
            plan: Shared::new(plan),
            summaries: vec![None; self.boundaries.len()],
            system: None,
            landmarks: None,
        }))
    }

    pub(super) fn keep(&mut self, held: &Shared<Held>, limits: &Limits) {
        let summaries: usize = held
            .summaries
            .iter()
            .flatten()
            .map(|summary| summary.bytes.len() + 128)
            .sum();
        let bytes = summaries
            + held.key.len()
            + held.plan.heap_bytes()
            + held
                .landmarks
                .as_ref()
                .map_or(0, |landmarks| landmarks.heap_bytes())
            + held.system.as_ref().map_or(0, |system| system.heap_bytes());
        let budget = limits.get(Limit::CacheBytes).saturating_sub(
            self.join
                .as_ref()
                .map_or(0, |join| join.heap_bytes() as u64),
        );
        self.plans.insert(&held.key, held.clone(), bytes, budget);
    }

    pub(super) fn set_boundary(&mut self, site: SiteId, boundary: Option<Boundary>) {
        let slot = &mut self.boundaries[site.index()];
        if slot.as_ref().map(|old| old.digest) == boundary.as_ref().map(|new| new.digest) {
            return;
        }
        *slot = boundary.map(Shared::new);
        self.revision += 1;
        if self.join.take().is_some() {
            // Every system refers to the old join, and would keep it alive outside the budget.
            self.plans
                .values_mut()
                .for_each(|held| Shared::make_mut(held).system = None);
        }
    }

    pub(super) fn set_summary(
        &mut self,
        held: &mut Shared<Held>,
        site: SiteId,
        summary: Option<Summary>,
    ) {
        if held.summaries[site.index()].as_ref().map(|old| old.digest)
            != summary.as_ref().map(|new| new.digest)
        {
            let held = Shared::make_mut(held);
            (held.summaries[site.index()], held.system) = (summary.map(Shared::new), None);
            self.revision += 1;
        }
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
        if let Some(system) = held
            .system
            .as_ref()
            .filter(|system| Shared::ptr_eq(&system.numbering.join, join))
        {
            let Some(landmarks) = held
                .landmarks
                .is_none()
                .then(|| system.landmarks_if_due())
                .flatten()
            else {
                return Ok(false);
            };
            Shared::make_mut(held).landmarks = Some(Shared::new(landmarks));
            return Ok(true);
        }
        let held = Shared::make_mut(held);
        (held.system, held.landmarks) = (None, None);
        held.system = Some(Shared::new(System::new(
            join.clone(),
            &held.plan,
            &held.summaries,
            limits,
        )?));
        Ok(true)
    }

    /// Takes the boundary and summaries out of a reply that came after its query was answered.
    pub(super) fn absorb_late(&mut self, late: &Late, limits: &Limits) -> Result<(), Failure> {
        let (mut asks, mut parts) = (
            wire::open(&late.request, 0)?,
            Parts::open(&late.request, &late.reply, limits)?,
        );
        let mut refused = false;
        while !asks.is_empty() {
            let ask: Ask<'_> = asks.value()?;
            if refused && matches!(ask, Ask::Ends { .. }) {
                continue;
            }
            let part = parts.next()?;
            refused = matches!(part, Part::NoSummary(_));
            match (ask, part) {
                (Ask::Boundary { .. }, Part::Fresh(digest)) => {
                    self.set_boundary(
                        late.site,
                        Some(Boundary::decode(digest, parts.chunks(), limits)?),
                    );
                }
                (Ask::Summary { plan, .. }, Part::Fresh(digest)) => {
                    let mut held = self.held(plan.0, limits)?;
                    let summary = Summary::decode(digest, parts.chunks(), &held.plan, limits)?;
                    self.set_summary(&mut held, late.site, Some(summary));
                    self.keep(&held, limits);
                }
                (Ask::Boundary { .. } | Ask::Summary { .. } | Ask::Ends { .. }, _) => {}
                _ => break,
            }
        }
        Ok(())
    }
}

impl core::fmt::Debug for Summaries {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Summaries")
            .field("revision", &self.revision)
            .finish_non_exhaustive()
    }
}
