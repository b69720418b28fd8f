//! The command, run as users run it.

mod cases;
mod cluster;
mod failures;
mod federation;
mod firmware;
mod flags;
mod golden;
mod manners;
mod mapreduce;
mod namespaces;
mod queries;
mod readme;
mod suites;
mod updates;

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

const FIGURE1: &[&str] = &[
    "examples/figure1.csv",
    "--labels",
    "examples/figure1.labels.csv",
    "--partition",
    "examples/figure1.sites.csv",
];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A file among the public graphs and test suites, which are not shipped.
fn data(path: &str) -> PathBuf {
    let folder =
        std::env::var_os("FARREACH_DATA").expect("FARREACH_DATA names the folder of public data");
    root().join(folder).join(path)
}

fn farreach() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_farreach"));
    command
        .current_dir(root())
        .env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
        .env_remove("FARREACH_KEY");
    command
}

#[derive(Debug)]
struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Ran {
    fn json(&self) -> Vec<serde_json::Value> {
        self.out
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    #[track_caller]
    fn gives(&self, status: i32, out: &str) -> &Self {
        assert_eq!(
            (self.status, self.out.trim_end()),
            (status, out),
            "{}",
            self.err
        );
        self
    }

    #[track_caller]
    fn says(&self, words: &str) -> &Self {
        assert!(self.err.contains(words), "{self:?} does not say {words:?}");
        self
    }
}

fn run_command(command: &mut Command, input: &str) -> Ran {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // A command that fails early does not read it all.
        scope.spawn(move || _ = stdin.write_all(input.as_bytes()));
        child.wait_with_output().unwrap()
    });
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran {
        status: output.status.code().expect("it was not killed"),
        out,
        err,
    }
}

/// Runs the command with the arguments of all the lists.
fn run(args: &[&[&str]], input: &str) -> Ran {
    run_command(farreach().args(args.concat()), input)
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}
