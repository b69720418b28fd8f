//! Sites that are killed, frozen and restarted. The deadlines here are far from the times expected,
//! so that they tell waiting from not waiting, and not a fast machine from a slow one.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::cluster::{Cluster, Session};

/// Ann's walks to Mark all pass DC2. Hers to Walt and Pat's to Jack do not, nor can any from Ross.
const BATCH: &str = "from,to\nAnn,Mark\nAnn,Walt\nPat,Jack\nRoss,Ann\n";
const WITHOUT_DC2: &str = "unknown\ntrue\ntrue\nfalse";

#[test]
fn a_killed_site_is_named_and_a_restarted_one_is_used_again() {
    let cluster = Cluster::figure1();
    let [_dc1, mut dc2, _dc3] = ["DC1", "DC2", "DC3"].map(|site| cluster.serve(site));
    let mut session = Session::start(&mut cluster.command("query", &cluster.file, &[]));
    for asks_meanwhile in [true, false, true] {
        assert_eq!(session.ask("Ann", "Mark")["answer"], true);
        drop(dc2);
        if asks_meanwhile {
            assert_eq!(session.ask("Ann", "Mark")["missing"], json!(["DC2"]));
            cluster
                .run("query", &["--batch", "-"], BATCH)
                .gives(3, WITHOUT_DC2)
                .says("site DC2");
            cluster
                .run("list", &["--from", "Ross"], "")
                .gives(3, "Mark\nRoss")
                .says("incomplete");
        }
        dc2 = cluster.serve("DC2");
        let (answer, time) = session.await_answer("Ann", "Mark");
        // Left to QUIC's own timers, this would take ten seconds.
        assert!(answer && time < Duration::from_secs(5), "{time:?}");
    }
}

#[test]
fn a_frozen_site_is_waited_for_once_and_never_for_a_proof() {
    let cluster = Cluster::figure1();
    let [_dc1, dc2, _dc3] = ["DC1", "DC2", "DC3"].map(|site| cluster.serve(site));
    let mut session =
        Session::start(&mut cluster.command("query", &cluster.file, &["--timeout", "2"]));
    assert_eq!(session.ask("Ann", "Mark")["answer"], true);
    dc2.signal("STOP");

    let started = Instant::now();
    cluster
        .run("query", &["Ann", "Pat", "--timeout", "100"], "")
        .gives(0, "true");
    for _ in 0..30 {
        assert_eq!(session.ask("Ann", "Mark")["missing"], json!(["DC2"]));
    }
    let batch = BATCH.to_string() + &"Ann,Mark\n".repeat(30);
    let expected = WITHOUT_DC2.to_string() + &"\nunknown".repeat(30);
    cluster
        .run(
            "query",
            &["--batch", "-", "--stats", "--timeout", "2"],
            &batch,
        )
        .gives(3, &expected)
        .says("site DC2: no reply");
    assert!(started.elapsed() < Duration::from_secs(30));

    dc2.signal("CONT");
    assert!(session.await_answer("Ann", "Mark").0);
}
