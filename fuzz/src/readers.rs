//! Every kind of file that the command reads, apart from Parquet, whose decoder is not ours.
//!
//! The first byte says which kind the rest is, and the second which options go with it. The kinds
//! that `farreach-import` reads are here, and those of [`stored`] are numbered after them.

use std::{fmt::Debug, fs, path::Path, str::FromStr};

use farreach_core::Fragment;
use farreach_import::{
    Batch, BatchContent, Format, Header, ImportError, Method, Partitioning, ReadOptions,
};

use crate::stored;

/// A file may declare a million nodes, which would take all of the fuzzer's time to split.
const MAX_SPLIT_NODES: usize = 200;

struct FileKind {
    name: &'static str,
    sample: &'static str,
    read: fn(&Path, ReadOptions) -> Result<(), ImportError>,
}

static KINDS: [FileKind; 14] = [
    edges("edges", "# From\tTo\n1\t2\n2\t3\n"),
    edges(
        "edges",
        "\u{feff}A title\r\n\r\nSource;Target;Type;Weight\r\n\
         \"a;\"\"b\"\"\";c;Undirected;1,5\r\nc;\\N;;2\r\n",
    ),
    edges(
        "edges.csv",
        "sep=,\nfrom,to,label,weight\na,\"two\nlines\",p,1.5e3\n%C3,#b,,\n",
    ),
    edges("edges", "% sym\n1 2 3 4\n"),
    edges(
        "edges.mtx",
        "%%MatrixMarket matrix coordinate real symmetric\n% c\n3 3 2\n2 1 0.5\n3 2 1\n",
    ),
    edges("edges.gr", "c roads\np sp 3 2\na 1 2 7\na 2 3 1\n"),
    edges("edges.graph", "3 2 011 1\n4 2 7\n1 1 7 3 1\n2 2 1\n"),
    edges("edges.graphml", GRAPHML),
    edges(
        "edges.nt",
        "<http://x/a> <http://x/p> \"chat\"@fr .\n\
         _:b <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://x/A> .\n",
    ),
    edges(
        "edges.ttl",
        "@prefix x: <http://x/> .\nx:a a x:A ; x:p [ x:q (1 2.5 <b>) ], \"\"\"t\"\"\" .\n",
    ),
    FileKind {
        name: "labels",
        sample: "node,label\na,A\nb,B\n",
        read: read_labels,
    },
    FileKind {
        name: "labels",
        sample: ":ID,:LABEL\na,A;B\n",
        read: read_labels,
    },
    FileKind {
        name: "sites",
        sample: "node\tsite\na\tnorth\nb\tsouth\n",
        read: read_sites,
    },
    FileKind {
        name: "batch",
        sample: "A title\nsep=;\nfrom;to;within;weighted\n\"a\nb\";c;2,5;no\n",
        read: read_batch,
    },
];

const GRAPHML: &str = r#"<?xml version="1.0" encoding="latin1"?><graphml>
<key id="w" for="edge" attr.name="weight"><default>2</default></key>
<key id="l" for="node" attr.name="label"/><graph edgedefault="undirected">
<node id="a"><data key="l">A&amp;&#66;</data><graph><node id="b"/></graph></node><!-- c -->
<edge source="a" target="b" directed="true"><data key="w"><![CDATA[3]]></data></edge>
</graph></graphml>"#;

static OPTIONS: [fn(ReadOptions) -> ReadOptions; 14] = [
    |plain| plain,
    |plain| plain.with_undirected_edges(),
    |plain| plain.with_header(Header::Present),
    |plain| {
        plain
            .with_header(Header::Absent)
            .with_comments(valid("none"))
    },
    |plain| plain.with_columns(valid("from=2,to=1,label=3,weight=4")),
    |plain| plain.with_columns(valid("label=Type,weight=w")),
    |plain| plain.with_encoding(valid("shift_jis")),
    |plain| {
        plain
            .with_encoding(valid("utf-16le"))
            .with_comments(valid(";"))
    },
    |plain| plain.with_format(Format::Edges),
    |plain| plain.with_format(Format::Csv),
    |plain| plain.with_format(Format::Metis),
    |plain| plain.with_format(Format::Dimacs),
    |plain| plain.with_format(Format::Turtle).with_base("http://x/y"),
    |plain| {
        plain
            .with_format(Format::Graphml)
            .with_label_columns(valid("node=l"))
    },
];

