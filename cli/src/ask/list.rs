//! `list`: everything that a node reaches, or that reaches it.

use std::{io::Write, ops::ControlFlow};

use anyhow::Result;
use farreach_cluster::{Cluster, ListResponse, ListSpec, listed_node_json, printable_name};

use super::{ConditionArgs, OutputForm, report::buffered_stdout, target::TargetArgs};
use crate::{
    Status,
    console::{self, count},
};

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
    // A bad pattern is refused before a large graph is read.
    args.conditions.spec().check()?;
    let mut cluster = if args.stats {
        args.target.open_measured()?
    } else {
        args.target.open()?
    };

    let form = OutputForm::of_json_flag(args.json);
    let mut out = buffered_stdout();
    let response = if args.count {
        cluster.count(&spec(args))?
    } else {
        print_nodes(&mut cluster, &spec(args), form, &mut out)?
    };
    let listed = response.listed();
    match form {
        OutputForm::Json => writeln!(out, "{}", response.to_json())?,
        OutputForm::Text if args.count => writeln!(out, "{}", listed.count)?,
        OutputForm::Text => {}
    }
    out.flush()?;

    console::notices(cluster.take_notices());
    if listed.withheld > 0 && !args.count {
        let withheld = count(listed.withheld, "more node");
        console::notice(format_args!("{withheld} withheld by private sites"));
    }
    if let (Some(stats), OutputForm::Text) = (response.stats(), form) {
        console::stats(stats);
    }
    let Some(unknown) = &listed.incomplete else {
        return Ok(Status::Yes);
    };
    let reason = cluster.sites().describe(unknown);
    console::notice(format_args!("the list is incomplete: {reason}"));
    Ok(Status::Unknown)
}

fn spec(args: &ListArgs) -> ListSpec {
    // Exactly one of the two ends is required.
    let mut spec = match &args.from {
        Some(from) => ListSpec::reached_from(from),
        None => ListSpec::reaching(args.to.clone().unwrap_or_default()),
    };
    if let Some(most) = args.limit {
        spec = spec.limit(most);
    }
    spec.with_conditions(args.conditions.spec())
}

fn print_nodes(
    cluster: &mut Cluster,
    spec: &ListSpec,
    form: OutputForm,
    out: &mut impl Write,
) -> Result<ListResponse> {
    let mut written = Ok(());
    let response = cluster.list(spec, |node| {
        written = match form {
            OutputForm::Text => writeln!(out, "{}", printable_name(node)),
            OutputForm::Json => writeln!(out, "{}", listed_node_json(node)),
        };
        match written {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    });
    written?;
    Ok(response?)
}
