//! What has been done to a site's fragment since the site was made.

use xxhash_rust::xxh64::xxh64;

use crate::{
    base::Shared,
    fragment::{Fragment, Overlay, View},
};

/// Each method takes the view of the fragment that the site was made with.
#[derive(Clone, Default)]
pub(super) struct Changes {
    /// Stands in for that first fragment.
    rebuilt: Option<Shared<Fragment>>,
    /// Edits that no image has yet. An update takes up to three, and one rebuild serves them all.
    pending: Option<Shared<Overlay>>,
    /// A hash of all the edits so far.
    history: u64,
}

impl Changes {
    /// The newest image, which lacks the pending edits.
    #[inline]
    pub fn image<'a>(&'a self, first: View<'a>) -> View<'a> {
        self.rebuilt
            .as_ref()
            .map_or(first, |rebuilt| rebuilt.view())
    }

    pub fn pending(&self) -> Option<&Overlay> {
        self.pending.as_deref()
    }

    pub fn history(&self) -> u64 {
        self.history
    }

    pub fn apply(&mut self, first: View<'_>, edit: &[u8]) {
        let mut pending = self.pending.take().unwrap_or_default();
        Shared::make_mut(&mut pending).apply(self.image(first), edit);
        self.pending = Some(pending);
        self.history = xxh64(edit, self.history);
    }

    /// An image that has all the edits. If some are pending, it takes time linear in the fragment.
    #[inline]
    pub fn up_to_date<'a>(&'a mut self, first: View<'a>) -> View<'a> {
        if let Some(overlay) = self.pending.take()
            && !overlay.is_empty()
        {
            self.rebuilt = Some(Shared::new(overlay.rebuild(self.image(first))));
        }
        self.image(first)
    }
}
