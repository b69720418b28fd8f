//! Clusters of real processes on loopback.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    net::UdpSocket,
    path::{Path, PathBuf},
    process::{Child, ChildStdin, ChildStdout, Command, Stdio},
    sync::atomic::{AtomicU16, Ordering::Relaxed},
    time::{Duration, Instant},
};

use serde_json::Value;
use tempfile::TempDir;

use crate::{FIGURE1, Ran, cases, farreach, run, run_command, text};

/// The first of so many free ports, from below the range that the system hands out by itself.
pub fn ports(count: u16) -> u16 {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let starts = (0..50).map(|_| {
        12_000 + (std::process::id() % 100) as u16 * 100 + NEXT.fetch_add(count, Relaxed) % 9_000
    });
    starts
        .into_iter()
        .find(|&first| {
            (first..first + count).all(|port| UdpSocket::bind(("127.0.0.1", port)).is_ok())
        })
        .unwrap()
}

/// A process that is killed when this is dropped.
pub struct Running(pub Child);

impl Running {
    /// Returns once the command has said that so many sites listen.
    pub fn start(command: &mut Command, sites: usize) -> Self {
        let mut running = Self(
            command
                .stdin(Stdio::null())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap(),
        );
        let mut lines = BufReader::new(running.0.stderr.take().unwrap())
            .lines()
            .map_while(Result::ok);
        let mut said = String::new();
        let ready = lines
            .by_ref()
            .inspect(|line| said += line)
            .filter(|line| line.starts_with("listening on "))
            .take(sites)
            .count();
        assert_eq!(ready, sites, "{said}");
        std::thread::spawn(|| lines.for_each(drop));
        running
    }

    pub fn signal(&self, signal: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", self.0.id())])
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = (self.0.kill(), self.0.wait());
    }
}

