//! Reads edge, label, site and batch files as people save them.
//!
//! A file gives the graph that a clean file would, or an error with its line and cause. Where it
//! can be read in two ways, a notice says which was taken. Nothing here prints.
//!
//! Each layer knows only the one before it: `source` undoes compression, `lines` cuts and decodes,
//! `fields` splits, `layout` decides what the columns mean, and `table` hands out rows. A format
//! that is not a table starts from `source` or `lines`, and takes its place from `foreign`.

mod batch;
mod columns;
mod comments;
mod edges;
mod fields;
mod foreign;
mod layout;
mod lines;
mod nodes;
mod sample;
mod source;
mod table;
mod weights;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use farreach_core::Graph;

pub use batch::{BadLine, Batch, Record};
pub use columns::Columns;
pub use comments::Comments;
pub use lines::{LineFault, Lines, MAX_LINE_BYTES};
pub(crate) use nodes::read_sites;
pub use source::Encoding;

/// How to read an edge file, and the label file that goes with it.
#[derive(clap::Args, Clone, Debug, Default, PartialEq)]
pub struct GraphFiles {
    /// Node labels: a node and a label per row; a node may have several rows
    #[arg(long, value_name = "FILE")]
    pub labels: Option<PathBuf>,

    /// The edge file's columns, by header or 1-based position
    #[arg(long, value_name = "from=A,to=B,label=C,weight=D", value_parser = Columns::of_edges)]
    pub columns: Option<Columns>,

    /// The label file's columns, by header or 1-based position
    #[arg(long, value_name = "node=A,label=B", value_parser = Columns::of_labels, requires = "labels")]
    pub label_columns: Option<Columns>,

    /// Add every edge in both directions
    #[arg(long)]
    pub undirected: bool,

    /// The edge file's format [default: detected]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    pub format: Option<Format>,

    /// Whether the edge file has a header [default: detected]
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new())]
    #[arg(hide_possible_values = true)]
    pub header: Option<bool>,

    /// The characters that start a comment line, or "none" [default: # and %, unless they start a name]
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
    /// Kept for the site file, which is read later.
    text: TextOptions,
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
        let text = TextOptions { encoding: self.encoding, comments: self.comments.clone() };
        let mut import = Import { text, ..Import::default() };
        edges::read(edges, self, &mut import)?;
        if let Some(labels) = &self.labels {
            nodes::read_labels(labels, self.label_columns.as_ref(), &mut import)?;
        }
        Ok(import)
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
