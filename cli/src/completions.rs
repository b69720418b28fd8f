//! `completions`: a script that teaches a shell the commands and flags.

use std::io::{self, Write};

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::{Status, args::Cli};

#[derive(clap::Args)]
pub struct CompletionsArgs {
    /// The shell that is to read the script
    shell: Shell,
}

pub fn completions(args: &CompletionsArgs) -> Result<Status> {
    // The generator panics if a write fails, as one to a closed pipe does.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "farreach", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Status::Yes)
}
