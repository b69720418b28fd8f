//! Reads edge, label, site and batch files as people save them.
//!
//! A file gives the graph that a clean file would, or an error with its line and cause. Where it
//! can be read in two ways, a notice says which was taken. Nothing here prints.
//!
//! Each layer knows only the one before it: `source` undoes compression, `lines` cuts and decodes,
//! `fields` splits, `layout` decides what the columns mean, and `table` hands out rows. `detect`
//! sends a file that is not a table to one of `formats`, which start from `source` or `lines`.

mod batch;
mod columns;
mod comments;
mod detect;
mod edges;
mod fields;
mod formats;
mod layout;
mod lines;
mod nodes;
mod plain;
mod sample;
mod source;
mod table;
mod type_column;
mod weights;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;

use anyhow::{Result, ensure};
use farreach_core::{Graph, NodeId};

pub use batch::Batch;
pub use columns::Columns;
pub use comments::Comments;
pub use lines::{Lines, MAX_LINE_BYTES};
pub(crate) use nodes::read_sites;
pub use source::Encoding;
#[cfg(feature = "unstable")]
pub use {
    batch::{BadLine, Record},
    lines::LineFault,
};

/// The bytes read so far from all input files, before any decompression. For showing progress.
pub static BYTES_READ: AtomicU64 = AtomicU64::new(0);

/// How to read an edge file, and the label file that goes with it.
#[derive(clap::Args, Clone, Debug, Default, PartialEq)]
pub struct GraphFiles {
    /// Node labels: a node and a label per row; a node may have several rows
    #[arg(long, value_name = "FILE")]
    pub labels: Option<PathBuf>,

    /// The edge file's columns, by header or 1-based position, or GraphML's edge keys
    #[arg(long, value_name = "from=A,to=B,label=C,weight=D", value_parser = Columns::of_edges)]
    pub columns: Option<Columns>,

    /// The label file's columns, by header or 1-based position; with no label file, GraphML's node keys
    #[arg(long, value_name = "node=A,label=B", value_parser = Columns::of_labels)]
    pub label_columns: Option<Columns>,

    /// Add every edge in both directions
    #[arg(long)]
    pub undirected: bool,

    /// The edge file's format [default: detected]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    pub format: Option<Format>,

    /// What a Turtle file's relative IRIs resolve against, unless it has @base [default: file:///]
    #[arg(long, value_name = "IRI")]
    pub base: Option<String>,

    /// Whether the edge file has a header [default: detected]
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new())]
    #[arg(hide_possible_values = true)]
    pub header: Option<bool>,

    /// The characters that start a comment line, or "none" [default: # and %, unless they start a name]
    #[allow(
        rustdoc::broken_intra_doc_links,
        reason = "the brackets are those of --help"
    )]
    #[arg(long, value_name = "CHARS")]
    pub comments: Option<Comments>,

    /// The encoding of files with no byte-order mark, such as windows-1252 [default: utf-8]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,
}

/// The form of an edge file.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Columns separated by runs of spaces or tabs
    #[value(aliases = ["edgelist", "snap", "konect"])]
    Edges,
    /// Columns separated by commas
    Csv,
    /// Columns separated by single tabs
    Tsv,
    /// Columns separated by semicolons
    Semicolon,
    /// Columns separated by |
    Pipe,
    /// Matrix Market, in coordinate form
    #[value(aliases = ["matrix-market", "matrixmarket", "mm"])]
    Mtx,
    /// DIMACS shortest paths (.gr)
    #[value(alias = "gr")]
    Dimacs,
    /// A METIS graph
    Metis,
    /// GraphML
    Graphml,
    /// RDF as N-Triples
    #[value(aliases = ["nt", "n-triples"])]
    Ntriples,
    /// RDF as Turtle
    #[value(alias = "ttl")]
    Turtle,
    /// A Parquet table
    Parquet,
}

impl Format {
    /// What messages call it.
    fn title(self) -> &'static str {
        match self {
            Self::Edges | Self::Csv | Self::Tsv | Self::Semicolon | Self::Pipe => "a table",
            Self::Mtx => "Matrix Market",
            Self::Dimacs => "DIMACS",
            Self::Metis => "METIS",
            Self::Graphml => "GraphML",
            Self::Ntriples => "N-Triples",
            Self::Turtle => "Turtle",
            Self::Parquet => "Parquet",
        }
    }
}

/// A graph as read from files, and what its user should be told.
#[derive(Default)]
pub struct Import {
    /// The graph.
    pub graph: Graph,
    /// What was left out or could have been read in another way, a sentence each.
    pub notices: Vec<String>,
    /// Notices that matter only if weights are used.
    pub weight_notices: Vec<String>,
    /// The edge file's columns or keys that were not used, by header or else by 1-based position.
    pub ignored_columns: Vec<String>,
    /// The edge file is delimited text, whose lines can be read apart from each other.
    pub is_table: bool,
    /// Kept for the site file, which is read later.
    text: TextOptions,
    /// By node, whether it has a row in the label or site file. Ends at the last that has.
    listed: Vec<bool>,
}

impl Import {
    /// Whether the label or site file has a row for a node, with or without a label.
    pub fn is_listed(&self, node: NodeId) -> bool {
        self.listed.get(node.index()) == Some(&true)
    }

    fn list(&mut self, node: NodeId) {
        self.listed
            .resize(self.listed.len().max(node.index() + 1), false);
        self.listed[node.index()] = true;
    }
}

/// The options that hold for all of a graph's files.
#[derive(Clone, Default)]
struct TextOptions {
    encoding: Option<Encoding>,
    comments: Option<Comments>,
}

impl GraphFiles {
    /// Reads the edge file, then the label file if there is one. `-` is standard input.
    pub fn read(&self, edges: &Path) -> Result<Import> {
        ensure!(
            !(source::is_stdin(edges) && self.labels.as_deref().is_some_and(source::is_stdin)),
            "the edges and the labels cannot both come from standard input"
        );
        let mut import = self.begin();
        formats::read_edges(edges, self, &mut import)?;
        if let Some(labels) = &self.labels {
            formats::read_labels(labels, self, &mut import)?;
        }
        Ok(import)
    }

    /// Reads a label file with no edge file.
    pub fn read_labels_alone(&self, labels: &Path) -> Result<Import> {
        let mut import = Import {
            is_table: true,
            ..self.begin()
        };
        formats::read_labels(labels, self, &mut import).map(|()| import)
    }

    fn begin(&self) -> Import {
        Import {
            text: TextOptions {
                encoding: self.encoding,
                comments: self.comments.clone(),
            },
            ..Import::default()
        }
    }

    /// Whether none of these flags was given.
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// A user's text for a message: quoted, escaped, and cut short of filling the screen.
fn quote(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

fn quote_all<'a>(texts: impl IntoIterator<Item = &'a String>) -> String {
    const SHOWN: usize = 12;
    let mut texts = texts.into_iter();
    let mut list: Vec<_> = texts.by_ref().take(SHOWN).map(|text| quote(text)).collect();
    list.extend(texts.next().map(|_| "...".into()));
    list.join(", ")
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
