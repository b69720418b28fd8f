//! Why something could not be done.

use std::{
    io,
    path::{Path, PathBuf},
};

use farreach_core::{ChangeError, FragmentError, GraphError, LengthError, ReplayError};
use farreach_import::{ImportError, LineFault};

use crate::{BadQuery, SiteNames};

pub(crate) type Result<T, E = ClusterError> = std::result::Result<T, E>;

/// Why something could not be done. It displays as a whole message, causes included.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ClusterError(Box<Trouble>);

/// The kinds of [`ClusterError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClusterErrorKind {
    /// The operating system refused. See [`ClusterError::io_error`].
    Io,
    /// An edge, label, site, batch or change file cannot be read. See [`ClusterError::import_error`].
    Import,
    /// A stored file is damaged, or a `cluster.toml` or `site.toml` is not valid.
    Malformed,
    /// A stored file is from another release.
    Version,
    /// A path is not the kind of file or folder that is needed.
    WrongPath,
    /// The folder to be made is there already.
    Occupied,
    /// Another process is serving or changing the site folder.
    InUse,
    /// An option is missing, is not valid, or does not apply.
    Options,
    /// The default conditions of a batch have a bad pattern.
    BadQuery,
    /// A change is malformed, or does not fit the graph. Nothing was applied.
    BadChange,
    /// Some sites failed. The graph is valid, and doing the same again finishes the job. See
    /// [`ClusterError::change_error`].
    Sites,
    /// Other writers, or a running site, took too long.
    Busy,
    /// The input of a MapReduce step is not what the step before it writes.
    BadRecord,
}

impl ClusterError {
    /// The kind of error.
    pub fn kind(&self) -> ClusterErrorKind {
        use ClusterErrorKind as Kind;
        match &*self.0 {
            Trouble::File { .. }
            | Trouble::BareFile { .. }
            | Trouble::System(_)
            | Trouble::Listen { .. } => Kind::Io,
            Trouble::WriteSite { cause, .. } => cause.kind(),
            Trouble::Import(_) | Trouble::RecordInput { .. } | Trouble::NotInParts => Kind::Import,
            Trouble::Unreadable { flaw, .. } | Trouble::Unusable { flaw, .. } => flaw.kind(),
            Trouble::NotACluster(_)
            | Trouble::NoClusterFile(_)
            | Trouble::WholeCluster(_)
            | Trouble::NotAFile(_) => Kind::WrongPath,
            Trouble::HasCluster(_) | Trouble::HasSite(_) => Kind::Occupied,
            Trouble::InUse(_) | Trouble::InUseAtUpdate(_) | Trouble::InUseAtSplit(_) => Kind::InUse,
            Trouble::NoKey(_)
            | Trouble::NoName
            | Trouble::Address(_)
            | Trouble::Ports { .. }
            | Trouble::PortZero
            | Trouble::SplitAlready(_)
            | Trouble::OneAddress
            | Trouble::NotAFileName
            | Trouble::Unwritable(_) => Kind::Options,
            Trouble::Defaults(_) => Kind::BadQuery,
            Trouble::Change(_) | Trouble::ChangeAt { .. } | Trouble::TooManyChanges(_) => {
                Kind::BadChange
            }
            Trouble::Writing { error, .. } => match error {
                ChangeError::Invalid { .. } => Kind::BadChange,
                ChangeError::Contended => Kind::Busy,
                _ => Kind::Sites,
            },
            Trouble::NotTakenIn(_) | Trouble::Replaced(_) => Kind::Busy,
            Trouble::Record { .. } | Trouble::StraySite { .. } | Trouble::Contradiction { .. } => {
                Kind::BadRecord
            }
        }
    }

    /// The file or folder that the error is about, if there is one.
    pub fn path(&self) -> Option<&Path> {
        match &*self.0 {
            Trouble::File { path, .. }
            | Trouble::BareFile { path, .. }
            | Trouble::Unreadable { path, .. }
            | Trouble::Unusable { path, .. }
            | Trouble::NotACluster(path)
            | Trouble::NoClusterFile(path)
            | Trouble::WholeCluster(path)
            | Trouble::NotAFile(path)
            | Trouble::HasCluster(path)
            | Trouble::HasSite(path)
            | Trouble::InUse(path)
            | Trouble::InUseAtUpdate(path)
            | Trouble::InUseAtSplit(path)
            | Trouble::NoKey(path)
            | Trouble::SplitAlready(path)
            | Trouble::NotTakenIn(path)
            | Trouble::Replaced(path) => Some(path),
            Trouble::WriteSite { cause, .. } => cause.path(),
            Trouble::Import(error) => error.file(),
            _ => None,
        }
    }

    /// What the operating system said, for [`ClusterErrorKind::Io`].
    pub fn io_error(&self) -> Option<&io::Error> {
        match &*self.0 {
            Trouble::File { error, .. }
            | Trouble::BareFile { error, .. }
            | Trouble::System(error)
            | Trouble::Listen { error, .. } => Some(error),
            Trouble::WriteSite { cause, .. } => cause.io_error(),
            _ => None,
        }
    }

