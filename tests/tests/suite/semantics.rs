//! What queries mean, one case for each rule, and the places where the paper must not be followed.

use farreach_core::{
    Answer, Cause, Conditions, Coordinator, FailureKind, Form, Graph, Length, Limit, Limits, Query,
    QueryError, Shortest, Site,
};
use farreach_tests::network::Network;

use crate::{connect, sketch};

on_every_transport!(
    every_case_holds_on_every_split,
    an_unknown_node_is_an_error,
    bad_weights_stop_weighted_queries_only,
    sums_too_large_to_hold_are_unknown,
    absent_labels_are_told,
    a_site_past_its_limits_makes_the_answer_unknown,
    stale_hints_and_rival_owners_are_noticed,
    a_rare_label_keeps_the_product_small,
    a_path_never_splices_two_versions,
);

/// A name, a graph, the query's ends, its conditions, and the length of the shortest walk.
const CASES: &[(&str, &str, &str, &str, Option<&str>)] = &[
    ("edges have a direction", "a>b", "b a", "", None),
    ("a node reaches itself", "a", "a a", "within 0", Some("0")),
    ("names are text", "007>x 7", "7 x", "", None),
    (
        "a walk may be as long as the bound",
        "a>b b>c c>d",
        "a d",
        "within 3",
        Some("3"),
    ),
    ("but no longer", "a>b b>c c>d", "a d", "within 2", None),
    (
        "a bound on edges rounds down",
        "a>b b>c",
        "a c",
        "within 1.9",
        None,
    ),
    (
        "the empty walk has an empty interior",
        "a",
        "a a",
        "via DB*",
        Some("0"),
    ),
    ("so has one edge", "a>b", "a b", "via DB* | HR*", Some("1")),
    (
        "which a plus does not accept",
        "a>b a:DB b:DB",
        "a b",
        "via DB+",
        None,
    ),
    (
        "the ends need no label",
        "a>b b>c b:A",
        "a c",
        "via A",
        Some("2"),
    ),
    (
        "equal ends and a plus ask for a cycle",
        "a>b b>a b:A",
        "a a",
        "via A+",
        Some("2"),
    ),
    ("and fail without one", "a>b a:A b:A", "a a", "via A+", None),
    (
        "a self-loop makes a node its own interior",
        "a>a a:A",
        "a a",
        "via A{3}",
        Some("4"),
    ),
    (
        "a walk may pass the target and return",
        "s>t t>x x>t t:A x:B",
        "s t",
        "via A B",
        Some("3"),
    ),
    (
        "or the source",
        "s>x x>s s>t s:A x:B",
        "s t",
        "via B A",
        Some("3"),
    ),
    (
        "a cycle entered twice is not marked too soon",
        "s>a a>b b>a a>t s>b a:A b:B",
        "s t",
        "via B A B A",
        Some("5"),
    ),
    (
        "any of a node's labels matches",
        "a>b b>c b:A,B",
        "a c",
        "via B",
        Some("2"),
    ),
    (
        "a negated set needs all of them to miss",
        "a>b b>c b:A,B",
        "a c",
        "via !(B|C)",
        None,
    ),
    (
        "no labels miss every set",
        "a>b b>c",
        "a c",
        "via !A",
        Some("2"),
    ),
    (
        "and match the wildcard",
        "a>b b>c",
        "a c",
        "via _",
        Some("2"),
    ),
    (
        "a label that no site has matches nothing",
        "a>b b>c b:A",
        "a c",
        "via nosuch",
        None,
    ),
    (
        "but its star accepts the empty word",
        "a>b",
        "a b",
        "via nosuch*",
        Some("1"),
    ),
    (
        "a star in a star",
        "a>b b>c c>b c>d b:A c:A",
        "a d",
        "via (A*)*",
        Some("3"),
    ),
    (
        "conditions hold of one walk",
        "a>b b>d a>x x>y y>d x:A y:A",
        "a d",
        "via A+; within 2",
        None,
    ),
    (
        "edges spell a word",
        "a-p>b b-q>c",
        "a c",
        "edges p/q",
        Some("2"),
    ),
    (
        "an inverse step",
        "a-p>b c-q>b",
        "a c",
        "edges p/^q",
        Some("2"),
    ),
    (
        "an inverse step checks the node that it turns at",
        "a-p>b c-q>b b:B",
        "a c",
        "edges p/^q; via A",
        None,
    ),
    (
        "a negated set goes forward only",
        "b-q>a",
        "a b",
        "edges !p",
        None,
    ),
    (
        "unless it mentions an inverse",
        "b-q>a",
        "a b",
        "edges !(p|^p)",
        Some("1"),
    ),
    (
        "an edge with no label misses every set",
        "a>b",
        "a b",
        "edges !p",
        Some("1"),
    ),
    (
        "a repeat is no bound on the distance",
        "0>1 0>2 2>3 3>1",
        "0 1",
        "edges _{2,3}",
        Some("3"),
    ),
    (
        "decimal weights add exactly",
        "a=0.1>b b=0.2>c",
        "a c",
        "weighted; within 0.3",
        Some("0.3"),
    ),
    (
        "to the last place",
        "a=0.000000001>b b=1000000>c",
        "a c",
        "weighted; within 1000000",
        None,
    ),
    (
        "weights may be zero",
        "a=0>b b=0>a b=0>c",
        "a c",
        "weighted; within 0",
        Some("0"),
    ),
    (
        "edges with other labels stay apart",
        "a-p=5>b a-q=2>b",
        "a b",
        "weighted; edges p",
        Some("5"),
    ),
];

