//! What a site has worked out from one version of its fragment, and keeps for later requests.

use crate::{
    base::{Cache, Limit, Limits, Shared},
    evaluate::{Evaluation, Portals},
    protocol::Digested,
};

#[derive(Clone, Default)]
pub(super) struct Memo {
    version: u64,
    pub boundary: Option<Shared<Digested>>,
    /// By the plan's key.
    pub plans: Cache<Shared<Prepared>>,
}

/// What a site has worked out for one plan.
pub(super) struct Prepared {
    pub evaluation: Shared<Evaluation>,
    /// They come later, if at all.
    pub portals: Option<Portals>,
}

impl Memo {
    /// Forgets what was made from another version of the fragment.
    #[inline]
    pub fn follow(&mut self, version: u64) {
        if self.version != version {
            *self = Self {
                version,
                ..Self::default()
            };
        }
    }

    pub fn keep(&mut self, key: &[u8], prepared: Shared<Prepared>, limits: &Limits) {
        let portals = prepared.portals.as_ref().map_or(0, Portals::heap_bytes);
        let bytes = prepared.evaluation.heap_bytes() + portals;
        self.plans
            .insert(key, prepared, bytes, limits.get(Limit::CacheBytes));
    }

    /// Takes over what `other` has and this lacks. `other` is of the fragment as it now is.
    pub fn learn_from(&mut self, other: &Self, limits: &Limits) {
        self.follow(other.version);
        if self.boundary.is_none() {
            self.boundary.clone_from(&other.boundary);
        }
        for (key, theirs) in other.plans.newest_first().rev() {
            let is_news = match self.plans.get(key) {
                Some(own) => own.portals.is_none() && theirs.portals.is_some(),
                None => true,
            };
            if is_news {
                self.keep(key, theirs.clone(), limits);
            }
        }
    }

    pub fn port_table_count(&self) -> usize {
        let portals = self
            .plans
            .values()
            .filter_map(|prepared| prepared.portals.as_ref());
        portals.map(Portals::table_count).sum()
    }
}
