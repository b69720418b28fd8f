//! `export`: a site's fragment, with its links and changes, as one image for a device.

use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

use anyhow::{Result, ensure};
use farreach_cluster::SiteFolder;

use crate::Status;

#[derive(clap::Args)]
pub struct ExportArgs {
    /// A site folder
    #[arg(value_name = "SITE")]
    folder: PathBuf,
}

pub fn export(args: &ExportArgs) -> Result<Status> {
    ensure!(
        !io::stdout().is_terminal(),
        "a fragment is not text; send it to a file with >"
    );
    SiteFolder::open(&args.folder)?.export(io::stdout())?;
    Ok(Status::Yes)
}
