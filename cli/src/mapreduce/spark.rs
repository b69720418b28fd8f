//! `spark`: submits `job.py`, which runs this program's filters, and prints what it found.
//!
//! The two sides talk through files in a temporary folder: settings going in, and a result coming out.

use std::{
    env,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, bail};
use clap::{ArgAction, CommandFactory, parser::ValueSource};
use farreach_cluster::mapreduce::Job;
use serde::Deserialize;
use serde_json::json;

use super::{JobArgs, STDIN};
use crate::{
    Status,
    args::Cli,
    console::{self, Spinner, count},
    reading::FileArgs,
};

const SCRIPT: &str = include_str!("job.py");

/// All local cores, and two tries for each task, where a local master would otherwise give it one.
const DEFAULT_MASTER: &str = "local[*,2]";

/// A local master opens no port to other hosts.
const LOCAL_SETTINGS: [&str; 3] = [
    "spark.driver.host=127.0.0.1",
    "spark.driver.bindAddress=127.0.0.1",
    "spark.ui.enabled=false",
];

/// The flags that are passed on to the filters, by the names of their fields.
const EDGE_FLAGS: [&str; 7] = [
    "columns",
    "undirected",
    "format",
    "header",
    "comments",
    "encoding",
    "base",
];
const LABEL_FLAGS: [&str; 3] = ["label_columns", "comments", "encoding"];
const QUERY_FLAGS: [&str; 4] = ["within", "weighted", "via", "edges"];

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
    files: FileArgs,
}

/// What the script leaves: how the reducer ended and what was printed, and the bytes shuffled.
#[derive(Deserialize)]
struct JobResult {
    status: u8,
    out: String,
    err: String,
    record_bytes: u64,
    partial_bytes: u64,
}

pub fn spark(args: &SparkArgs) -> Result<Status> {
    let spark_submit = find_spark().context(
        "Spark is not installed. With Java 17 or later, run `pip install pyspark`, or put \
         spark-submit on the PATH",
    )?;
    let folder = tempfile::tempdir()?;
    prepare(args, folder.path())?;
    let result = submit(&spark_submit, args, folder.path())?;

    io::stdout().write_all(result.out.as_bytes())?;
    for line in result.err.lines() {
        console::say(line);
    }
    if args.stats {
        console::say(format_args!(
            "shuffled {} of records and {} of partial answers",
            count(result.record_bytes, "byte"),
            count(result.partial_bytes, "byte")
        ));
    }
    Ok(match result.status {
        code if code == Status::Yes.code() => Status::Yes,
        code if code == Status::Unknown.code() => Status::Unknown,
        _ => Status::Error,
    })
}

/// Writes the script, its queries and its settings.
fn prepare(args: &SparkArgs, folder: &Path) -> Result<()> {
    let queries = folder.join("batch");
    copy_batch(&args.job.batch, &queries)?;
    // A bad header or pattern is refused before Spark is started.
    Job::new(&queries, args.job.conditions.spec(), args.job.sites).check()?;

    let binary = folder.join("farreach");
    let original = match &args.binary {
        Some(path) => path.clone(),
        None => env::current_exe()?,
    };
    fs::copy(original, &binary).context("cannot read the binary")?;

    let mut edge_flags = given(&EDGE_FLAGS);
    if args.files.labels.is_none() {
        // With no label file, this flag picks the keys of a GraphML file.
        edge_flags.extend(given(&["label_columns"]));
    }
    let mut label_flags = given(&LABEL_FLAGS);
    label_flags.push("--of-labels".into());
    let labels = args.files.labels.as_ref();
    let settings = json!({
        "binary": binary,
        "queries": queries,
        "edges": locate(&args.file),
        "labels": labels.map(|path| locate(&path.to_string_lossy())),
        "sites": args.job.sites,
        "part_bytes": u64::from(args.part_size) << 20,
        "edge_flags": edge_flags,
        "label_flags": label_flags,
        "query_flags": given(&QUERY_FLAGS),
        "json": args.json,
    });
    fs::write(folder.join("settings.json"), settings.to_string())?;
    fs::write(folder.join("job.py"), SCRIPT)?;
    Ok(())
}

