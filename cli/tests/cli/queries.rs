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
        let sites = out.split("\n\n").filter(|block| block.starts_with("Site")).enumerate();
        let lines = sites
            .filter(|(index, _)| site.is_none_or(|site| site == *index))
            .flat_map(|(_, block)| block.lines().skip(1));
        lines.map(|line| line.trim().to_string()).collect::<Vec<_>>()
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
    on_figure1("query", &["Anne", "Mark"]).gives(2, "error").says("no site has a node named \"Anne\"");
    on_figure1("query", &["Ann", " mark"]).gives(2, "error").says("did you mean \"Mark\"?");
    on_figure1("query", &["Ann", "Mark", "--via", "DB (HR"]).gives(2, "error").says("\n  DB (HR\n     ^\n");
    on_figure1("query", &["Ann", "Mark", "--via", "日本 & x"])
        .gives(2, "error")
        .says("\n  日本 & x\n       ^\n");
    on_figure1("query", &["Ann", "Mark", "--via", "((A{999}){999}){999}"])
        .gives(2, "error")
        .says("limit of 4096 states");
    on_figure1("query", &["Ann", "Mark", "--via", "hr*"])
        .gives(1, "false")
        .says("no site has the label \"hr\"");
    on_figure1("query", &["Ann", "Mark", "--within", "-1"]).gives(2, "").says("is negative");
    run(&[&["query", "-", "a", "b"]], "from,to\na,b\nc\n").gives(2, "").says("line 3");
    run(&[&["query", "no such file", "a", "b"]], "").gives(2, "").says("no such file");
    run(&[&["query", "-", "--batch", "-"]], "").gives(2, "").says("standard input");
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
    let lines = run(&[&["distance"], FIGURE1, &["--batch", "-", "--json"]], batch).json();
    assert_eq!(lines[0], json!({"id": "a", "answer": true, "distance": 6}));
    assert_eq!(lines[1], json!({"id": [2], "error": "no site has a node named \"Anne\""}));
    assert_eq!(lines[4], json!({"answer": false}));
    run(&[&["query"], FIGURE1, &["--batch", "-", "--within", "5"]], "from,to,within\nAnn,Mark,\nAnn,Mark,6")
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
    let (mut input, mut lines) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for (from, to, answer) in [("Ann", "Mark", "true"), ("Mark", "Ann", "false")] {
        writeln!(input, "{}\n", json!({"from": from, "to": to})).unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), answer);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn stats_show_one_visit_and_a_warm_second_query() {
    let lines =
        run(&[&["query"], FIGURE1, &["--batch", "-", "--json", "--stats"]], "from,to\nAnn,Mark\nAnn,Mark")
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
fn a_closed_pipe_ends_the_command_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = farreach().arg("query").args(FIGURE1).args(["Ann", "Mark"]).stdout(writer).output().unwrap();
    assert_eq!(output.status.code(), Some(141));
    assert!(!String::from_utf8_lossy(&output.stderr).contains("error"));
}
