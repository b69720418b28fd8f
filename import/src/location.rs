//! A file, or a line or row of one, and the errors and notices that point to it.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::{ImportError, ImportErrorKind, Notice, NoticeKind};

/// Displays as messages name it: `edges.csv`, or `standard input line 3`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    path: Arc<Path>,
    extent: Extent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    File,
    Line(u64),
    #[cfg_attr(not(feature = "parquet"), expect(dead_code, reason = "Parquet's"))]
    Row(u64),
}

impl Location {
    pub fn file(path: &Path) -> Self {
        Self {
            path: path.into(),
            extent: Extent::File,
        }
    }

    pub fn narrow(&self, extent: Extent) -> Self {
        Self {
            path: Arc::clone(&self.path),
            extent,
        }
    }

    pub fn at_line(&self, number: u64) -> Self {
        self.narrow(Extent::Line(number))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn line(&self) -> Option<u64> {
        match self.extent {
            Extent::Line(number) => Some(number),
            _ => None,
        }
    }

    pub fn row(&self) -> Option<u64> {
        match self.extent {
            Extent::Row(number) => Some(number),
            _ => None,
        }
    }

    /// `LOCATION: REASON`.
    pub fn error(&self, kind: ImportErrorKind, reason: impl Display) -> ImportError {
        ImportError::new(kind, reason).at(self)
    }

    /// `LOCATION PREDICATE`, as in `edges.csv names no site`.
    pub fn error_that(&self, kind: ImportErrorKind, predicate: impl Display) -> ImportError {
        ImportError::new(kind, format_args!("{self} {predicate}")).about(self)
    }

    /// `cannot read LOCATION: REASON`.
    pub fn unreadable(&self, kind: ImportErrorKind, reason: impl Display) -> ImportError {
        ImportError::new(kind, format_args!("cannot read {self}: {reason}")).about(self)
    }

    pub fn read_failed(&self, error: io::Error) -> ImportError {
        self.unreadable(ImportErrorKind::of_io(&error), error)
    }

    /// `LOCATION: REMARK`.
    pub fn notice(&self, kind: NoticeKind, remark: impl Display) -> Notice {
        Notice {
            kind,
            location: self.clone(),
            message: format!("{self}: {remark}"),
        }
    }

    /// `LOCATION PREDICATE`, as in `edges.csv has no edges`.
    pub fn notice_that(&self, kind: NoticeKind, predicate: impl Display) -> Notice {
        Notice {
            kind,
            location: self.clone(),
            message: format!("{self} {predicate}"),
        }
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path.to_str() {
            Some("-") => f.write_str("standard input")?,
            Some(name) if !name.is_empty() && !name.contains(char::is_control) => {
                f.write_str(name)?;
            }
            _ => write!(f, "{:?}", self.path)?,
        }
        match self.extent {
            Extent::File => Ok(()),
            Extent::Line(number) => write!(f, " line {number}"),
            Extent::Row(number) => write!(f, " row {number}"),
        }
    }
}