fn copy_batch(batch: &Path, copy: &Path) -> Result<()> {
    let mut input: Box<dyn io::Read> = if batch == Path::new(STDIN) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(batch).with_context(|| format!("cannot open {batch:?}"))?)
    };
    io::copy(&mut input, &mut File::create(copy)?)?;
    Ok(())
}

/// Spark would take a relative path to be on the cluster's own file system.
fn locate(path: &str) -> String {
    match std::path::absolute(path) {
        Ok(local) if local.exists() => format!("file:{}", local.display()),
        _ => path.into(),
    }
}

/// Those of these flags that are on the command line, with their values as the user wrote them.
fn given(fields: &[&str]) -> Vec<String> {
    let cli = Cli::command();
    let matches = cli.clone().get_matches();
    let (name, matches) = matches.subcommand().expect("a command is running");
    let command = cli.find_subcommand(name).expect("it was just parsed");

    let mut flags = Vec::new();
    for &field in fields {
        if matches.value_source(field) != Some(ValueSource::CommandLine) {
            continue;
        }
        let is_switch = command
            .get_arguments()
            .any(|arg| arg.get_id() == field && matches!(arg.get_action(), ArgAction::SetTrue));
        let flag = format!("--{}", field.replace('_', "-"));
        flags.push(match matches.get_raw(field).into_iter().flatten().next() {
            Some(value) if !is_switch => format!("{flag}={}", value.to_string_lossy()),
            _ => flag,
        });
    }
    flags
}

fn submit(spark_submit: &Path, args: &SparkArgs, folder: &Path) -> Result<JobResult> {
    let master = args.master.as_deref().unwrap_or(DEFAULT_MASTER);
    let mut command = Command::new(spark_submit);
    command.args(["--master", master]);
    if master.starts_with("local") {
        command.env("SPARK_LOCAL_IP", "127.0.0.1");
        for setting in LOCAL_SETTINGS {
            command.args(["--conf", setting]);
        }
    }
    for setting in &args.conf {
        command.args(["--conf", setting]);
    }
    command.arg(folder.join("job.py")).arg(folder);

    let log_path = folder.join("log");
    let log = File::create(&log_path)?;
    command.stdin(Stdio::null());
    command.stdout(log.try_clone()?).stderr(log);
    let progress = Spinner::start("running on Spark");
    command.status().context("cannot run spark-submit")?;
    drop(progress);

    let Ok(result) = fs::read(folder.join("outcome.json")) else {
        let end = end_of_log(&String::from_utf8_lossy(&fs::read(log_path)?));
        bail!("Spark failed. The end of its log:\n{end}");
    };
    Ok(serde_json::from_slice(&result)?)
}

/// Without routine messages, and without the frames of Java's stack traces.
fn end_of_log(log: &str) -> String {
    const SHOWN_LINES: usize = 20;

    let lines: Vec<&str> = log
        .lines()
        .filter(|line| !line.contains(" INFO ") && !line.starts_with('\t'))
        .collect();
    lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n")
}

/// Looks for `spark-submit` under SPARK_HOME, on the PATH, and then in Python's pyspark.
fn find_spark() -> Option<PathBuf> {
    let mut folders = Vec::new();
    if let Some(home) = env::var_os("SPARK_HOME") {
        folders.push(Path::new(&home).join("bin"));
    }
    folders.extend(env::split_paths(&env::var_os("PATH").unwrap_or_default()));
    let mut candidates = folders.iter().map(|folder| folder.join("spark-submit"));
    candidates.find(|path| path.is_file()).or_else(find_pyspark)
}

fn find_pyspark() -> Option<PathBuf> {
    let found = Command::new("python3")
        .args(["-c", "import pyspark; print(pyspark.__path__[0])"])
        .stderr(Stdio::null())
        .output()
        .ok()?;
    if !found.status.success() {
        return None;
    }
    let package = String::from_utf8_lossy(&found.stdout);
    Some(Path::new(package.trim()).join("bin/spark-submit"))
}