fn conditions(text: &str) -> Conditions {
    text.split_terminator("; ")
        .fold(Conditions::new(), |conditions, part| {
            match part.split_once(' ') {
                Some(("within", bound)) => conditions.within(bound.parse::<Length>().unwrap()),
                Some(("via", pattern)) => conditions.via(pattern.parse().unwrap()),
                Some(("edges", pattern)) => conditions.edges(pattern.parse().unwrap()),
                _ => conditions.weighted(),
            }
        })
}

fn every_case_holds_on_every_split<N: Network>() {
    for &(name, graph, ends, rules, length) in CASES {
        let (from, to) = ends.split_once(' ').unwrap();
        let query = Query::new(from, to).with_conditions(conditions(rules));
        // Seven sites leave some empty.
        for sites in [1, 2, 3, 7] {
            let mut coordinator = connect::<N>(&sketch(graph, sites));
            for form in [Form::Flat, Form::Reduced] {
                coordinator.set_form(form);
                assert_eq!(
                    coordinator.ask(&query).unwrap().known(),
                    Some(length.is_some()),
                    "{name}"
                );
                let expected = length.map_or(Shortest::Unreachable, |length| {
                    Shortest::Found(length.parse().unwrap())
                });
                assert_eq!(coordinator.distance(&query).unwrap(), expected, "{name}");
            }
        }
    }
}

fn an_unknown_node_is_an_error<N: Network>() {
    let mut coordinator = connect::<N>(&sketch("a>b", 2));
    for name in ["A", "", &"x".repeat(70_000)] {
        for query in [
            Query::new("a", name),
            Query::new(name, "b"),
            Query::new(name, name),
        ] {
            assert_eq!(
                coordinator.ask(&query),
                Err(QueryError::NoSuchNode(name.into()))
            );
        }
    }
}

fn serve<N: Network>(graph: &Graph) -> Coordinator<N> {
    Coordinator::new(N::start(
        graph
            .split(2, |node| node.index() % 2)
            .unwrap()
            .fragments()
            .map(Site::new)
            .collect(),
    ))
}

fn bad_weights_stop_weighted_queries_only<N: Network>() {
    let mut graph = Graph::new();
    let a = graph.add_node("a").unwrap();
    let b = graph.add_node("b").unwrap();
    [7, 3, 5]
        .into_iter()
        .for_each(|weight| graph.add_edge(a, b, None, Some(weight.into())).unwrap());
    let query = Query::new("a", "b").within(4);
    assert_eq!(
        serve::<N>(&graph).distance(&query.clone().weighted()),
        Ok(Shortest::Found(3.into()))
    );
    graph.refuse_weights("line 2");
    assert_eq!(serve::<N>(&graph).ask(&query), Ok(Answer::True));
    assert_eq!(
        serve::<N>(&graph).ask(&query.weighted()),
        Err(QueryError::Weights("line 2".into()))
    );
}

fn causes(answer: Result<Answer, QueryError>) -> Vec<Cause> {
    match answer.unwrap() {
        Answer::Unknown(unknown) => unknown.causes().to_vec(),
        known => panic!("{known} is a guess"),
    }
}

fn sums_too_large_to_hold_are_unknown<N: Network>() {
    let mut coordinator = connect::<N>(&sketch("a=6e18>b b=6e18>c", 2));
    let query = |bound: &str| {
        Query::new("a", "c")
            .weighted()
            .within(bound.parse::<Length>().unwrap())
    };
    assert_eq!(coordinator.ask(&query("9e18")), Ok(Answer::False));
    assert_eq!(causes(coordinator.ask(&query("11e18"))), [Cause::TooFar]);
}

fn absent_labels_are_told<N: Network>() {
    let mut coordinator = connect::<N>(&sketch("a-p>b b:A", 2));
    let rules = conditions("via A? p?; edges p|A|q");
    assert_eq!(coordinator.absent_labels(&rules), [""; 0]);
    assert_eq!(
        coordinator.ask(&Query::new("a", "b").with_conditions(rules.clone())),
        Ok(Answer::True)
    );
    assert_eq!(coordinator.absent_labels(&rules), ["p", "A", "q"]);
}

