//! A coordinator in blocking code: `blocking KEY_FILE FROM TO ADDRESS PUBLIC_KEY [ADDRESS PUBLIC_KEY]...`.

use std::{env, error::Error, time::Duration};

use farreach_core::{Answer, Coordinator, Query};
use farreach_transport_quic::{Peer, QuicTransport, SecretKey};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, key, from, to, sites @ ..] = &env::args().collect::<Vec<_>>()[..] else {
        return Err(
            "usage: blocking KEY_FILE FROM TO ADDRESS PUBLIC_KEY [ADDRESS PUBLIC_KEY]...".into(),
        );
    };
    let sites = sites
        .as_chunks()
        .0
        .iter()
        .map(|[address, key]| key.parse().map(|key| Peer::new(address, key)));
    let mut transport = QuicTransport::new(
        &SecretKey::load(key)?,
        sites.collect::<Result<Vec<_>, _>>()?,
    )?;
    transport.set_timeout(Duration::from_secs(5));

    match Coordinator::new(transport).ask(&Query::new(from, to))? {
        Answer::Unknown(why) => println!("unknown: {why}"),
        answer => println!("{answer}"),
    }
    Ok(())
}
