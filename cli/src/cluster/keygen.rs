//! `keygen`: a secret key in a file, and its public half.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::Result;
use farreach_cluster::{create_key, read_key};

use crate::{Status, console::Console};

#[derive(clap::Args)]
pub struct KeygenArgs {
    /// The file for the secret key. It is never overwritten
    file: PathBuf,

    /// Make nothing, and print the public key of the secret key in FILE
    #[arg(long)]
    show: bool,
}

pub fn keygen(args: &KeygenArgs) -> Result<Status> {
    let key = if args.show {
        read_key(&args.file, &mut Console::default())?
    } else {
        create_key(&args.file)?
    };
    writeln!(io::stdout(), "{}", key.public())?;
    Ok(Status::Yes)
}