/// A good edge file, for the label and site files to go with.
const CLEAN_EDGES: &str = "clean";

thread_local! {
    static HOME: tempfile::TempDir = {
        let home = tempfile::tempdir().expect("a folder can be made");
        fs::write(home.path().join(CLEAN_EDGES), "a b\n").expect("a file can be written");
        home
    };
}

pub fn run(bytes: &[u8]) -> bool {
    let &[kind, options, ref file @ ..] = bytes else {
        return false;
    };
    let index = usize::from(kind) % (KINDS.len() + stored::KINDS.len());
    let Some(kind) = KINDS.get(index) else {
        return stored::run(&stored::KINDS[index - KINDS.len()], file);
    };
    let options = OPTIONS[usize::from(options) % OPTIONS.len()](ReadOptions::new());
    let path = HOME.with(|home| home.path().join(kind.name));
    with_file(&path, file, |path| (kind.read)(path, options).is_ok())
}

pub fn seeds() -> Vec<Vec<u8>> {
    const NO_OPTIONS: u8 = 0;
    let own = KINDS.iter().map(|kind| Vec::from(kind.sample));
    let stored = stored::KINDS.iter().map(|kind| (kind.sample)());
    (0..)
        .zip(own.chain(stored))
        .map(|(kind, sample)| [&[kind, NO_OPTIONS], &sample[..]].concat())
        .collect()
}

/// Has `bytes` at `path` for as long as `read` takes.
pub fn with_file(path: &Path, bytes: &[u8], read: impl FnOnce(&Path) -> bool) -> bool {
    fs::write(path, bytes).expect("a file can be written");
    let is_accepted = read(path);
    fs::remove_file(path).expect("it was just written");
    is_accepted
}

const fn edges(name: &'static str, sample: &'static str) -> FileKind {
    FileKind {
        name,
        sample,
        read: |path, options| read_and_split(path, options, Method::Auto),
    }
}

fn read_labels(path: &Path, options: ReadOptions) -> Result<(), ImportError> {
    let edges = path.with_file_name(CLEAN_EDGES);
    read_and_split(&edges, options.with_labels(path), Method::Auto)
}

fn read_sites(path: &Path, options: ReadOptions) -> Result<(), ImportError> {
    let edges = path.with_file_name(CLEAN_EDGES);
    read_and_split(&edges, options, Method::File(path.into()))
}

fn read_and_split(edges: &Path, options: ReadOptions, method: Method) -> Result<(), ImportError> {
    let import = options.read(edges)?;
    if import.graph().nodes().len() >= MAX_SPLIT_NODES {
        return Ok(());
    }
    let partitioned = import.partition(&Partitioning::new().with_method(method))?;
    for fragment in partitioned.fragments() {
        Fragment::open(fragment.image()).expect("what was read makes a valid image");
    }
    Ok(())
}

/// Reads on after a bad line, and gives the last one's fault.
fn read_batch(path: &Path, _: ReadOptions) -> Result<(), ImportError> {
    let mut batch = Batch::open(path, &["from", "to", "within", "weighted"], &["from", "to"])?;
    let mut outcome = Ok(());
    while let Some(line) = batch.next_line()? {
        if let BatchContent::Row(row) = line.remains() {
            outcome = row.decimal("within").and(row.flag("weighted")).and(outcome);
        }
        outcome = line.content().and(outcome);
    }
    outcome
}

fn valid<T: FromStr<Err: Debug>>(text: &str) -> T {
    text.parse().expect("it is a valid option")
}