/// A command that stays up and answers queries one by one.
pub struct Session {
    _process: Running,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Session {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command
            .args(["--batch", "-", "--json"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let input = child.stdin.take().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        Self {
            _process: Running(child),
            input,
            output,
        }
    }

    pub fn ask(&mut self, from: &str, to: &str) -> Value {
        let mut line = String::new();
        writeln!(
            self.input,
            "{}",
            serde_json::json!({"from": from, "to": to})
        )
        .unwrap();
        self.output.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }

    /// Asks until the answer is known, and returns it with how long that took.
    pub fn await_answer(&mut self, from: &str, to: &str) -> (bool, Duration) {
        let started = Instant::now();
        loop {
            if let Some(answer) = self.ask(from, to)["answer"].as_bool() {
                return (answer, started.elapsed());
            }
            assert!(
                started.elapsed() < Duration::from_secs(30),
                "the site is not used again"
            );
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

/// A split folder, with a cache of its own.
pub struct Cluster {
    pub home: TempDir,
    pub folder: PathBuf,
    pub file: PathBuf,
}

impl Cluster {
    pub fn split(graph: &[&str], input: &str, sites: u16) -> Self {
        let home = tempfile::tempdir().unwrap();
        let folder = home.path().join("cluster");
        run(
            &[
                &["split"],
                graph,
                &["--out", text(&folder), "--port", &ports(sites).to_string()],
            ],
            input,
        )
        .gives(0, "")
        .says("cross edge");
        Self {
            file: folder.join("cluster.toml"),
            folder,
            home,
        }
    }

    pub fn figure1() -> Self {
        Self::split(FIGURE1, "", 3)
    }

    pub fn site(&self, name: &str) -> PathBuf {
        self.folder.join("sites").join(name)
    }

    pub fn serve(&self, name: &str) -> Running {
        Running::start(farreach().arg("serve").arg(self.site(name)), 1)
    }

    pub fn up(&self, sites: usize) -> Running {
        Running::start(farreach().arg("up").arg(&self.folder), sites)
    }

    pub fn command(&self, command: &str, target: &Path, args: &[&str]) -> Command {
        let mut farreach = farreach();
        farreach
            .env("XDG_CACHE_HOME", self.home.path())
            .arg(command)
            .arg(target)
            .args(args);
        farreach
    }

    /// Runs a command over the network.
    pub fn run(&self, command: &str, args: &[&str], input: &str) -> Ran {
        run_command(&mut self.command(command, &self.file, args), input)
    }

    pub fn run_on_folder(&self, command: &str, args: &[&str], input: &str) -> Ran {
        run_command(&mut self.command(command, &self.folder, args), input)
    }
}

#[test]
fn split_then_up_is_a_working_cluster() {
    let cluster = Cluster::figure1();
    cluster
        .run_on_folder("distance", &["Ann", "Mark"], "")
        .gives(0, "6");
    let mut up = cluster.up(3);
    cluster
        .run("query", &["Ann", "Mark", "--via", "DB* | HR*"], "")
        .gives(0, "true");
    cluster
        .run("query", &["Ann", "Anne"], "")
        .gives(2, "error")
        .says("\"Anne\"");
    cluster
        .run("path", &["Emmy", "Mark"], "")
        .gives(0, "Emmy -[@DC2]-> Ross -[@DC3]-> Mark");
    cluster
        .run("list", &["--from", "Fred", "--count"], "")
        .gives(0, "6");
    assert!(
        cluster
            .run("explain", &["Ann", "Mark"], "")
            .out
            .contains("x(Ross) = true")
    );
    let status = cluster.run("status", &["--json"], "").json();
    assert!(
        status
            .iter()
            .map(|site| site["nodes"].as_u64())
            .eq([Some(4), Some(4), Some(3)])
    );

    run(&[&["serve", text(&cluster.site("DC1"))]], "")
        .gives(2, "")
        .says("in use by another process");
    up.signal("TERM");
    assert!(up.0.wait().unwrap().success());
    let down = cluster.run("status", &[], "");
    assert!(
        down.status == 3 && down.out.matches("down").count() == 3,
        "{down:?}"
    );
}

#[test]
fn split_overwrites_nothing_unasked_and_leaves_nothing_half_made() {
    let cluster = Cluster::figure1();
    let again = |graph: &[&str], more: &[&str], input| {
        run(
            &[&["split"], graph, &["--out", text(&cluster.folder)], more],
            input,
        )
    };
    fs::write(cluster.folder.join("notes.txt"), "mine").unwrap();
    again(&["-"], &[], "a b").gives(2, "").says("--force");
    again(&["-"], &["--force"], "from,to\na")
        .gives(2, "")
        .says("line 2");
    let serving = cluster.serve("DC1");
    again(&["-"], &["--force"], "a b")
        .gives(2, "")
        .says("in use");
    drop(serving);
    cluster
        .run_on_folder("query", &["Ann", "Mark"], "")
        .gives(0, "true");

    again(&["-"], &["--force"], "a b").gives(0, "");
    cluster
        .run_on_folder("query", &["a", "b"], "")
        .gives(0, "true");
    let mut names: Vec<_> = fs::read_dir(&cluster.folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name())
        .collect();
    names.sort();
    assert_eq!(
        names,
        [
            "admin.key",
            "cluster.toml",
            "notes.txt",
            "query.key",
            "sites"
        ]
    );
    assert!(!cluster.site("DC1").exists());
}

#[test]
fn odd_site_names_stay_inside_the_folder_and_stay_text() {
    let sites = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &sites,
        format!(
            "node,site\na,../../x\nb,\"q\"\"\n[[site]]\u{1b}\"\nc,..\nd,{}\n",
            "é".repeat(300)
        ),
    )
    .unwrap();
    let cluster = Cluster::split(
        &["-", "--partition", text(sites.path())],
        "a b\nb c\nc d",
        4,
    );
    assert_eq!(
        (
            fs::read_dir(cluster.home.path()).unwrap().count(),
            fs::read_dir(cluster.site("")).unwrap().count()
        ),
        (1, 4)
    );
    let _up = cluster.up(4);
    assert_eq!(
        cluster.run("path", &["a", "d", "--json"], "").json()[0]["steps"][1]["site"],
        "q\"\n[[site]]\u{1b}"
    );
    let status = cluster.run("status", &[], "").out;
    assert!(status.lines().count() == 5 && !status.contains('\u{1b}'));
}

#[test]
fn keys_are_checked_and_the_cause_is_named() {
    let cluster = Cluster::figure1();
    let other = Cluster::figure1();
    let _up = cluster.up(3);
    for stranger in [
        other.folder.join("admin.key"),
        cluster.site("DC1").join("site.key"),
    ] {
        cluster
            .run("query", &["Ann", "Mark", "--key", text(&stranger)], "")
            .gives(3, "unknown")
            .says("each of the sites DC1, DC2, DC3: it refused this client's key");
    }
    let querier = cluster.folder.join("query.key");
    cluster
        .run("query", &["Ann", "Mark", "--key", text(&querier)], "")
        .gives(0, "true");
    cluster
        .run("link", &["--key", text(&querier)], "")
        .gives(2, "")
        .says("role to administer");

    let original = fs::read_to_string(&cluster.file).unwrap();
    let pin = original
        .split('"')
        .find(|part| part.starts_with("ed25519:"))
        .unwrap();
    let wrong = run(&[&["keygen", "--show", text(&querier)]], "").out;
    fs::write(&cluster.file, original.replace(pin, wrong.trim())).unwrap();
    cluster
        .run("query", &["Ann", "Mark"], "")
        .gives(3, "unknown")
        .says("site DC1: the server at")
        .says("wrong key");
    fs::write(&cluster.file, original.replace("key = \"admin.key\"", "")).unwrap();
    cluster
        .run("query", &["Ann", "Mark"], "")
        .gives(2, "")
        .says("has no key");
}

#[test]
fn a_second_run_is_warm_and_a_damaged_cache_is_dropped() {
    let cluster = Cluster::figure1();
    let _up = cluster.up(3);
    let received = |flags: &[&str]| {
        let line = cluster
            .run(
                "distance",
                &[&["Ann", "Mark", "--json", "--stats"], flags].concat(),
                "",
            )
            .json()
            .remove(0);
        assert_eq!(line["distance"], 6);
        line["stats"]["bytes_received"].as_u64().unwrap()
    };
    let cold = received(&["--no-cache"]);
    let cache = cluster.home.path().join("farreach");
    assert!(!cache.exists());
    assert_eq!(received(&[]), cold);
    assert!(received(&[]) < cold / 2);
    assert_eq!(received(&["--no-cache"]), cold);

    let file = fs::read_dir(cache).unwrap().next().unwrap().unwrap().path();
    let mut bytes = fs::read(&file).unwrap();
    *bytes.iter_mut().nth_back(10).unwrap() ^= 1;
    fs::write(file, bytes).unwrap();
    assert_eq!(received(&[]), cold);
    assert!(received(&[]) < cold / 2);
}

#[test]
#[ignore = "needs the public data"]
fn every_set_on_serving_processes() {
    for (index, &(edges, labels, kinds)) in cases::GRAPHS.iter().enumerate() {
        let files = [
            cases::files(edges, labels),
            vec![format!("--partition={}", ["auto", "hash"][index % 2])],
        ]
        .concat();
        let cluster = Cluster::split(&files.iter().map(String::as_str).collect::<Vec<_>>(), "", 4);
        let _sites = ["0", "1", "2", "3"].map(|site| cluster.serve(site));
        cases::check(
            edges,
            kinds,
            &[text(&cluster.file), "--no-cache", "--timeout", "300"],
        );
    }
}

#[test]
#[ignore = "needs the public data"]
fn flights_on_225_served_sites() {
    let [edges, labels, sites] =
        ["flights.csv", "flights.labels.csv", "flights.sites.csv"].map(cases::graph_file);
    let cluster = Cluster::split(
        &[&edges, "--labels", &labels, "--partition", &sites],
        "",
        225,
    );
    let _up = cluster.up(225);
    cases::check(
        "flights",
        &["via", "edges", "mixed"],
        &[text(&cluster.file), "--no-cache", "--timeout", "300"],
    );
}
