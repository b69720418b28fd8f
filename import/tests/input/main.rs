//! Reading and partitioning graphs, on small files written for each case.

mod batch;
mod edges;
mod formats;
mod graphml;
mod lines;
mod nodes;
mod numbered;
#[cfg(feature = "parquet")]
mod parquet;
mod partition;
mod public;
mod rdf;
mod reports;

use std::io::Write;
use std::path::PathBuf;

use farreach_import::{Header, Import, ImportError, Partitioned, Partitioning, ReadOptions};

/// Options by the command's flags, which are what messages advise.
struct Flags {
    files: ReadOptions,
    partitioning: Partitioning,
}

/// Takes both `--flag value` and `--flag=value`.
fn try_flags(args: &[&str]) -> Result<Flags, ImportError> {
    let mut files = ReadOptions::new();
    let mut partitioning = Partitioning::new();
    let mut args = args.iter().copied();
    while let Some(arg) = args.next() {
        if arg == "--undirected" {
            files = files.with_undirected_edges();
            continue;
        }
        let (flag, value) = match arg.split_once('=') {
            Some(joined) => joined,
            None => (arg, args.next().unwrap()),
        };
        match (flag, value) {
            ("--labels", _) => files = files.with_labels(value),
            ("--columns", _) => files = files.with_columns(value.parse()?),
            ("--label-columns", _) => files = files.with_label_columns(value.parse()?),
            ("--format", _) => files = files.with_format(value.parse()?),
            ("--base", _) => files = files.with_base(value),
            ("--header", "yes") => files = files.with_header(Header::Present),
            ("--header", "no") => files = files.with_header(Header::Absent),
            ("--comments", _) => files = files.with_comments(value.parse()?),
            ("--encoding", _) => files = files.with_encoding(value.parse()?),
            ("--sites", _) => partitioning = partitioning.with_sites(value.parse().unwrap()),
            ("--partition", _) => partitioning = partitioning.with_method(value.parse().unwrap()),
            _ => panic!("there is no {flag} {value}"),
        }
    }
    Ok(Flags {
        files,
        partitioning,
    })
}

fn flags(args: &[&str]) -> Flags {
    try_flags(args).unwrap()
}

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path
    }
}

fn read(bytes: impl AsRef<[u8]>, args: &[&str]) -> Result<Import, String> {
    read_named("edges", bytes, args)
}

fn read_named(name: &str, bytes: impl AsRef<[u8]>, args: &[&str]) -> Result<Import, String> {
    flags(args)
        .files
        .read(Folder::new().file(name, bytes))
        .map_err(|error| error.to_string())
}

fn partition(edges: &str, args: &[&str]) -> Result<Partitioned, String> {
    let import = read(edges, &[]).unwrap();
    import
        .partition(&flags(args).partitioning)
        .map_err(|error| error.to_string())
}

/// Each node's site.
fn owners(partitioned: &Partitioned) -> Vec<usize> {
    let nodes = partitioned.import().graph().nodes();
    nodes
        .map(|(node, _)| partitioned.site_of(node).unwrap().index())
        .collect()
}

fn notices(import: &Import) -> Vec<String> {
    import.notices().iter().map(ToString::to_string).collect()
}

/// The nodes' labels as `node:label`.
fn labels(import: &Import) -> String {
    let names: Vec<_> = import.graph().nodes().map(|(_, name)| name).collect();
    let labels = import
        .graph()
        .labels()
        .map(|(node, label)| format!("{}:{label}", names[node.index()]));
    labels.collect::<Vec<_>>().join(" / ")
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, args: &[&str], parts: &[&str]) {
    let Err(error) = read_named(name, bytes, args) else {
        panic!("no error, where {parts:?} was due")
    };
    assert_has(&error, parts);
}

/// The edges as `from>to:label=weight`, leaving out no label and a weight of 1.
fn edges(import: &Import) -> String {
    let names: Vec<_> = import.graph().nodes().map(|(_, name)| name).collect();
    let edges = import.graph().edges().map(|(from, to, label, weight)| {
        let label = label.map_or(String::new(), |label| format!(":{label}"));
        let weight = if weight == 1.into() {
            String::new()
        } else {
            format!("={weight}")
        };
        format!(
            "{}>{}{label}{weight}",
            names[from.index()],
            names[to.index()]
        )
    });
    edges.collect::<Vec<_>>().join(" / ")
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes.as_ref()).unwrap();
    packer.finish().unwrap()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[track_caller]
fn assert_has(message: &str, parts: &[&str]) {
    assert!(
        parts.iter().all(|part| message.contains(part)),
        "{message:?} lacks some of {parts:?}"
    );
}
