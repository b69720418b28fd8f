//! The part of the `readers` target that is a cluster's own: cluster files, site folders, and files
//! of changes and of queries.

use std::{fs, io, path::Path};

use farreach_cluster::{
    BadQueryKind, ChangeFile, Cluster, ClusterFile, ClusterOptions, ConditionSpec, Outcome,
    QueryFile, Question, SiteFolder,
};
use farreach_tests::golden;
use farreach_transport_quic::SecretKey;

pub struct StoredKind {
    name: &'static str,
    pub sample: fn() -> Vec<u8>,
    /// Says whether the file was accepted.
    read: fn(&Path) -> bool,
}

pub static KINDS: [StoredKind; 7] = [
    StoredKind {
        name: "batch",
        sample: || JSON_QUERY.into(),
        read: read_queries,
    },
    StoredKind {
        name: "batch",
        sample: || "id,from,to,within,weighted,via\n1,a,b,6,yes,\"A | B\"\n".into(),
        read: read_queries,
    },
    StoredKind {
        name: "changes",
        sample: || golden::read("graph/changes.jsonl"),
        read: read_changes,
    },
    StoredKind {
        name: "cluster.toml",
        sample: || golden::read("cluster/cluster.toml"),
        read: |path| ClusterFile::read(path).is_ok(),
    },
    StoredKind {
        name: "site.toml",
        sample: || golden::read("cluster/sites/north/site.toml"),
        read: read_folder_of,
    },
    StoredKind {
        name: "journal",
        sample: || golden::read("cluster/sites/north/journal"),
        read: read_journal,
    },
    StoredKind {
        name: "site.key",
        sample: || golden::read("cluster/sites/north/site.key"),
        read: |path| SecretKey::load(path).is_ok(),
    },
];

const JSON_QUERY: &str = r#"{"id": [1], "from": "a", "to": 7, "within": 1.5, "weighted": true, "via": "A*", "edges": null}
"#;

thread_local! {
    /// A site folder that has only its fragment.
    static HOME: tempfile::TempDir = {
        let home = tempfile::tempdir().expect("a folder can be made");
        let fragment = golden::read("cluster/sites/north/fragment");
        fs::write(home.path().join("fragment"), fragment).expect("a file can be written");
        home
    };
}

pub fn run(kind: &StoredKind, file: &[u8]) -> bool {
    let path = HOME.with(|home| home.path().join(kind.name));
    crate::readers::with_file(&path, file, kind.read)
}

/// Reads the queries, asks them, and writes the responses as JSON.
fn read_queries(path: &Path) -> bool {
    let Ok(mut file) = QueryFile::open(path, &ConditionSpec::new()) else {
        return false;
    };
    let names = golden::SITES.into_iter().map(String::from);
    let sites = names.zip(golden::fragments());
    let mut cluster = Cluster::from_fragments(sites, &ClusterOptions::new());
    let mut has_query = false;
    while let Ok(Some(responses)) = cluster.ask_next(Question::Existence, &mut file) {
        for response in responses {
            assert!(!response.to_json().contains('\n'));
            has_query |= match response.outcome() {
                Outcome::Error(bad) => {
                    !matches!(bad.kind(), BadQueryKind::Syntax | BadQueryKind::Field)
                }
                _ => true,
            };
        }
    }
    has_query
}

fn read_changes(path: &Path) -> bool {
    let sites = golden::SITES.into_iter().collect();
    ChangeFile::read(path, &sites, &mut |_| {}).is_ok()
}

fn read_journal(path: &Path) -> bool {
    let settings = "name = 'north'\nlisten = ''";
    fs::write(path.with_file_name("site.toml"), settings).expect("a file can be written");
    read_folder_of(path)
}

fn read_folder_of(file: &Path) -> bool {
    SiteFolder::open(file.with_file_name(""))
        .and_then(|folder| folder.export(io::sink()))
        .is_ok()
}
