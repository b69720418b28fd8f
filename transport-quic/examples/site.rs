//! A site inside a tokio service: `site FRAGMENT KEY_FILE ADDRESS CLIENT_PUBLIC_KEY`.
//! It serves until its standard input is closed.

use std::{env, error::Error, fs, io, sync::Arc};

use farreach_core::{Fragment, Site};
use farreach_transport_quic::{Access, SecretKey, Server, SharedSite};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let [_, fragment, key, address, client] = &env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: site FRAGMENT KEY_FILE ADDRESS CLIENT_PUBLIC_KEY".into());
    };
    let fragment = Fragment::open(Arc::<[u8]>::from(fs::read(fragment)?))?;
    let server = Server::bind(
        address.parse()?,
        &SecretKey::load(key)?,
        Access::new().query(client.parse()?),
    )?;
    eprintln!("listening on {}", server.address()?);

    let closed = tokio::task::spawn_blocking(|| io::copy(&mut io::stdin(), &mut io::sink()));
    server
        .serve(Arc::new(SharedSite::new(Site::new(fragment))), async {
            _ = closed.await
        })
        .await;
    Ok(())
}
