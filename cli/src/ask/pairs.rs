//! `query`, `distance` and `path`: questions about two nodes, one at a time or in batches.

use std::path::PathBuf;

use anyhow::Result;

use super::{
    conditions::{Compiler, ConditionArgs},
    report::{Extras, Outcome, Report},
    rounds::{Question, Round, Rounds},
    target::TargetArgs,
};
use crate::{Status, connect::SiteNames, input::Batch};

#[derive(clap::Args)]
pub struct PairArgs {
    #[command(flatten)]
    target: TargetArgs,

    /// The node that the walk starts at
    #[arg(required_unless_present = "batch", allow_negative_numbers = true, help_heading = None)]
    from: Option<String>,

    /// The node that it ends at
    #[arg(required_unless_present = "batch", allow_negative_numbers = true, help_heading = None)]
    to: Option<String>,

    /// Queries as JSON Lines or a table, or - for standard input. Conditions given here are their defaults
    #[arg(long, value_name = "FILE", conflicts_with = "from", help_heading = None)]
    batch: Option<PathBuf>,

    /// Print a JSON object per query
    #[arg(long, help_heading = None)]
    json: bool,

    /// Send each query alone, and report its visits, bytes and time
    #[arg(long, help_heading = None)]
    stats: bool,

    #[command(flatten)]
    conditions: ConditionArgs,
}

pub fn pairs(question: Question, args: &PairArgs) -> Result<Status> {
    let mut report = Report::new(args.json);
    args.target.check_stdin(args.batch.as_deref())?;
    let Some(path) = &args.batch else {
        let (mut compiler, mut round) = (Compiler::default(), Round::default());
        // A bad pattern is refused before a large graph is read.
        if let Err(reason) = compiler.compile(&args.conditions) {
            report.line(
                &Outcome::Error(reason),
                Extras::default(),
                &SiteNames::default(),
            )?;
            return Ok(Status::Error);
        }
        round.add(
            0,
            None,
            [&args.from, &args.to].map(|end| end.clone().unwrap_or_default()),
            args.conditions.clone(),
            &mut compiler,
        );
        return round.ask(question, args.stats, &mut args.target.open()?, &mut report);
    };

    let mut rounds = Rounds::new(
        Batch::open(path)?,
        &args.conditions,
        args.stats || question == Question::Path,
    )?;
    let (mut target, mut status) = (args.target.open()?, Status::Yes);
    while let Some(round) = rounds.next()? {
        status = status.max(round.ask(question, args.stats, &mut target, &mut report)?);
    }
    Ok(status.of_batch())
}
