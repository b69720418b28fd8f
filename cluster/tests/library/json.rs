//! The JSON form of queries and answers, byte for byte.

use farreach_cluster::{BadQueryKind, ConditionSpec, ListSpec, QueryFile, listed_node_json};
use farreach_import::MAX_LINE_BYTES;

use crate::*;

/// The responses to a batch, on the example graph.
fn batch(bytes: impl AsRef<[u8]>, defaults: &ConditionSpec) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let mut file = QueryFile::open(write(&folder, "batch", bytes), defaults).unwrap();
    let mut cluster = open_figure1(ClusterOptions::new());
    let mut lines = Vec::new();
    while let Some(responses) = cluster.ask_next(Question::Existence, &mut file).unwrap() {
        lines.extend(responses.map(|response| response.to_json()));
    }
    lines
}

#[test]
fn values_keep_their_exact_text() {
    for (text, expected) in [
        (
            r#"{"id": [1.0], "from": 18446744073709551616, "to": "\u00e9", "within": 0.1234567899, "weighted": true}"#,
            r#"{"id": [1.0], "from": "18446744073709551616", "to": "é", "within": 0.123456789, "weighted": true}"#,
        ),
        (
            r#"{"from": "007", "t\u006f": -1, "within": "6", "via": "A*", "edges": "p/q", "id": null, "weighted": null}"#,
            r#"{"from": "007", "to": "-1", "within": 6, "via": "A*", "edges": "p/q"}"#,
        ),
    ] {
        assert_eq!(QuerySpec::from_json(text).unwrap().to_json(), expected);
    }
}

