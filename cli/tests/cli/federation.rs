//! Parties that each build a site from their own files.

use std::fs;

use crate::{
    cluster::{Cluster, Running, Session, ports},
    run, text,
};

/// Builds and serves a site for each pair of edges and labels.
fn federate(parties: &[(&str, &str)], flags: &[&str]) -> (Cluster, Vec<Running>) {
    let home = tempfile::tempdir().unwrap();
    let cluster = Cluster {
        folder: home.path().into(),
        file: home.path().join("cluster.toml"),
        home,
    };
    let admin = run(&[&["keygen", text(&cluster.folder.join("me.key"))]], "").out;
    let mut file = String::from("key = 'me.key'\n");
    for (index, (edges, labels)) in parties.iter().enumerate() {
        let key = cluster.folder.join(format!("{index}.key"));
        let label_file = cluster.folder.join("labels.csv");
        let public = run(&[&["keygen", text(&key)]], "").out;
        fs::write(&label_file, format!("node,label\n{labels}")).unwrap();
        let out = cluster.site(&format!("p{index}"));
        let listen = format!("localhost:{}", ports(1));
        let args = [
            "build",
            "-",
            "--labels",
            text(&label_file),
            "--out",
            text(&out),
            "--key",
            text(&key),
            "--listen",
            &listen,
            "--admin",
            admin.trim(),
        ];
        let table = run(&[&args, flags], &format!("from,to\n{edges}")).out;
        assert!(table.contains(public.trim()));
        file += &table;
    }
    fs::write(&cluster.file, file).unwrap();
    let sites = (0..parties.len())
        .map(|index| cluster.serve(&format!("p{index}")))
        .collect();
    (cluster, sites)
}

#[test]
fn linking_makes_one_graph_and_reports_what_it_cannot_link() {
    let (cluster, _sites) = federate(
        &[
            ("a,b\nb,c\nu,lost\nv,twice", "a,A"),
            ("c,d\ntwice,d", "c,C\nd,D"),
            ("e,a\ne,lost", "twice,T"),
        ],
        &[],
    );
    cluster.run("query", &["a", "b"], "").gives(0, "true");
    cluster
        .run("query", &["a", "d"], "")
        .gives(3, "unknown")
        .says("\"c\"")
        .says("farreach link");
    cluster.run("query", &["d", "a"], "").gives(1, "false");
    cluster
        .run("query", &["d", "a", "--edges", "^_+"], "")
        .gives(3, "unknown");
    cluster
        .run("list", &["--to", "d", "--count"], "")
        .gives(3, "3");
    assert!(cluster.run("status", &[], "").out.contains("not linked"));

    let problems = "no owner: lost, pointed to by p0, p2\nseveral owners: twice, owned by p1, p2\nlinked 3 sites: 2 in-nodes";
    cluster
        .run("link", &[], "")
        .gives(1, problems)
        .says("--leaves");
    cluster
        .run("query", &["e", "d", "--via", "A _ C"], "")
        .gives(0, "true");
    cluster
        .run("query", &["u", "a"], "")
        .gives(3, "unknown")
        .says("\"lost\"");
    cluster
        .run("query", &["a", "d", "--via", "D"], "")
        .gives(1, "false");
    cluster
        .run("query", &["d", "e", "--edges", "^_+"], "")
        .gives(0, "true");
    cluster
        .run("query", &["v", "d"], "")
        .gives(3, "unknown")
        .says("more than one site owns \"twice\"");

    assert_eq!(cluster.run("link", &["--leaves"], "").status, 1);
    cluster.run("query", &["u", "a"], "").gives(1, "false");
    cluster.run("distance", &["e", "lost"], "").gives(0, "1");
}

#[test]
fn a_name_with_two_owners_is_found_though_no_site_points_to_it() {
    let (cluster, _sites) = federate(&[("a,twice\ntwice,b", "b,B"), ("twice,z", "z,Z")], &[]);
    cluster.run("link", &[], "").gives(
        1,
        "several owners: twice, owned by p0, p1\nlinked 2 sites: 0 in-nodes",
    );
    cluster
        .run("query", &["a", "z"], "")
        .gives(3, "unknown")
        .says("more than one site owns \"twice\"");
    cluster
        .run("list", &["--from", "a", "--count"], "")
        .gives(3, "3");
    cluster.run("query", &["a", "b"], "").gives(0, "true");
}

#[test]
fn a_running_site_takes_a_rebuilt_fragment() {
    let (cluster, _sites) = federate(&[("a,b", "a,A"), ("b,c", "c,C")], &[]);
    cluster
        .run("link", &[], "")
        .gives(0, "linked 2 sites: 1 in-node");
    let mut session = Session::start(&mut cluster.command("query", &cluster.file, &[]));
    assert_eq!(session.ask("a", "c")["answer"], true);
    run(
        &[&[
            "build",
            "-",
            "--out",
            text(&cluster.site("p1")),
            "--replace",
        ]],
        "b d\nd d\nc c",
    )
    .gives(0, "");
    assert_eq!(
        (
            &session.ask("a", "c")["answer"],
            &session.ask("a", "d")["answer"]
        ),
        (&false.into(), &true.into())
    );
}

#[test]
fn a_private_site_withholds_its_interior() {
    let (cluster, _sites) = federate(
        &[
            ("start,secret\nsecret,gate", "start,A"),
            ("gate,hidden\nhidden,end", "end,E"),
        ],
        &["--private"],
    );
    assert_eq!(cluster.run("link", &[], "").status, 0);
    cluster.run("path", &["start", "end"], "").gives(
        0,
        "start -[@p0]-> (withheld) -[@p0]-> gate -[@p1]-> (withheld) -[@p1]-> end",
    );
    cluster
        .run("list", &["--from", "start", "--edges", "_+"], "")
        .gives(0, "gate")
        .says("3 more nodes withheld");
}
