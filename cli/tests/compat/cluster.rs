//! The golden graph as a cluster in a temporary folder, and the changes that the tests make to it.

use std::{fs, path::PathBuf};

use farreach_tests::{
    golden::{self, SITES},
    model::Model,
};
use tempfile::TempDir;

use crate::program::{Program, Serving, Shell};

/// The cluster's folder and its file, as commands name them.
pub const FOLDER: &str = "cluster";
pub const FILE: &str = "cluster/cluster.toml";

/// The port that `split` gives its first site. Nothing listens there: see [`GoldenCluster::serve`].
const FIRST_PORT: usize = 7400;

pub struct GoldenCluster {
    home: TempDir,
    /// The graph that the cluster should hold by now.
    pub model: Model,
    /// The address of each site, as the cluster file has it.
    addresses: Vec<String>,
}

impl GoldenCluster {
    /// A cluster that has no files yet.
    pub fn empty() -> Self {
        Self {
            home: tempfile::tempdir().unwrap(),
            model: golden::model(),
            addresses: (0..SITES.len()).map(first_address).collect(),
        }
    }

    /// The cluster as `program` splits it, given these further flags.
    pub fn split(program: &Program, flags: &[&str]) -> Self {
        let cluster = Self::empty();
        let shell = cluster.shell(program);
        let mut command = shell.command(&["split", "--out", FOLDER]);
        command.arg(golden::path("graph/edges.csv"));
        command
            .arg("--labels")
            .arg(golden::path("graph/labels.csv"));
        command
            .arg("--partition")
            .arg(golden::path("graph/sites.csv"));
        shell.finish(command.args(flags)).succeeds();
        cluster
    }

    pub fn shell<'a>(&'a self, program: &'a Program) -> Shell<'a> {
        program.at(self.home.path())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    /// Replaces text in one of the cluster's files, as its operator would.
    #[track_caller]
    pub fn rewrite(&self, name: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.path(name)).unwrap();
        assert!(text.contains(old), "{name} lacks {old:?}: {text}");
        fs::write(self.path(name), text.replace(old, new)).unwrap();
    }

    /// Serves each site with its program, on a port that the system picks.
    pub fn serve(&mut self, programs: [&Program; 3]) -> Vec<Serving> {
        (0..SITES.len())
            .map(|site| self.start(site, programs[site], &["serve"]))
            .collect()
    }

    /// Starts a command on a site's folder, and puts its address in the cluster file.
    pub fn start(&mut self, site: usize, program: &Program, args: &[&str]) -> Serving {
        let folder = site_folder(site);
        let settings = self.path(&folder).join("site.toml");
        let text = fs::read_to_string(&settings).unwrap();
        fs::write(settings, text.replace(&first_address(site), "127.0.0.1:0")).unwrap();
        let serving = self.shell(program).start(&[args, &[&folder]].concat());

        // The name is matched too, since the system may give one site a port that another has had.
        let entry = |address| format!("name = {:?}\naddress = {address:?}", SITES[site]);
        self.rewrite(
            FILE,
            &entry(&self.addresses[site]),
            &entry(&serving.address),
        );
        self.addresses[site].clone_from(&serving.address);
        serving
    }

    /// Makes the golden changes, which are one of each kind. They must be the first.
    pub fn apply_golden_changes(&mut self, program: &Program, graph: &str) {
        let changes = String::from_utf8(golden::read("graph/changes.jsonl")).unwrap();
        self.update(program, graph, &changes);
        self.model = golden::changed_model();
    }

    /// Adds an edge between two nodes that are there.
    pub fn add_edge(&mut self, program: &Program, graph: &str, from: &str, to: &str) {
        self.update(program, graph, &edge_change(from, to));
        self.model.add_edge(from, to, None, 1.into());
    }

    pub fn update(&self, program: &Program, graph: &str, changes: &str) {
        let shell = self.shell(program);
        shell.feed(&["update", graph, "-"], changes).succeeds();
    }
}

pub fn site_folder(site: usize) -> String {
    format!("{FOLDER}/sites/{}", SITES[site])
}

pub fn first_address(site: usize) -> String {
    format!("127.0.0.1:{}", FIRST_PORT + site)
}

/// The line of a change file that adds this edge.
pub fn edge_change(from: &str, to: &str) -> String {
    let change = serde_json::json!({"op": "add-edge", "from": from, "to": to});
    format!("{change}\n")
}
