//! The writers' protocol, which keeps two writers from planning on a graph that the other is changing.
//!
//! A site that takes changes remembers one writer, whose *turn* it is there. A writer:
//!
//! 1. **Takes** its turn at every site that it can reach. Those are *present*, and the others
//!    *absent*. If another writer has the turn anywhere, this one gives back what it got, pauses and
//!    tries again. It holds nothing while it waits, so there is no deadlock. If the other makes no
//!    progress for long, it takes the turn by force.
//! 2. **Surveys** the nodes that concern it at every present site, and plans its edits.
//! 3. **Confirms** that it still has every turn.
//! 4. **Edits**, in stages that each leave a valid graph.
//! 5. **Releases** its turns.
//!
//! Each survey, edit and release starts with `Hold`, which a site refuses unless it is still this
//! writer's turn. A writer that is refused, after force or a restart, starts again from 1. The edits
//! that were stored stay. That is harmless, since the graph is valid and doing a change twice is the
//! same as doing it once. So a clock decides only when to use force, and never what is safe.
//!
//! Why two writers cannot spoil each other's work:
//!
//! - **A survey is true of one moment.** All turns were granted before it began, and each was still
//!   held when its site answered. So nothing changed at any present site in between.
//! - **A writer that is forced out is shut out** of every site that its rival can reach, before the
//!   rival surveys. Whatever it had stored there, the rival sees.
//! - **It may still edit a site that its rival cannot reach.** So a writer with a site absent does
//!   nothing that the unseen edges or hints of that site could depend on: it makes no node, removes
//!   none, and neither relabels nor unmarks an in-node. `Subject::check` and `reconcile` see to that.
//!
//! Confirming adds nothing to safety, since a turn can be lost just after it too. It makes a writer
//! that stalled while it planned find out before it stores a share at only some of its sites.
//!
//! One thing is assumed of the transport: a request that it reported as failed is not carried out
//! after later ones. A writer's tries share one id, so an old `Turn` would give back a lost turn.

use alloc::vec::Vec;

use super::{ChangeError, Engine, Writer, patience::Patience};
use crate::{
    base::{IdVec, Limits, Sink},
    protocol::{Ask, Failure, FailureKind, Refusal, Reply, SiteId, Transport, TurnReply},
};

/// Runs `work` under a turn, and again whenever the turn is lost.
pub(super) fn work_in_turn<R>(
    engine: &mut Engine,
    transport: &mut dyn Transport,
    writer: &mut Writer<'_>,
    mut work: impl FnMut(&mut Turn<'_>) -> Result<R, ChangeError>,
) -> Result<R, ChangeError> {
    let mut patience = Patience::new();
    let mut applied = Vec::new();
    loop {
        let mut turn = Turn::take(engine, transport, writer.id, &patience, &mut applied);
        if let Tenure::Busy { progress } = turn.tenure {
            turn.release();
            patience.saw_others_at_work(progress);
        } else {
            let outcome = work(&mut turn);
            turn.release();
            match outcome {
                Err(error) if is_lost_turn(&error) => patience.lost_the_turn(),
                outcome => return outcome,
            }
        }
        patience.pause(writer)?;
    }
}

/// Whether nothing went wrong but that some sites refused the writer's `Hold`.
fn is_lost_turn(error: &ChangeError) -> bool {
    let ChangeError::Sites { failed, .. } = error else {
        return false;
    };
    failed
        .iter()
        .all(|(_, failure)| failure.kind() == FailureKind::Changed)
}

/// One try at having the turn at all sites.
pub(super) struct Turn<'a> {
    engine: &'a mut Engine,
    transport: &'a mut dyn Transport,
    pub writer: u64,
    tenure: Tenure,
    /// What each site said when it granted the turn, if it did. Those sites are *present*.
    grants: IdVec<SiteId, Option<Grant>>,
    /// The sites that could not be reached. Work that does not concern them can go on.
    absent: Vec<(SiteId, Failure)>,
    /// The sites that have stored a share, in this try or an earlier one. In order.
    applied: &'a mut Vec<SiteId>,
}

#[derive(Clone, Copy)]
enum Tenure {
    /// Other writers have the turn at some sites. The number changes as they go on.
    Busy { progress: u64 },
    /// Every site that could be reached has granted it. The writer may survey.
    Granted,
    /// And each has said since that it still holds. The writer may edit.
    Confirmed,
}

#[derive(Clone, Copy)]
struct Grant {
    writable: bool,
    takes_hints: bool,
}

/// The protocol.
impl<'a> Turn<'a> {
    fn take(
        engine: &'a mut Engine,
        transport: &'a mut dyn Transport,
        writer: u64,
        patience: &Patience,
        applied: &'a mut Vec<SiteId>,
    ) -> Self {
        let ask = Ask::Turn {
            writer,
            force: patience.should_force(),
        };
        let mut grants = IdVec::filled(None, transport.sites());
        let mut others: Option<u64> = None;
        let absent = engine.round(
            transport,
            grants.ids(),
            |_, out| out.put_value(&ask),
            |site, reply| {
                match reply.turn()? {
                    TurnReply::Granted { writable, hints } => {
                        grants[site] = Some(Grant {
                            writable,
                            takes_hints: hints,
                        })
                    }
                    TurnReply::Taken { progress } => {
                        others = Some(progress.wrapping_add(others.unwrap_or(0)))
                    }
                }
                Ok(())
            },
        );
        let tenure = others.map_or(Tenure::Granted, |progress| Tenure::Busy { progress });
        Self {
            engine,
            transport,
            writer,
            tenure,
            grants,
            absent,
            applied,
        }
    }

