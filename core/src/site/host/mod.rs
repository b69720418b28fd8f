//! A site on a host: it keeps what it has worked out for the next time, and can take changes.

mod administer;
mod changes;
mod journal;
mod memo;
mod respond;

use alloc::vec::Vec;

use crate::{
    base::{Limits, Meter, Shared},
    evaluate::Scratch,
    fragment::{Fragment, Op},
    protocol::is_administrative,
};
use administer::Administration;
use changes::Changes;
pub use journal::{Journal, ReplayError};
use memo::Memo;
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
    settings: Settings,
    /// `None` if the site is read-only.
    journal: Option<Shared<dyn Journal>>,
    /// The writer whose turn it is.
    holder: Option<u64>,
    memo: Memo,
}

#[derive(Clone, Default)]
struct Settings {
    limits: Limits,
    private: bool,
}

impl<B: AsRef<[u8]>> Site<B> {
    /// A read-only site with the default limits.
    pub fn new(fragment: Fragment<B>) -> Self {
        Self {
            fragment,
            changes: Changes::default(),
            settings: Settings::default(),
            journal: None,
            holder: None,
            memo: Memo::default(),
        }
    }

    /// The same site under other limits.
    #[must_use]
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    /// Whether to keep the interior private. A private site sends flat equations only, and in paths
    /// and lists it names only boundary nodes and the query's own ends.
    #[must_use]
    pub fn with_private_interior(mut self, private: bool) -> Self {
        self.settings.private = private;
        // What it has worked out may be in the other form.
        self.memo = Memo::default();
        self
    }

    /// Lets the site take changes, which it stores in `journal`. With `()` it stores them nowhere.
    #[must_use]
    pub fn with_journal(mut self, journal: impl Journal + 'static) -> Self {
        self.journal = Some(Shared::new(journal));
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
        self.changes.up_to_date(self.fragment.view()).fragment()
    }

    /// The limits that it works under.
    pub fn limits(&self) -> &Limits {
        &self.settings.limits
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
        let administrative = is_administrative(request);
        // Either may take a rebuild, which cannot be stopped once it has begun.
        let may_be_slow = administrative || self.changes.pending().is_some();
        if may_be_slow && !wanted() {
            return false;
        }
        if administrative {
            let administration = Administration {
                first: self.fragment.view(),
                changes: &mut self.changes,
                journal: self.journal.as_deref(),
                holder: &mut self.holder,
                limits: &self.settings.limits,
                reply,
            };
            administration.respond(request);
            return true;
        }
        let view = self.changes.up_to_date(self.fragment.view());
        self.memo.follow(view.version());
        let responder = Responder {
            view,
            settings: &self.settings,
            writable: self.journal.is_some(),
            memo: &mut self.memo,
            scratch,
            reply,
            meter: Meter::new(wanted),
        };
        responder.respond(request)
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
        let is_alike = self.fragment.view().version() == other.fragment.view().version()
            && self.changes.history() == other.changes.history()
            && self.settings.private == other.settings.private;
        // While edits are pending there, what it has worked out is from before them.
        if !is_alike || other.changes.pending().is_some() {
            return;
        }
        // It may have made the image that this one still lacks.
        self.changes = other.changes.clone();
        self.memo.learn_from(&other.memo, &self.settings.limits);
    }
}

impl<B> core::fmt::Debug for Site<B> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Site")
            .field("private", &self.settings.private)
            .field("port_tables", &self.memo.port_table_count())
            .finish_non_exhaustive()
    }
}
