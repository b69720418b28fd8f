//! Every kind of file that the command reads, apart from Parquet, whose decoder is not ours.
//!
//! The first byte says which kind the rest is, and the second which flags go with it.

use std::{fs, path::Path};

use clap::Parser;
use farreach::unstable::{Batch, ChangeFile, ClusterFile, GraphFiles, Partitioning, SiteFolder};
use farreach_core::Limits;
use farreach_tests::golden;
use farreach_transport_quic::SecretKey;

/// Each kind's file name, and a sample.
const KINDS: [(&str, &str); 20] = [
    ("edges", "# From\tTo\n1\t2\n2\t3\n"),
    (
        "edges",
        "\u{feff}A title\r\n\r\nSource;Target;Type;Weight\r\n\"a;\"\"b\"\"\";c;Undirected;1,5\r\nc;\\N;;2\r\n",
    ),
    (
        "edges.csv",
        "sep=,\nfrom,to,label,weight\na,\"two\nlines\",p,1.5e3\n%C3,#b,,\n",
    ),
    ("edges", "% sym\n1 2 3 4\n"),
    (
        "edges.mtx",
        "%%MatrixMarket matrix coordinate real symmetric\n% c\n3 3 2\n2 1 0.5\n3 2 1\n",
    ),
    ("edges.gr", "c roads\np sp 3 2\na 1 2 7\na 2 3 1\n"),
    ("edges.graph", "3 2 011 1\n4 2 7\n1 1 7 3 1\n2 2 1\n"),
    (
        "edges.graphml",
        r#"<?xml version="1.0" encoding="latin1"?><graphml><key id="w" for="edge" attr.name="weight"><default>2</default></key>
        <key id="l" for="node" attr.name="label"/><graph edgedefault="undirected"><node id="a"><data key="l">A&amp;&#66;</data>
        <graph><node id="b"/></graph></node><!-- c --><edge source="a" target="b" directed="true"><data key="w"><![CDATA[3]]></data>
        </edge></graph></graphml>"#,
    ),
    (
        "edges.nt",
        "<http://x/a> <http://x/p> \"chat\"@fr .\n_:b <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://x/A> .\n",
    ),
    (
        "edges.ttl",
        "@prefix x: <http://x/> .\nx:a a x:A ; x:p [ x:q (1 2.5 <b>) ], \"\"\"t\"\"\" .\n",
    ),
    ("labels", "node,label\na,A\nb,B\n"),
    ("labels", ":ID,:LABEL\na,A;B\n"),
    ("sites", "node\tsite\na\tnorth\nb\tsouth\n"),
    (
        "batch",
        "{\"id\": [1], \"from\": \"a\", \"to\": 7, \"within\": 1.5, \"weighted\": true, \"via\": \"A*\", \"edges\": null}\n",
    ),
    (
        "batch",
        "id,from,to,within,weighted,via\n1,a,b,6,yes,\"A | B\"\n",
    ),
    ("changes", "graph/changes.jsonl"),
    ("cluster.toml", "cluster/cluster.toml"),
    ("site.toml", "cluster/sites/north/site.toml"),
    ("journal", "cluster/sites/north/journal"),
    ("site.key", "cluster/sites/north/site.key"),
];

const FLAGS: [&[&str]; 14] = [
    &[],
    &["--undirected"],
    &["--header=yes"],
    &["--header=no", "--comments=none"],
    &["--columns=from=2,to=1,label=3,weight=4"],
    &["--columns=label=Type,weight=w"],
    &["--encoding=shift_jis"],
    &["--encoding=utf-16le", "--comments=;"],
    &["--format=edges"],
    &["--format=csv"],
    &["--format=metis"],
    &["--format=dimacs"],
    &["--format=turtle", "--base=http://x/y"],
    &["--format=graphml", "--label-columns=node=l"],
];

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    files: GraphFiles,
    #[command(flatten)]
    partitioning: Partitioning,
}

thread_local! {
    /// A site folder with a small edge file in it.
    static HOME: tempfile::TempDir = {
        let home = tempfile::tempdir().expect("a folder can be made");
        fs::write(home.path().join("clean"), "a b\n").expect("a file can be written");
        fs::write(home.path().join("fragment"), golden::read("cluster/sites/north/fragment")).expect("likewise");
        home
    };
}

pub fn run(bytes: &[u8]) -> bool {
    let &[kind, flags, ref file @ ..] = bytes else {
        return false;
    };
    let (name, flags) = (
        KINDS[usize::from(kind) % KINDS.len()].0,
        FLAGS[usize::from(flags) % FLAGS.len()],
    );
    HOME.with(|home| {
        let path = home.path().join(name);
        if name == "journal" {
            fs::write(home.path().join("site.toml"), "name = 'north'\nlisten = ''")
                .expect("a file can be written");
        }
        fs::write(&path, file).expect("a file can be written");
        let is_accepted = read(name, &path, flags);
        fs::remove_file(path).expect("it was just written");
        is_accepted
    })
}

fn read(name: &str, path: &Path, flags: &[&str]) -> bool {
    let (home, clean) = (path.with_file_name(""), path.with_file_name("clean"));
    let graph = |edges: &Path, more: &[String]| {
        let args = ["farreach"]
            .iter()
            .chain(flags)
            .copied()
            .chain(more.iter().map(String::as_str));
        let Flags {
            files,
            partitioning,
        } = Flags::parse_from(args);
        let mut import = files.read(edges).ok()?;
        if import.graph.nodes().len() < 200 {
            let assignment = partitioning.assign(&mut import).ok()?;
            let split = import.graph.split(assignment.sites.len(), |node| {
                assignment.owner[node.index()].into()
            });
            for fragment in split.into_iter().flat_map(|split| split.fragment(0)) {
                farreach_core::Fragment::open(fragment.image())
                    .expect("what was read makes a valid image");
            }
        }
        Some(())
    };
    match name {
        "labels" => graph(&clean, &[format!("--labels={}", path.display())]).is_some(),
        "sites" => graph(&clean, &[format!("--partition={}", path.display())]).is_some(),
        "batch" => Batch::open(path).is_ok_and(|mut batch| {
            std::iter::from_fn(|| batch.next().ok()?)
                .filter(|line| line.1.is_ok())
                .count()
                > 0
        }),
        "changes" => ChangeFile::read(path, &golden::SITES.map(String::from)).is_ok(),
        "cluster.toml" => ClusterFile::read(path).is_ok(),
        "site.toml" | "journal" => SiteFolder::open(&home)
            .and_then(|folder| folder.read(Limits::default()))
            .is_ok(),
        "site.key" => SecretKey::load(path).is_ok(),
        _ => graph(path, &[]).is_some(),
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let seed = |(&(_, sample), kind): (&(&str, &str), u8)| match sample.contains(['\n', '<']) {
        true => [&[kind, 0], sample.as_bytes()].concat(),
        false => [&[kind, 0], &golden::read(sample)[..]].concat(),
    };
    KINDS.iter().zip(0..).map(seed).collect()
}
