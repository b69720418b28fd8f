//! The crate's one error: a kind, a location, and a sentence for the user.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

use farreach_core::GraphError;

use crate::location::Location;

pub(crate) type Result<T, E = ImportError> = std::result::Result<T, E>;

/// Why a file, a line of a batch or an option cannot be used.
///
/// It displays as one sentence that says where the fault is, what it is, and often how to mend it.
#[derive(Clone, Debug)]
pub struct ImportError(Box<ErrorParts>);

/// Boxed, so that the result of reading each row stays small.
#[derive(Clone, Debug)]
struct ErrorParts {
    kind: ImportErrorKind,
    location: Option<Location>,
    message: String,
    /// How many bytes at the start of `message` only give the location.
    prefix: usize,
}

/// The cause of an [`ImportError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImportErrorKind {
    /// The system could not open or read a file, or start a thread.
    Io(io::ErrorKind),
    /// The file is in a format, or uses a part of one, that is not read.
    Unsupported,
    /// The file is cut short, or does not bear out its own counts.
    Damaged,
    /// The bytes are not text in the file's encoding.
    Encoding,
    /// A line, row or element breaks the rules of its format.
    Malformed,
    /// A column or key that is needed is missing, or several could be it.
    Columns,
    /// Something is larger than its limit.
    Limit,
    /// An option has a bad value, or does not apply to this file.
    Options,
    /// The nodes cannot be given exactly one site each.
    Sites,
}

impl ImportError {
    /// The cause.
    pub fn kind(&self) -> ImportErrorKind {
        self.0.kind
    }

    /// The file at fault, by the path that it was given as.
    pub fn file(&self) -> Option<&Path> {
        self.0.location.as_ref().map(Location::path)
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.location.as_ref()?.line()
    }

    /// The row at fault, from 1, in a file that has no lines.
    pub fn row(&self) -> Option<u64> {
        self.0.location.as_ref()?.row()
    }

    /// The message without its leading `FILE line N: `, if it has one.
    pub fn reason(&self) -> &str {
        &self.0.message[self.0.prefix..]
    }

    /// An error that no file is to blame for.
    #[cold]
    pub(crate) fn new(kind: ImportErrorKind, message: impl Display) -> Self {
        Self(Box::new(ErrorParts {
            kind,
            location: None,
            message: message.to_string(),
            prefix: 0,
        }))
    }

    /// Records the location, and puts it before the message.
    pub(crate) fn at(mut self, location: &Location) -> Self {
        debug_assert!(self.0.location.is_none(), "an error has one location");
        let prefix = format!("{location}: ");
        self.0.message.insert_str(0, &prefix);
        self.0.prefix = prefix.len();
        self.about(location)
    }

    /// Records a location that the message names already.
    pub(crate) fn about(mut self, location: &Location) -> Self {
        self.0.location = Some(location.clone());
        self
    }

    /// Adds a remark in parentheses.
    pub(crate) fn with_remark(mut self, remark: impl Display) -> Self {
        self.0.message += &format!(" ({remark})");
        self
    }

    pub(crate) fn of_graph(error: GraphError) -> Self {
        let kind = match error {
            GraphError::LongName | GraphError::TooLarge => ImportErrorKind::Limit,
            _ => ImportErrorKind::Malformed,
        };
        Self::new(kind, error)
    }

    pub(crate) fn of_io(error: &io::Error) -> Self {
        Self::new(ImportErrorKind::of_io(error), error)
    }
}

impl ImportErrorKind {
    /// The readers in this crate that stand behind [`io::Read`] tell their faults by these kinds.
    pub(crate) fn of_io(error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::InvalidData => Self::Damaged,
            io::ErrorKind::FileTooLarge => Self::Limit,
            kind => Self::Io(kind),
        }
    }
}

impl Display for ImportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for ImportError {}
