//! Help, completions, colour and closed pipes.

use crate::{FIGURE1, farreach, run, run_command};

fn commands() -> Vec<String> {
    let help = run(&[&["--help"]], "").out;
    let list = help
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .lines()
        .take_while(|line| !line.is_empty());
    let names = list.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names
        .filter(|name| !["", "help"].contains(name))
        .map(String::from)
        .collect()
}

#[test]
fn every_command_has_an_example_and_is_completed() {
    let scripts = ["bash", "elvish", "fish", "powershell", "zsh"]
        .map(|shell| run(&[&["completions", shell]], "").out);
    assert!(commands().len() > 20);
    for command in commands() {
        assert!(
            run(&[&[&command, "--help"]], "")
                .out
                .contains(&format!("\n  farreach {command} ")),
            "{command}"
        );
        assert!(scripts.iter().all(|script| script.contains(&command)));
    }
    let complete = "COMP_WORDS=(farreach query --wei); COMP_CWORD=2; _farreach farreach --wei query; echo $COMPREPLY";
    run_command(
        &mut std::process::Command::new("bash"),
        &format!("{}\n{complete}", scripts[0]),
    )
    .gives(0, "--weighted");
}

#[test]
fn no_color_wins() {
    for (no_color, is_coloured) in [("", true), ("1", false)] {
        let ran = run_command(
            farreach()
                .arg("--help")
                .env("CLICOLOR_FORCE", "1")
                .env("NO_COLOR", no_color),
            "",
        );
        assert_eq!(ran.out.contains('\x1b'), is_coloured);
    }
}

#[test]
fn a_closed_pipe_ends_any_command_quietly() {
    let folder = "tests/golden/cluster";
    let commands: [&[&[&str]]; 8] = [
        &[&["list", "--from", "Ann"], FIGURE1],
        &[&["query"], FIGURE1, &["Ann", "Mark"]],
        &[&["path", folder, "Ann", "hub", "--json"]],
        &[&["explain", folder, "Ann", "hub"]],
        &[&["explain", folder, "Ann", "hub", "--dot"]],
        &[&["status", folder]],
        &[&["export", "tests/golden/cluster/sites/west"]],
        &[&["completions", "zsh"]],
    ];
    for args in commands.map(|args| args.concat()) {
        let writer = std::io::pipe().unwrap().1;
        let output = farreach().args(&args).stdout(writer).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(141) && !said.contains("error"),
            "{args:?}: {said}"
        );
    }
}
