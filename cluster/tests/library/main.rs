//! The library, used as another program would use it.

mod asking;
mod changes;
mod folders;
mod hosting;
mod json;
mod mapreduce;

use std::{
    fs,
    path::{Path, PathBuf},
};

use farreach_cluster::{
    Cluster, ClusterNotice, ClusterOptions, Intent, NewCluster, QuerySpec, Question, SplitOptions,
};
use farreach_import::{Method, Partitioning, ReadOptions};
use tempfile::TempDir;

/// A file of the example graph, in which Ann reaches Mark in 6 edges, over sites DC1, DC2 and DC3.
fn figure1(ending: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../examples/figure1.{ending}"))
}

fn figure1_reading() -> ReadOptions {
    ReadOptions::new().with_labels(figure1("labels.csv"))
}

fn figure1_partitioning() -> Partitioning {
    Partitioning::new().with_method(Method::File(figure1("sites.csv")))
}

fn open_figure1(options: ClusterOptions) -> Cluster {
    let options = options
        .with_reading(figure1_reading())
        .with_partitioning(figure1_partitioning());
    Cluster::open(figure1("csv"), &options, &mut no_notice).unwrap()
}

fn split_figure1(options: SplitOptions) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    NewCluster::at(&folder, options)
        .unwrap()
        .split(
            figure1("csv"),
            &figure1_reading(),
            &figure1_partitioning(),
            &mut ignore,
        )
        .unwrap();
    folder
}

fn open(path: impl AsRef<Path>, intent: Intent) -> Cluster {
    let options = ClusterOptions::new().with_intent(intent);
    Cluster::open(path, &options, &mut no_notice).unwrap()
}

fn no_notice(notice: ClusterNotice) {
    panic!("an unexpected notice: {notice}");
}

/// For where a graph is stored, which draws a notice if it has no weights.
fn ignore(_: ClusterNotice) {}

fn reaches(cluster: &mut Cluster, from: &str, to: &str) -> Option<bool> {
    let response = cluster.ask(Question::Existence, QuerySpec::new(from, to));
    response.outcome().known()
}

fn write(folder: &TempDir, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    path
}

#[track_caller]
fn assert_has(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "{text:?} does not have {part:?}");
}
