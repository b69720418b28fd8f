//! Opening a graph, and asking it.

use std::ops::ControlFlow;

use farreach_cluster::{
    BadQuery, BadQueryKind, ClusterError, ClusterErrorKind, ConditionSpec, ListSpec, Observer,
    Outcome, QueryFile, Receipt, Response, SiteHost, Stage,
};
use farreach_core::{Answer, Form};

use crate::*;

fn ann_to_mark(conditions: ConditionSpec) -> QuerySpec {
    QuerySpec::new("Ann", "Mark").with_conditions(conditions)
}

#[track_caller]
fn fault(response: Response) -> BadQuery {
    match response.outcome() {
        Outcome::Error(bad) => bad.clone(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn an_edge_file_and_a_split_folder_answer_every_question_alike() {
    let folder = split_figure1(SplitOptions::new());
    for mut cluster in [
        open_figure1(ClusterOptions::new()),
        open(&folder, Intent::Ask),
    ] {
        assert_eq!(cluster.sites().all(), ["DC1", "DC2", "DC3"]);
        let near = ann_to_mark(ConditionSpec::new().within(5));
        let response = cluster.ask(Question::Existence, near.clone());
        assert!(matches!(response.outcome(), Outcome::Exists(false)));
        let response = cluster.ask(Question::Distance, near);
        assert!(matches!(response.outcome(), Outcome::Unreachable));

        let by_hr = ann_to_mark(ConditionSpec::new().via("DB* | HR*"));
        let response = cluster.ask(Question::Distance, by_hr.clone());
        assert!(matches!(response.outcome(), Outcome::Distance(six) if *six == 6.into()));
        let response = cluster.ask(Question::Path, by_hr.clone());
        let Outcome::Path(walk) = response.outcome() else {
            panic!("{response:?}");
        };
        assert_eq!(walk.steps[0].to.as_deref(), Some("Walt"));
        assert_eq!(response.sites().name(walk.steps[5].site), "DC3");

        let list = ListSpec::reaching("Mark").with_conditions(ConditionSpec::new().within(2));
        let mut nodes = Vec::new();
        let response = cluster.list(&list, |node| {
            nodes.push(node.to_string());
            ControlFlow::Continue(())
        });
        nodes.sort();
        assert_eq!(nodes, ["Emmy", "Mark", "Ross"]);
        assert_eq!(
            response.unwrap().listed(),
            cluster.count(&list).unwrap().listed()
        );

        cluster.set_form(Form::Flat);
        let explanation = cluster.explain(&by_hr, 100).unwrap();
        assert_eq!(explanation.answer, Answer::True);
        assert!(explanation.sites.iter().all(|site| site.helpers == 0));
    }
}

#[test]
fn a_bad_query_has_a_kind() {
    let mut cluster = open_figure1(ClusterOptions::new());
    let absent = fault(cluster.ask(Question::Path, QuerySpec::new("ann", "Mark")));
    assert_eq!(absent.kind(), BadQueryKind::NoSuchNode);
    assert_has(absent, "did you mean \"Ann\"?");
    let absent = cluster.count(&ListSpec::reached_from("Zoe")).unwrap_err();
    assert_eq!(absent.kind(), BadQueryKind::NoSuchNode);

    let unclosed = ConditionSpec::new().via("HR | )");
    let bad = fault(cluster.ask(Question::Existence, ann_to_mark(unclosed.clone())));
    assert_eq!(bad.kind(), BadQueryKind::Pattern);
    assert_eq!(bad.pattern_error().unwrap().span(), 5..6);
    assert_has(&bad, "\n  HR | )\n       ^");
    assert_eq!(unclosed.check().unwrap_err().to_string(), bad.to_string());

    let folder = tempfile::tempdir().unwrap();
    let edges = write(&folder, "edges.csv", "from,to,weight\nAnn,Mark,heavy\n");
    let mut cluster = Cluster::open(edges, &ClusterOptions::new(), &mut ignore).unwrap();
    let weighted = ann_to_mark(ConditionSpec::new().weighted());
    let bad = fault(cluster.ask(Question::Distance, weighted));
    assert_eq!(bad.kind(), BadQueryKind::Weights);
}

#[test]
fn an_absent_label_earns_one_notice() {
    let mut cluster = open_figure1(ClusterOptions::new());
    let query = ann_to_mark(ConditionSpec::new().via("QA*"));
    _ = cluster.ask(Question::Existence, query.clone());
    let notices = cluster.take_notices();
    assert!(matches!(&notices[..], [ClusterNotice::AbsentLabel(label)] if label == "QA"));
    _ = cluster.ask(Question::Existence, query);
    assert!(cluster.take_notices().is_empty());
}

#[test]
fn many_queries_share_a_visit_unless_they_are_measured() {
    let queries = || (0..10).map(|bound| Ok(ann_to_mark(ConditionSpec::new().within(bound))));
    let expected: Vec<_> = (0..10).map(|bound| Some(bound >= 6)).collect();
    let answers = |responses: &[Response]| -> Vec<_> {
        responses.iter().map(|one| one.outcome().known()).collect()
    };

    let mut batched = open_figure1(ClusterOptions::new());
    let responses = batched.ask_all(Question::Existence, queries());
    assert_eq!(answers(&responses), expected);
    assert!(responses.iter().all(|response| response.stats().is_none()));
    let together = batched.stats().traffic();
    assert_eq!(together.visits, 1);

    let mut measured = open_figure1(ClusterOptions::new().with_stats());
    let responses = measured.ask_all(Question::Existence, queries());
    assert_eq!(answers(&responses), expected);
    for response in responses {
        assert!(response.stats().unwrap().traffic().bytes_sent < together.bytes_sent);
    }
}

#[test]
fn a_file_is_cut_into_rounds_by_its_patterns() {
    let mut text = String::from("from,to,via\n");
    for number in 0..130 {
        text += &format!("Ann,Mark,HR* | L{number}\n");
    }
    let folder = tempfile::tempdir().unwrap();
    let path = write(&folder, "batch.csv", text);
    let mut file = QueryFile::open(path, &ConditionSpec::new()).unwrap();
    let mut cluster = open_figure1(ClusterOptions::new());

    let mut lines_of_rounds = Vec::new();
    while let Some(responses) = cluster.ask_next(Question::Existence, &mut file).unwrap() {
        let mut lines = Vec::new();
        for response in responses {
            assert_eq!(response.outcome().known(), Some(true));
            lines.push(response.line().unwrap());
        }
        lines_of_rounds.push(lines);
    }
    assert_eq!(lines_of_rounds, [(2..130).collect(), vec![130, 131]]);
}

#[test]
fn an_observer_hears_each_stage_and_then_the_receipt() {
    #[derive(Default)]
    struct Diary(Vec<String>);

    impl Observer for Diary {
        fn notice(&mut self, notice: ClusterNotice) {
            no_notice(notice);
        }

        fn begin(&mut self, stage: Stage) {
            self.0.push(match stage {
                Stage::Reading(_) => "Reading".into(),
                other => format!("{other:?}"),
            });
        }

        fn end(&mut self) {
            self.0.push("end".into());
        }

        fn loaded(&mut self, receipt: &Receipt) {
            let edges = receipt.edges();
            self.0
                .push(format!("{edges}+{}", receipt.duplicate_edges()));
        }
    }

    let folder = tempfile::tempdir().unwrap();
    let edges = write(&folder, "edges.csv", "from,to\na,b\nb,c\na,b\n");
    let mut diary = Diary::default();
    Cluster::open(edges, &ClusterOptions::new(), &mut diary).unwrap();
    assert_eq!(
        diary.0.join(" "),
        "Reading end AssigningSites end MakingFragments end 2+1"
    );
}

#[test]
fn a_graph_that_cannot_be_opened_says_why_and_where() {
    let folder = tempfile::tempdir().unwrap();
    let site = format!("[[site]]\nname = 'a'\npublic_key = 'ed25519:{:064}'\n", 0);
    let keyless = format!("{site}address = '127.0.0.1:1'");
    let portless = format!("{site}address = 'nowhere'");
    for (path, kind) in [
        (folder.path().join("absent.csv"), ClusterErrorKind::Import),
        (folder.path().join("absent.toml"), ClusterErrorKind::Io),
        (folder.path().into(), ClusterErrorKind::WrongPath),
        (write(&folder, "1.toml", "="), ClusterErrorKind::Malformed),
        (
            write(&folder, "2.toml", portless),
            ClusterErrorKind::Malformed,
        ),
        (
            write(&folder, "3.toml", "version = 2"),
            ClusterErrorKind::Version,
        ),
        (write(&folder, "4.toml", keyless), ClusterErrorKind::Options),
    ] {
        let error = Cluster::open(&path, &ClusterOptions::new(), &mut no_notice).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert_eq!(error.path(), Some(path.as_path()), "{error}");
    }

    let error = Cluster::connect(figure1("csv"), &ClusterOptions::new(), &mut no_notice);
    assert_eq!(error.unwrap_err().kind(), ClusterErrorKind::WrongPath);
    let split = split_figure1(SplitOptions::new());
    let with_labels = ClusterOptions::new().with_reading(figure1_reading());
    let error = Cluster::open(&split, &with_labels, &mut no_notice);
    assert_eq!(error.unwrap_err().kind(), ClusterErrorKind::Options);
}

/// Servers and other languages' bindings hand these between threads.
const _: () = {
    const fn is_sent<T: Send>() {}
    const fn is_shared<T: Send + Sync>() {}
    is_sent::<Cluster>();
    is_shared::<SiteHost>();
    is_shared::<Response>();
    is_shared::<ClusterError>();
    is_shared::<ClusterNotice>();
};
