//! `export`: a site's fragment, with its links and changes, as one image for a device.

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
};

use anyhow::{Result, ensure};
use farreach_core::Limits;

use crate::{Status, store::site_folder::SiteFolder};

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
    let (mut site, mut out) = (
        SiteFolder::open(&args.folder)?.read(Limits::default())?,
        io::stdout(),
    );
    out.write_all(site.fragment().image())?;
    out.flush()?;
    Ok(Status::Yes)
}