fn a_site_past_its_limits_makes_the_answer_unknown<N: Network>() {
    for (limit, words) in [
        (Limit::States, "states"),
        (Limit::ProductSize, "product"),
        (Limit::RequestBytes, "request"),
        (Limit::ReplyBytes, "reply"),
    ] {
        let limits = Limits::default().with(limit, 3);
        let sites = sketch("a>b b>c c>a", 1)
            .fragments()
            .into_iter()
            .map(|fragment| Site::new(fragment).with_limits(limits));
        let answer = Coordinator::new(N::start(sites.collect()))
            .ask(&Query::new("a", "b").with_conditions(conditions("via _{6}")));
        let [Cause::Site(_, failure)] = &causes(answer)[..] else {
            panic!()
        };
        assert!(
            matches!(failure.kind(), FailureKind::Limit | FailureKind::TooLarge)
                && failure.to_string().contains(words),
            "{failure}"
        );
    }
}

fn a_rare_label_keeps_the_product_small<N: Network>() {
    let chain: String = (0..300)
        .map(|node| format!("{node}-q>{} ", node + 1))
        .collect();
    let limits = Limits::default().with(Limit::ProductSize, 5_000);
    let sites = sketch(&(chain + "0-p>7 7-p>9"), 2)
        .fragments()
        .into_iter()
        .map(|fragment| Site::new(fragment).with_limits(limits));
    let query = Query::new("0", "9").with_conditions(conditions("edges p{1,500} | nosuch{3000}"));
    assert_eq!(
        Coordinator::new(N::start(sites.collect())).ask(&query),
        Ok(Answer::True)
    );
}

fn stale_hints_and_rival_owners_are_noticed<N: Network>() {
    let mut coordinator = connect::<N>(&sketch("a>b b>c b:A", 2));
    coordinator
        .transport_mut()
        .inner
        .replace(1, Site::new(sketch("a>b b>c b:B", 2).fragments().remove(1)));
    for pattern in ["via A", "via B"] {
        assert_eq!(
            causes(coordinator.ask(&Query::new("a", "c").with_conditions(conditions(pattern)))),
            [Cause::StaleLabels("b".into())]
        );
    }
    assert_eq!(coordinator.ask(&Query::new("a", "c")), Ok(Answer::True));
    coordinator.transport_mut().inner.silence(1, true);
    assert_eq!(
        coordinator
            .ask(&Query::new("a", "c").with_conditions(conditions("via B")))
            .unwrap()
            .known(),
        None
    );

    let mut coordinator = connect::<N>(&sketch("a>b c d>d a>d", 3));
    let mut rival = sketch("a>b b>c d", 3);
    rival.nodes.get_mut("b").unwrap().0 = 2;
    coordinator
        .transport_mut()
        .inner
        .replace(2, Site::new(rival.fragments().remove(2)));
    for (from, to) in [("a", "c"), ("b", "c")] {
        assert_eq!(
            causes(coordinator.ask(&Query::new(from, to))),
            [Cause::TwoOwners("b".into())]
        );
    }
    assert_eq!(coordinator.ask(&Query::new("a", "d")), Ok(Answer::True));
    assert_eq!(coordinator.ask(&Query::new("d", "c")), Ok(Answer::False));
}

fn a_path_never_splices_two_versions<N: Network + 'static>() {
    let versions =
        ["a>b b>c", "a>c b"].map(|graph| Site::new(sketch(graph, 1).fragments().remove(0)));
    let mut coordinator = connect::<N>(&sketch("a>b b>c", 1));
    let second = versions[1].clone();
    coordinator.transport_mut().before_send = Some(Box::new(move |network, sent| {
        if sent == 1 {
            network.replace(0, second.clone());
        }
    }));
    assert_eq!(
        coordinator
            .path(&Query::new("a", "c"))
            .unwrap()
            .map(|walk| walk.steps.len()),
        Shortest::Found(1)
    );

    coordinator.transport_mut().before_send = Some(Box::new(move |network, sent| {
        network.replace(0, versions[sent % 2].clone())
    }));
    let [Cause::Site(_, failure)] =
        &causes(coordinator.path(&Query::new("a", "c")).map(Answer::from))[..]
    else {
        panic!()
    };
    assert_eq!(failure.kind(), FailureKind::Changed);
}

#[test]
fn what_programs_share_between_threads_can_be_shared() {
    use farreach_core::*;
    fn sends<T: Send>() {}
    fn shares<T: Send + Sync>() {}
    sends::<(
        Coordinator<farreach_transport_mem::MemTransport>,
        Coordinator<farreach_transport_quic::QuicTransport>,
        Writer<'_>,
    )>();
    shares::<(
        Site,
        Fragment,
        Graph,
        Summaries,
        Query<'_>,
        Answer,
        Walk,
        QueryError,
        ChangeError,
        Scratch,
    )>();
}
