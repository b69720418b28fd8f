//! `list`: everything that a node reaches, or that reaches it.

use std::{io::Write, ops::ControlFlow, time::Instant};

use anyhow::{Result, anyhow};
use farreach_core::{ListQuery, Listed};

use super::{
    conditions::{Compiler, ConditionArgs},
    report::{Report, Stats},
    target::TargetArgs,
};
use crate::{Status, connect::SiteNames, console, json::Object};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("end").required(true))]
pub struct ListArgs {
    #[command(flatten)]
    target: TargetArgs,

    /// List the nodes that this one reaches
    #[arg(long, value_name = "NODE", group = "end", allow_negative_numbers = true, help_heading = None)]
    from: Option<String>,

    /// List the nodes that reach this one
    #[arg(long, value_name = "NODE", group = "end", allow_negative_numbers = true, help_heading = None)]
    to: Option<String>,

    /// Stop after N nodes
    #[arg(long, value_name = "N", help_heading = None)]
    limit: Option<u64>,

    /// Print only how many there are
    #[arg(long, help_heading = None)]
    count: bool,

    /// Print a JSON object per node, and then one that has the count
    #[arg(long, help_heading = None)]
    json: bool,

    /// Report visits, bytes and time
    #[arg(long, help_heading = None)]
    stats: bool,

    #[command(flatten)]
    conditions: ConditionArgs,
}

pub fn list(args: &ListArgs) -> Result<Status> {
    let conditions = Compiler::default()
        .compile(&args.conditions)
        .map_err(anyhow::Error::msg)?;
    let mut query = match &args.from {
        Some(from) => ListQuery::reached_from(from),
        None => ListQuery::reaching(args.to.as_deref().unwrap_or_default()),
    };
    if let Some(most) = args.limit {
        query = query.limit(most);
    }
    let query = query.with_conditions(conditions.clone());
    let (mut target, mut out) = (args.target.open()?, Report::new(args.json).out);

    let (started, mut written) = (Instant::now(), Ok(()));
    let print = |name: &str| {
        written = match args.json {
            true => writeln!(out, "{{\"node\": {}}}", console::json(name)),
            false => writeln!(out, "{}", console::plain(name)),
        };
        if written.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    let listed = if args.count {
        target.cluster.coordinator.count(&query)
    } else {
        target.cluster.coordinator.list(&query, print)
    };
    let stats = args
        .stats
        .then(|| Stats(target.cluster.coordinator.traffic(), started.elapsed()));
    written?;
    let listed = listed.map_err(|error| anyhow!(target.describe_error(&error)))?;
    if args.json {
        writeln!(
            out,
            "{}",
            summary(&listed, args.limit, stats, &target.cluster.sites)
        )?;
    } else if args.count {
        writeln!(out, "{}", listed.count)?;
    }
    out.flush()?;

    target.remark_on(&conditions, args.conditions.weighted);
    if listed.withheld > 0 && !args.count {
        console::notice(format_args!(
            "{} withheld by private sites",
            console::count(listed.withheld, "more node")
        ));
    }
    stats
        .into_iter()
        .filter(|_| !args.json)
        .for_each(console::say);
    let Some(unknown) = &listed.incomplete else {
        return Ok(Status::Yes);
    };
    console::notice(format_args!(
        "the list is incomplete: {}",
        target.cluster.sites.describe(unknown)
    ));
    Ok(Status::Unknown)
}

fn summary(listed: &Listed, limit: Option<u64>, stats: Option<Stats>, sites: &SiteNames) -> Object {
    let mut object = Object::default();
    object.add("count", listed.count);
    object.add("withheld", listed.withheld);
    object.add("complete", listed.incomplete.is_none() && !listed.stopped);
    limit
        .into_iter()
        .for_each(|_| object.add("limit_reached", listed.stopped));
    listed
        .incomplete
        .iter()
        .for_each(|unknown| object.add_unknown(unknown, sites));
    stats.into_iter().for_each(|stats| object.add_stats(stats));
    object
}