    /// What a file's reader said, if the error is from one.
    pub fn import_error(&self) -> Option<&ImportError> {
        match &*self.0 {
            Trouble::Import(error) | Trouble::RecordInput { error, .. } => Some(error),
            _ => None,
        }
    }

    /// Which change or which sites stopped an update or a link, if one was begun.
    pub fn change_error(&self) -> Option<&ChangeError> {
        match &*self.0 {
            Trouble::Writing { error, .. } => Some(error),
            _ => None,
        }
    }
}

impl From<Trouble> for ClusterError {
    fn from(trouble: Trouble) -> Self {
        Self(Box::new(trouble))
    }
}

impl From<ImportError> for ClusterError {
    fn from(error: ImportError) -> Self {
        Trouble::Import(error).into()
    }
}

/// Everything that can go wrong, with its message.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Trouble {
    #[error("cannot {verb} {path:?}: {error}")]
    File {
        verb: &'static str,
        path: PathBuf,
        error: io::Error,
    },
    #[error("{error}")]
    BareFile { path: PathBuf, error: io::Error },
    #[error("{0}")]
    System(io::Error),
    #[error("site {site:?} cannot listen on {address:?}: {error}")]
    Listen {
        site: String,
        address: String,
        error: io::Error,
    },
    #[error("cannot write site {site:?}: {cause}")]
    WriteSite { site: String, cause: ClusterError },
    #[error("{0}")]
    Import(ImportError),

    #[error("cannot read {path:?}: {flaw}")]
    Unreadable { path: PathBuf, flaw: FileFlaw },
    #[error("cannot use {path:?}: {flaw}")]
    Unusable { path: PathBuf, flaw: FileFlaw },
    #[error("{0}")]
    Unwritable(toml::ser::Error),

    #[error("{0:?} is neither a cluster.toml nor a folder made by split")]
    NotACluster(PathBuf),
    #[error("{0:?} is a folder, but has no cluster.toml, as one made by split has")]
    NoClusterFile(PathBuf),
    #[error(
        "{:?} is a whole cluster's folder; its sites' folders are in {:?}, and `farreach up` \
         serves them all",
        .0,
        .0.join("sites")
    )]
    WholeCluster(PathBuf),
    #[error("{0:?} is there already; pass --force to replace the cluster in it")]
    HasCluster(PathBuf),
    #[error("{0:?} is there already; pass --replace to give its site a new graph")]
    HasSite(PathBuf),
    #[error("{0:?} is in use by another process")]
    InUse(PathBuf),
    #[error(
        "{0:?} is in use by another process; if its site is running, name the cluster.toml and \
         not the folder"
    )]
    InUseAtUpdate(PathBuf),
    #[error("{0:?} is in use; stop that site first")]
    InUseAtSplit(PathBuf),
    #[error(
        "the running site has not taken the new fragment within a minute; it will when it can, \
         or at its next start"
    )]
    NotTakenIn(PathBuf),
    #[error("a new fragment is waiting in {0:?}; open the cluster again to take it in")]
    Replaced(PathBuf),

    #[error(
        "this client has no key, and sites accept none without one; pass --key FILE, or set \
         `key` in {0:?}"
    )]
    NoKey(PathBuf),
    #[error("pass --name")]
    NoName,
    #[error("{0}")]
    Address(BadAddress),
    #[error("{sites} ports from {first} go past 65535; pass a lower --port")]
    Ports { sites: usize, first: u16 },
    #[error("the sites of a cluster need ports that are known ahead, so the first cannot be 0")]
    PortZero,
    #[error("{0:?} is split already, so flags such as --labels and --sites do not apply")]
    SplitAlready(PathBuf),
    #[error("--listen is for one site; several take their addresses from site.toml")]
    OneAddress,
    #[error("{0}")]
    Defaults(BadQuery),

    #[error("{0}")]
    Change(ChangeFlaw),
    #[error("{origin}: {flaw}; nothing was applied")]
    ChangeAt { origin: String, flaw: ChangeFlaw },
    #[error("{0} is over the limit of 1 GiB of changes; nothing was applied")]
    TooManyChanges(String),
    #[error("{}", .work.describe(.error, .sites))]
    Writing {
        work: WriterWork,
        error: ChangeError,
        sites: SiteNames,
    },

    #[error("{0:?} is not a file")]
    NotAFile(PathBuf),
    #[error("--name is not a file's name")]
    NotAFileName,
    /// The input was read from a copy in the folder `prefix`, which means nothing to the user.
    #[error("{}", .error.to_string().replace(.prefix.as_str(), ""))]
    RecordInput { prefix: String, error: ImportError },
    #[error(
        "only delimited text can be read in parts; convert the file, or raise --part-size above \
         its size"
    )]
    NotInParts,
    #[error("record {line}: {flaw}")]
    Record { line: u64, flaw: RecordFlaw },
    #[error("line {line} is from site {site}, but --sites is {sites}")]
    StraySite { line: u64, site: u16, sites: u16 },
    #[error(
        "line {line} contradicts an earlier answer of site {site}; were its records split \
         between mappers?"
    )]
    Contradiction { line: u64, site: u16 },
}

