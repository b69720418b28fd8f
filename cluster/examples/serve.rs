//! Serves a site folder with durable changes, until standard input is closed: `serve FOLDER ADDRESS`.
//! FOLDER is from `farreach build`, or in `sites/` after `farreach split`. ADDRESS is the one that
//! clients have for the site in their `cluster.toml`.

use std::{env, error::Error, io};

use farreach_cluster::{HostOptions, SiteHost};

/// Prints the address that the site listens on.
#[tokio::main]
pub async fn main() -> Result<(), Box<dyn Error>> {
    let [_, folder, address] = &env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: serve FOLDER ADDRESS".into());
    };
    let options = HostOptions::new().with_listen(address);
    let mut on_notice = |notice| eprintln!("note: {notice}");
    let host = SiteHost::serve([folder], &options, &mut on_notice).await?;
    println!("listening on {}", host.addresses()[0]);

    // The site runs beside whatever else the program does, which here is only to wait.
    tokio::task::spawn_blocking(|| io::copy(&mut io::stdin(), &mut io::sink())).await??;
    host.shut_down().await;
    Ok(())
}
