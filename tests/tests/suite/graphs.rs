//! Building a graph by name.

use std::collections::HashSet;

use farreach_core::{Graph, GraphError};

#[test]
fn each_name_is_one_node_whenever_it_first_comes() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut name = || match (random.u32(..8), random.u32(..3_000)) {
        (0, number) => format!("0{number}"),
        (1, number) => format!("{number}000000"),
        (2, number) => format!("a long name, {number}"),
        (_, number) => number.to_string(),
    };
    let owned: Vec<_> = (0..10_000).map(|_| [name(), name()]).collect();
    let edges: Vec<[&str; 2]> = owned.iter().map(|[from, to]| [from.as_str(), to]).collect();
    let mut graph = Graph::new();
    graph.add_named_edges(&edges).unwrap();

    let names: Vec<_> = graph.nodes().map(|(_, name)| name).collect();
    assert_eq!(
        names.len(),
        edges.iter().flatten().collect::<HashSet<_>>().len()
    );
    assert!(
        graph
            .nodes()
            .all(|(node, name)| graph.node(name) == Some(node))
    );
    assert!(
        graph
            .edges()
            .map(|(from, to, ..)| [names[from.index()], names[to.index()]])
            .eq(edges)
    );
    assert_eq!(graph.node("3000"), None);
}

#[test]
fn edges_before_a_bad_name_stay() {
    let mut graph = Graph::new();
    assert_eq!(
        graph.add_named_edges(&[["1", "2"], ["2", ""], ["2", "3"]]),
        Err(GraphError::EmptyName)
    );
    assert_eq!(graph.edges().len(), 1);
}
