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
    let rows = |name: &str| -> Vec<Vec<String>> {
        let text = String::from_utf8(read(name)).unwrap();
        text.lines()
            .skip(1)
            .map(|row| row.split(',').map(String::from).collect())
            .collect()
    };
    let mut model = Model {
        sites: SITES.len(),
        ..Model::default()
    };
    for row in rows("graph/sites.csv") {
        model.nodes.insert(
            row[0].clone(),
            (
                SITES.iter().position(|site| *site == row[1]).unwrap(),
                Vec::new(),
            ),
        );
    }
    for row in rows("graph/labels.csv") {
        model.nodes.get_mut(&row[0]).unwrap().1.push(row[1].clone());
    }
    for row in rows("graph/edges.csv") {
        model.add_edge(
            &row[0],
            &row[1],
            Some(&*row[2]).filter(|label| !label.is_empty()),
            row[3].parse().unwrap(),
        );
    }
    model
}

/// The graph after `graph/changes.jsonl`.
pub fn changed_model() -> Model {
    let mut model = model();
    model.nodes.insert("Bo".into(), (1, vec!["B".into()]));
    model.add_edge("Bo", "Ann", Some("q"), "0.125".parse().unwrap());
    model
        .edges
        .remove(&("10".into(), "11".into(), Some("p".into())))
        .unwrap();
    model.nodes.get_mut("13").unwrap().1 = vec!["C".into()];
    model.nodes.remove("20");
    model
        .edges
        .retain(|edge, _| edge.0 != "20" && edge.1 != "20");
    model
}
