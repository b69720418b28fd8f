//! Sites behind real QUIC servers on loopback, in this process.

use std::{
    future::pending,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use farreach_core::{Event, Failure, FailureKind, Site, Ticket, Transport};
use farreach_transport_quic::{
    Access, Peer, QuicTransport, SecretKey, Server, Service, SharedSite,
};
use tokio::runtime::Runtime;

use crate::network::Network;

/// A clone is another client of the same sites.
#[derive(Clone)]
pub struct Loopback {
    transport: QuicTransport,
    sites: Vec<Arc<Silenceable>>,
    _runtime: Arc<Runtime>,
}

/// Fails at once when silenced. Real silence, which takes a deadline to notice, is tested on processes.
struct Silenceable {
    site: SharedSite<Vec<u8>>,
    silent: AtomicBool,
}

impl Service for Silenceable {
    fn answer(&self, request: &[u8], wanted: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        if self.silent.load(SeqCst) {
            Err(Failure::new(FailureKind::Unreachable, "silenced"))
        } else {
            self.site.answer(request, wanted)
        }
    }

    fn answer_quickly(&self, request: &[u8]) -> Option<Vec<u8>> {
        if self.silent.load(SeqCst) {
            None
        } else {
            self.site.answer_quickly(request)
        }
    }
}

impl Network for Loopback {
    const SLOWNESS: u64 = 10;

    fn start(sites: Vec<Site>) -> Self {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .unwrap();
        let sites: Vec<_> = sites
            .into_iter()
            .map(|site| {
                Arc::new(Silenceable {
                    site: SharedSite::new(site),
                    silent: false.into(),
                })
            })
            .collect();
        let client = SecretKey::generate().unwrap();
        let serve = |site: &Arc<Silenceable>| {
            let _inside_runtime = runtime.enter();
            let key = SecretKey::generate().unwrap();
            let server = Server::bind(
                ([127, 0, 0, 1], 0).into(),
                &key,
                Access::new().administer(client.public()),
            )
            .unwrap();
            let peer = Peer::new(server.address().unwrap().to_string(), key.public());
            runtime.spawn(server.serve(site.clone(), pending()));
            peer
        };
        let transport = QuicTransport::new(&client, sites.iter().map(serve)).unwrap();
        Self {
            transport,
            sites,
            _runtime: Arc::new(runtime),
        }
    }

    fn silence(&mut self, site: usize, silent: bool) {
        self.sites[site].silent.store(silent, SeqCst);
    }

    fn replace(&mut self, index: usize, site: Site) {
        self.sites[index].site.with_site(|old| *old = site);
    }
}

impl Transport for Loopback {
    fn sites(&self) -> usize {
        self.transport.sites()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        self.transport.send(ticket, request);
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        self.transport.receive(reply)
    }
}
