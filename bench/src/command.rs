//! Runs the `farreach` command to its end, and measures it.

use std::{path::Path, process::Command};

use anyhow::Result;

use crate::cluster::{Finished, measured, program};

/// The command, ready for the arguments that follow `SUBCOMMAND PATH`.
pub fn farreach(subcommand: &str, path: &Path) -> Result<Command> {
    let mut command = program("farreach")?;
    command.arg(subcommand).arg(path);
    Ok(command)
}

pub fn split(edges: &Path, partition: &str, folder: &Path) -> Result<Finished> {
    let mut command = farreach("split", edges)?;
    command.args(["--partition", partition]);
    measured(command.arg("--out").arg(folder))
}
