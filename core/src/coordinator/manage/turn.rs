//! A writer's turn at the sites: taking it, surveying and editing under it, and giving it back.

use alloc::{string::String, vec, vec::Vec};
use core::time::Duration;
use smallvec::SmallVec;
use xxhash_rust::xxh64::xxh64;

use super::{ChangeError, Writer};
use crate::{
    Failure, FailureKind, SiteId, Transport,
    coordinator::{Engine, exchange::Parts},
    fragment::Role,
    table::Table,
    wire::{Ask, Bytes, Part, Sink, boundary::Boundary, edit::Op},
};

/// How long a writer waits for one that makes no progress before it takes the turn by force.
const STALLED: Duration = Duration::from_secs(2);
const PATIENCE: Duration = Duration::from_secs(600);

/// Surveys and edits that need not be atomic go in pieces of about this many bytes.
const PIECE_BYTES: usize = 8 << 20;

pub(super) struct Turn<'a> {
    engine: &'a mut Engine,
    transport: &'a mut dyn Transport,
    writer: u64,
    /// `None` for a site that could not be reached.
    pub sites: Vec<Option<Traits>>,
    absent: Vec<(SiteId, Failure)>,
    /// The sites that have stored a share, in this turn or an earlier one.
    pub applied: Vec<SiteId>,
    /// The removals that found nothing, as the graph stood before any change was made.
    pub unmatched: Option<Vec<usize>>,
    /// The first half of a move has been done in this turn.
    pub moving: bool,
    confirmed: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Traits {
    pub writable: bool,
    pub hints: bool,
}

/// How one site knows one node.
pub(super) struct Fact {
    pub site: SiteId,
    pub role: Role,
    pub labels: Vec<String>,
}

pub(super) type Facts = SmallVec<[Fact; 2]>;

/// An edit for each site, in pieces.
pub(super) struct Edits {
    pieces: Vec<Vec<Vec<u8>>>,
    atomic: bool,
}

impl Edits {
    pub fn push(&mut self, site: SiteId, op: &Op<'_>) {
        let pieces = &mut self.pieces[site.index()];
        match pieces
            .last_mut()
            .filter(|piece| self.atomic || piece.len() < PIECE_BYTES)
        {
            Some(piece) => piece.put_value(op),
            None => {
                pieces.push(Vec::new());
                self.push(site, op);
            }
        }
    }

    pub fn sites(&self) -> impl Iterator<Item = SiteId> {
        (0..)
            .map(SiteId)
            .zip(&self.pieces)
            .filter(|(_, pieces)| !pieces.is_empty())
            .map(|(site, _)| site)
    }
}

