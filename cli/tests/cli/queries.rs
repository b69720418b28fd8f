//! Questions on an edge file.

use std::{
    io::{BufRead, BufReader, Write},
    process::Stdio,
};

use serde_json::json;

use crate::{FIGURE1, Ran, farreach, run};

fn on_figure1(command: &str, args: &[&str]) -> Ran {
    run(&[&[command], FIGURE1, args], "")
}

#[test]
fn the_papers_queries() {
    on_figure1("query", &["Ann", "Mark"]).gives(0, "true");
    on_figure1("query", &["Mark", "Ann"]).gives(1, "false");
    on_figure1("query", &["Ann", "Mark", "--within", "6"]).gives(0, "true");
    on_figure1("query", &["Ann", "Mark", "--within", "5"]).gives(1, "false");
    on_figure1("query", &["Ann", "Mark", "--via", "DB* | HR*"]).gives(0, "true");
    on_figure1("query", &["Ann", "Mark", "--via", "DB*"]).gives(1, "false");
    on_figure1("distance", &["Ann", "Mark"]).gives(0, "6");
    on_figure1("distance", &["Ann", "Mark", "--via", "DB _*"]).gives(0, "9");
    on_figure1("distance", &["Mark", "Ann"]).gives(1, "unreachable");
}

#[test]
fn explain_shows_the_equations_of_examples_3_5_and_7() {
    let equations = |args: &[&str], site: Option<usize>| {
        let out = on_figure1("explain", &[&["Ann", "Mark", "--flat"], args].concat()).out;
        let sites = out
            .split("\n\n")
            .filter(|block| block.starts_with("Site"))
            .enumerate();
        let lines = sites
            .filter(|(index, _)| site.is_none_or(|site| site == *index))
            .flat_map(|(_, block)| block.lines().skip(1));
        lines
            .map(|line| line.trim().to_string())
            .collect::<Vec<_>>()
    };
    let example3 = [
        "x(Ann) = x(Mat) ∨ x(Pat)",
        "x(Fred) = x(Emmy)",
        "x(Mat) = x(Fred)",
        "x(Emmy) = x(Fred) ∨ x(Ross)",
        "x(Jack) = x(Fred)",
        "x(Pat) = x(Jack)",
        "x(Ross) = true",
    ];
    assert_eq!(equations(&[], None), example3);
    let example5 = [
        "x(Mat) = min(x(Fred) + 1)",
        "x(Emmy) = min(x(Fred) + 3, x(Ross) + 1)",
        "x(Jack) = min(x(Fred) + 3)",
    ];
    assert_eq!(equations(&["--within", "6"], Some(1)), example5);
    assert_eq!(
        equations(&["--via", "DB* ∪ HR*"], Some(1)),
        ["x(Mat, HR) = x(Fred, HR)", "x(Emmy, HR) = x(Ross, HR)"]
    );
}

#[test]
fn bad_input_is_named() {
    on_figure1("query", &["Anne", "Mark"])
        .gives(2, "error")
        .says("no site has a node named \"Anne\"");
    on_figure1("query", &["Ann", " mark"])
        .gives(2, "error")
        .says("did you mean \"Mark\"?");
    on_figure1("query", &["Ann", "Mark", "--via", "DB (HR"])
        .gives(2, "error")
        .says("\n  DB (HR\n     ^\n");
    on_figure1("query", &["Ann", "Mark", "--via", "日本 & x"])
        .gives(2, "error")
        .says("\n  日本 & x\n       ^\n");
    on_figure1("query", &["Ann", "Mark", "--via", "((A{999}){999}){999}"])
        .gives(2, "error")
        .says("limit of 4096 states");
    on_figure1("query", &["Ann", "Mark", "--via", "hr*"])
        .gives(1, "false")
        .says("no site has the label \"hr\"");
    on_figure1("query", &["Ann", "Mark", "--within", "-1"])
        .gives(2, "")
        .says("is a negative number");
    run(&[&["query", "-", "a", "b"]], "from,to\na,b\nc\n")
        .gives(2, "")
        .says("line 3");
    run(&[&["query", "no such file", "a", "b"]], "")
        .gives(2, "")
        .says("no such file");
    run(&[&["query", "-", "--batch", "-"]], "")
        .gives(2, "")
        .says("standard input");
}

#[test]
fn a_batch_answers_every_line_in_order() {
    let batch = r#"{"id": "a", "from": "Ann", "to": "Mark", "via": "DB* | HR*"}
        {"id": [2], "from": "Ann", "to": "Anne"}
        {"from": "Ann", "to": "Mark", "colour": "red"}
        not json
        {"from": "Ann", "to": "Mark", "within": 5}"#;
    run(&[&["query"], FIGURE1, &["--batch", "-"]], batch)
        .gives(2, "true\nerror\nerror\nerror\nfalse")
        .says("line 3")
        .says("colour");
    let lines = run(
        &[&["distance"], FIGURE1, &["--batch", "-", "--json"]],
        batch,
    )
    .json();
    assert_eq!(lines[0], json!({"id": "a", "answer": true, "distance": 6}));
    assert_eq!(
        lines[1],
        json!({"id": [2], "error": "no site has a node named \"Anne\""})
    );
    assert_eq!(lines[4], json!({"answer": false}));
    run(
        &[&["query"], FIGURE1, &["--batch", "-", "--within", "5"]],
        "from,to,within\nAnn,Mark,\nAnn,Mark,6",
    )
    .gives(0, "false\ntrue");
}

