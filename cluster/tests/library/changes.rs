//! Changing a graph, and what becomes of changes when the disk fails.

use farreach_cluster::{ChangeFile, ClusterErrorKind, SiteNames, change_from_json};
use farreach_core::{Change, ChangeError, FailureKind, SiteId};

use crate::*;

fn edge(from: &str, to: &str) -> [Change; 1] {
    [Change::add_edge(from, to, None, None)]
}

#[test]
fn only_a_graph_opened_to_change_takes_changes() {
    let folder = split_figure1(SplitOptions::new());
    let mut reader = open(&folder, Intent::Ask);
    let refused = reader.update(&edge("Mark", "Ann")).unwrap_err();
    assert_eq!(refused.kind(), ClusterErrorKind::Sites);
    assert_eq!(reaches(&mut reader, "Mark", "Ann"), Some(false));

    let mut writer = open(&folder, Intent::Change);
    let updated = writer.update(&edge("Mark", "Ann")).unwrap();
    assert_eq!(writer.sites().list(&updated.sites), "DC3");
    assert_eq!(reaches(&mut reader, "Mark", "Ann"), Some(true));

    let mut in_memory = open_figure1(ClusterOptions::new().with_intent(Intent::Change));
    in_memory.update(&edge("Mark", "Ann")).unwrap();
    assert_eq!(reaches(&mut in_memory, "Mark", "Ann"), Some(true));
}

#[test]
fn a_cluster_of_no_sites_has_no_node_and_takes_none() {
    let options = ClusterOptions::new().with_intent(Intent::Change);
    let mut cluster = Cluster::from_fragments([], &options);
    assert_eq!(reaches(&mut cluster, "Ann", "Ann"), None);
    assert!(cluster.update(&edge("Mark", "Ann")).is_err());
}

#[test]
fn a_change_is_read_from_json() {
    let sites: SiteNames = ["north", "south"].into_iter().collect();
    let text = r#"{"op": "add-node", "node": 7, "labels": ["HR"], "site": "south"}"#;
    assert_eq!(
        change_from_json(text, &sites, &mut no_notice).unwrap(),
        Change::add_node("7", &["HR"], Some(SiteId::new(1)))
    );

    let mut notices = Vec::new();
    let text = r#"{"op": "add-edge", "from": "a", "to": "b", "weight": 0.9999999999}"#;
    assert_eq!(
        change_from_json(text, &sites, &mut |notice| notices.push(notice)).unwrap(),
        Change::add_edge("a", "b", None, Some(1.into()))
    );
    assert!(matches!(notices[..], [ClusterNotice::WeightsRounded]));

    for (text, reason) in [
        (r#"["remove-node"]"#, "one JSON object"),
        (r#"{"op": "remove-node"}"#, "\"node\" is missing"),
        (
            r#"{"op": "remove-node", "node": 1, "to": 2}"#,
            "takes no \"to\"",
        ),
        (
            r#"{"op": "add-node", "node": 1, "site": 2}"#,
            "no site named \"2\"",
        ),
    ] {
        let error = change_from_json(text, &sites, &mut no_notice).unwrap_err();
        assert_eq!(error.kind(), ClusterErrorKind::BadChange);
        assert_has(error, reason);
    }
}

#[test]
fn a_change_that_does_not_fit_is_named_by_its_line_and_stops_all() {
    let folder = split_figure1(SplitOptions::new());
    let text = r#"{"op": "add-edge", "from": "Mark", "to": "Ann"}

{"op": "set-labels", "node": "Zoe", "labels": []}"#;
    let sites = Cluster::site_names(&folder).unwrap();
    let file = ChangeFile::read(write(&folder, "changes", text), &sites, &mut no_notice).unwrap();
    let mut cluster = open(&folder, Intent::Change);
    let error = cluster.update_from(&file).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::BadChange);
    assert!(matches!(
        error.change_error(),
        Some(ChangeError::Invalid { index: 1, .. })
    ));
    assert_has(error, "line 3: ");
    assert_eq!(reaches(&mut cluster, "Mark", "Ann"), Some(false));
}

/// Adds nodes at Mark's site, with names so long that a few make compaction due.
struct Filler {
    folder: TempDir,
    cluster: Cluster,
    acknowledged: Vec<String>,
}

impl Filler {
    fn new() -> Self {
        let folder = split_figure1(SplitOptions::new());
        Self {
            cluster: open(&folder, Intent::Change),
            folder,
            acknowledged: Vec::new(),
        }
    }

    fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join("sites/DC3").join(name)
    }

    fn add(&mut self) {
        let node = format!("{:01000}", self.acknowledged.len());
        self.cluster.update(&edge("Mark", &node)).unwrap();
        self.acknowledged.push(node);
    }

    fn add_until_compacted(&mut self) {
        let old = fs::read(self.file("fragment")).unwrap();
        while fs::read(self.file("fragment")).unwrap() == old {
            assert!(self.acknowledged.len() < 200, "it never compacted");
            self.add();
        }
    }

    fn assert_nothing_is_lost(&mut self) {
        let mut restarted = open(&self.folder, Intent::Ask);
        for node in &self.acknowledged {
            assert_eq!(reaches(&mut self.cluster, "Ann", node), Some(true));
            assert_eq!(reaches(&mut restarted, "Ann", node), Some(true));
        }
    }
}

#[test]
fn a_site_that_cannot_compact_goes_on_with_its_journal_and_tries_again() {
    let mut filler = Filler::new();
    fs::create_dir(filler.file("fragment.part")).unwrap();
    for _ in 0..40 {
        filler.add();
    }
    assert!(filler.file("journal").metadata().unwrap().len() > 40_000);
    filler.assert_nothing_is_lost();

    fs::remove_dir(filler.file("fragment.part")).unwrap();
    filler.add_until_compacted();
    assert!(!filler.file("journal").exists());
    filler.assert_nothing_is_lost();
}

#[test]
fn a_site_that_cannot_start_its_next_journal_refuses_changes_until_it_can() {
    let mut filler = Filler::new();
    filler.add_until_compacted();
    fs::create_dir(filler.file("journal.part")).unwrap();
    let error = filler.cluster.update(&edge("Mark", "Ross")).unwrap_err();
    let Some(ChangeError::Sites { failed, .. }) = error.change_error() else {
        panic!("{error}");
    };
    assert!(matches!(&failed[..], [(_, failure)] if failure.kind() == FailureKind::Storage));
    assert_eq!(reaches(&mut filler.cluster, "Mark", "Ross"), Some(false));
    filler.assert_nothing_is_lost();

    fs::remove_dir(filler.file("journal.part")).unwrap();
    filler.add();
    filler.assert_nothing_is_lost();
    let mut restarted = open(&filler.folder, Intent::Ask);
    assert_eq!(reaches(&mut restarted, "Mark", "Ross"), Some(false));
}
