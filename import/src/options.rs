//! What a user can say about a graph's files, and the way in to reading them.

use std::path::{Path, PathBuf};

use crate::text::TextOptions;
use crate::text::source::is_stdin;
use crate::{
    Comments, EdgeColumns, Encoding, Format, Import, ImportError, ImportErrorKind, LabelColumns,
    ReadProgress, read,
};

/// How to read an edge file, and the label file that goes with it. What is not said is detected.
///
/// An option that the file's format has no use for is an error.
///
/// ```
/// # use farreach_import::ReadOptions;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("routes.csv");
/// std::fs::write(&path, "BA,LHR,SIN,10880\nQF,SIN,SYD,6290\n")?;
///
/// let columns = "label=1,from=2,to=3,weight=4".parse()?;
/// let import = ReadOptions::new().with_columns(columns).with_undirected_edges().read(&path)?;
/// assert_eq!(import.graph().edges().len(), 4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) labels: Option<PathBuf>,
    pub(crate) columns: Option<EdgeColumns>,
    pub(crate) label_columns: Option<LabelColumns>,
    pub(crate) direction: EdgeDirection,
    pub(crate) format: Option<Format>,
    pub(crate) base: Option<String>,
    pub(crate) header: Option<Header>,
    pub(crate) text: TextOptions,
}

/// Whether a table has a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Header {
    /// It has one, even if its words are not the usual ones.
    Present,
    /// Its first row is data, whatever it looks like.
    Absent,
}

/// Which ways an edge goes. The greater of two is the one that holds when both are asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum EdgeDirection {
    #[default]
    OneWay,
    BothWays,
}

impl ReadOptions {
    /// Options that leave everything to be detected.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also reads node labels from a table with a node and a label per row.
    pub fn with_labels(mut self, path: impl Into<PathBuf>) -> Self {
        self.labels = Some(path.into());
        self
    }

    /// Chooses the edge file's columns, or GraphML's edge keys.
    pub fn with_columns(mut self, columns: EdgeColumns) -> Self {
        self.columns = Some(columns);
        self
    }

    /// Chooses the label file's columns or, with no label file, GraphML's node keys.
    pub fn with_label_columns(mut self, columns: LabelColumns) -> Self {
        self.label_columns = Some(columns);
        self
    }

    /// Adds every edge in both directions.
    pub fn with_undirected_edges(mut self) -> Self {
        self.direction = EdgeDirection::BothWays;
        self
    }

    /// Sets the edge file's format.
    pub fn with_format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets what a Turtle file's relative IRIs resolve against, unless it has `@base`. The default
    /// is `file:///`.
    pub fn with_base(mut self, iri: impl Into<String>) -> Self {
        self.base = Some(iri.into());
        self
    }

    /// Says whether the edge file has a header.
    pub fn with_header(mut self, header: Header) -> Self {
        self.header = Some(header);
        self
    }

    /// Sets what starts a comment line in edge, label and site tables. The default is `#` and `%`,
    /// unless they start a name.
    pub fn with_comments(mut self, comments: Comments) -> Self {
        self.text.comments = Some(comments);
        self
    }

    /// Sets the encoding of edge, label and site files that have no byte-order mark. The default is
    /// UTF-8.
    pub fn with_encoding(mut self, encoding: Encoding) -> Self {
        self.text.encoding = Some(encoding);
        self
    }

    /// Counts the bytes that are read in `progress`.
    pub fn with_progress(mut self, progress: &ReadProgress) -> Self {
        self.text.progress = progress.clone();
        self
    }

    /// Reads the edge file, then the label file if there is one.
    pub fn read(&self, edges: impl AsRef<Path>) -> Result<Import, ImportError> {
        let edges = edges.as_ref();
        if is_stdin(edges) && self.labels.as_deref().is_some_and(is_stdin) {
            return Err(ImportError::new(
                ImportErrorKind::Options,
                "the edges and the labels cannot both come from standard input",
            ));
        }
        let mut import = Import::empty(&self.text);
        read::edge_file(edges, self, &mut import)?;
        if let Some(labels) = &self.labels {
            read::label_file(labels, self, &mut import)?;
        }
        Ok(import)
    }

    /// Reads a label file with no edge file, as a graph that has only nodes.
    pub fn read_labels_alone(&self, labels: impl AsRef<Path>) -> Result<Import, ImportError> {
        let mut import = Import::empty(&self.text);
        import.is_table = true;
        read::label_file(labels.as_ref(), self, &mut import)?;
        Ok(import)
    }
}
