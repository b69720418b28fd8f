use farreach::unstable::Assignment;

use crate::*;

fn labelled(text: &str, args: &[&str]) -> (String, Import) {
    let folder = Folder::new();
    let path = folder.file("labels", text);
    let import = read(
        "a b\n",
        &[&["--labels", path.to_str().unwrap()], args].concat(),
    )
    .unwrap();
    (labels(&import), import)
}

fn sited(text: &str, args: &[&str]) -> Result<Assignment, String> {
    let folder = Folder::new();
    let path = folder.file("sites", text);
    let flags = flags(&[&["--partition", path.to_str().unwrap()], args].concat());
    flags
        .partitioning
        .assign(&mut read("a b\n", &[]).unwrap())
        .map_err(|error| format!("{error:#}"))
}

#[test]
fn label_files_take_the_same_forms() {
    for (text, args) in [
        ("a X\r\na Y\r\n", &[][..]),
        ("Label;Node\nX;a\nY;a\n;b\n", &[]),
        ("node,department\na,X\na,Y\n", &[]),
        ("key:ID,age,:LABEL\na,3,X;Y\n", &[]),
        (
            "job,age,who\nX,3,a\nY,3,a\n",
            &["--label-columns", "node=who,label=1"],
        ),
    ] {
        let (labels, import) = labelled(text, args);
        assert_eq!(
            (labels.as_str(), import.notices),
            ("a:X / a:Y", vec![]),
            "{text:?}"
        );
    }
}

#[test]
fn a_label_file_adds_nodes() {
    let (labels, import) = labelled("node\tlabel\n%C3%85land\tNorth Sea\na\tX\nc\n", &[]);
    assert_eq!(
        (labels.as_str(), import.graph.nodes().len()),
        ("%C3%85land:North Sea / a:X", 4)
    );
}

#[test]
fn a_label_file_may_only_list_nodes() {
    for (text, last) in [
        ("node\na\nNew York\n", "New York"),
        ("ID,\r\nb,\r\nc d,", "c d"),
        ("7\na\n", "7"),
    ] {
        let (labels, import) = labelled(text, &[]);
        let names: Vec<_> = import.graph.nodes().map(|(_, name)| name).collect();
        assert_eq!(
            (labels.as_str(), names, &import.notices),
            ("", vec!["a", "b", last], &vec![])
        );
        assert_eq!(
            import
                .graph
                .nodes()
                .filter(|&(node, _)| import.is_listed(node))
                .count(),
            2
        );
    }
}

#[test]
fn a_part_file_gives_sites_by_number() {
    let assign = |graph: &str, parts: &str| {
        let folder = Folder::new();
        let flags = flags(&[
            "--partition",
            folder.file("g.part.2", parts).to_str().unwrap(),
        ]);
        let found = flags.partitioning.assign(&mut read(graph, &[]).unwrap());
        found
            .map(|found| found.owner)
            .map_err(|error| error.to_string())
    };
    assert_eq!(assign("3 2\n3\n3\n1 2\n", "0\n0\n1\n").unwrap(), [0, 1, 0]);
    assert_eq!(assign("1 0\n", "0\n1\n").unwrap(), [1, 0]);
    assert_has(&assign("1 2\n", "0\n").unwrap_err(), &["1 rows", "2 nodes"]);
    assert_has(
        &assign("1 2\n", "0\n1\n1\n").unwrap_err(),
        &["line 3", "no node \"3\""],
    );
}

#[test]
fn a_label_file_that_does_not_fit_draws_a_notice() {
    assert_has(
        &labelled("X,a\nY,b\n", &[]).1.notices[0],
        &["no node", "--label-columns"],
    );
    assert_has(
        &labelled("who,job\na,X\n", &[]).1.notices[0],
        &["line 1", "header"],
    );
    assert_has(
        &labelled("a Chief Officer\n", &[]).1.notices[0],
        &["line 1", "--label-columns"],
    );
}

#[test]
fn a_site_file_names_sites_and_adds_nodes() {
    let found = sited(
        "node,site\nc,Mid West\nb,East\na,West\na,West\n",
        &["--sites", "3"],
    )
    .unwrap();
    assert_eq!(found.sites, ["East", "Mid West", "West"]);
    assert_eq!(found.owner, [2, 0, 1]);
}

#[test]
fn each_node_has_exactly_one_site() {
    assert_has(&sited("a X\n", &[]).unwrap_err(), &["no site", "\"b\""]);
    assert_has(
        &sited("a,X\nb,\n", &[]).unwrap_err(),
        &["line 2", "\"b\" has no site"],
    );
    assert_has(
        &sited("a X\nb X\na Y\n", &[]).unwrap_err(),
        &["line 3", "\"a\"", "\"X\" and \"Y\""],
    );
    assert_has(
        &sited("a X\nb Y\n", &["--sites", "4"]).unwrap_err(),
        &["--sites is 4", "names 2"],
    );
}
