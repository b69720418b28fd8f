//! Where a site stores its changes.

use alloc::boxed::Box;
use core::error::Error;

type Stored = Result<(), Box<dyn Error + Send + Sync>>;

/// Where a [`Site`](super::Site) stores its changes. A site that has none is read-only, and clones
/// of a site share one.
///
/// To restore the site, open the last image that was stored and [`replay`](super::Site::replay)
/// the edits recorded since, in order. Later releases replay the edits of earlier ones. An edit has
/// no checksum and does not name its site, so a journal must itself guard against damage, loss and
/// mix-ups: the wrong edits give a different graph, and so wrong answers.
///
/// ```
/// # use farreach_core::*;
/// # use farreach_transport_mem::MemTransport;
/// # use std::{error::Error, sync::{Arc, Mutex}};
/// # let fragment = Graph::new().split(1, |_| 0)?.fragment(0).unwrap();
/// #[derive(Default)]
/// struct Edits(Mutex<Vec<Vec<u8>>>);
///
/// impl Journal for Edits {
///     fn record(&self, edit: &[u8]) -> Result<(), Box<dyn Error + Send + Sync>> {
///         Ok(self.0.lock().unwrap().push(edit.to_vec()))
///     }
/// }
///
/// let edits = Arc::new(Edits::default());
/// let site = Site::new(fragment.clone()).with_journal(edits.clone());
/// let mut writer = Writer::new(fastrand::u64(..), std::thread::sleep);
/// Coordinator::new(MemTransport::new([site])).update(&mut writer, &[Change::add_node("Ann", &[], None)])?;
///
/// let mut restored = Site::new(fragment);
/// edits.0.lock().unwrap().iter().try_for_each(|edit| restored.replay(edit))?;
/// assert!(restored.fragment().nodes().eq(["Ann"]));
/// # Ok::<(), Box<dyn Error>>(())
/// ```
pub trait Journal: Send + Sync {
    /// Stores one edit, whole or not at all. The site applies and acknowledges it only after this
    /// succeeds. An error's text is shown to the writer.
    fn record(&self, edit: &[u8]) -> Stored;

    /// Asked after each edit: whether to call [`Self::store_image`].
    fn wants_image(&self) -> bool {
        false
    }

    /// Offers an image that has all the edits so far. Once that is stored, their records are needless.
    fn store_image(&self, image: &[u8]) {
        _ = image;
    }
}

/// Keeps nothing, for a site that lives only in memory.
impl Journal for () {
    fn record(&self, _: &[u8]) -> Stored {
        Ok(())
    }
}

macro_rules! forward_journal {
    ($holder:ty) => {
        impl<J: Journal + ?Sized> Journal for $holder {
            fn record(&self, edit: &[u8]) -> Stored {
                (**self).record(edit)
            }

            fn wants_image(&self) -> bool {
                (**self).wants_image()
            }

            fn store_image(&self, image: &[u8]) {
                (**self).store_image(image);
            }
        }
    };
}

forward_journal!(&J);
forward_journal!(Box<J>);
#[cfg(target_has_atomic = "ptr")]
forward_journal!(alloc::sync::Arc<J>);

/// Bytes given to [`Site::replay`](super::Site::replay) are not an edit. Nothing was applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a recorded edit is damaged, or from a later release")]
#[non_exhaustive]
pub struct ReplayError;
