//! The files in `tests/golden`, and the graph that they were made from.

use std::{
    fs,
    path::{Path, PathBuf},
};

use farreach_core::Fragment;

use crate::model::Model;

pub const SITES: [&str; 3] = ["north", "south", "west"];

pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("golden")
        .join(name)
}

pub fn read(name: &str) -> Vec<u8> {
    fs::read(path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

/// Compares bytes with their golden file. With `FARREACH_RECORD` set, makes one that is not there.
pub fn pin(name: &str, bytes: &[u8]) {
    if std::env::var_os("FARREACH_RECORD").is_some() && !path(name).exists() {
        fs::write(path(name), bytes).unwrap();
    }
    assert!(
        read(name) == bytes,
        "the bytes differ from tests/golden/{name}"
    );
}

pub fn fragments() -> [Fragment; 3] {
    SITES.map(|site| Fragment::open(read(&format!("cluster/sites/{site}/fragment"))).unwrap())
}

/// The graph before its changes.
pub fn model() -> Model {
    let mut model = Model {
        sites: SITES.len(),
        ..Model::default()
    };
    for [node, site] in rows("graph/sites.csv") {
        model.nodes.insert(node, (site_index(&site), Vec::new()));
    }
    for [node, label] in rows("graph/labels.csv") {
        let (_, labels) = model.nodes.get_mut(&node).unwrap();
        labels.push(label);
    }
    for [from, to, label, weight] in rows("graph/edges.csv") {
        let label = if label.is_empty() {
            None
        } else {
            Some(label.as_str())
        };
        model.add_edge(&from, &to, label, weight.parse().unwrap());
    }
    model
}

/// The graph after `graph/changes.jsonl`.
pub fn changed_model() -> Model {
    let mut model = model();
    model
        .nodes
        .insert("Bo".into(), (site_index("south"), vec!["B".into()]));
    model.add_edge("Bo", "Ann", Some("q"), "0.125".parse().unwrap());
    model
        .edges
        .remove(&("10".into(), "11".into(), Some("p".into())))
        .unwrap();
    let (_, labels) = model.nodes.get_mut("13").unwrap();
    *labels = vec!["C".into()];
    model.nodes.remove("20");
    model
        .edges
        .retain(|(from, to, _), _| from != "20" && to != "20");
    model
}

fn site_index(name: &str) -> usize {
    SITES.iter().position(|site| *site == name).unwrap()
}

/// The rows below a table's header. No cell is quoted.
fn rows<const COLUMNS: usize>(name: &str) -> Vec<[String; COLUMNS]> {
    let text = String::from_utf8(read(name)).unwrap();
    let mut rows = Vec::new();
    for line in text.lines().skip(1) {
        let cells: Vec<String> = line.split(',').map(String::from).collect();
        rows.push(cells.try_into().unwrap());
    }
    rows
}
