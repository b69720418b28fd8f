//! Every command, flag and named value of a release is still accepted.
//!
//! They are taken from the release's own help. Each is tried with `--help` after it, which makes the
//! command check the arguments so far and then stop. So a flag that today's help hides passes.

use crate::program::{Shell, with_each_release};

/// Every flag that takes a value must take one of these.
const SAMPLES: &[&str] = &["3", "from=a,to=b", "node=a", "#", "utf-8"];

/// Values that the help does not list in full, by flag.
const UNLISTED: &[(&str, &str)] = &[
    (
        "--format",
        "edgelist snap konect matrix-market matrixmarket",
    ),
    ("--format", "mm gr nt n-triples ttl"),
    ("--header", "yes no true false"),
    ("--log", "off error warn info debug trace"),
    ("--model", "heavy-tailed power-law"),
    ("--partition", "auto hash"),
    ("--silence", "0.5"),
    ("--timeout", "0.5"),
];

#[test]
#[ignore = "needs the releases' commands"]
fn every_command_and_flag_is_still_accepted() {
    with_each_release(|release, today| {
        let home = tempfile::tempdir().unwrap();
        let release = release.at(home.path());
        let today = today.at(home.path());
        today.run(&["--version"]).succeeds();
        today.run(&["-V"]).succeeds();

        let commands = commands(release.run(&["--help"]).succeeds());
        assert!(commands.iter().any(|command| command == "completions"));
        let mut flag_count = 0;
        for command in &commands {
            today.run(&["help", command]).succeeds();
            // Unless this is refused, `--help` stops the command before it has checked anything.
            today.run(&[command, "--no-such", "--help"]).exits_with(2);
            let help = release.run(&[command, "--help"]);
            for parameter in parameters(help.succeeds()) {
                check_parameter(release, today, command, &parameter);
                flag_count += parameter.spellings.len();
            }
        }
        println!("{} commands and {flag_count} flags", commands.len());
        assert!(flag_count > 200, "the help was misread");
    });
}

/// A flag or a positional argument, as the help describes it.
#[derive(Default)]
struct Parameter {
    /// Such as `-h` and `--help`. A positional argument has none.
    spellings: Vec<String>,
    takes_value: bool,
    values: Vec<String>,
}

fn check_parameter(release: Shell<'_>, today: Shell<'_>, command: &str, parameter: &Parameter) {
    let run =
        |shell: Shell<'_>, args: &[&str]| shell.run(&[&[command], args, &["--help"]].concat());
    let release_accepts = |args: &[&str]| run(release, args).status == 0;
    if parameter.spellings.is_empty() {
        for value in &parameter.values {
            run(today, &[value]).succeeds();
        }
    }
    for flag in &parameter.spellings {
        if !parameter.takes_value {
            run(today, &[flag]).succeeds();
            continue;
        }
        let mut values = Vec::from_iter(parameter.values.iter().map(String::as_str));
        for (_, unlisted) in UNLISTED.iter().filter(|(name, _)| name == flag) {
            values.extend(unlisted.split(' '));
        }
        if values.is_empty() {
            values.extend(SAMPLES.iter().find(|value| release_accepts(&[flag, value])));
        }
        assert!(!values.is_empty(), "{command} {flag} takes no sample");
        for value in &values {
            run(today, &[flag, value]).succeeds();
        }
        let twice = [flag, values[0], flag, values[0]];
        if release_accepts(&twice) {
            run(today, &twice).succeeds();
        }
    }
}

/// The names under "Commands:", but for `help`.
fn commands(help: &str) -> Vec<String> {
    let (_, rest) = help.split_once("Commands:\n").unwrap();
    let mut commands = Vec::new();
    for line in rest.lines().take_while(|line| !line.is_empty()) {
        let name = line.split_whitespace().next().unwrap();
        if indent(line) == 2 && name != "help" {
            commands.push(name.into());
        }
    }
    commands
}

/// Each parameter's entry starts near the margin, and its description goes on further in.
fn parameters(help: &str) -> Vec<Parameter> {
    let mut entries: Vec<String> = Vec::new();
    let mut in_entry = false;
    for line in help.lines().filter(|line| !line.trim().is_empty()) {
        if indent(line) <= 6 {
            in_entry = indent(line) > 0 && line.trim_start().starts_with(['-', '<', '[']);
            if in_entry {
                entries.push(String::new());
            }
        }
        if in_entry {
            *entries.last_mut().unwrap() += &format!("{}\n", line.trim());
        }
    }
    entries.iter().map(|entry| parameter(entry)).collect()
}

fn parameter(entry: &str) -> Parameter {
    let mut parameter = Parameter::default();
    let first_line = entry.lines().next().unwrap();
    let head = first_line.split("  ").next().unwrap();
    for word in head.split([' ', ',']) {
        if word.starts_with('-') {
            parameter.spellings.push(word.into());
        }
        parameter.takes_value |= word.starts_with('<');
    }

    // Values come as a list of "- name: description", or as "[possible values: a, b]".
    for line in entry.lines() {
        if let Some(item) = line.strip_prefix("- ") {
            parameter
                .values
                .push(item.split(':').next().unwrap().into());
        }
    }
    if let Some((_, rest)) = entry.replace('\n', " ").split_once("[possible values: ") {
        let (list, _) = rest.split_once(']').unwrap();
        parameter.values.extend(list.split(", ").map(String::from));
    }
    parameter
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}
