//! The README's examples do what it says.

use std::{fs, path::Path, process::Command};

use crate::{root, run_command};

/// Runs every `$ ` line of a page's `console` blocks, and compares what follows with its output.
fn check(page: &str) -> usize {
    let page = fs::read_to_string(root().join(page)).unwrap().replace("\\\n", "");
    let blocks = page.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let examples: Vec<String> = blocks
        .flat_map(|block| format!("\n{block}").split("\n$ ").skip(1).map(String::from).collect::<Vec<_>>())
        .collect();
    let folder = Path::new(env!("CARGO_BIN_EXE_farreach")).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    for example in &examples {
        let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
        let command = command.replace("cargo run --release --", "farreach");
        let ran =
            run_command(Command::new("sh").args(["-c", &command]).env("PATH", &path).current_dir(root()), "");
        assert_eq!(ran.out.trim_end(), expected.trim_end(), "{command}: {}", ran.err);
    }
    examples.len()
}

#[test]
fn the_examples_in_the_readme_and_the_manual_run_as_written() {
    for page in ["README.md", "docs/queries.md", "docs/commands.md"] {
        assert!(check(page) > 0);
    }
}
