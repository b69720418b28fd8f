//! One site's part of a graph, as a flat image that is read where it lies.
//!
//! `graph` cuts fragments from a whole graph, and `write` lays one out as `layout` says. `validate`
//! checks an image once, and `view` then reads it. `overlay` lays edits, which are runs of `op`s,
//! over an image.

mod dictionary;
mod graph;
mod layout;
mod name_index;
mod op;
mod overlay;
mod role;
mod validate;
mod view;
mod write;

use alloc::vec::Vec;
use core::fmt;

pub(crate) use dictionary::Dictionary;
pub use graph::{Graph, GraphError, NodeId, Split};
use layout::Layout;
pub(crate) use name_index::Found;
pub(crate) use op::Op;
pub(crate) use overlay::Overlay;
pub(crate) use role::Role;
pub(crate) use view::{BoundaryIndex, Class, Edge, Label, Node, View};

/// One site's part of a graph: the nodes that it owns, their labels and their outgoing edges.
///
/// `B` holds the image: a `Vec<u8>`, a mapped file, or a `&'static [u8]` in flash. It must give
/// the same bytes every time that it is asked.
///
/// ```
/// # use farreach_core::*;
/// # let mut graph = Graph::new();
/// # graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
/// # let split = graph.split(2, |node| node.index() % 2)?;
/// let stored: Vec<u8> = split.fragment(0).unwrap().image().to_vec();
/// let fragment = Fragment::open(&stored[..])?;
/// assert!(fragment.nodes().eq(["Ann", "Mat"]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Fragment<B = Vec<u8>> {
    image: B,
    layout: Layout,
}

/// Why bytes are not a [`Fragment`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FragmentError {
    /// The bytes do not start as an image does.
    #[error("this is not a farreach fragment")]
    NotAFragment,
    /// The image is in a format that this release does not know.
    #[error("the fragment has format version {found}, and this release reads version 1")]
    Version {
        /// The image's format version.
        found: u32,
    },
    /// The checksum does not match.
    #[error("the fragment is cut short or damaged")]
    Damaged,
    /// The checksum matches, but the image breaks the format's rules.
    #[error("the fragment has invalid {part}")]
    Invalid {
        /// Which part breaks them.
        part: &'static str,
    },
}

impl<B: AsRef<[u8]>> Fragment<B> {
    /// Checks an image, in time linear in its size and without allocating.
    pub fn open(image: B) -> Result<Self, FragmentError> {
        let layout = Layout::check(image.as_ref())?;
        let fragment = Self { image, layout };
        validate::validate(fragment.view())?;
        Ok(fragment)
    }

    /// The bytes to store, and later to [`open`](Self::open).
    pub fn image(&self) -> &[u8] {
        self.image.as_ref()
    }

    /// The same fragment with its image moved into another holder, such as a shared one.
    ///
    /// # Panics
    /// If the conversion changes the image's length. It must keep the bytes as they are.
    pub fn convert<C: From<B> + AsRef<[u8]>>(self) -> Fragment<C> {
        let length = self.image().len();
        let image = C::from(self.image);
        assert_eq!(
            image.as_ref().len(),
            length,
            "the conversion changed the image"
        );
        Fragment {
            image,
            layout: self.layout,
        }
    }

    /// The names of the nodes that this fragment owns.
    pub fn nodes(&self) -> impl Iterator<Item = &str> {
        let view = self.view();
        let owned = view.nodes().filter(move |&node| view.role(node).is_owned());
        owned.map(move |node| view.names().text(node))
    }

    /// How much the fragment holds. Takes time linear in its boundary.
    pub fn counts(&self) -> Counts {
        self.view().counts()
    }

    /// This fragment with the in-nodes of the `old` one that it replaces, as far as it owns them.
    /// The edges into it then work at once. Its own new cross edges still need linking.
    pub fn with_in_nodes_of(&self, old: &Fragment<impl AsRef<[u8]>>) -> Fragment {
        let view = self.view();
        let old = old.view();
        let mut overlay = Overlay::default();
        for old_node in old.boundary() {
            let name = old.names().text(old_node);
            if old.role(old_node) == Role::InNode
                && let Some(node) = view.find(name.as_bytes())
                && view.role(node).is_owned()
            {
                overlay.apply_op(
                    view,
                    Op::Own {
                        node: name,
                        in_node: true,
                    },
                );
            }
        }
        overlay.rebuild(view)
    }

    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        View {
            image: self.image.as_ref(),
            layout: &self.layout,
        }
    }
}

impl<B: AsRef<[u8]>> fmt::Debug for Fragment<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Fragment").field(&self.counts()).finish()
    }
}

/// The sizes of a [`Fragment`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Nodes that it owns.
    pub nodes: usize,
    /// Edges out of those nodes.
    pub edges: usize,
    /// Owned nodes that another site points to.
    pub in_nodes: usize,
    /// Other sites' nodes that it points to.
    pub virtual_nodes: usize,
    /// Edges to those virtual nodes.
    pub cross_edges: usize,
}
