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
    let mut peers = Vec::new();
    let (pairs, _) = sites.as_chunks();
    for [address, public_key] in pairs {
        peers.push(Peer::new(address, public_key.parse()?));
    }
    let mut transport = QuicTransport::new(&SecretKey::load(key)?, peers)?;
    transport.set_timeout(Duration::from_secs(5));

    match Coordinator::new(transport).ask(&Query::new(from, to))? {
        Answer::Unknown(why) => println!("unknown: {why}"),
        answer => println!("{answer}"),
    }
    Ok(())
}
