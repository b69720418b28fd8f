//! What a user should be told of a file that was read without error.

use std::fmt::{self, Display};
use std::path::Path;

use crate::location::Location;

/// Something that was left out, or that could have been read in another way.
///
/// It displays as one sentence that says where, what was done, and how to have it done otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub(crate) kind: NoticeKind,
    pub(crate) location: Location,
    pub(crate) message: String,
}

/// What a [`Notice`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoticeKind {
    /// Another separator fits the file too.
    Separator,
    /// A row may be a header or may be data, or text around the header is skipped.
    Header,
    /// Some columns or keys are ignored.
    Columns,
    /// Some lines may be comments or may be rows.
    Comments,
    /// Nulls are read as empty cells, or their rows are skipped.
    Nulls,
    /// Which way the edges run.
    Direction,
    /// The file looks to be in another encoding than the one given.
    Encoding,
    /// Names may not be the ones that their user expects, or do not match another file's.
    Names,
    /// The file has no edges or no rows.
    Empty,
    /// The file lacks the counts that would show it to be whole.
    Unchecked,
    /// Weights are absent, rounded, or have a doubtful decimal mark.
    Weights,
}

impl Notice {
    /// What it is about.
    pub fn kind(&self) -> NoticeKind {
        self.kind
    }

    /// The file that it is about, by the path that it was given as.
    pub fn file(&self) -> Option<&Path> {
        Some(self.location.path())
    }

    /// The first line that it is about, from 1.
    pub fn line(&self) -> Option<u64> {
        self.location.line()
    }
}

impl Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
