//! `keygen`: a secret key in a file, and its public half.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Context, Result};
use farreach_transport_quic::SecretKey;

use crate::{Status, store::read_key};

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
        read_key(&args.file)?
    } else {
        SecretKey::generate()?
    };
    if !args.show {
        key.save(&args.file)
            .with_context(|| format!("cannot make {:?}", args.file))?;
    }
    writeln!(io::stdout(), "{}", key.public())?;
    Ok(Status::Yes)
}
