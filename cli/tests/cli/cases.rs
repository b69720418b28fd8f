//! Real graphs, against answers from an independent whole-graph search.

use std::fs;

use crate::{data, run, text};

/// Each graph's file, its label file, and its sets of cases.
pub const GRAPHS: &[(&str, Option<&str>, &[&str])] = &[
    ("arxiv.txt.gz", None, &["reach", "bounded"]),
    ("cnr-2000.txt.gz", None, &["reach", "bounded"]),
    (
        "email.txt",
        Some("email.labels.txt"),
        &["reach", "bounded", "via"],
    ),
    (
        "flights.csv",
        Some("flights.labels.csv"),
        &["via", "edges", "mixed"],
    ),
    ("notredame.txt.gz", None, &["reach", "bounded"]),
    ("ny-roads.gr.gz", None, &["weighted"]),
    ("slashdot.txt.gz", None, &["reach", "bounded"]),
    (
        "wikispeedia.tsv.gz",
        Some("wikispeedia.labels.tsv"),
        &["via"],
    ),
    ("wordnet.tsv.gz", None, &["edges"]),
];

pub fn graph_file(file: &str) -> String {
    text(&data(&format!("graphs/{file}"))).into()
}

/// The arguments that name a graph's files.
pub fn files(edges: &str, labels: Option<&str>) -> Vec<String> {
    [graph_file(edges)]
        .into_iter()
        .chain(labels.map(|labels| format!("--labels={}", graph_file(labels))))
        .collect()
}

/// Runs all of a graph's sets as one batch on `target`.
pub fn check(edges: &str, kinds: &[&str], target: &[&str]) {
    let name = edges.split('.').next().unwrap();
    let joined = |ending| {
        kinds
            .iter()
            .map(|kind| fs::read_to_string(data(&format!("cases/{name}.{kind}.{ending}"))).unwrap())
            .collect::<String>()
    };
    let batch = tempfile::NamedTempFile::new().unwrap();
    fs::write(&batch, joined("jsonl")).unwrap();
    let ran = run(&[&["query"], target, &["--batch", text(batch.path())]], "");
    assert!(
        ran.status == 0 && ran.out == joined("answers"),
        "{name} on {target:?}: {}",
        ran.err
    );
}

fn check_splits(splits: &[[&str; 4]]) {
    for &(edges, labels, kinds) in GRAPHS {
        let files = files(edges, labels);
        for split in splits {
            check(
                edges,
                kinds,
                &files
                    .iter()
                    .map(String::as_str)
                    .chain(*split)
                    .collect::<Vec<_>>(),
            );
        }
    }
}

#[test]
#[ignore = "needs the public data"]
fn every_set_on_hash_splits() {
    check_splits(&["1", "4", "16"].map(|sites| ["--partition", "hash", "--sites", sites]));
}

#[test]
#[ignore = "needs the public data"]
fn every_set_on_auto_splits() {
    check_splits(&["1", "4", "16"].map(|sites| ["--partition", "auto", "--sites", sites]));
}

#[test]
#[ignore = "needs the public data"]
fn flights_on_its_225_countries() {
    let [edges, labels, sites] =
        ["flights.csv", "flights.labels.csv", "flights.sites.csv"].map(graph_file);
    check(
        "flights",
        &["via", "edges", "mixed"],
        &[&edges, "--labels", &labels, "--partition", &sites],
    );
}

#[test]
#[ignore = "needs the public data"]
fn bytes_on_notredame() {
    let graph = graph_file("notredame.txt.gz");
    let batch = data("cases/notredame.reach.jsonl");
    for (split, most) in [("hash", 4_000_000), ("auto", 200_000)] {
        let lines = run(
            &[&[
                "query",
                &graph,
                "--partition",
                split,
                "--batch",
                text(&batch),
                "--json",
                "--stats",
            ]],
            "",
        )
        .json();
        let bytes = lines.iter().map(|line| {
            ["bytes_sent", "bytes_received"]
                .map(|key| line["stats"][key].as_u64().unwrap())
                .iter()
                .sum()
        });
        let mut bytes: Vec<u64> = bytes.collect();
        assert!(bytes.remove(0) <= most);
        bytes.sort_unstable();
        assert!(bytes[bytes.len() / 2] <= 256);
    }
}
