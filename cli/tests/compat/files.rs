//! What one command stores, the other opens whole.

use std::fs;

use farreach_tests::{golden::SITES, model::Rules};

use crate::{
    answers::{all_rules, cases, check_distances, check_everything, check_status},
    cluster::{FILE, FOLDER, GoldenCluster, edge_change, site_folder},
    program::{Program, both_ways},
};

const NORTH: usize = 0;

#[test]
#[ignore = "needs the releases' commands"]
fn a_split_folder() {
    both_ways(|writer, reader| {
        let cluster = GoldenCluster::split(writer, &[]);
        check_everything(cluster.shell(reader), FOLDER, &cluster.model);
    });
}

#[test]
#[ignore = "needs the releases' commands"]
fn a_journal_that_both_append_to() {
    both_ways(|first, second| {
        let mut cluster = GoldenCluster::split(first, &[]);
        let fragment = read(&cluster, NORTH, "fragment");
        cluster.apply_golden_changes(first, FOLDER);
        check_everything(cluster.shell(second), FOLDER, &cluster.model);

        let journal = read(&cluster, NORTH, "journal");
        cluster.add_edge(second, FOLDER, "Ann", "Bo");
        check_everything(cluster.shell(first), FOLDER, &cluster.model);
        assert!(read(&cluster, NORTH, "journal").starts_with(&journal));
        assert!(read(&cluster, NORTH, "fragment") == fragment);
    });
}

#[test]
#[ignore = "needs the releases' commands"]
fn a_compacted_journal() {
    both_ways(|writer, reader| {
        // The writer folds the reader's journal into a fragment, and then starts its own.
        let mut cluster = GoldenCluster::split(reader, &[]);
        cluster.apply_golden_changes(reader, FOLDER);
        let fragment = read(&cluster, NORTH, "fragment");
        overfill_journal(&mut cluster, writer);
        let compacted = read(&cluster, NORTH, "fragment");
        assert!(compacted != fragment, "the journal was not compacted");
        cluster.add_edge(writer, FOLDER, "Ann", "Bo");
        assert!(read(&cluster, NORTH, "fragment") == compacted);
        check_everything(cluster.shell(reader), FOLDER, &cluster.model);
    });
}

/// Gives the site `north` edits of well over the 16 KiB at which a small site compacts.
fn overfill_journal(cluster: &mut GoldenCluster, program: &Program) {
    let mut changes = String::new();
    for index in 0..8 {
        let name = index.to_string().repeat(4_000);
        changes += &edge_change("hub", &name);
        cluster.model.add_edge("hub", &name, None, 1.into());
        cluster.model.nodes.insert(name, (NORTH, Vec::new()));
    }
    cluster.update(program, FOLDER, &changes);
}

#[test]
#[ignore = "needs the releases' commands"]
fn exported_fragments() {
    both_ways(|writer, reader| {
        let mut cluster = GoldenCluster::split(reader, &[]);
        cluster.apply_golden_changes(reader, FOLDER);
        for site in 0..SITES.len() {
            let exported = cluster.shell(writer).run(&["export", &site_folder(site)]);
            assert_eq!(exported.status, 0, "{}", exported.context);
            // With no journal left, the changes are in the exported fragments or nowhere.
            let folder = cluster.path(&site_folder(site));
            fs::write(folder.join("fragment"), exported.stdout).unwrap();
            if folder.join("journal").exists() {
                fs::remove_file(folder.join("journal")).unwrap();
            }
        }
        check_everything(cluster.shell(reader), FOLDER, &cluster.model);
    });
}

#[test]
#[ignore = "needs the releases' commands"]
fn a_secret_key() {
    both_ways(|writer, reader| {
        let home = tempfile::tempdir().unwrap();
        let made = writer.at(home.path()).run(&["keygen", "key"]);
        let shown = reader.at(home.path()).run(&["keygen", "--show", "key"]);
        assert!(made.succeeds().starts_with("ed25519:"));
        assert_eq!(shown.succeeds(), made.succeeds());
    });
}

#[test]
#[ignore = "needs the releases' commands"]
fn the_settings_and_keys_of_a_cluster() {
    both_ways(|writer, reader| {
        let mut cluster = GoldenCluster::split(writer, &[]);
        let settings = |site| format!("{}/site.toml", site_folder(site));
        cluster.rewrite(&settings(1), "read_only = false", "read_only = true");
        cluster.rewrite(&settings(2), "private = false", "private = true");
        let _sites = cluster.serve([reader; 3]);
        let shell = cluster.shell(reader);
        let status = check_status(shell, FILE, &cluster.model);
        for site in SITES {
            assert_eq!(status[site]["writable"], site != "south");
            assert_eq!(status[site]["private"], site == "west");
        }

        // The file names the administrator's key. The other key may ask, and no more.
        let query_key = format!("{FOLDER}/query.key");
        let mut query = shell.command(&["query", FILE, "Ann", "gate"]);
        let answer = shell.finish(query.env("FARREACH_KEY", &query_key));
        assert_eq!(answer.succeeds(), "true\n");
        let update = ["update", FILE, "-", "--key", &query_key];
        shell.feed(&update, &edge_change("Ann", "12")).exits_with(2);
        cluster.add_edge(reader, FILE, "Ann", "14");
        let cases = cases(&cluster.model, &all_rules());
        check_distances(cluster.shell(reader), FILE, &cases);
    });
}

#[test]
#[ignore = "needs the releases' commands"]
fn the_summary_cache() {
    both_ways(|writer, reader| {
        let mut cluster = GoldenCluster::split(writer, &[]);
        let _sites = cluster.serve([writer; 3]);
        let received = |program, flags: &[&str]| {
            let args = ["distance", FILE, "Ann", "gate", "--json", "--stats"];
            let objects = cluster.shell(program).run(&[&args, flags].concat());
            let object = objects.objects().remove(0);
            let expected = cluster.model.distance("Ann", "gate", &Rules::default());
            assert_eq!(
                object["distance"].to_string(),
                expected.unwrap().to_string()
            );
            object["stats"]["bytes_received"].as_u64().unwrap()
        };
        let cold = received(reader, &["--no-cache"]);
        assert!(!cluster.path("cache").exists());
        received(writer, &[]);
        let warm = received(reader, &[]);
        assert!(warm < cold / 2, "{warm} bytes warm, and {cold} cold");

        // The writer's summaries of every plan, and then the same once they are out of date.
        let before = cases(&cluster.model, &all_rules());
        check_distances(cluster.shell(writer), FILE, &before);
        check_distances(cluster.shell(reader), FILE, &before);
        cluster.apply_golden_changes(writer, FILE);
        let after = cases(&cluster.model, &all_rules());
        check_distances(cluster.shell(reader), FILE, &after);
    });
}

fn read(cluster: &GoldenCluster, site: usize, file: &str) -> Vec<u8> {
    fs::read(cluster.path(&site_folder(site)).join(file)).unwrap()
}
