//! A site: turns request bytes into reply bytes, and keeps what it worked out for the next time.

mod respond;

use alloc::vec::Vec;

use crate::{
    Fragment, Limit, Limits, Scratch, Shared, cache::Cache, evaluate::Evaluation, meter::Meter, wire::Digest,
};
use respond::Responder;

/// Answers requests about one [`Fragment`]. It does no I/O and reads no clock.
///
/// The first request for each pattern builds a summary, in time near linear in the fragment.
/// Later ones take two short searches. Clones share the summaries that were built before cloning.
#[derive(Clone)]
pub struct Site<B = Vec<u8>> {
    fragment: Fragment<B>,
    state: State,
}

#[derive(Clone, Default)]
struct State {
    limits: Limits,
    private: bool,
    boundary: Option<Shared<(Digest, Vec<u8>)>>,
    evaluations: Cache<Shared<Evaluation>>,
}

impl<B: AsRef<[u8]>> Site<B> {
    /// A site with the default limits.
    pub fn new(fragment: Fragment<B>) -> Self {
        Self { fragment, state: State::default() }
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
        Self { state: State { private, limits: self.state.limits, ..State::default() }, ..self }
    }

    /// The fragment that it answers for.
    pub fn fragment(&self) -> &Fragment<B> {
        &self.fragment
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
        let (view, meter) = (self.fragment.view(), Meter::new(wanted));
        Responder { view, state: &mut self.state, scratch, reply, meter }.respond(request)
    }

    /// Like [`answer`](Self::answer), but gives up rather than build a summary or work for more than
    /// a fraction of a millisecond. Returns whether there is a reply. This lets a server answer
    /// warm queries on its I/O thread and hand the rest to another.
    #[must_use]
    pub fn answer_quickly(&mut self, request: &[u8], scratch: &mut Scratch, reply: &mut Vec<u8>) -> bool {
        self.answer_while(request, scratch, reply, &|| false)
    }

    /// Takes over the summaries that a clone of this site has built since it was cloned. Does
    /// nothing if `other` has another fragment or privacy setting.
    pub fn learn_from(&mut self, other: &Self) {
        if self.fragment.view().version() != other.fragment.view().version()
            || self.state.private != other.state.private
        {
            return;
        }
        self.state.boundary = self.state.boundary.take().or_else(|| other.state.boundary.clone());
        for (plan, evaluation) in other.state.evaluations.newest_first().rev() {
            if self.state.evaluations.get(plan).is_none() {
                self.state.keep(plan, evaluation.clone());
            }
        }
    }
}

impl State {
    fn keep(&mut self, plan: &[u8], evaluation: Shared<Evaluation>) {
        let bytes = evaluation.heap_bytes();
        self.evaluations.insert(plan, evaluation, bytes, self.limits.get(Limit::CacheBytes));
    }
}
