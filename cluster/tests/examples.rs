//! Runs the examples as programs, and checks what they do.
//!
//! Cargo does not rebuild an example for every way of running tests. So this program has their code
//! in it, and runs itself again as each.

#[path = "../examples/ask.rs"]
mod ask;
#[path = "../examples/serve.rs"]
mod serve;

use std::{
    env,
    error::Error,
    io::{BufRead, BufReader},
    path::Path,
    process::{Child, Command, Stdio},
};

use farreach_cluster::{
    Cluster, ClusterFile, ClusterOptions, Member, NewCluster, QuerySpec, Question, SplitOptions,
};
use farreach_core::Change;
use farreach_import::{Partitioning, ReadOptions};

const ROLE: &str = "FARREACH_EXAMPLE";
const FIGURE1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/figure1.csv");

fn main() -> Result<(), Box<dyn Error>> {
    match env::var(ROLE).as_deref() {
        Ok("ask") => return ask::main(),
        Ok("serve") => return serve::main(),
        _ => {}
    }
    if env::args().any(|arg| arg == "--ignored" || arg == "--list") {
        return Ok(());
    }
    ask_loads_a_csv_and_answers();
    println!("example ask ... ok");
    serve_keeps_a_change_across_restarts();
    println!("example serve ... ok");
    Ok(())
}

fn ask_loads_a_csv_and_answers() {
    let ask = |from, to| example("ask").args([FIGURE1, from, to]).output().unwrap();
    assert_eq!(ask("Ann", "Mark").stdout, b"Ann reaches Mark in 6 edges\n");
    assert_eq!(
        ask("Mark", "Ann").stdout,
        b"Mark does not reach Ann within 6 edges\n"
    );
    let refused = ask("Anne", "Mark");
    assert!(!refused.status.success());
    assert!(String::from_utf8_lossy(&refused.stderr).contains("no site has a node named"));
}

fn serve_keeps_a_change_across_restarts() {
    let folder = tempfile::tempdir().unwrap();
    let one_site = Partitioning::new().with_sites(1);
    NewCluster::at(&folder, SplitOptions::new())
        .unwrap()
        .split(FIGURE1, &ReadOptions::new(), &one_site, &mut |_| {})
        .unwrap();

    let mut first = RunningExample::start(folder.path());
    assert_eq!(first.mark_reaches_ann(), Some(false));
    let change = Change::add_edge("Mark", "Ann", None, None);
    first.cluster.update(&[change]).unwrap();
    assert_eq!(first.mark_reaches_ann(), Some(true));
    // A kill gives it no chance to store anything that it had not stored already.
    first.child.kill().unwrap();
    first.child.wait().unwrap();

    let mut second = RunningExample::start(folder.path());
    assert_eq!(second.mark_reaches_ann(), Some(true));
    // Waiting closes its standard input.
    assert!(second.child.wait().unwrap().success());
}

fn example(name: &str) -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    command.env(ROLE, name);
    command
}

/// It ends with this program at the latest, since its standard input closes then.
struct RunningExample {
    child: Child,
    cluster: Cluster,
}

impl RunningExample {
    fn start(split_folder: &Path) -> Self {
        let mut child = example("serve")
            .args(ClusterFile::site_folders(split_folder).unwrap())
            .arg("127.0.0.1:0")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let line = lines.next().unwrap().unwrap();
        let address = line.strip_prefix("listening on ").unwrap();

        let path = split_folder.join("cluster.toml");
        let key = ClusterFile::read(&path).unwrap().members()[0].public_key();
        ClusterFile::write(&path, "admin.key", &[Member::new("0", address, key)]).unwrap();
        let cluster = Cluster::open(&path, &ClusterOptions::new(), &mut |_| {}).unwrap();
        Self { child, cluster }
    }

    fn mark_reaches_ann(&mut self) -> Option<bool> {
        let query = QuerySpec::new("Mark", "Ann");
        let response = self.cluster.ask(Question::Existence, query);
        response.outcome().known()
    }
}
