//! From a file's bytes to its lines and their fields.
//!
//! `source` undoes compression, `lines` cuts and decodes, and `fields` splits. None waits for more
//! bytes than it needs, so a line typed into a pipe comes out at once.

pub(crate) mod comments;
pub(crate) mod encoding;
pub(crate) mod fields;
pub(crate) mod lines;
pub(crate) mod source;

use crate::{Comments, Encoding, ReadProgress};

/// The options that hold for all of a graph's files.
#[derive(Clone, Debug, Default)]
pub(crate) struct TextOptions {
    pub encoding: Option<Encoding>,
    pub comments: Option<Comments>,
    pub progress: ReadProgress,
}
