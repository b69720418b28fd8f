//! Reads graph files as people save them, and splits them into fragments for `farreach-core`.
//!
//! A file gives the graph that a clean file would, or an [`ImportError`] with its line and cause.
//! Where it can be read in two ways, a [`Notice`] says which was taken. Nothing here prints.
//!
//! ```
//! use farreach_core::{Answer, Coordinator, Query, Site};
//! use farreach_import::{Partitioning, ReadOptions};
//! use farreach_transport_mem::MemTransport;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("edges.csv");
//! std::fs::write(&path, "from,to\nAnn,Walt\nWalt,Mat\nMat,Mark\n")?;
//!
//! let import = ReadOptions::new().read(&path)?;
//! for notice in import.notices() {
//!     eprintln!("note: {notice}");
//! }
//! let fragments = import.partition(&Partitioning::new().with_sites(2))?.fragments();
//!
//! let sites = fragments.into_iter().map(Site::new);
//! let mut coordinator = Coordinator::new(MemTransport::new(sites));
//! assert_eq!(coordinator.ask(&Query::new("Ann", "Mark"))?, Answer::True);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | to | see |
//! |---|---|
//! | choose a format, columns or a label file | [`ReadOptions`] |
//! | choose the sites | [`Partitioning`] |
//! | make one party's fragment from its own files | [`Import::to_fragment`] |
//! | read a file of queries | [`Batch`] |
//! | read any text in bounded lines | [`Lines`] |
//! | make seeded graphs and patterns | [`generate`] |
//!
//! Any file may be compressed with gzip or zstd, and the path `-` is standard input. Messages name
//! an option by the `farreach` command's flag for it: `--label-columns` is
//! [`ReadOptions::with_label_columns`].
//!
//! The `parquet` feature, which is on by default, reads Parquet tables. Their decoder panics on some
//! damaged files, which becomes an error. To keep that quiet, reading the first such table wraps the
//! process's panic hook in one that passes on every other panic.
#![forbid(unsafe_code)]
#![warn(missing_debug_implementations)]

// Files pass through three layers: `text` gives lines and fields, `table` decides what the columns
// mean, and `read` adds what they say to a graph. `batch` stands on `text` alone.
mod batch;
mod error;
mod format;
pub mod generate;
mod import;
mod location;
mod notice;
mod options;
mod partition;
mod progress;
mod read;
mod table;
mod text;
mod words;

pub use batch::{Batch, BatchContent, BatchLine, BatchRow};
pub use error::{ImportError, ImportErrorKind};
pub use format::Format;
pub use import::Import;
pub use notice::{Notice, NoticeKind};
pub use options::{Header, ReadOptions};
pub use partition::{Method, Partitioned, Partitioning, site_by_hash};
pub use progress::ReadProgress;
pub use table::choice::{EdgeColumns, LabelColumns};
pub use text::comments::Comments;
pub use text::encoding::Encoding;
pub use text::lines::{LineFault, Lines, MAX_LINE_BYTES, TextLine};
