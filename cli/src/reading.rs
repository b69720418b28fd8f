//! The flags that say how to read an edge file, and how to split it.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::builder::{BoolishValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use farreach_cluster::ClusterOptions;
use farreach_import::{
    Comments, EdgeColumns, Encoding, Format, Header, LabelColumns, Method, Partitioning,
    ReadOptions,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading an edge file")]
pub struct ImportArgs {
    #[command(flatten)]
    pub files: FileArgs,

    #[command(flatten)]
    pub partition: PartitionArgs,
}

#[derive(clap::Args, Default, PartialEq)]
pub struct FileArgs {
    /// Node labels: a node and a label per row; a node may have several rows
    #[arg(long, value_name = "FILE")]
    pub labels: Option<PathBuf>,

    /// The edge file's columns, by header or 1-based position, or GraphML's edge keys
    #[arg(long, value_name = "from=A,to=B,label=C,weight=D")]
    columns: Option<EdgeColumns>,

    /// The label file's columns, by header or 1-based position; with no label file, GraphML's node keys
    #[arg(long, value_name = "node=A,label=B")]
    label_columns: Option<LabelColumns>,

    /// Add every edge in both directions
    #[arg(long)]
    undirected: bool,

    /// The edge file's format [default: detected]
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = format_parser())]
    format: Option<Format>,

    /// What a Turtle file's relative IRIs resolve against, unless it has @base [default: file:///]
    #[arg(long, value_name = "IRI")]
    base: Option<String>,

    /// Whether the edge file has a header [default: detected]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new())]
    #[arg(hide_possible_values = true)]
    header: Option<bool>,

    /// The characters that start a comment line, or "none" [default: # and %, unless they start a name]
    #[allow(
        rustdoc::broken_intra_doc_links,
        reason = "the brackets are those of --help"
    )]
    #[arg(long, value_name = "CHARS")]
    comments: Option<Comments>,

    /// The encoding of files with no byte-order mark, such as windows-1252 [default: utf-8]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
}

#[derive(clap::Args, Default, PartialEq)]
pub struct PartitionArgs {
    /// The number of sites, named 0, 1, ... [default: 4]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..))]
    sites: Option<u16>,

    /// Few cross edges, by hash of the name, or from a file with a node and a site per row [default: auto]
    #[arg(long, value_name = "auto|hash|FILE")]
    partition: Option<Method>,
}

impl ImportArgs {
    /// Makes sure that standard input has one reader at most.
    pub fn check_stdin(&self, edges: &Path, batch: Option<&Path>) -> Result<()> {
        let sites = match &self.partition.partition {
            Some(Method::File(path)) => Some(path.as_path()),
            _ => None,
        };
        let files = [Some(edges), self.files.labels.as_deref(), sites, batch];
        let readers = files.iter().filter(|&&file| file == Some(Path::new("-")));
        ensure!(readers.count() <= 1, "only one file can be standard input");
        Ok(())
    }

    /// Adds only what was given, since a graph that is split already refuses these options.
    pub fn add_to(&self, mut options: ClusterOptions) -> ClusterOptions {
        if self.files != FileArgs::default() {
            options = options.with_reading(self.files.options());
        }
        if self.partition != PartitionArgs::default() {
            options = options.with_partitioning(self.partition.options());
        }
        options
    }
}

impl FileArgs {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::new();
        if let Some(path) = &self.labels {
            options = options.with_labels(path);
        }
        if let Some(columns) = &self.columns {
            options = options.with_columns(columns.clone());
        }
        if let Some(columns) = &self.label_columns {
            options = options.with_label_columns(columns.clone());
        }
        if self.undirected {
            options = options.with_undirected_edges();
        }
        if let Some(format) = self.format {
            options = options.with_format(format);
        }
        if let Some(iri) = &self.base {
            options = options.with_base(iri);
        }
        match self.header {
            Some(true) => options = options.with_header(Header::Present),
            Some(false) => options = options.with_header(Header::Absent),
            None => {}
        }
        if let Some(comments) = &self.comments {
            options = options.with_comments(comments.clone());
        }
        if let Some(encoding) = self.encoding {
            options = options.with_encoding(encoding);
        }
        options
    }
}

impl PartitionArgs {
    pub fn options(&self) -> Partitioning {
        let mut options = Partitioning::new();
        if let Some(sites) = self.sites {
            options = options.with_sites(sites);
        }
        if let Some(method) = &self.partition {
            options = options.with_method(method.clone());
        }
        options
    }
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    let values = Format::all().iter().map(|format| {
        PossibleValue::new(format.name())
            .aliases(format.aliases())
            .help(format.description())
    });
    PossibleValuesParser::new(values).try_map(|name| name.parse())
}
