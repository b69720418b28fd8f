//! `spark`: submits the job, and prints what it found.

use std::{
    env,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde_json::json;

use super::{JobArgs, map::open_rounds};
use crate::{
    Status,
    console::{self, Progress, count},
    input::GraphFiles,
};

const JOB: &str = include_str!("job.py");

#[derive(clap::Args)]
pub struct SparkArgs {
    /// The edges: a file, a folder or a glob, anywhere that Spark can read. So may --labels be
    #[arg(value_name = "EDGES")]
    file: String,

    /// Spark's master [default: all local cores]
    #[arg(long, value_name = "URL")]
    master: Option<String>,

    /// A setting for Spark. May be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    conf: Vec<String>,

    /// The farreach binary for the executors [default: this one]
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,

    /// Plain text files larger than this are read in parts of about this size
    #[arg(long, value_name = "MiB", default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..2048))]
    part_size: u16,

    /// Print a JSON object per query
    #[arg(long)]
    json: bool,

    /// Report the bytes shuffled
    #[arg(long)]
    stats: bool,

    #[command(flatten)]
    job: JobArgs,

    #[command(flatten, next_help_heading = "Reading the files")]
    files: GraphFiles,
}

#[derive(Deserialize)]
struct Outcome {
    status: u8,
    out: String,
    err: String,
    record_bytes: u64,
    partial_bytes: u64,
}

pub fn spark(args: &SparkArgs) -> Result<Status> {
    let submit = find_spark().context("Spark is not installed. With Java 17 or later, run `pip install pyspark`, or put spark-submit on the PATH")?;
    let folder = tempfile::tempdir()?;
    prepare(args, folder.path())?;

    // A task may fail once, also on a local master, where Spark would otherwise give up.
    let (master, log) = (
        args.master.as_deref().unwrap_or("local[*,2]"),
        folder.path().join("log"),
    );
    let mut command = Command::new(submit);
    command.args(["--master", master]);
    if master.starts_with("local") {
        let settings = [
            "spark.driver.host=127.0.0.1",
            "spark.driver.bindAddress=127.0.0.1",
            "spark.ui.enabled=false",
        ];
        command
            .env("SPARK_LOCAL_IP", "127.0.0.1")
            .args(settings.into_iter().flat_map(|setting| ["--conf", setting]));
    }
    command
        .args(args.conf.iter().flat_map(|setting| ["--conf", setting]))
        .arg(folder.path().join("job.py"))
        .arg(folder.path());
    let sink = File::create(&log)?;
    Progress::during("running on Spark", || {
        command
            .stdin(Stdio::null())
            .stdout(sink.try_clone()?)
            .stderr(sink)
            .status()
    })
    .context("cannot run spark-submit")?;

    let Ok(outcome) = fs::read(folder.path().join("outcome.json")) else {
        let log = String::from_utf8_lossy(&fs::read(log)?).into_owned();
        let lines: Vec<&str> = log
            .lines()
            .filter(|line| !line.contains(" INFO ") && !line.starts_with('\t'))
            .collect();
        bail!(
            "Spark failed. The end of its log:\n{}",
            lines[lines.len().saturating_sub(20)..].join("\n")
        );
    };
    let outcome: Outcome = serde_json::from_slice(&outcome)?;
    io::stdout().write_all(outcome.out.as_bytes())?;
    outcome.err.lines().for_each(console::say);
    if args.stats {
        console::say(format_args!(
            "shuffled {} of records and {} of partial answers",
            count(outcome.record_bytes, "byte"),
            count(outcome.partial_bytes, "byte")
        ));
    }
    Ok(match outcome.status {
        0 => Status::Yes,
        3 => Status::Unknown,
        _ => Status::Error,
    })
}

/// Writes the job, its queries and its settings.
fn prepare(args: &SparkArgs, folder: &Path) -> Result<()> {
    let queries = folder.join("batch");
    let mut batch: Box<dyn io::Read> = match &args.job.batch {
        path if path == Path::new("-") => Box::new(io::stdin()),
        path => Box::new(File::open(path).with_context(|| format!("cannot open {path:?}"))?),
    };
    io::copy(&mut batch, &mut File::create(&queries)?)?;
    // A bad header or pattern is refused before Spark is started.
    open_rounds(&JobArgs {
        batch: queries.clone(),
        sites: args.job.sites,
        conditions: args.job.conditions.clone(),
    })?;

    let binary = folder.join("farreach");
    fs::copy(
        args.binary.clone().map_or_else(env::current_exe, Ok)?,
        &binary,
    )
    .context("cannot read the binary")?;
    // Spark would take a relative path to be on the cluster's own file system.
    let locate = |path: &str| match std::path::absolute(path) {
        Ok(local) if local.exists() => format!("file:{}", local.display()),
        _ => path.into(),
    };
    // With no label file, this flag picks the keys of a GraphML file.
    let node_keys: &[&str] = if args.files.labels.is_none() {
        &["label_columns"]
    } else {
        &[]
    };
    let settings = json!({
        "binary": binary,
        "queries": queries,
        "edges": locate(&args.file),
        "labels": args.files.labels.as_ref().map(|labels| locate(&labels.to_string_lossy())),
        "sites": args.job.sites,
        "part_bytes": u64::from(args.part_size) << 20,
        "edge_flags": ([given(&["columns", "undirected", "format", "header", "comments", "encoding", "base"]), given(node_keys)].concat()),
        "label_flags": ([given(&["label_columns", "comments", "encoding"]), vec!["--of-labels".into()]].concat()),
        "query_flags": given(&["within", "weighted", "via", "edges"]),
        "json": args.json,
    });
    fs::write(folder.join("settings.json"), settings.to_string())?;
    Ok(fs::write(folder.join("job.py"), JOB)?)
}

/// These flags of the command line, as the user wrote them.
fn given(flags: &[&str]) -> Vec<String> {
    let matches = <crate::args::Cli as clap::CommandFactory>::command().get_matches();
    let matches = matches
        .subcommand_matches("spark")
        .expect("this is the spark command");
    let given = flags
        .iter()
        .filter(|flag| matches.value_source(flag) == Some(clap::parser::ValueSource::CommandLine));
    let written = |flag: &&str| match matches.get_raw(flag).into_iter().flatten().next() {
        Some(value) if !["undirected", "weighted"].contains(flag) => {
            format!("--{}={}", flag.replace('_', "-"), value.to_string_lossy())
        }
        _ => format!("--{flag}"),
    };
    given.map(written).collect()
}

fn find_spark() -> Option<PathBuf> {
    let homes = env::var_os("SPARK_HOME").map(|home| Path::new(&home).join("bin"));
    let folders: Vec<PathBuf> = homes
        .into_iter()
        .chain(env::split_paths(&env::var_os("PATH").unwrap_or_default()))
        .collect();
    folders
        .iter()
        .map(|folder| folder.join("spark-submit"))
        .find(|path| path.is_file())
        .or_else(|| {
            let found = Command::new("python3")
                .args(["-c", "import pyspark; print(pyspark.__path__[0])"])
                .stderr(Stdio::null())
                .output()
                .ok()?;
            found.status.success().then(|| {
                Path::new(String::from_utf8_lossy(&found.stdout).trim()).join("bin/spark-submit")
            })
        })
}
