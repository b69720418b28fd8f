//! Graphs that break recursion, or that have exponentially many walks.

use farreach_core::{Answer, Coordinator, Form, Graph, Query, Shortest, Site};
use farreach_tests::network::Network;

on_every_transport!(
    a_million_node_chain_needs_no_stack,
    a_clique,
    chained_diamonds,
    loops_and_loners
);

/// Every node is named by its number and has the label `A`.
pub fn numbered(
    nodes: usize,
    edges: impl Iterator<Item = (usize, usize)>,
    sites: usize,
    owner: impl Fn(usize) -> usize,
) -> Vec<Site> {
    let mut graph = Graph::new();
    let ids: Vec<_> = (0..nodes)
        .map(|node| graph.add_node(&node.to_string()).unwrap())
        .collect();
    ids.iter()
        .for_each(|&node| graph.add_label(node, "A").unwrap());
    edges.for_each(|(from, to)| graph.add_edge(ids[from], ids[to], None, None).unwrap());
    graph
        .split(sites, |node| owner(node.index()))
        .unwrap()
        .fragments()
        .map(Site::new)
        .collect()
}

/// Asks all three classes of a pair whose distance is known.
fn check<N: Network>(
    coordinator: &mut Coordinator<N>,
    from: usize,
    to: usize,
    distance: Option<u64>,
) {
    let query = Query::new(from.to_string(), to.to_string());
    let mut ask = |query: Query<'_>| coordinator.ask(&query).unwrap().known().unwrap();
    assert_eq!(ask(query.clone()), distance.is_some());
    assert_eq!(
        ask(query.clone().via("(A*)*".parse().unwrap())),
        distance.is_some()
    );
    assert_eq!(
        ask(query.clone().via("B*".parse().unwrap())),
        distance.is_some_and(|distance| distance < 2)
    );
    assert_eq!(
        ask(query.clone().within(distance.unwrap_or(u64::MAX))),
        distance.is_some()
    );
    assert!(
        distance.is_none_or(|distance| distance == 0 || !ask(query.clone().within(distance - 1)))
    );
}

fn a_million_node_chain_needs_no_stack<N: Network>() {
    const LAST: usize = 999_999;
    let run = || {
        // One site does its work on this thread, and four change at each step.
        for sites in [1, 4] {
            let chain = numbered(
                LAST + 1,
                (0..LAST).map(|node| (node, node + 1)),
                sites,
                |node| node % sites,
            );
            let mut coordinator = Coordinator::new(N::start(chain));
            check(&mut coordinator, 0, LAST, Some(LAST as u64));
            check(&mut coordinator, LAST, 0, None);
            let path = coordinator
                .path(&Query::new("0", LAST.to_string()))
                .unwrap();
            assert_eq!(path.map(|walk| walk.steps.len()), Shortest::Found(LAST));
        }
    };
    std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(run)
        .unwrap()
        .join()
        .unwrap();
}

fn each_layout<N: Network>(
    nodes: usize,
    edges: &[(usize, usize)],
    test: impl Fn(&mut Coordinator<N>),
) {
    let layouts: [(usize, &dyn Fn(usize) -> usize); 4] = [
        (1, &|_| 0),
        (4, &|node| node % 4),
        (3, &|node| node * 3 / nodes),
        (9, &|node| node % 2 * 5),
    ];
    for (sites, owner) in layouts {
        let mut coordinator = Coordinator::new(N::start(numbered(
            nodes,
            edges.iter().copied(),
            sites,
            owner,
        )));
        for form in [Form::Smaller, Form::Flat, Form::Reduced] {
            coordinator.set_form(form);
            test(&mut coordinator);
        }
    }
}

fn a_clique<N: Network>() {
    let edges: Vec<_> = (0..50)
        .flat_map(|from| {
            (0..50)
                .filter(move |&to| to != from)
                .map(move |to| (from, to))
        })
        .collect();
    each_layout::<N>(51, &edges, |coordinator| {
        check(coordinator, 0, 49, Some(1));
        check(coordinator, 0, 50, None);
        assert_eq!(
            coordinator.ask(&Query::new("3", "3").via("A{60}".parse().unwrap())),
            Ok(Answer::True)
        );
    });
}

fn chained_diamonds<N: Network>() {
    let edges: Vec<_> = (0..300)
        .step_by(3)
        .flat_map(|at| {
            [
                (at, at + 1),
                (at, at + 2),
                (at + 1, at + 3),
                (at + 2, at + 3),
            ]
        })
        .collect();
    each_layout::<N>(301, &edges, |coordinator| {
        check(coordinator, 0, 300, Some(200));
        check(coordinator, 1, 2, None);
        check(coordinator, 300, 0, None);
    });
}

fn loops_and_loners<N: Network>() {
    each_layout::<N>(4, &[(0, 0), (0, 1), (1, 1)], |coordinator| {
        check(coordinator, 0, 1, Some(1));
        check(coordinator, 3, 3, Some(0));
        check(coordinator, 2, 3, None);
        check(coordinator, 1, 0, None);
    });
}
