//! The MapReduce filters by themselves, and the job on real Spark.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    os::unix::fs::PermissionsExt,
    path::Path,
    process::{Command, Stdio},
    sync::Mutex,
    time::Duration,
};

use crate::{Ran, cases::graph_file, cluster::Running, data, farreach, run, run_command, text};

const ODD_GRAPH: &str = "from,to,label,weight\n\"a\tb\",\" c \",p,1.5\n\" c \",\"d\"\"\ne\",q,2\n\"d\"\"\ne\",日本\u{2028}é,p,0\n007,7,p,1\n";
const ODD_QUERIES: &str = r#"{"from": "a\tb", "to": "日本\u2028é", "edges": "p/q/p", "weighted": true, "within": 3.5}
    {"from": "a\tb", "to": "日本\u2028é", "weighted": true, "within": 3.4}
    {"from": "7", "to": "007", "edges": "^p"}
    {"from": "7", "to": "007"}
    {"from": "c", "to": "7"}"#;
const ODD_ANSWERS: &str = "true\nfalse\ntrue\nfalse\nerror";

#[test]
fn the_filters_answer_as_query_does_and_never_guess() {
    let batch = tempfile::NamedTempFile::new().unwrap();
    fs::write(&batch, ODD_QUERIES).unwrap();
    let job = ["--sites", "5", "--batch", text(batch.path())];
    let records = run(&[&["records", "--sites", "5"]], ODD_GRAPH).out
        + &(0..5)
            .map(|site| format!("{site}\t[\"site\"]\n"))
            .collect::<String>();
    let partials = run(&[&["map"], &job], &records).out;
    let reduce = |partials: &str| run(&[&["reduce"], &job], partials);
    reduce(&partials)
        .gives(2, ODD_ANSWERS)
        .says("no site has a node named \"c\"");
    reduce(&partials.repeat(2)).gives(2, ODD_ANSWERS);

    let lines: Vec<&str> = partials.lines().collect();
    for (line, kept) in (0..lines.len()).flat_map(|line| [(line, 0), (line, lines[line].len() - 9)])
    {
        let damaged: String = lines
            .iter()
            .enumerate()
            .map(|(at, text)| format!("{}\n", if at == line { &text[..kept] } else { text }))
            .collect();
        let ran = reduce(&damaged);
        assert!(
            ran.status == 3
                && ran
                    .out
                    .lines()
                    .zip(ODD_ANSWERS.lines())
                    .all(|(got, right)| got == right || got == "unknown"),
            "{ran:?}"
        );
    }
    let of_other_records = run(
        &[&["map"], &job],
        "0\t[\"node\", \"x\"]\n0\t[\"in-node\", \"y\"]",
    )
    .out;
    reduce(&(partials + &of_other_records))
        .gives(2, "")
        .says("contradicts");
    run(&[&["map"], &job], "0\t[\"edge\", \"x\"]")
        .gives(2, "")
        .says("record 1");
}

#[test]
fn without_spark_it_says_how_to_install_it() {
    let mut command = farreach();
    run_command(
        command
            .args(["spark", "edges.csv", "--batch", "-"])
            .env("PATH", "")
            .env_remove("SPARK_HOME"),
        "",
    )
    .gives(2, "")
    .says("pip install pyspark");
}

/// One at a time: each job is a Java machine that takes all the cores.
fn spark(args: &[&[&str]], queries: &str) -> Ran {
    static ALONE: Mutex<()> = Mutex::new(());
    let _alone = ALONE.lock();
    run(&[&["spark", "--batch", "-"], &args.concat()], queries)
}

fn check_set(set: &str, args: &[&str]) {
    let [queries, answers] = ["jsonl", "answers"]
        .map(|ending| fs::read_to_string(data(&format!("cases/{set}.{ending}"))).unwrap());
    spark(&[args], &queries).gives(0, answers.trim_end());
}

#[test]
#[ignore = "needs Spark and the public data"]
fn the_sets_in_local_mode() {
    check_set(
        "email.via",
        &[
            &graph_file("email.txt"),
            "--labels",
            &graph_file("email.labels.txt"),
        ],
    );
    check_set(
        "flights.edges",
        &[&graph_file("flights.csv"), "--sites", "7"],
    );
    // Unpacked, so that Spark reads it in parts.
    let plain = tempfile::NamedTempFile::with_prefix("notredame").unwrap();
    assert!(
        Command::new("gzip")
            .arg("-dc")
            .arg(graph_file("notredame.txt.gz"))
            .stdout(plain.reopen().unwrap())
            .status()
            .unwrap()
            .success()
    );
    check_set("notredame.reach", &[text(plain.path()), "--part-size", "4"]);
}