#[test]
fn a_bad_line_keeps_its_id_and_spares_the_rest() {
    let name = "x".repeat(2 * MAX_LINE_BYTES);
    let long = format!(r#"{{"id": 7, "from": "{name}"}}"#);
    for (line, start) in [
        (
            &br#"{"form": "a", "to": "b", "id": 7}"#[..],
            r#"{"id": 7, "error": "unknown key \"form\""#,
        ),
        (
            br#"{"via": null, "via": "b", "id": 7}"#,
            r#"{"id": 7, "error": "the key \"via\" is repeated"#,
        ),
        (
            br#"{"id": 7, "from": "a"}"#,
            r#"{"id": 7, "error": "\"to\" is missing"#,
        ),
        (
            br#"{"id": 7, "from": 1.5, "to": "b"}"#,
            r#"{"id": 7, "error": "\"from\" must be a string"#,
        ),
        (
            br#"{"id": 7, "from": "a", "to": "b", "within": -1}"#,
            r#"{"id": 7, "error": "\"within\" is a negative number"#,
        ),
        (
            br#"{"id": 7, "from": "a", "to": "b"} x"#,
            r#"{"id": 7, "error": "bad JSON"#,
        ),
        (
            b"{\"id\": 7, \"from\": \"\xff\", \"to\": \"b\"}",
            r#"{"id": 7, "error": "the line is not valid UTF-8; save the batch as UTF-8"#,
        ),
        (
            b"{\"id\": \"\xff\", \"from\": \"a\", \"to\": \"b\"}",
            r#"{"error": "the line is not valid UTF-8"#,
        ),
        (long.as_bytes(), r#"{"id": 7, "error": "the line is longer"#),
        (b"[1]", r#"{"error": "the line is not a JSON object"#),
        (
            b"oops",
            r#"{"error": "the line is not JSON; a table of queries needs a header such as from,to"#,
        ),
    ] {
        let text = [line, b"\n{\"from\": \"Ann\", \"to\": \"Mark\"}\n"].concat();
        let found = batch(text, &ConditionSpec::new());
        assert!(found[0].starts_with(start), "{}", found[0]);
        assert_eq!(found[1..], [r#"{"answer": true}"#]);
    }
}

#[test]
fn a_table_s_rows_are_queries_and_take_the_defaults() {
    let text =
        "id;from;to;within\n007;Ann;Mark;6,5\n2;Ann;Mark;\n3;Ann;;\n4;Ann;Mark;far\n5;a;b;1;x\n";
    let found = batch(text, &ConditionSpec::new().within(5));
    assert_eq!(
        found[..4],
        [
            r#"{"id": "007", "answer": true}"#,
            r#"{"id": "2", "answer": false}"#,
            r#"{"id": "3", "error": "\"to\" is missing or empty"}"#,
            r#"{"id": "4", "error": "\"within\" is not a number: \"far\""}"#,
        ]
    );
    assert_has(&found[4], r#"{"id": "5", "error": "column 5 has a value"#);
}

#[test]
fn texts_that_are_no_queries_get_responses_in_their_order() {
    let texts = [
        r#"{"id": 1, "from": "Ann", "to": "Mark"}"#,
        r#"{"id": 2, "from": "Ann""#,
        r#"{"id": 3, "from": "Mark", "to": "Ann"}"#,
    ];
    let kind = |text| QuerySpec::from_json(text).unwrap_err().kind();
    assert_eq!(kind(texts[1]), BadQueryKind::Syntax);
    assert_eq!(kind("{}"), BadQueryKind::Field);

    let mut cluster = open_figure1(ClusterOptions::new());
    let responses = cluster.ask_all(Question::Distance, texts.map(QuerySpec::from_json));
    let lines: Vec<_> = responses.iter().map(|one| one.to_json()).collect();
    assert_eq!(
        lines,
        [
            r#"{"id": 1, "answer": true, "distance": 6}"#,
            r#"{"id": 2, "error": "bad JSON at column 23: EOF while parsing an object"}"#,
            r#"{"id": 3, "answer": false}"#,
        ]
    );
}

#[test]
fn a_path_has_exact_decimals_and_nothing_that_drives_a_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let text = "from,to,label,weight\na,b\u{202e}é,p,123456789.000000001\nc,b\u{202e}é,,0.2\n";
    let options = ClusterOptions::new().with_partitioning(Partitioning::new().with_sites(1));
    let mut cluster = Cluster::open(write(&folder, "g.csv", text), &options, &mut ignore).unwrap();
    let conditions = ConditionSpec::new().weighted().edges("p ^_");
    let query = QuerySpec::new("a", "c").with_conditions(conditions);
    assert_eq!(
        cluster.ask(Question::Path, query).to_json(),
        concat!(
            r#"{"answer": true, "distance": 123456789.200000001, "path": ["a", "b\u202eé", "c"], "#,
            r#""steps": [{"to": "b\u202eé", "site": "0", "label": "p", "direction": "forward", "#,
            r#""weight": 123456789.000000001}, "#,
            r#"{"to": "c", "site": "0", "label": null, "direction": "backward", "weight": 0.2}]}"#
        )
    );
    assert_eq!(
        listed_node_json("\"\n\u{1b}\u{7f}\u{9b}"),
        r#"{"node": "\"\n\u001b\u007f\u009b"}"#
    );
}

#[test]
fn a_list_and_a_site_have_their_own_objects() {
    let folder = split_figure1(SplitOptions::new().with_private_interiors());
    let mut cluster = open(&folder, Intent::Ask);
    let list = ListSpec::reached_from("Mark");
    assert_eq!(
        cluster.count(&list).unwrap().to_json(),
        r#"{"count": 1, "withheld": 0, "complete": true}"#
    );
    assert_eq!(
        cluster.count(&list.limit(5)).unwrap().to_json(),
        r#"{"count": 1, "withheld": 0, "complete": true, "limit_reached": false}"#
    );
    assert_eq!(
        cluster.status()[0].to_json(),
        concat!(
            r#"{"site": "DC1", "up": true, "state": "stored", "nodes": 4, "edges": 5, "#,
            r#""in_nodes": 1, "virtual_nodes": 3, "cross_edges": 3, "linked": true, "#,
            r#""private": true, "writable": false}"#
        )
    );
}