/// What is wrong with the contents of a stored file.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FileFlaw {
    #[error("it is over the limit of 32 MiB")]
    TooLarge,
    #[error("it is not valid {0}; save it as UTF-8")]
    Encoding(&'static str),
    #[error("it has format version {found}, and this release reads version {read}")]
    Version { found: u32, read: u32 },
    #[error("{0}")]
    Toml(#[from] toml::de::Error),
    #[error("{0}")]
    Fragment(#[from] FragmentError),
    #[error("it is damaged at its start")]
    DamagedStart,
    #[error("it is damaged at byte {0}")]
    DamagedAt(usize),
    #[error("{0}")]
    Edit(#[from] ReplayError),
    #[error("it has no [[site]] table")]
    NoSites,
    #[error("two sites are named {0:?}")]
    RepeatedSite(String),
    #[error("site {site:?}: {address}")]
    Address { site: String, address: BadAddress },
}

impl FileFlaw {
    /// The error of reading the file at `path`, which has this flaw.
    pub fn in_file(self, path: &Path) -> ClusterError {
        let path = path.into();
        Trouble::Unreadable { path, flaw: self }.into()
    }

    fn kind(&self) -> ClusterErrorKind {
        match self {
            Self::Version { .. } | Self::Fragment(FragmentError::Version { .. }) => {
                ClusterErrorKind::Version
            }
            _ => ClusterErrorKind::Malformed,
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the address {0:?} is not host:port, or [IPv6 address]:port")]
pub(crate) struct BadAddress(pub String);

/// Why a line is not a change.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ChangeFlaw {
    #[error("{0}")]
    Line(LineFault),
    #[error("write one JSON object per line")]
    NotAnObject,
    /// The parser saw only this line, so its own line number would mislead.
    #[error("{}", .0.to_string().replace("line 1 ", ""))]
    Json(serde_json::Error),
    #[error("{0:?} is not add-edge, remove-edge, add-node, set-labels or remove-node")]
    UnknownOp(String),
    #[error("{0:?} is missing")]
    Missing(&'static str),
    #[error("{op} takes no {key:?}")]
    Needless { op: String, key: &'static str },
    #[error("{0:.100} is not a string")]
    NotAString(String),
    #[error("the weight {text:.100} is {error}")]
    Weight { text: String, error: LengthError },
    #[error("there is no site named {0:?}")]
    NoSuchSite(String),
}

/// What a writer was doing when it failed.
#[derive(Debug)]
pub(crate) enum WriterWork {
    Link,
    /// If a change is at fault and came from a file, `origin` is its file and line.
    Update {
        origin: Option<String>,
    },
}

impl WriterWork {
    fn describe(&self, error: &ChangeError, sites: &SiteNames) -> String {
        match (self, error) {
            (Self::Link, ChangeError::Sites { failed, .. }) => format!(
                "linking needs every site, and must be able to change those that get new \
                 in-nodes; {}",
                sites.describe_failures(failed)
            ),
            (
                Self::Update { .. },
                ChangeError::Sites {
                    applied, failed, ..
                },
            ) => format!(
                "{}\nShares were applied at {}. The graph is valid; once that is mended, run the \
                 same command to finish.",
                sites.describe_failures(failed),
                sites.list(applied)
            ),
            (Self::Update { origin }, ChangeError::Invalid { reason, .. }) => match origin {
                Some(origin) => format!("{origin}: {reason}; nothing was applied"),
                None => format!("{reason}; nothing was applied"),
            },
            _ => error.to_string(),
        }
    }
}

/// Why a line of a mapper's input is not a record.
#[derive(Debug, thiserror::Error)]
pub(crate) enum RecordFlaw {
    #[error("{0}")]
    Line(#[from] LineFault),
    #[error("a record is a site, a tab and a JSON array")]
    NoTab,
    #[error("{key:?} is not a site below {sites}")]
    Key { key: String, sites: u16 },
    #[error("it is not an array of strings: {0}")]
    Json(#[from] serde_json::Error),
    #[error("the weight is {0}")]
    Weight(#[from] LengthError),
    #[error("{0}")]
    Graph(#[from] GraphError),
    #[error("it is not a site, node, in-node, label, edge or bad-weight record")]
    UnknownKind,
}

/// Turns the operating system's errors into ours.
pub(crate) trait IoResultExt<T> {
    /// With the message "cannot VERB PATH: ...".
    fn cannot(self, verb: &'static str, path: &Path) -> Result<T>;

    /// With the system's own message, and the path for [`ClusterError::path`].
    fn at(self, path: &Path) -> Result<T>;

    /// With the system's own message, where no file is concerned.
    fn system(self) -> Result<T>;
}

impl<T> IoResultExt<T> for io::Result<T> {
    fn cannot(self, verb: &'static str, path: &Path) -> Result<T> {
        self.map_err(|error| {
            let path = path.into();
            Trouble::File { verb, path, error }.into()
        })
    }

    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| {
            let path = path.into();
            Trouble::BareFile { path, error }.into()
        })
    }

    fn system(self) -> Result<T> {
        self.map_err(|error| Trouble::System(error).into())
    }
}
