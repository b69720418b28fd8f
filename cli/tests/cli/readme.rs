//! The README's examples do what it says.

use std::{fs, path::Path, process::Command};

use crate::{root, run_command};

/// Runs every `$ ` line of a page's `console` blocks, and compares what follows with its output.
fn check(page: &str) -> usize {
    let page = fs::read_to_string(root().join(page))
        .unwrap()
        .replace("\\\n", "");
    let blocks = page
        .split("```console\n")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap());
    let examples: Vec<String> = blocks
        .flat_map(|block| {
            format!("\n{block}")
                .split("\n$ ")
                .skip(1)
                .map(String::from)
                .collect::<Vec<_>>()
        })
        .collect();
    for example in &examples {
        let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
        let command = command.replace("cargo run --release --", "farreach");
        let ran = run_command(shell(&["-c", &command]).current_dir(root()), "");
        assert_eq!(
            ran.out.trim_end(),
            expected.trim_end(),
            "{command}: {}",
            ran.err
        );
    }
    examples.len()
}

#[test]
fn the_examples_in_the_readme_and_the_manual_run_as_written() {
    for page in [
        "README.md",
        "docs/queries.md",
        "docs/commands.md",
        "docs/input.md",
        "docs/architecture.md",
    ] {
        assert!(check(page) > 0);
    }
}

/// Runs a page's scripts that use the command, each in a folder of its own and on free ports.
fn run_scripts(page: &str) -> Vec<String> {
    let page = fs::read_to_string(root().join(page)).unwrap();
    let scripts = page
        .split("```sh\n")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap());
    let run = |script: &str| {
        let folder = tempfile::tempdir().unwrap();
        let port = crate::cluster::ports(5);
        std::os::unix::fs::symlink(root().join("examples"), folder.path().join("examples"))
            .unwrap();
        let script = script.replace("--out demo", &format!("--out demo --port {port}"));
        let script = script
            .replace(":7501", &format!(":{}", port + 3))
            .replace(":7502", &format!(":{}", port + 4));
        let script = format!("trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{script}");
        let ran = run_command(
            shell(&["-ec", &script])
                .env("XDG_CACHE_HOME", folder.path())
                .current_dir(&folder),
            "",
        );
        assert_eq!(ran.status, 0, "{script}: {}", ran.err);
        ran.out.lines().last().unwrap().to_string()
    };
    scripts
        .filter(|script| script.contains("farreach "))
        .map(run)
        .collect()
}

#[test]
fn both_routes_to_a_cluster_run_as_written() {
    assert_eq!(run_scripts("docs/deployment.md"), ["true", "true"]);
}

/// A shell that finds the command under test first.
fn shell(args: &[&str]) -> Command {
    let folder = Path::new(env!("CARGO_BIN_EXE_farreach")).parent().unwrap();
    let mut shell = Command::new("bash");
    shell.args(args).env(
        "PATH",
        format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()),
    );
    shell
}

#[test]
fn the_scripts_for_changes_and_filters_run_as_written() {
    assert_eq!(
        [
            run_scripts("docs/changes.md"),
            run_scripts("docs/mapreduce.md")
        ],
        [["true"]; 2]
    );
}