/// Runs `work` under a turn, and again whenever the turn is lost.
pub(super) fn take_turns<R>(
    engine: &mut Engine,
    transport: &mut dyn Transport,
    writer: &mut Writer<'_>,
    mut work: impl FnMut(&mut Turn<'_>) -> Result<R, ChangeError>,
) -> Result<R, ChangeError> {
    let (mut waited, mut stalled_since, mut stall, mut last_progress) =
        (Duration::ZERO, Duration::ZERO, STALLED, 0);
    let mut turn = Turn {
        engine,
        transport,
        writer: writer.id,
        sites: vec![],
        absent: vec![],
        applied: vec![],
        unmatched: None,
        moving: false,
        confirmed: false,
    };
    for attempt in 0u64.. {
        let taken = turn.take(waited - stalled_since >= stall);
        let outcome = taken.is_none().then(|| work(&mut turn));
        turn.release();
        let lost = |failed: &[(SiteId, Failure)]| {
            failed
                .iter()
                .all(|failed| failed.1.kind() == FailureKind::Changed)
        };
        match outcome {
            // Two long changes would otherwise keep taking the turn from each other.
            Some(Err(ChangeError::Sites { failed, .. })) if lost(&failed) => {
                (stall, stalled_since) = ((stall * 2).min(PATIENCE), waited)
            }
            Some(outcome) => return outcome,
            None if taken != Some(last_progress) => {
                (last_progress, stalled_since) = (taken.unwrap_or(0), waited)
            }
            None => {}
        }
        if waited > PATIENCE {
            break;
        }
        let pause = Duration::from_millis(
            1 + xxh64(&attempt.to_le_bytes(), writer.id) % (8 << attempt.min(4)),
        );
        (writer.pause)(pause);
        waited += pause;
    }
    Err(ChangeError::Contended)
}

impl Turn<'_> {
    /// If other writers have the turn somewhere, returns a number that changes as they go on.
    fn take(&mut self, force: bool) -> Option<u64> {
        let (writer, mut taken) = (self.writer, None);
        (self.sites, self.moving, self.confirmed) =
            (vec![None; self.transport.sites()], false, false);
        let all = (0..self.sites.len() as u32).map(SiteId);
        self.absent = self.engine.round(
            self.transport,
            all,
            |_, out| out.put_value(&Ask::Turn { writer, force }),
            |site, parts| {
                match parts.next()? {
                    Part::Granted { writable, hints } => {
                        self.sites[site.index()] = Some(Traits { writable, hints })
                    }
                    Part::Taken { progress } => {
                        taken = Some(progress.wrapping_add(taken.unwrap_or(0)))
                    }
                    _ => return Err(parts.unexpected()),
                }
                Ok(())
            },
        );
        taken
    }

    fn release(&mut self) {
        // A site that misses this gives the turn to the next writer that has waited long enough.
        _ = self.hold(
            &self.present(),
            |_, out| out.put_value(&Ask::Release),
            |_, _| Ok(()),
        );
    }

    pub fn present(&self) -> Vec<SiteId> {
        (0..)
            .map(SiteId)
            .zip(&self.sites)
            .filter(|(_, traits)| traits.is_some())
            .map(|(site, _)| site)
            .collect()
    }

    pub fn has_all_sites(&self) -> bool {
        self.absent.is_empty()
    }

    pub fn require_all_sites(&self) -> Result<(), ChangeError> {
        self.check(self.absent.clone())
    }

    pub fn is_writable(&self, site: SiteId) -> bool {
        self.sites[site.index()].is_some_and(|traits| traits.writable)
    }

    pub fn takes_hints(&self, site: SiteId) -> bool {
        self.sites[site.index()].is_some_and(|traits| traits.hints)
    }

    /// Fails before anything is sent if some of the sites cannot take an edit.
    pub fn require_writable(&self, sites: impl Iterator<Item = SiteId>) -> Result<(), ChangeError> {
        let why = |site| {
            self.absent
                .iter()
                .find(|absent| absent.0 == site)
                .cloned()
                .unwrap_or_else(|| (site, crate::wire::Refusal::ReadOnly.into()))
        };
        let mut failed: Vec<_> = sites
            .filter(|&site| !self.is_writable(site))
            .map(why)
            .collect();
        failed.sort_by_key(|failed| failed.0);
        failed.dedup();
        self.check(failed)
    }

    pub fn edits(&self, atomic: bool) -> Edits {
        Edits {
            pieces: vec![Vec::new(); self.sites.len()],
            atomic,
        }
    }

    /// Every site's boundary.
    pub fn boundaries(&mut self) -> Result<Vec<Boundary>, ChangeError> {
        let (mut boundaries, limits) = (Vec::new(), self.engine.limits);
        let present = self.present().into_iter();
        let failed = self.engine.round(
            self.transport,
            present,
            |_, out| out.put_value(&Ask::Boundary { held: None }),
            |_, parts| {
                let Part::Fresh(digest) = parts.next()? else {
                    return Err(parts.unexpected());
                };
                boundaries.push(Boundary::decode(digest, parts.chunks(), &limits)?);
                Ok(())
            },
        );
        self.check(failed).map(|()| boundaries)
    }

    /// The names that more than one site owns. The others leave their sites only as hashes.
    pub fn shared_names(&mut self) -> Result<Vec<String>, ChangeError> {
        let (seed, mut hashes, mut sites) = (self.writer, Vec::<[u8; 8]>::new(), Vec::new());
        self.hold(
            &self.present(),
            |_, out| out.put_value(&Ask::Census { seed }),
            |site, parts| {
                // A device sends none.
                if let Part::Chunk(own) = parts.next()? {
                    hashes.extend_from_slice(own.0.as_chunks().0);
                    sites.push(site);
                }
                Ok(())
            },
        )?;
        hashes.sort_unstable_by_key(|&hash| u64::from_be_bytes(hash));
        let shared: Vec<u8> = hashes
            .chunk_by(|a, b| a == b)
            .filter(|alike| alike.len() > 1)
            .flat_map(|alike| alike[0])
            .collect();
        let mut names = Vec::new();
        for piece in shared.chunks(PIECE_BYTES) {
            self.hold(
                &sites,
                |_, out| {
                    out.put_value(&Ask::Reveal {
                        seed,
                        hashes: Bytes(piece),
                    })
                },
                |_, parts| {
                    while let Part::Name { name, .. } = parts.next()? {
                        names.push(name.into());
                    }
                    Ok(())
                },
            )?;
        }
        Ok(names)
    }

    /// How the sites know each name, in order of site.
    pub fn survey(&mut self, names: &[&str]) -> Result<Vec<Facts>, ChangeError> {
        let mut facts: Vec<Facts> = names.iter().map(|_| Facts::new()).collect();
        let mut start = 0;
        while start < names.len() {
            let mut bytes = 0;
            let fits = |name: &&&str| {
                bytes += name.len() + 4;
                bytes < PIECE_BYTES
            };
            let piece = start..start + names[start..].iter().take_while(fits).count();
            let write = |_, out: &mut Vec<u8>| {
                names[piece.clone()]
                    .iter()
                    .for_each(|name| out.put_value(&Ask::Survey(name)))
            };
            self.hold(&self.present(), write, |site, parts| {
                facts[piece.clone()]
                    .iter_mut()
                    .try_for_each(|facts| read_fact(parts, site, facts))
            })?;
            start = piece.end;
        }
        facts
            .iter_mut()
            .for_each(|facts| facts.sort_by_key(|fact| fact.site));
        Ok(facts)
    }

    /// Puts each [`Ask::Probe`] to its site, and returns the numbers of those that find no edge.
    pub fn probe(
        &mut self,
        probes: &[(SiteId, Ask<'_>, usize)],
    ) -> Result<Vec<usize>, ChangeError> {
        // One request holds them, since the share that removes those edges must fit in one too.
        let by_site = Table::group(
            self.sites.len(),
            probes
                .iter()
                .zip(0u32..)
                .map(|(probe, place)| (probe.0.0, place)),
        );
        let own = |site: SiteId| {
            by_site
                .row(site.index())
                .iter()
                .map(|&place| &probes[place as usize])
        };
        let (mut sites, mut missing) = (self.present(), Vec::new());
        sites.retain(|&site| own(site).len() > 0);
        let write = |site, out: &mut Vec<u8>| own(site).for_each(|probe| out.put_value(&probe.1));
        self.hold(&sites, write, |site, parts| {
            for probe in own(site) {
                match parts.next()? {
                    Part::Present => {}
                    Part::Absent => missing.push(probe.2),
                    _ => return Err(parts.unexpected()),
                }
            }
            Ok(())
        })?;
        Ok(missing)
    }

    /// Sends the edits, and returns once all are stored.
    pub fn apply(&mut self, edits: &Edits) -> Result<(), ChangeError> {
        for piece in 0..edits.pieces.iter().map(Vec::len).max().unwrap_or(0) {
            // Turns are taken one site at a time. Still having all of them shows that the surveys
            // held at one moment, and that no earlier writer can act any more.
            if !core::mem::replace(&mut self.confirmed, true) {
                self.hold(&self.present(), |_, _| {}, |_, _| Ok(()))?;
            }
            let sites: Vec<SiteId> = edits
                .sites()
                .filter(|site| piece < edits.pieces[site.index()].len())
                .collect();
            let mut outcome = self.hold(
                &sites,
                |site, out| out.put_value(&Ask::Edit(Bytes(&edits.pieces[site.index()][piece]))),
                |_, _| Ok(()),
            );
            if edits.atomic {
                let failed = |site: &SiteId| matches!(&outcome, Err(ChangeError::Sites { failed, .. }) if failed.iter().any(|failed| failed.0 == *site));
                self.applied
                    .extend(sites.into_iter().filter(|site| !failed(site)));
                self.applied.sort_unstable();
                self.applied.dedup();
            }
            if let Err(ChangeError::Sites { applied, .. }) = &mut outcome {
                applied.clone_from(&self.applied);
            }
            outcome?;
        }
        Ok(())
    }

    /// A round of requests that a site refuses unless it is still this writer's turn.
    fn hold(
        &mut self,
        sites: &[SiteId],
        mut write: impl FnMut(SiteId, &mut Vec<u8>),
        read: impl FnMut(SiteId, &mut Parts<'_>) -> Result<(), Failure>,
    ) -> Result<(), ChangeError> {
        let hold = Ask::Hold {
            writer: self.writer,
        };
        let write = |site, out: &mut Vec<u8>| {
            out.put_value(&hold);
            write(site, out);
        };
        let failed = self
            .engine
            .round(self.transport, sites.iter().copied(), write, read);
        self.check(failed)
    }

    fn check(&self, failed: Vec<(SiteId, Failure)>) -> Result<(), ChangeError> {
        if failed.is_empty() {
            Ok(())
        } else {
            Err(ChangeError::Sites {
                applied: self.applied.clone(),
                failed,
            })
        }
    }
}

fn read_fact(parts: &mut Parts<'_>, site: SiteId, facts: &mut Facts) -> Result<(), Failure> {
    match parts.next()? {
        Part::Absent => {}
        Part::Known {
            role: role @ 0..4,
            labels,
        } => {
            let label = |_| match parts.next()? {
                Part::Label(label) => Ok(String::from(label)),
                _ => Err(parts.unexpected()),
            };
            facts.push(Fact {
                site,
                role: Role::from_bits(role.into()),
                labels: (0..labels).map(label).collect::<Result<_, _>>()?,
            });
        }
        _ => return Err(parts.unexpected()),
    }
    Ok(())
}
