//! `status`: what each site says of itself.

use std::io::{self, Write};

use anyhow::Result;
use farreach_core::{Counts, FailureKind, SiteStatus};
use unicode_width::UnicodeWidthStr;

use crate::{Status, connect::ClusterArgs, console, json::Object};

#[derive(clap::Args)]
pub struct StatusArgs {
    #[command(flatten)]
    cluster: ClusterArgs,

    /// Print a JSON object per site
    #[arg(long, help_heading = None)]
    json: bool,
}

const COUNTS: [&str; 5] = ["nodes", "edges", "in_nodes", "virtual_nodes", "cross_edges"];

pub fn status(args: &StatusArgs) -> Result<Status> {
    let mut cluster = args.cluster.open(false)?;
    let (statuses, mut out) = (cluster.coordinator.status(), io::stdout().lock());
    let width = cluster
        .sites
        .all()
        .iter()
        .map(|name| console::plain(name).width())
        .fold(4, usize::max);
    if !args.json {
        writeln!(
            out,
            "{:width$} {}  state",
            "site",
            COUNTS
                .map(|name| format!("{:>13}", name.replace('_', " ")))
                .join(" ")
        )?;
    }
    for (name, status) in cluster.sites.all().iter().zip(&statuses) {
        let state = match status {
            Ok(_) if cluster.is_remote => "up",
            Ok(_) => "stored",
            Err(failure) if failure.kind() == FailureKind::Denied => "denied",
            Err(_) => "down",
        };
        if args.json {
            let mut object = Object::default();
            object.add("site", console::json(name));
            object.add("up", status.is_ok());
            object.add("state", console::json(state));
            match status {
                Ok(status) => {
                    COUNTS
                        .iter()
                        .zip(numbers(status))
                        .for_each(|(key, number)| object.add(key, number));
                    [
                        ("linked", status.linked),
                        ("private", status.private),
                        ("writable", status.writable),
                    ]
                    .into_iter()
                    .for_each(|(key, flag)| object.add(key, flag));
                }
                Err(failure) => object.add("reason", console::json(&failure.to_string())),
            }
            writeln!(out, "{object}")?;
            continue;
        }
        let name = console::plain(name);
        write!(out, "{name}{} ", " ".repeat(width - name.width()))?;
        match status {
            Ok(status) => {
                let marks = [
                    (true, state),
                    (!status.linked, "not linked"),
                    (status.private, "private"),
                    (!status.writable && cluster.is_remote, "read-only"),
                ];
                let marks: Vec<_> = marks
                    .into_iter()
                    .filter_map(|(holds, mark)| holds.then_some(mark))
                    .collect();
                writeln!(
                    out,
                    "{}  {}",
                    numbers(status)
                        .map(|number| format!("{number:13}"))
                        .join(" "),
                    marks.join(", ")
                )?;
            }
            Err(failure) => writeln!(
                out,
                "{}  {}: {}",
                COUNTS.map(|_| format!("{:>13}", "-")).join(" "),
                state,
                console::plain(&failure.to_string())
            )?,
        }
    }
    Ok(if statuses.iter().all(Result::is_ok) {
        Status::Yes
    } else {
        Status::Unknown
    })
}

fn numbers(status: &SiteStatus) -> [usize; 5] {
    let Counts {
        nodes,
        edges,
        in_nodes,
        virtual_nodes,
        cross_edges,
        ..
    } = status.counts;
    [nodes, edges, in_nodes, virtual_nodes, cross_edges]
}
