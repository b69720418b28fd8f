//! Published files, as they come.

use std::path::Path;

use farreach_core::Graph;

use crate::*;

/// A file among the public graphs and test suites, which are not shipped.
fn data(path: &str) -> PathBuf {
    let folder =
        std::env::var_os("FARREACH_DATA").expect("FARREACH_DATA names the folder of public data");
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .unwrap()
        .join(folder)
        .join(path)
}

/// Reads an edge file and its flags. Words with a slash are files.
fn load(command: &str) -> Graph {
    let word = |word: &str| {
        if word.contains('/') {
            data(word).to_str().unwrap().into()
        } else {
            word.into()
        }
    };
    let words: Vec<String> = command.split(' ').map(word).collect();
    let flags = flags(&words[1..].iter().map(String::as_str).collect::<Vec<_>>());
    let import = flags.files.read(&words[0]).unwrap();
    if flags.partitioning == Partitioning::new() {
        return import.into_graph();
    }
    let partitioned = import.partition(&flags.partitioning).unwrap();
    partitioned.import().graph().clone()
}

#[test]
#[ignore = "needs the public data"]
fn published_graphs_have_their_counts() {
    // An undirected edge counts twice, unless it is a loop.
    for (command, nodes, edges) in [
        (
            "graphs/figure1.csv --labels graphs/figure1.labels.csv --partition graphs/figure1.sites.csv",
            11,
            12,
        ),
        ("graphs/notredame.txt.gz", 325_729, 1_497_134),
        ("graphs/cnr-2000.txt.gz", 325_557, 3_216_152),
        ("graphs/slashdot.txt.gz", 82_168, 948_464),
        ("graphs/arxiv.txt.gz", 6_000, 66_707),
        ("graphs/ny-roads.gr.gz", 264_346, 733_846),
        (
            "graphs/email.txt --labels graphs/email.labels.txt",
            1_005,
            25_571,
        ),
        ("graphs/wikispeedia.tsv.gz", 4_592, 119_882),
        (
            "graphs/wikispeedia.tsv.gz --labels graphs/wikispeedia.labels.tsv",
            4_602,
            119_882,
        ),
        (
            "graphs/flights.csv --labels graphs/flights.labels.csv --partition graphs/flights.sites.csv",
            3_214,
            66_771,
        ),
        ("graphs/wordnet.tsv.gz", 40_943, 93_003),
        ("formats/snap/Wiki-Vote.txt", 7_115, 103_689),
        ("formats/konect/out.advogato", 6_539, 51_127),
        ("formats/mtx/west0067.mtx", 67, 294),
        ("formats/mtx/cryg2500.mtx", 2_500, 12_349),
        ("formats/mtx/karate.mtx", 34, 2 * 78),
        ("formats/mtx/jagmesh7.mtx", 1_138, 2 * 4_294 - 1_138),
        ("formats/dimacs/rome99.gr", 3_353, 8_870),
        (
            "formats/metis/4elt.graph --partition formats/metis/4elt.graph.part.4",
            15_606,
            2 * 45_878,
        ),
        ("formats/metis/test.mgraph", 766, 2 * 1_314),
        (
            "formats/neo4j/route.csv --labels formats/neo4j/points.csv",
            94,
            232,
        ),
        (
            "formats/gremlin-csv/air-routes-latest-edges.csv --labels formats/gremlin-csv/air-routes-latest-nodes.csv",
            3_749,
            57_645,
        ),
        ("formats/graphml/air-routes-small-latest.graphml", 47, 1_390),
        (
            "suites/graphalytics/example/example-directed.e --columns weight=3 --labels suites/graphalytics/example/example-directed.v",
            10,
            17,
        ),
    ] {
        let graph = load(command);
        assert_eq!(
            (graph.nodes().len(), graph.edges().len()),
            (nodes, edges),
            "{command}"
        );
    }
    assert_eq!(
        load("formats/ntriples/schemaorg.nt.gz").edges().len(),
        17_949
    );
}

#[test]
#[ignore = "needs the public data"]
fn openflights_nulls_are_not_nodes() {
    for (ends, node, routes) in [("from=3,to=5", 5, 67_663), ("from=4,to=6", 1, 67_240)] {
        let labels = format!(
            "--labels formats/openflights/airports.dat --label-columns node={node},label=4"
        );
        let graph = load(&format!(
            "formats/openflights/routes.dat --columns {ends},label=1 {labels}"
        ));
        assert_eq!((graph.edges().len(), graph.node("\\N")), (routes, None));
    }
}

#[test]
#[ignore = "needs the public data"]
fn the_w3c_n_triples_suite_passes() {
    let manifest = std::fs::read_to_string(data("suites/w3c-n-triples/manifest.ttl")).unwrap();
    let mut counts = [0; 2];
    for entry in data("suites/w3c-n-triples").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_string_lossy();
        if name.ends_with(".nt") && manifest.contains(&format!("<{name}>")) {
            let is_bad = name.contains("-bad-");
            assert_eq!(ReadOptions::new().read(&path).is_err(), is_bad, "{path:?}");
            counts[usize::from(is_bad)] += 1;
        }
    }
    assert_eq!(counts, [41, 29]);
}
