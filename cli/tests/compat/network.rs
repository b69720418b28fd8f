//! Clients and sites of different releases in one cluster, on loopback.

use std::{
    fs,
    io::{BufReader, Read, Write},
    os::unix::net::UnixListener,
    thread,
};

use farreach_core::{Fragment, device::SmallSite};
use farreach_tests::{
    golden::SITES,
    model::{Model, Rules},
};
use serde_json::json;

use crate::{
    answers::{all_rules, cases, check_distances, check_everything, check_queries},
    cluster::{FILE, FOLDER, GoldenCluster, first_address, site_folder},
    program::{Program, both_ways},
};

const WEST: usize = 2;

/// Runs `test` with a client and the sites' programs: all of the other release, and then mixed.
fn each_arrangement(test: impl Fn(&Program, [&Program; 3])) {
    both_ways(|client, other| {
        for sites in [[other; 3], [other, client, other]] {
            println!("sites {:?}", sites.map(|site| &site.name));
            test(client, sites);
        }
    });
}

#[test]
#[ignore = "needs the releases' commands"]
fn queries_and_changes() {
    each_arrangement(|client, sites| {
        let mut cluster = GoldenCluster::split(client, &[]);
        let serving = cluster.serve(sites);
        check_everything(cluster.shell(client), FILE, &cluster.model);
        cluster.apply_golden_changes(client, FILE);
        check_everything(cluster.shell(client), FILE, &cluster.model);

        // The sites are killed, and the client's release takes over what they acknowledged.
        drop(serving);
        let _sites = cluster.serve([client; 3]);
        let cases = cases(&cluster.model, &all_rules());
        check_distances(cluster.shell(client), FILE, &cases);
    });
}

#[test]
#[ignore = "needs the releases' commands"]
fn private_sites() {
    each_arrangement(|client, sites| {
        let mut cluster = GoldenCluster::split(client, &["--private"]);
        let _sites = cluster.serve(sites);
        let shell = cluster.shell(client);
        check_distances(shell, FILE, &cases(&cluster.model, &all_rules()));

        // Only `vault` lies between the two, in the interior of `west`.
        let path = shell.run(&["path", FILE, "gate", "exit", "--json"]);
        assert_eq!(path.objects()[0]["path"], json!(["gate", null, "exit"]));
        let list = shell.run(&["list", FILE, "--from", "gate", "--within=2", "--json"]);
        let [named, last] = &list.objects()[..] else {
            panic!("{}", list.succeeds());
        };
        assert_eq!(named["node"], "gate");
        assert_eq!(last["count"], 3);
        assert_eq!(last["withheld"], 2);
    });
}

#[test]
#[ignore = "needs the releases' commands"]
fn parties_that_build_link_and_rebuild() {
    each_arrangement(|client, sites| {
        let mut cluster = GoldenCluster::empty();
        fs::create_dir_all(cluster.path(FOLDER).join("sites")).unwrap();
        let key = format!("{FOLDER}/own.key");
        let keygen = cluster.shell(client).run(&["keygen", &key]);
        let mut file = String::from("key = \"own.key\"\n");
        for (site, program) in sites.into_iter().enumerate() {
            let admin = keygen.succeeds().trim();
            let flags = ["--admin", admin, "--listen", &first_address(site)];
            file += &build(&cluster, site, program, &flags);
        }
        fs::write(cluster.path(FILE), file).unwrap();
        let _sites = cluster.serve(sites);
        cluster.shell(client).run(&["link", FILE]).succeeds();
        check_everything(cluster.shell(client), FILE, &cluster.model);

        // The client's release rebuilds a running site, with an edge to a node that nobody owns.
        cluster.model.add_edge("vault", "stray", None, 1.into());
        cluster.model.add_edge("exit", "12", None, 1.into());
        build(&cluster, WEST, client, &["--replace"]);
        let link = cluster.shell(client).run(&["link", FILE, "--leaves"]);
        link.succeeds();
        let leaf = (WEST, Vec::new());
        cluster.model.nodes.insert("stray".into(), leaf);
        let cases = cases(&cluster.model, &bounded_rules());
        check_distances(cluster.shell(client), FILE, &cases);
    });
}

/// Builds one site from its part of the model, and returns its table for the cluster file.
fn build(cluster: &GoldenCluster, site: usize, program: &Program, flags: &[&str]) -> String {
    let model = &cluster.model;
    let mut edges = String::from("from,to,label,weight\n");
    for ((from, to, label), weight) in &model.edges {
        if model.site_of(from) == site {
            let label = label.as_deref().unwrap_or_default();
            edges += &format!("{from},{to},{label},{weight}\n");
        }
    }
    fs::write(cluster.path("edges.csv"), edges).unwrap();
    fs::write(cluster.path("labels.csv"), label_file(model, site)).unwrap();
    let folder = site_folder(site);
    let args = [
        "build",
        "edges.csv",
        "--labels=labels.csv",
        "--out",
        &folder,
    ];
    let outcome = cluster.shell(program).run(&[&args, flags].concat());
    outcome.succeeds().into()
}

/// It lists the nodes with no label too, so that the site owns them.
fn label_file(model: &Model, site: usize) -> String {
    let mut file = String::from("node,label\n");
    for (node, (owner, labels)) in &model.nodes {
        if *owner != site {
            continue;
        }
        if labels.is_empty() {
            file += &format!("{node},\n");
        }
        for label in labels {
            file += &format!("{node},{label}\n");
        }
    }
    file
}

fn bounded_rules() -> Vec<Rules> {
    let mut rules = all_rules();
    rules.retain(|rules| rules.within.is_some());
    rules
}

/// The device runs today's library, on a fragment that the bridge's release exported. A release's
/// own device is heard in the golden files of the serial line.
#[test]
#[ignore = "needs the releases' commands"]
fn a_device_behind_a_bridge() {
    both_ways(|bridge, client| {
        let mut cluster = GoldenCluster::split(client, &[]);
        let exported = cluster.shell(bridge).run(&["export", &site_folder(WEST)]);
        let mut device = SmallSite::new(Fragment::open(exported.stdout).unwrap(), 32 << 10);
        let listener = UnixListener::bind(cluster.path("device")).unwrap();
        thread::spawn(move || {
            for stream in listener.incoming().map_while(Result::ok) {
                for byte in BufReader::new(&stream).bytes().map_while(Result::ok) {
                    device.receive(byte, &mut |bytes| _ = (&stream).write_all(bytes));
                }
            }
        });
        let mut sites = Vec::new();
        for site in 0..SITES.len() {
            sites.push(match site {
                WEST => cluster.start(site, bridge, &["bridge", "--socket", "device"]),
                _ => cluster.start(site, client, &["serve"]),
            });
        }

        // A device has no weights.
        let mut rules = all_rules();
        rules.retain(|rules| !rules.weighted);
        let cases = cases(&cluster.model, &rules);
        check_queries(cluster.shell(client), FILE, &cases);
        check_distances(cluster.shell(client), FILE, &cases);
    });
}