#[test]
#[ignore = "needs Spark"]
fn odd_names_survive_and_a_mapper_that_dies_is_run_again() {
    let folder = tempfile::tempdir().unwrap();
    let [graph, binary, died] =
        ["a graph [1].csv", "binary", "died"].map(|file| folder.path().join(file));
    fs::write(
        &graph,
        [0xfeff]
            .into_iter()
            .chain(ODD_GRAPH.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    )
    .unwrap();
    let real = env!("CARGO_BIN_EXE_farreach");
    fs::write(&binary, format!("#!/bin/sh\nif [ $1 = map ] && mkdir {died:?}; then {real:?} \"$@\" | head -c 20; kill -9 $$; fi\nexec {real:?} \"$@\"\n")).unwrap();
    fs::set_permissions(&binary, fs::Permissions::from_mode(0o755)).unwrap();
    spark(&[&[text(&graph), "--binary", text(&binary)]], ODD_QUERIES)
        .gives(2, ODD_ANSWERS)
        .says("line 5");
    assert!(died.exists());
}

#[test]
#[ignore = "needs Spark"]
fn a_large_file_that_spark_would_misread_is_refused() {
    let graph = tempfile::NamedTempFile::with_prefix("edges").unwrap();
    fs::write(
        &graph,
        [
            &b"from,to\n"[..],
            &b"alpha,beta\n".repeat(200_000),
            b"caf\xe9,beta\n",
        ]
        .concat(),
    )
    .unwrap();
    spark(
        &[&[text(graph.path()), "--part-size", "1"]],
        "from,to\nalpha,beta",
    )
    .gives(2, "")
    .says("not plain UTF-8");
}

#[test]
#[ignore = "needs Spark and the public data"]
fn a_set_on_a_standalone_master_with_two_workers() {
    let folder = tempfile::tempdir().unwrap();
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
        .to_string();
    let home = run_command(
        Command::new("python3").args(["-c", "import pyspark; print(pyspark.__path__[0])"]),
        "",
    )
    .out;
    let start = |class: &str, args: &[&str]| {
        let mut command = Command::new(Path::new(home.trim()).join("bin/spark-class"));
        command
            .arg(format!("org.apache.spark.deploy.{class}"))
            .args(["--host", "127.0.0.1", "--webui-port", "0"])
            .args(args);
        command
            .env("SPARK_LOCAL_IP", "127.0.0.1")
            .env("SPARK_HOME", home.trim())
            .env(
                "SPARK_DAEMON_JAVA_OPTS",
                "-Dspark.master.rest.enabled=false",
            );
        Running(
            command
                .stdin(Stdio::null())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    };
    let _master = start("master.Master", &["--port", &port]);
    let url = format!("spark://127.0.0.1:{port}");
    assert!((0..600).any(|_| {
        (
            std::thread::sleep(Duration::from_millis(100)),
            TcpStream::connect(format!("127.0.0.1:{port}")),
        )
            .1
            .is_ok()
    }));
    let work = ["one", "two"].map(|name| folder.path().join(name));
    let _workers = work.each_ref().map(|work| {
        start(
            "worker.Worker",
            &[
                "--cores",
                "1",
                "--memory",
                "1G",
                "--work-dir",
                text(work),
                &url,
            ],
        )
    });
    let settings = [
        "driver.host=127.0.0.1",
        "driver.bindAddress=127.0.0.1",
        "ui.enabled=false",
        "cores.max=2",
        "scheduler.minRegisteredResourcesRatio=1",
        "scheduler.maxRegisteredResourcesWaitingTime=120s",
    ];
    let settings = settings.map(|setting| format!("--conf=spark.{setting}"));
    let files = ["email.txt", "email.labels.txt"].map(graph_file);
    check_set(
        "email.via",
        &[
            &[&files[0], "--labels", &files[1], "--master", &url][..],
            &settings.each_ref().map(String::as_str),
        ]
        .concat(),
    );
    assert!(
        work.iter()
            .all(|work| fs::read_dir(work).unwrap().count() == 1),
        "both workers had an executor"
    );
}

#[test]
#[ignore = "needs Spark"]
fn the_readers_notices_come_back_from_the_executors() {
    let graph = tempfile::NamedTempFile::with_prefix("graph").unwrap();
    fs::write(&graph, "from,to,km\na,b,7\n").unwrap();
    spark(&[&[text(graph.path())]], r#"{"from": "a", "to": "b"}"#)
        .gives(0, "true")
        .says("ignoring \"km\"");
}