    /// One request to each of `sites`, which a site refuses unless it is still this writer's turn.
    pub fn ask(
        &mut self,
        sites: &[SiteId],
        write: impl FnMut(SiteId, &mut Vec<u8>),
        read: impl FnMut(SiteId, &mut Reply<'_>) -> Result<(), Failure>,
    ) -> Result<(), ChangeError> {
        let failures = self.round_under_hold(sites, write, read);
        self.fail_if_any(failures)
    }

    /// The same for asks that no administrative request may have. The turn is not checked, so what
    /// they find counts only once it has been confirmed.
    pub fn ask_without_hold(
        &mut self,
        ask: Ask<'_>,
        read: impl FnMut(SiteId, &mut Reply<'_>) -> Result<(), Failure>,
    ) -> Result<(), ChangeError> {
        let sites = self.present().into_iter();
        let failures = self
            .engine
            .round(self.transport, sites, |_, out| out.put_value(&ask), read);
        self.fail_if_any(failures)
    }

    /// Sends an edit to each of `sites`, and returns those that did not acknowledge theirs. Before
    /// the first edit of a try, it confirms the turn.
    pub fn edit<'e>(
        &mut self,
        sites: &[SiteId],
        edit: impl Fn(SiteId) -> Ask<'e>,
    ) -> Result<Vec<(SiteId, Failure)>, ChangeError> {
        if let Tenure::Granted = self.tenure {
            self.ask(&self.present(), |_, _| {}, |_, _| Ok(()))?;
            self.tenure = Tenure::Confirmed;
        }
        debug_assert!(matches!(self.tenure, Tenure::Confirmed));
        Ok(self.round_under_hold(sites, |site, out| out.put_value(&edit(site)), |_, _| Ok(())))
    }

    fn release(mut self) {
        // A site that misses this gives the turn to the next writer that has waited long enough.
        // One that has given it away already refuses the `Hold`, and so does not release another's.
        self.round_under_hold(
            &self.present(),
            |_, out| out.put_value(&Ask::Release),
            |_, _| Ok(()),
        );
    }

    fn round_under_hold(
        &mut self,
        sites: &[SiteId],
        mut write: impl FnMut(SiteId, &mut Vec<u8>),
        read: impl FnMut(SiteId, &mut Reply<'_>) -> Result<(), Failure>,
    ) -> Vec<(SiteId, Failure)> {
        let hold = Ask::Hold {
            writer: self.writer,
        };
        let write = |site, out: &mut Vec<u8>| {
            out.put_value(&hold);
            write(site, out);
        };
        self.engine
            .round(self.transport, sites.iter().copied(), write, read)
    }
}

/// What is known of the sites.
impl Turn<'_> {
    pub fn site_count(&self) -> usize {
        self.grants.len()
    }

    pub fn limits(&self) -> Limits {
        self.engine.limits
    }

    pub fn present(&self) -> Vec<SiteId> {
        self.grants
            .ids()
            .filter(|&site| self.grants[site].is_some())
            .collect()
    }

    pub fn writable_sites(&self) -> Vec<SiteId> {
        self.grants
            .ids()
            .filter(|&site| self.is_writable(site))
            .collect()
    }

    pub fn has_all_sites(&self) -> bool {
        self.absent.is_empty()
    }

    pub fn is_writable(&self, site: SiteId) -> bool {
        self.grants[site].is_some_and(|grant| grant.writable)
    }

    pub fn takes_hints(&self, site: SiteId) -> bool {
        self.grants[site].is_some_and(|grant| grant.takes_hints)
    }

    pub fn applied(&self) -> &[SiteId] {
        self.applied
    }

    pub fn note_applied(&mut self, site: SiteId) {
        if let Err(index) = self.applied.binary_search(&site) {
            self.applied.insert(index, site);
        }
    }

    pub fn require_all_sites(&self) -> Result<(), ChangeError> {
        self.fail_if_any(self.absent.clone())
    }

    /// Fails, before anything is sent, if some of the sites cannot take an edit.
    pub fn require_writable(&self, sites: impl Iterator<Item = SiteId>) -> Result<(), ChangeError> {
        let mut unwritable: Vec<SiteId> = sites.filter(|&site| !self.is_writable(site)).collect();
        unwritable.sort_unstable();
        unwritable.dedup();
        let with_reason = |site| match self.absent.iter().find(|&&(absent, _)| absent == site) {
            Some(absent) => absent.clone(),
            None => (site, Refusal::ReadOnly.into()),
        };
        self.fail_if_any(unwritable.into_iter().map(with_reason).collect())
    }

    pub fn fail_if_any(&self, failed: Vec<(SiteId, Failure)>) -> Result<(), ChangeError> {
        if failed.is_empty() {
            return Ok(());
        }
        Err(ChangeError::Sites {
            applied: self.applied.clone(),
            failed,
        })
    }
}
