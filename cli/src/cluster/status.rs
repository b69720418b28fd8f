//! `status`: what each site says of itself.

use std::{
    fmt::Display,
    io::{self, Write},
};

use anyhow::Result;
use farreach_cluster::{Intent, SiteHealth, SiteReport, printable_name};
use farreach_core::SiteStatus;
use unicode_width::UnicodeWidthStr;

use crate::{Status, network::ClusterArgs};

const NAME_HEADING: &str = "site";
const COUNT_HEADINGS: [&str; 5] = ["nodes", "edges", "in nodes", "virtual nodes", "cross edges"];
/// That of the longest heading.
const COUNT_WIDTH: usize = 13;

#[derive(clap::Args)]
pub struct StatusArgs {
    #[command(flatten)]
    cluster: ClusterArgs,

    /// Print a JSON object per site
    #[arg(long, help_heading = None)]
    json: bool,
}

pub fn status(args: &StatusArgs) -> Result<Status> {
    let mut cluster = args.cluster.connect(Intent::Ask)?;
    let reports = cluster.status();
    let mut out = io::stdout().lock();
    if args.json {
        for report in &reports {
            writeln!(out, "{}", report.to_json())?;
        }
    } else {
        write_table(&mut out, &reports)?;
    }
    if reports.iter().all(|report| report.status().is_ok()) {
        Ok(Status::Yes)
    } else {
        Ok(Status::Unknown)
    }
}

fn write_table(out: &mut impl Write, reports: &[SiteReport]) -> io::Result<()> {
    let width = reports
        .iter()
        .map(|report| printable_name(report.name()).width())
        .fold(NAME_HEADING.len(), usize::max);
    let headings = columns(COUNT_HEADINGS);
    writeln!(out, "{NAME_HEADING:width$} {headings}  state")?;
    for report in reports {
        // Padded by hand, since a format pads by characters and not by their width on a screen.
        let name = printable_name(report.name());
        write!(out, "{name}{} ", " ".repeat(width - name.width()))?;
        match report.status() {
            Ok(status) => {
                let marks = marks(report.health(), status).join(", ");
                writeln!(out, "{}  {marks}", columns(counts(status)))?;
            }
            Err(failure) => writeln!(
                out,
                "{}  {}: {}",
                columns(COUNT_HEADINGS.map(|_| "-")),
                report.health().as_str(),
                printable_name(&failure.to_string())
            )?,
        }
    }
    Ok(())
}

fn columns(cells: [impl Display; COUNT_HEADINGS.len()]) -> String {
    cells.map(|cell| format!("{cell:>COUNT_WIDTH$}")).join(" ")
}

fn counts(status: &SiteStatus) -> [usize; COUNT_HEADINGS.len()] {
    let counts = status.counts;
    [
        counts.nodes,
        counts.edges,
        counts.in_nodes,
        counts.virtual_nodes,
        counts.cross_edges,
    ]
}

fn marks(health: SiteHealth, status: &SiteStatus) -> Vec<&'static str> {
    let mut marks = vec![health.as_str()];
    if !status.linked {
        marks.push("not linked");
    }
    if status.private {
        marks.push("private");
    }
    // A stored site is only being read here, whatever its settings say.
    if !status.writable && health == SiteHealth::Up {
        marks.push("read-only");
    }
    marks
}
