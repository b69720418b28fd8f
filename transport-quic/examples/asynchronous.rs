//! A coordinator in async code, asking several queries at once of two sites that it starts itself.

use std::{error::Error, future::pending, sync::Arc};

use farreach_core::{Graph, Query, Site};
use farreach_transport_quic::{
    Access, AsyncCoordinator, Peer, QuicTransport, SecretKey, Server, SharedSite,
};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let mut graph = Graph::new();
    graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
    let client = SecretKey::generate()?;
    let mut peers = Vec::new();
    for fragment in graph.split(2, |node| node.index() % 2)?.fragments() {
        let key = SecretKey::generate()?;
        let server = Server::bind(
            "127.0.0.1:0".parse()?,
            &key,
            Access::new().query(client.public()),
        )?;
        peers.push(Peer::new(server.address()?.to_string(), key.public()));
        let site = Site::new(fragment.convert::<Arc<[u8]>>());
        tokio::spawn(server.serve(Arc::new(SharedSite::new(site)), pending()));
    }

    let coordinator = AsyncCoordinator::new(QuicTransport::new(&client, peers)?);
    let (there, back, distance) = tokio::join!(
        coordinator.ask(Query::new("Ann", "Mark")),
        coordinator.ask(Query::new("Mark", "Ann")),
        coordinator.run(|coordinator| coordinator.distance(&Query::new("Ann", "Mark"))),
    );
    println!(
        "there: {}, back: {}, distance: {:?}",
        there?, back?, distance?
    );
    Ok(())
}
