//! What the first release stored still opens, whole. What a later one stores is refused by its version.

use std::{fs, path::PathBuf, process::Command};

use farreach_tests::{golden, model::Rules, pattern::Pattern};
use tempfile::TempDir;

use crate::{
    cluster::{Running, ports},
    farreach, run, text,
};

/// A copy of the golden cluster, on free ports.
fn copy() -> (TempDir, PathBuf) {
    let home = tempfile::tempdir().unwrap();
    let first = ports(3);
    let folder = home.path().join("cluster");
    assert!(
        Command::new("cp")
            .arg("-R")
            .arg(golden::path("cluster"))
            .arg(&folder)
            .status()
            .unwrap()
            .success()
    );
    for (site, port) in golden::SITES.into_iter().zip(0..) {
        for file in
            ["cluster.toml".into(), format!("sites/{site}/site.toml")].map(|file| folder.join(file))
        {
            let old = fs::read_to_string(&file).unwrap();
            fs::write(
                file,
                old.replace(
                    &format!(":{}\"", 7400 + port),
                    &format!(":{}\"", first + port),
                ),
            )
            .unwrap();
        }
    }
    (home, folder)
}

/// Every pair's weighted distance, with and without a pattern, is that of the changed graph.
fn check(graph: &[&str]) {
    let model = golden::changed_model();
    let pairs = || {
        model
            .nodes
            .keys()
            .flat_map(|from| model.nodes.keys().map(move |to| (from, to)))
    };
    let batch: String = pairs().map(|(from, to)| format!("{from},{to}\n")).collect();
    let not_b = Pattern::Repeat(Box::new(Pattern::Not(vec![("B".into(), false)])), 0, None);
    for (via, flags) in [(None, &[][..]), (Some(not_b), &["--via", "!B*"])] {
        let rules = Rules {
            weighted: true,
            via,
            ..Rules::default()
        };
        let line = |(from, to): (&String, &String)| {
            model
                .distance(from, to, &rules)
                .map_or("unreachable".into(), |length| length.to_string())
        };
        run(
            &[&["distance", "--weighted", "--batch", "-"], flags, graph],
            &format!("from,to\n{batch}"),
        )
        .gives(0, &Vec::from_iter(pairs().map(line)).join("\n"));
    }
}

#[test]
fn the_folder_opens_with_its_changes_and_its_keys_still_work() {
    let (_home, folder) = copy();
    let [file, query_key] = ["cluster.toml", "query.key"].map(|file| folder.join(file));
    assert!(folder.join("sites/north/journal").exists());
    check(&[text(&folder)]);

    let _sites = Running::start(farreach().arg("up").arg(&folder), 3);
    check(&[text(&file), "--no-cache", "--key", text(&query_key)]);
    let status = run(&[&["status", "--json", text(&file)]], "").json();
    assert_eq!(
        Vec::from_iter(status.iter().map(|site| site["private"] == true)),
        [false, false, true]
    );
    let change = r#"{"op": "add-edge", "from": "Ann", "to": "Bo"}"#;
    run(&[&["update", text(&file), "-"]], change).gives(0, "1 change applied, at north");
    run(&[&["distance", text(&folder), "Ann", "Bo"]], "").gives(0, "1");
}

#[test]
fn a_later_version_of_any_file_is_refused_by_name() {
    for (file, before) in [
        ("cluster.toml", &b"version = "[..]),
        ("sites/north/site.toml", b"version = "),
        ("sites/north/journal", b"farreach journal "),
        ("sites/north/fragment", b"farreach"),
    ] {
        let (_home, folder) = copy();
        let mut bytes = fs::read(folder.join(file)).unwrap();
        assert!(bytes.starts_with(before));
        bytes[before.len()] += 1;
        fs::write(
            folder.join(file),
            [&bytes, &b"\nsomething_new = true\n"[..]].concat(),
        )
        .unwrap();
        run(&[&["query", text(&folder), "Ann", "hub"]], "")
            .gives(2, "")
            .says(file)
            .says("format version 2, and this release reads version 1");
    }
}

#[test]
fn a_cluster_file_may_be_in_utf16_and_a_folder_is_not_said_to_be_up() {
    let (_home, folder) = copy();
    let file = folder.join("cluster.toml");
    let utf16 = format!("\u{feff}{}", fs::read_to_string(&file).unwrap());
    fs::write(
        file,
        Vec::from_iter(utf16.encode_utf16().flat_map(u16::to_le_bytes)),
    )
    .unwrap();
    assert_eq!(
        run(&[&["status", "--json", text(&folder)]], "").json()[0]["state"],
        "stored"
    );
    run(
        &[&["update", text(&folder), "-"]],
        r#"{"op": "remove-edge", "from": "Ann", "to": "10"}"#,
    )
    .says("line 1: there is no such node, or no edge with these ends and this label");
}
