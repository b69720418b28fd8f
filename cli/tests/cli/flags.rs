//! The flags for an edge file reach its reader, and are refused where they cannot apply.

use crate::run;

#[test]
fn bad_values_are_refused_by_their_flag() {
    for bad in [
        "--sites=0",
        "--sites=65536",
        "--columns=from=0",
        "--columns=src=1",
        "--encoding=x",
        "--format=gml",
    ] {
        let (flag, _) = bad.split_once('=').unwrap();
        run(&[&["query", "-", "a", "b", bad]], "a b\n")
            .gives(2, "")
            .says(&format!("for '{flag} "));
    }
}

#[test]
fn a_split_folder_takes_no_flag_for_an_edge_file() {
    let query = ["query", "tests/golden/cluster", "Ann", "Ann"];
    run(&[&query], "").gives(0, "true");
    for flag in ["--undirected", "--sites=4", "--partition=auto"] {
        run(&[&query, &[flag]], "")
            .gives(2, "")
            .says("is split already");
    }
}

#[test]
fn each_flag_changes_how_a_pipe_is_read() {
    let turtle = "@prefix : <x:> .\n<a> :p <b> .\n";
    for (flag, text, from, to) in [
        ("--undirected", "a b\n", "b", "a"),
        ("--columns=from=2,to=1", "a b\n", "b", "a"),
        ("--header=no", "from,to\na,b\n", "from", "to"),
        ("--format=SNAP", "a,b c,d\n", "a,b", "c,d"),
        ("--comments=none", "x,y\n# a,b\n", "# a", "b"),
        ("--encoding=windows-1252", "é b\n", "Ã©", "b"),
        ("--base=http://x/", turtle, "http://x/a", "http://x/b"),
    ] {
        let distance = ["distance", "-", from, to];
        run(&[&distance, &[flag]], text).gives(0, "1");
        assert_ne!(run(&[&distance], text).status, 0, "{flag}");
    }
}
