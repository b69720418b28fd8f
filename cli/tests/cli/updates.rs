//! Changes to real site folders, with sites that are killed and disks that fill.

use std::{collections::BTreeSet, fs, process::Command, thread, time::Duration};

use serde_json::json;

use crate::cluster::{Cluster, Running, Session};

fn add_edges(edges: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> String {
    edges
        .into_iter()
        .map(|(from, to)| {
            format!(
                "{}\n",
                json!({"op": "add-edge", "from": from.as_ref(), "to": to.as_ref()})
            )
        })
        .collect()
}

fn successors(cluster: &Cluster, node: &str) -> BTreeSet<String> {
    let ran = cluster.run_on_folder("list", &["--from", node, "--edges", "_"], "");
    assert_eq!(ran.status, 0, "{}", ran.err);
    ran.out.lines().map(String::from).collect()
}

#[test]
fn every_kind_of_change_shows_at_once_over_the_network_and_in_a_folder() {
    let changes = r#"{"op": "add-node", "node": 7, "labels": ["HR"], "site": "DC3"}
        {"op": "add-edge", "from": "Ann", "to": "7", "label": "knows", "weight": 0.5}
        {"op": "add-edge", "from": "7", "to": "Zoe"}
        {"op": "remove-edge", "from": "Ann", "to": "Bill"}
        {"op": "set-labels", "node": "Mat", "labels": ["DB"]}
        {"op": "remove-node", "node": "Ross"}"#;
    for serves in [true, false] {
        let cluster = Cluster::figure1();
        let _up = serves.then(|| cluster.up(3));
        let target = if serves {
            &cluster.file
        } else {
            &cluster.folder
        };
        let run = |command, args: &[&str], input| {
            crate::run_command(&mut cluster.command(command, target, args), input)
        };
        let mut warm = Session::start(&mut cluster.command("query", target, &[]));
        assert_eq!(warm.ask("Ann", "Mark")["answer"], true);
        for _ in 0..2 {
            assert!(
                run("update", &["-"], changes)
                    .out
                    .starts_with("6 changes applied, at DC1")
            );
            assert_eq!(
                (
                    &warm.ask("Ann", "Mark")["answer"],
                    &warm.ask("Ann", "Pat")["answer"]
                ),
                (&json!(false), &json!(false))
            );
            run("path", &["Ann", "Zoe", "--weighted", "--via", "HR"], "")
                .gives(0, "Ann -[knows 0.5 @DC1]-> 7 -[1 @DC3]-> Zoe");
            run("query", &["Ann", "Fred", "--via", "HR DB"], "").gives(0, "true");
            run("query", &["Ann", "Ross"], "").gives(2, "error");
        }
    }
}

#[test]
fn a_bad_file_changes_nothing() {
    let cluster = Cluster::figure1();
    let bad_lines = [
        (r#"{"op": "add-edge", "from": "a"}"#, "\"to\" is missing"),
        (
            r#"{"op": "add-edge", "from": "a", "to": "b", "weight": -1}"#,
            "negative",
        ),
        (r#"{"op": "add-edge", "from": "", "to": "b"}"#, "empty"),
        (
            r#"{"op": "remove-node", "node": "a", "to": "b"}"#,
            "takes no \"to\"",
        ),
        (
            r#"{"op": "add-node", "node": "a", "colour": "red"}"#,
            "colour",
        ),
        (r#"{"op": "add-node", "node": "a", "site": "DC9"}"#, "DC9"),
        (
            r#"{"op": "add-node", "node": "Ann", "site": "DC2"}"#,
            "another site",
        ),
        (
            r#"{"op": "set-labels", "node": "Anne", "labels": []}"#,
            "not a node",
        ),
        (r#"{"op": "rename"}"#, "rename"),
        ("a,b", "JSON"),
    ];
    for (line, words) in bad_lines {
        cluster
            .run_on_folder(
                "update",
                &["-"],
                &(add_edges([("Mark", "Ann")]) + "\n" + line),
            )
            .gives(2, "")
            .says("line 3")
            .says(words);
    }
    assert!(successors(&cluster, "Mark").is_empty());
}

#[test]
fn a_site_that_is_down_or_read_only_blocks_only_the_changes_that_need_it() {
    let cluster = Cluster::figure1();
    let settings = cluster.site("DC3").join("site.toml");
    fs::write(
        &settings,
        fs::read_to_string(&settings)
            .unwrap()
            .replace("read_only = false", "read_only = true"),
    )
    .unwrap();
    let _sites = ["DC1", "DC3"].map(|site| cluster.serve(site));
    cluster
        .run("update", &["-"], &add_edges([("Bill", "Walt")]))
        .gives(0, "1 change applied, at DC1");
    cluster
        .run("update", &["-"], &add_edges([("Mark", "Fred")]))
        .gives(2, "")
        .says("site DC3: it is read-only");
    cluster
        .run("update", &["-"], &add_edges([("Bill", "Ben")]))
        .gives(2, "")
        .says("site DC2")
        .says("applied at no site");
    cluster
        .run_on_folder("update", &["-"], &add_edges([("Bill", "Ben")]))
        .gives(2, "")
        .says("in use by another process");
}

#[test]
fn a_move_that_fails_half_way_says_what_it_applied() {
    let cluster = Cluster::figure1();
    let changes = r#"{"op": "remove-node", "node": "Ann"}
        {"op": "add-node", "node": "Ann", "site": "DC3"}"#;
    let obstacle = cluster.site("DC3").join("journal.part");
    fs::create_dir(&obstacle).unwrap();
    cluster
        .run_on_folder("update", &["-"], changes)
        .gives(2, "")
        .says("site DC3")
        .says("applied at DC1.");
    fs::remove_dir(obstacle).unwrap();
    cluster
        .run_on_folder("update", &["-"], changes)
        .gives(0, "2 changes applied, at DC3");
}

#[test]
fn two_writers_at_once_lose_nothing() {
    for serves in [true, false] {
        let cluster = Cluster::figure1();
        let _up = serves.then(|| cluster.up(3));
        let target = if serves {
            &cluster.file
        } else {
            &cluster.folder
        };
        // Both make the same new nodes, each beside a neighbour at another site.
        let write = |from| {
            for node in 0..15 {
                let ran = crate::run_command(
                    &mut cluster.command("update", target, &["-"]),
                    &add_edges([(from, format!("new{node}"))]),
                );
                assert_eq!(ran.status, 0, "{}", ran.err);
            }
        };
        thread::scope(|scope| {
            ["Ann", "Mark"]
                .map(|from| scope.spawn(move || write(from)))
                .map(|writer| writer.join().unwrap())
        });
        assert_eq!(
            (
                successors(&cluster, "Ann").len(),
                successors(&cluster, "Mark").len()
            ),
            (17, 15)
        );
        let nodes = cluster
            .run_on_folder("status", &["--json"], "")
            .json()
            .iter()
            .map(|site| site["nodes"].as_u64().unwrap())
            .sum::<u64>();
        assert_eq!(nodes, 11 + 15);
    }
}

#[test]
fn a_full_disk_is_an_error_and_the_old_version_serves_on() {
    let cluster = Cluster::figure1();
    let _others = ["DC1", "DC2"].map(|site| cluster.serve(site));
    // A limit on the size of files makes writes fail half-way, as a full disk does.
    let mut limited = Command::new("bash");
    limited
        .args([
            "-c",
            "trap '' XFSZ; ulimit -f 1; exec \"$0\" serve \"$1\"",
            env!("CARGO_BIN_EXE_farreach"),
        ])
        .arg(cluster.site("DC3"));
    let dc3 = Running::start(&mut limited, 1);
    let large = add_edges((0..100).map(|node| ("Mark", format!("node{node}"))))
        + &add_edges([("Ann", "Fred")]);
    cluster
        .run("update", &["-"], &large)
        .gives(2, "")
        .says("site DC3: it could not store the change")
        .says("applied at DC1.");
    cluster
        .run("list", &["--from", "Mark"], "")
        .gives(0, "Mark");
    cluster
        .run("update", &["-"], &add_edges([("Mark", "Pat")]))
        .gives(0, "1 change applied, at DC3");

    drop(dc3);
    let _dc3 = cluster.serve("DC3");
    assert_eq!(successors(&cluster, "Mark").len(), 1);
    assert_eq!(cluster.run("update", &["-"], &large).status, 0);
    assert_eq!(successors(&cluster, "Mark").len(), 101);
}

#[test]
fn no_acknowledged_change_is_lost_to_a_kill_and_no_share_is_half_applied() {
    const SHARE: usize = 30;
    let cluster = Cluster::figure1();
    let mut random = fastrand::Rng::with_seed(1);
    let _others = ["DC1", "DC2"].map(|site| cluster.serve(site));
    let mut acknowledged = Vec::new();
    let mut next = 0;
    for _ in 0..200 {
        let dc3 = cluster.serve("DC3");
        let pause = Duration::from_micros(random.u64(..60_000));
        thread::scope(|scope| {
            scope.spawn(move || (thread::sleep(pause), drop(dc3)));
            for _ in 0..1_000 {
                let batch = next;
                let share = (0..SHARE).map(|node| ("Mark".to_string(), format!("{batch}-{node}")));
                let changes = add_edges(share.chain([("Ann".to_string(), format!("{batch}-0"))]));
                // The new nodes would go beside Ann as readily as beside Mark.
                let placed = json!({"op": "add-node", "node": format!("{batch}-0"), "site": "DC3"});
                next = batch + 1;
                match cluster
                    .run(
                        "update",
                        &["-", "--timeout", "5"],
                        &format!("{changes}{placed}"),
                    )
                    .status
                {
                    0 => acknowledged.push(batch),
                    _ => break,
                }
            }
        });
    }
    let of_mark = successors(&cluster, "Mark");
    let of_ann = successors(&cluster, "Ann");
    for batch in 0..next {
        let applied = (0..SHARE)
            .filter(|node| of_mark.contains(&format!("{batch}-{node}")))
            .count();
        let is_whole = applied == SHARE && of_ann.contains(&format!("{batch}-0"));
        assert!(
            if acknowledged.contains(&batch) {
                is_whole
            } else {
                applied % SHARE == 0
            },
            "batch {batch}: {applied}"
        );
    }
    eprintln!("{} of {next} changes were acknowledged", acknowledged.len());
    assert!(!acknowledged.is_empty());
}
