use crate::*;

fn labelled(text: &str, args: &[&str]) -> Import {
    let folder = Folder::new();
    let path = folder.file("labels", text);
    read(
        "a b\n",
        &[&["--labels", path.to_str().unwrap()], args].concat(),
    )
    .unwrap()
}

fn sited(text: &str, args: &[&str]) -> Result<Partitioned, String> {
    let folder = Folder::new();
    let path = folder.file("sites", text);
    let args = [&["--partition", path.to_str().unwrap()], args].concat();
    partition("a b\n", &args)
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
        let import = labelled(text, args);
        let labels = labels(&import);
        assert_eq!(
            (labels.as_str(), notices(&import)),
            ("a:X / a:Y", vec![]),
            "{text:?}"
        );
    }
}

#[test]
fn a_label_file_adds_nodes() {
    let import = labelled("node\tlabel\n%C3%85land\tNorth Sea\na\tX\nc\n", &[]);
    let labels = labels(&import);
    assert_eq!(
        (labels.as_str(), import.graph().nodes().len()),
        ("%C3%85land:North Sea / a:X", 4)
    );
}

#[test]
fn a_label_file_may_only_list_nodes() {
    // A party owns the nodes that it lists, besides `a`, where its edge starts.
    for (text, last, owned) in [
        ("node\na\nNew York\n", "New York", 2),
        ("ID,\r\nb,\r\nc d,", "c d", 3),
        ("7\na\n", "7", 2),
    ] {
        let import = labelled(text, &[]);
        let labels = labels(&import);
        let names: Vec<_> = import.graph().nodes().map(|(_, name)| name).collect();
        assert_eq!(labels, "");
        assert_eq!(names, ["a", "b", last]);
        assert_eq!(import.notices(), []);
        assert_eq!(import.to_fragment().counts().nodes, owned);
    }
}

#[test]
fn a_label_file_may_be_read_alone() {
    let folder = Folder::new();
    let path = folder.file("labels", "node,label\na,X\nb,\n");
    let import = ReadOptions::new().read_labels_alone(path).unwrap();
    assert_eq!(labels(&import), "a:X");
    assert_eq!(import.graph().nodes().len(), 2);
    assert_eq!(import.notices(), []);
}

#[test]
fn a_part_file_gives_sites_by_number() {
    let assign = |graph: &str, parts: &str| {
        let folder = Folder::new();
        let path = folder.file("g.part.2", parts);
        partition(graph, &["--partition", path.to_str().unwrap()]).map(|found| owners(&found))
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
        &labelled("X,a\nY,b\n", &[]).notices()[0].to_string(),
        &["no node", "--label-columns"],
    );
    assert_has(
        &labelled("who,job\na,X\n", &[]).notices()[0].to_string(),
        &["line 1", "header"],
    );
    assert_has(
        &labelled("a Chief Officer\n", &[]).notices()[0].to_string(),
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
    assert_eq!(found.site_names(), ["East", "Mid West", "West"]);
    assert_eq!(owners(&found), [2, 0, 1]);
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