#[test]
fn standard_input_is_answered_as_it_arrives() {
    let mut child = farreach()
        .arg("query")
        .args(FIGURE1)
        .args(["--batch", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    for (from, to, answer) in [("Ann", "Mark", "true"), ("Mark", "Ann", "false")] {
        writeln!(input, "{}\n", json!({"from": from, "to": to})).unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), answer);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn stats_show_one_visit_and_a_warm_second_query() {
    let lines = run(
        &[&["query"], FIGURE1, &["--batch", "-", "--json", "--stats"]],
        "from,to\nAnn,Mark\nAnn,Mark",
    )
    .json();
    let stat = |line: usize, name: &str| lines[line]["stats"][name].as_u64().unwrap();
    assert_eq!((stat(0, "visits"), stat(1, "visits")), (1, 1));
    assert!(
        stat(1, "bytes_received") < stat(0, "bytes_received") / 2
            && stat(1, "bytes_sent") > 0
            && stat(0, "micros") > 0
    );
}

#[test]
fn weights_are_refused_with_their_line_only_when_used() {
    let ask = |flags: &[&str], edges| {
        run(
            &[&["distance", "-", "a", "c"], flags],
            &format!("from,to,weight\na,b,0.1\n{edges}"),
        )
    };
    ask(&["--weighted"], "b,c,0.2\na,c,7").gives(0, "0.3");
    for bad in ["b,c,-2", "b,c,heavy"] {
        ask(&["--weighted"], bad).gives(2, "error").says("line 3");
        ask(&[], bad).gives(0, "2");
    }
}

#[test]
fn a_path_shows_each_steps_site_label_and_direction() {
    let path = |flags: &[&str]| {
        run(
            &[
                &[
                    "path",
                    "-",
                    "a",
                    "c",
                    "--sites=1",
                    "--edges=p/^q",
                    "--weighted",
                ],
                flags,
            ],
            "from,to,label,weight\na,b,p,1.5\nc,b,q,2",
        )
    };
    path(&[]).gives(0, "a -[p 1.5 @0]-> b <-[q 2 @0]- c");
    let line = path(&["--json"]).json().remove(0);
    assert_eq!(
        (&line["path"], &line["distance"]),
        (&json!(["a", "b", "c"]), &json!(3.5))
    );
    assert_eq!(
        line["steps"][1],
        json!({"to": "c", "site": "0", "label": "q", "direction": "backward", "weight": 2})
    );
}

#[test]
fn lists_can_be_limited_and_counted() {
    on_figure1("list", &["--to", "Walt", "--count"]).gives(0, "2");
    assert_eq!(
        on_figure1("list", &["--from", "Ann", "--limit", "3"])
            .out
            .lines()
            .count(),
        3
    );
    let lines = on_figure1("list", &["--from", "Mark", "--json", "--limit", "2"]).json();
    assert_eq!(
        lines,
        [
            json!({"node": "Mark"}),
            json!({"count": 1, "withheld": 0, "complete": true, "limit_reached": false})
        ]
    );
    on_figure1("list", &["--from", "Nobody"])
        .gives(2, "")
        .says("Nobody");
}

#[test]
fn odd_names_stay_text_in_every_output() {
    let odd = "x\"\\\n\u{1b}[2J&lt;\u{9b}";
    let edges = "from,to\na,\"x\"\"\\\n\u{1b}[2J&lt;\u{9b}\"\n\"x\"\"\\\n\u{1b}[2J&lt;\u{9b}\",b\n";
    let ask = |command, flags: &[&str]| {
        run(
            &[&[command, "-", "--partition=hash", "--sites=9"], flags],
            edges,
        )
    };
    assert_eq!(ask("path", &["a", "b", "--json"]).json()[0]["path"][1], odd);
    assert_eq!(ask("list", &["--from", "a"]).out.lines().count(), 3);
    let dot = ask("explain", &["a", "b", "--dot"]);
    assert!(
        dot.out
            .contains(r#"label="x(\"x\\\"\\\\\\n\\u001b[2J&amp;lt;\\u009b\")""#),
        "{}",
        dot.out
    );
    for ran in [
        dot,
        ask("path", &["a", "b"]),
        ask("path", &["a", "b", "--json"]),
        ask("explain", &["a", "b"]),
        ask("query", &["a", &odd.to_uppercase()]),
    ] {
        assert!(!(ran.out + &ran.err).contains(['\u{1b}', '\u{9b}']));
    }
}

#[test]
fn import_says_what_it_read() {
    let ran = run(
        &[&["query", "-", "a", "b"]],
        "from,to,label,colour\na,b,p,red\na,b,p,blue\nb,c,q,red",
    );
    ran.says(
        "read 3 nodes, 2 edges, 0 node labels, 2 edge labels; 1 duplicate edge merged; columns ignored: ",
    )
    .says("colour");
}

#[test]
fn a_generated_graph_is_repeatable_and_can_be_queried() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_string();
    let generate = |out: &str, more: &[&str]| {
        run(
            &[
                &[
                    "generate",
                    "--nodes=300",
                    "--edges=900",
                    "--labels=9",
                    "--seed=4",
                    "--out",
                    &path(out),
                ],
                more,
            ],
            "",
        )
    };
    generate("one", &[]).gives(0, "");
    generate("one", &[]).gives(2, "").says("--force");
    generate("two", &["--queries=20"]).gives(0, "");
    assert_eq!(
        std::fs::read(path("one/edges.tsv")).unwrap(),
        std::fs::read(path("two/edges.tsv")).unwrap()
    );
    for class in ["reach", "bounded", "via"] {
        let ran = run(
            &[&[
                "query",
                &path("two/edges.tsv"),
                "--labels",
                &path("two/labels.tsv"),
                "--batch",
                &path(&format!("two/{class}.jsonl")),
            ]],
            "",
        );
        assert_eq!(
            (
                ran.says("300 nodes, 900 edges, 9 node labels").status,
                ran.out.lines().count()
            ),
            (0, 20)
        );
    }
}
