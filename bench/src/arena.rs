//! QUIC servers on loopback, in this process, behind which one contestant after another stands.

use std::{
    future::pending,
    net::SocketAddr,
    sync::{
        Arc, RwLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use anyhow::Result;
use cpu_time::ThreadTime;
use farreach_core::Failure;
use farreach_transport_quic::{Access, Peer, QuicTransport, SecretKey, Server, Service};
use tokio::runtime::{Builder, Runtime};

use crate::relay::Relays;

pub struct Arena {
    stands: Vec<Arc<Stand>>,
    addresses: Vec<SocketAddr>,
    key: SecretKey,
    _runtime: Runtime,
}

/// One server's service, which can be replaced while it runs.
struct Stand {
    service: RwLock<Arc<dyn Service>>,
    cpu_nanos: AtomicU64,
}

/// Sends back what it gets.
pub struct Mirror;

impl Service for Mirror {
    fn answer(&self, request: &[u8], _: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        Ok(request.into())
    }

    fn answer_quickly(&self, request: &[u8]) -> Option<Vec<u8>> {
        Some(request.into())
    }
}

impl Stand {
    fn timed<R>(&self, work: impl FnOnce(&dyn Service) -> R) -> R {
        let service = self.service.read().expect("nothing panics").clone();
        let started = ThreadTime::now();
        let result = work(&*service);
        let nanos = started.elapsed().as_nanos() as u64;
        self.cpu_nanos.fetch_add(nanos, Relaxed);
        result
    }
}

impl Service for Stand {
    fn answer(&self, request: &[u8], wanted: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        self.timed(|service| service.answer(request, wanted))
    }

    fn answer_quickly(&self, request: &[u8]) -> Option<Vec<u8>> {
        self.timed(|service| service.answer_quickly(request))
    }
}

impl Arena {
    pub fn new(sites: usize) -> Result<Self> {
        let runtime = Builder::new_multi_thread().enable_all().build()?;
        let key = SecretKey::generate()?;
        let mut stands = Vec::new();
        let mut addresses = Vec::new();
        for _ in 0..sites {
            let stand = Arc::new(Stand {
                service: RwLock::new(Arc::new(Mirror)),
                cpu_nanos: AtomicU64::new(0),
            });
            let _inside = runtime.enter();
            let access = Access::new().query(key.public());
            let server = Server::bind(([127, 0, 0, 1], 0).into(), &key, access)?;
            addresses.push(server.address()?);
            runtime.spawn(server.serve(stand.clone(), pending()));
            stands.push(stand);
        }
        Ok(Self {
            stands,
            addresses,
            key,
            _runtime: runtime,
        })
    }

    pub fn install(&self, mut service: impl FnMut(usize) -> Arc<dyn Service>) {
        for (site, stand) in self.stands.iter().enumerate() {
            *stand.service.write().expect("nothing panics") = service(site);
        }
    }

    /// New connections, so that no contestant inherits another's congestion window.
    pub fn connect(&self, delay: Duration, timeout: Duration) -> Result<(QuicTransport, Relays)> {
        let relays = Relays::new(&self.addresses, delay)?;
        let peer = |address: &SocketAddr| Peer::new(address.to_string(), self.key.public());
        let mut transport = QuicTransport::new(&self.key, relays.addresses.iter().map(peer))?;
        transport.set_timeout(timeout);
        Ok((transport, relays))
    }

    /// The CPU microseconds of the site that has worked most since the last call.
    pub fn take_cpu(&self) -> f64 {
        let mut most_nanos = 0;
        for stand in &self.stands {
            most_nanos = most_nanos.max(stand.cpu_nanos.swap(0, Relaxed));
        }
        most_nanos as f64 / 1e3
    }
}
