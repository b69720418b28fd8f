//! A site: turns request bytes into reply bytes, and keeps what it worked out for the next time.

mod changes;
mod journal;
mod respond;

use alloc::vec::Vec;

use crate::{
    Fragment, Limit, Limits, Scratch, Shared,
    cache::Cache,
    evaluate::{Evaluation, Portals},
    meter::Meter,
    wire::{self, Digest, edit::Op},
};
use changes::Changes;
pub use journal::{Journal, ReplayError};
use respond::Responder;

/// Answers requests about one [`Fragment`]. It does no I/O and reads no clock.
///
/// The first request for each pattern builds a summary, in time near linear in the fragment.
/// Later ones take two short searches. Clones share the summaries that were built before cloning.
/// [`Transport`](crate::Transport) has an example.
#[derive(Clone)]
pub struct Site<B = Vec<u8>> {
    fragment: Fragment<B>,
    changes: Changes,
    state: State,
}

#[derive(Clone, Default)]
struct State {
    limits: Limits,
    private: bool,
    /// The version of the fragment that the next two were made from.
    version: u64,
    boundary: Option<Shared<(Digest, Vec<u8>)>>,
    evaluations: Cache<Shared<Prepared>>,
}

/// What a site has worked out for one plan.
struct Prepared {
    evaluation: Shared<Evaluation>,
    portals: Option<Portals>,
}

impl<B: AsRef<[u8]>> Site<B> {
    /// A read-only site with the default limits.
    pub fn new(fragment: Fragment<B>) -> Self {
        Self {
            fragment,
            changes: Changes::default(),
            state: State::default(),
        }
    }

    /// The same site under other limits.
    #[must_use]
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.state.limits = limits;
        self
    }

    /// Whether to keep the interior private. A private site sends flat equations only, and in paths
    /// and lists it names only boundary nodes and the query's own ends.
    #[must_use]
    pub fn with_private_interior(self, private: bool) -> Self {
        Self {
            state: State {
                private,
                limits: self.state.limits,
                ..State::default()
            },
            ..self
        }
    }

    /// Lets the site take changes, which it stores in `journal`. With `()` it stores them nowhere.
    #[must_use]
    pub fn with_journal(mut self, journal: impl Journal + 'static) -> Self {
        self.changes.journal = Some(Shared::new(journal));
        self
    }

    /// Applies an edit that a [`Journal`] recorded.
    pub fn replay(&mut self, edit: &[u8]) -> Result<(), ReplayError> {
        Op::check_all(edit).map_err(|_| ReplayError)?;
        self.changes.apply(self.fragment.view(), edit);
        Ok(())
    }

    /// The fragment that it answers for, with all its changes.
    pub fn fragment(&mut self) -> Fragment<&[u8]> {
        self.changes.rebuild(self.fragment.view());
        self.changes.view(self.fragment.view()).fragment()
    }

    /// The limits that it works under.
    pub fn limits(&self) -> &Limits {
        &self.state.limits
    }

    /// Replaces the contents of `reply` with the reply to `request`. A bad request gets a refusal.
    pub fn answer(&mut self, request: &[u8], scratch: &mut Scratch, reply: &mut Vec<u8>) {
        _ = self.answer_while(request, scratch, reply, &|| true);
    }

    /// Like [`answer`](Self::answer), but asks `wanted` now and then during long work, and gives up
    /// if it says no. Returns whether there is a reply.
    #[must_use]
    pub fn answer_while(
        &mut self,
        request: &[u8],
        scratch: &mut Scratch,
        reply: &mut Vec<u8>,
        wanted: &dyn Fn() -> bool,
    ) -> bool {
        let administrative = wire::is_administrative(request);
        if (administrative || self.changes.pending.is_some()) && !wanted() {
            return false;
        }
        if administrative {
            self.changes
                .respond(self.fragment.view(), &self.state.limits, request, reply);
            return true;
        }
        self.changes.rebuild(self.fragment.view());
        let (view, writable) = (
            self.changes.view(self.fragment.view()),
            self.changes.journal.is_some(),
        );
        self.state.follow(view.version());
        Responder {
            view,
            writable,
            state: &mut self.state,
            scratch,
            reply,
            meter: Meter::new(wanted),
        }
        .respond(request)
    }

    /// Like [`answer`](Self::answer), but gives up rather than build a summary or work for more than
    /// a fraction of a millisecond. Returns whether there is a reply. This lets a server answer
    /// warm queries on its I/O thread and hand the rest to another.
    #[must_use]
    pub fn answer_quickly(
        &mut self,
        request: &[u8],
        scratch: &mut Scratch,
        reply: &mut Vec<u8>,
    ) -> bool {
        self.answer_while(request, scratch, reply, &|| false)
    }

    /// Takes over the summaries that a clone of this site has built since it was cloned. Does
    /// nothing if either has had a change since, or if `other` is no clone.
    pub fn learn_from(&mut self, other: &Self) {
        let identity = |site: &Self| {
            (
                site.fragment.view().version(),
                site.changes.history,
                site.state.private,
            )
        };
        if identity(self) != identity(other) || other.changes.pending.is_some() {
            return;
        }
        (self.changes.rebuilt, self.changes.pending) = (other.changes.rebuilt.clone(), None);
        self.state.follow(other.state.version);
        self.state.boundary = self
            .state
            .boundary
            .take()
            .or_else(|| other.state.boundary.clone());
        for (plan, prepared) in other.state.evaluations.newest_first().rev() {
            if self
                .state
                .evaluations
                .get(plan)
                .is_none_or(|own| own.portals.is_none() && prepared.portals.is_some())
            {
                self.state.keep(plan, prepared.clone());
            }
        }
    }
}

impl State {
    /// Forgets what was made from another version of the fragment.
    #[inline]
    fn follow(&mut self, version: u64) {
        if self.version != version {
            *self = Self {
                limits: self.limits,
                private: self.private,
                version,
                ..Self::default()
            };
        }
    }

    fn keep(&mut self, plan: &[u8], prepared: Shared<Prepared>) {
        let bytes = prepared.evaluation.heap_bytes()
            + prepared.portals.as_ref().map_or(0, Portals::heap_bytes);
        self.evaluations
            .insert(plan, prepared, bytes, self.limits.get(Limit::CacheBytes));
    }
}

impl<B> core::fmt::Debug for Site<B> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Site")
            .field("private", &self.state.private)
            .finish_non_exhaustive()
    }
}
