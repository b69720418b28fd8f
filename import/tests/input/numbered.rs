//! DIMACS, Matrix Market and METIS.

use crate::*;

fn matrix(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix coordinate {kind}\n% a comment\n{body}")
}

#[track_caller]
fn assert_graph(name: &str, text: &str, nodes: usize, expected: &str) {
    let import = read_named(name, text, &[]).unwrap();
    assert_eq!(
        (import.graph().nodes().len(), edges(&import).as_str()),
        (nodes, expected),
        "{text:?}"
    );
    assert_eq!(import.notices(), []);
}

#[test]
fn dimacs_has_weighted_arcs_and_declared_nodes() {
    let text = "c roads\np sp 4 2\n\na 1 2 5\nc more\na 02 3 1\n";
    assert_graph("g", text, 4, "1>2=5 / 2>3");
    assert_graph(
        "g",
        &("c a long preface\n".repeat(500) + text),
        4,
        "1>2=5 / 2>3",
    );
    let bare = read("a 1 18446744073709551615 5", &[]).unwrap();
    assert_eq!(edges(&bare), "1>18446744073709551615=5");
    assert_has(&bare.notices()[0].to_string(), &["no \"p sp\" line"]);
}

#[test]
fn matrix_market_mirrors_what_is_symmetric() {
    assert_graph(
        "g",
        &matrix("real general", "3 3 2\n1 2 .5\n2 2 1e1\n"),
        3,
        "1>2=0.5 / 2>2=10",
    );
    assert_graph(
        "g",
        &matrix("Pattern SYMMETRIC", "2 2 2\n2 1\n2 2"),
        2,
        "2>1 / 1>2 / 2>2",
    );
}

#[test]
fn values_that_are_not_lengths_refuse_only_weights() {
    for (kind, entry, count, fault) in [
        ("real general", "2 1 -3", 1, "line 4"),
        ("complex hermitian", "2 1 3 4", 2, "complex"),
        ("integer skew-symmetric", "2 1 3", 2, "negative"),
    ] {
        let graph = read(matrix(kind, &format!("2 2 1\n{entry}\n")), &[])
            .unwrap()
            .into_graph();
        assert_eq!(graph.edges().len(), count);
        assert_has(graph.weight_fault().unwrap(), &[fault]);
    }
}

#[test]
fn metis_has_every_variant() {
    for text in [
        "% c\n3 1\n3\n\n% c\n1\n",
        "3 1 10\n9 3\n9\n9 1",
        "3 1 100\n9 3\n9\n9 1\n\n",
        "3 1 110 2\n7 8 9 3\n7 8 9\n7 8 9 1\n",
    ] {
        assert_graph("g.graph", text, 3, "1>3 / 3>1");
    }
    for text in [
        "3 1 1\n2 5\n1 5\n",
        "3 1 011\n9 2 5\n9 1 5\n9\n",
        "3 1 111 2\n7 8 9 2 5\n7 8 9 1 5\n7 8 9\n",
    ] {
        assert_graph("g.graph", text, 3, "1>2=5 / 2>1=5");
    }
}

#[test]
fn a_file_must_bear_out_what_it_declares() {
    for (name, text, part) in [
        ("g", "p sp 2 2\na 1 2 5\n", "declares 2 arcs but has 1"),
        ("g", "p sp 2 0\na 1 2 5\n", "declares 0 arcs but has 1"),
        ("g", "p sp 2 1\na 1 3 5\n", "line 2: there is no node 3"),
        ("g", "p sp 2 1\na 1 2\n", "line 2: expected"),
        ("g", "p edge 2 1\ne 1 2\n", "p sp"),
        (
            "g",
            "p sp 4000000000 1\na 1 4000000000 5\n",
            "limit on unused nodes",
        ),
        ("g", "p sp 5000000000 0\n", "4,294,967,294"),
        (
            "g",
            &matrix("pattern general", "2 2 99999999999999\n1 2\n"),
            "cut short",
        ),
        ("g", &matrix("pattern general", "2 2 1\n0 1\n"), "no node 0"),
        ("g", &matrix("pattern general", "2 3 1\n1 2\n"), "2 by 3"),
        ("g", &matrix("real general", "2 2 1\n1 2\n"), "3 numbers"),
        (
            "g",
            "%%MatrixMarket matrix array real general\n1 1\n1\n",
            "dense",
        ),
        ("g.mtx", "2 2 1\n1 2\n", "banner"),
        ("g.graph", "4000000000 2\n2\n1 3\n", "cut short"),
        ("g.graph", "3 2\n2\n1 3\n", "cut short"),
        ("g.graph", "3 1\n2\n3\n\n", "only one of its ends"),
        ("g.graph", "2 1 1\n2\n1\n", "no weight"),
        (
            "g.graph",
            "2 1 10 99999999999999\n2\n1\n",
            "lacks a size or weight",
        ),
        ("g.graph", "1 2\n2 3\n3 4\n", "--format edges"),
    ] {
        assert_refused(name, text, &[], &[part]);
    }
}
