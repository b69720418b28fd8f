//! Accepts connections from pinned keys, and bounds what they can make a site spend.

use std::{
    io,
    net::SocketAddr,
    num::NonZero,
    sync::Arc,
    time::{Duration, Instant},
};

use farreach_core::{FailureKind, is_administrative};
use quinn::{Endpoint, Incoming, RecvStream, SendStream};
use tokio::{
    sync::{Semaphore, SemaphorePermit, oneshot},
    time::timeout,
};
use tracing::{Instrument, debug, info, warn};

use crate::{PublicKey, SecretKey, Service, frame, tls};

const MAX_CONNECTIONS: usize = 1024;
const MAX_REQUEST_BYTES: usize = 64 << 20;

/// Messages up to this size take no part of the memory budget: the limits on connections and
/// streams bound them.
const SMALL: usize = 1024;

/// How long a request may take to arrive, or a reply to leave, while it holds memory.
const TRANSFER: Duration = Duration::from_secs(300);

/// Who may ask what. An administrator may also query.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Access {
    queriers: Vec<PublicKey>,
    administrators: Vec<PublicKey>,
}

impl Access {
    /// Nobody may ask anything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets this key query.
    pub fn query(mut self, key: PublicKey) -> Self {
        self.queriers.push(key);
        self
    }

    /// Lets this key query, link and change the site.
    pub fn administer(mut self, key: PublicKey) -> Self {
        self.administrators.push(key);
        self
    }
}

/// How much work a server takes on before it says that it is busy. Servers given clones of one
/// share it.
#[derive(Clone, Debug)]
pub struct Capacity(Arc<Budgets>);

#[derive(Debug)]
struct Budgets {
    workers: Arc<Semaphore>,
    /// For requests at work and those that wait for a worker.
    places: Arc<Semaphore>,
    kibibytes: Semaphore,
    all_kibibytes: u32,
}

impl Capacity {
    /// Long requests run on up to `workers` threads, and up to `queue` more wait. Requests and
    /// replies in transit take up to `memory` bytes, though one alone may take more.
    pub fn new(workers: usize, queue: usize, memory: usize) -> Self {
        let [workers, queue, kibibytes] =
            [workers.max(1), queue, memory.div_ceil(1024)].map(|count| count.min(1 << 27));
        let [workers, places] = [workers, workers + queue].map(Semaphore::new).map(Arc::new);
        Self(Arc::new(Budgets {
            workers,
            places,
            kibibytes: Semaphore::new(kibibytes),
            all_kibibytes: kibibytes as u32,
        }))
    }

    fn memory(&self, bytes: usize) -> Result<SemaphorePermit<'_>, Refusal> {
        let wanted = if bytes <= SMALL { 0 } else { bytes.div_ceil(1024).min(self.0.all_kibibytes as usize) };
        self.0
            .kibibytes
            .try_acquire_many(wanted as u32)
            .map_err(|_| (frame::BUSY, "it is busy: its memory for messages is in use".into()))
    }
}

impl Default for Capacity {
    /// Two workers per core and at least four, 1,024 waiting, and 1 GiB.
    fn default() -> Self {
        Self::new((2 * std::thread::available_parallelism().map_or(1, NonZero::get)).max(4), 1024, 1 << 30)
    }
}

/// One site's place on the network.
pub struct Server {
    endpoint: Endpoint,
    access: Access,
    capacity: Capacity,
}

struct Host<S> {
    service: Arc<S>,
    access: Access,
    capacity: Capacity,
}

/// A kind of frame, and why.
type Refusal = (u8, String);

impl Server {
    /// Binds a UDP socket. Must be called inside a tokio runtime.
    pub fn bind(address: SocketAddr, key: &SecretKey, access: Access) -> io::Result<Self> {
        tokio::runtime::Handle::try_current().map_err(io::Error::other)?;
        let config = tls::server_config(key, [&access.queriers[..], &access.administrators].concat());
        let endpoint = tls::endpoint(address, tls::server_endpoint_config(key), Some(config))?;
        Ok(Self { endpoint, access, capacity: Capacity::default() })
    }

    /// The same server with another capacity.
    #[must_use]
    pub fn with_capacity(self, capacity: Capacity) -> Self {
        Self { capacity, ..self }
    }

    /// The address that it listens on.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.endpoint.local_addr()
    }

    /// Serves until `shutdown` completes, and then tells its clients that it has gone.
    pub async fn serve<S: Service>(self, service: Arc<S>, shutdown: impl Future<Output = ()>) {
        let Self { endpoint, access, capacity } = self;
        let host = Arc::new(Host { service, access, capacity });
        let accept = async {
            while let Some(incoming) = endpoint.accept().await {
                match endpoint.open_connections() {
                    MAX_CONNECTIONS.. => incoming.refuse(),
                    // A forged sender cannot answer a retry, and so cannot use up the rest.
                    open if open >= MAX_CONNECTIONS / 2 && !incoming.remote_address_validated() => {
                        _ = incoming.retry()
                    }
                    _ => _ = tokio::spawn(host.clone().converse(incoming).in_current_span()),
                }
            }
        };
        tokio::select! {
            () = accept => {}
            () = shutdown => {}
        }
        endpoint.close(0u8.into(), b"the site is shutting down");
        _ = timeout(Duration::from_millis(250), endpoint.wait_idle()).await;
    }
}

impl<S: Service> Host<S> {
    async fn converse(self: Arc<Self>, incoming: Incoming) {
        let peer = incoming.remote_address();
        let connection = match incoming.await {
            Ok(connection) => connection,
            Err(error @ quinn::ConnectionError::TransportError(_)) => {
                return warn!(%peer, "refused a connection: {error}");
            }
            Err(error) => return debug!(%peer, "a handshake was not finished: {error}"),
        };
        let Some(key) = tls::peer_key(&connection) else { return };
        let administrator = self.access.administrators.contains(&key);
        debug!(%peer, %key, administrator, "connected");
        while let Ok((send, receive)) = connection.accept_bi().await {
            tokio::spawn(self.clone().exchange(send, receive, administrator).in_current_span());
        }
        debug!(%peer, "disconnected");
    }

    async fn exchange(self: Arc<Self>, mut send: SendStream, receive: RecvStream, administrator: bool) {
        let reply = self.reply(&send, receive, administrator).await;
        let (kind, body, _memory) =
            match reply.and_then(|reply| Ok((self.capacity.memory(reply.len())?, reply))) {
                Ok((memory, reply)) => (frame::MESSAGE, reply, Some(memory)),
                Err((kind, reason)) => {
                    info!("refused a request: {reason}");
                    (kind, reason.into_bytes(), None)
                }
            };
        if !matches!(timeout(TRANSFER, frame::write(&mut send, kind, body)).await, Ok(Ok(()))) {
            _ = send.reset(0u8.into());
        }
    }

    async fn reply(
        &self,
        send: &SendStream,
        receive: RecvStream,
        administrator: bool,
    ) -> Result<Vec<u8>, Refusal> {
        let read = timeout(TRANSFER, self.read(receive)).await;
        let (request, _memory) =
            read.map_err(|_| (frame::REFUSED, "the request took too long to arrive".into()))??;
        if is_administrative(&request) && !administrator {
            return Err((
                frame::DENIED,
                "this key may query the site, but has not the role to administer it".into(),
            ));
        }
        if let Some(reply) =
            (request.len() <= 64 * SMALL).then(|| self.service.answer_quickly(&request)).flatten()
        {
            debug!(received = request.len(), sent = reply.len(), "answered");
            return Ok(reply);
        }
        tokio::select! {
            reply = self.work(request) => reply,
            _ = send.stopped() => Err((frame::REFUSED, "its asker has gone".into())),
        }
    }

    async fn read(&self, mut receive: RecvStream) -> Result<(Vec<u8>, SemaphorePermit<'_>), Refusal> {
        let malformed = |error: io::Error| (frame::REFUSED, format!("the request is malformed: {error}"));
        match frame::read_head(&mut receive).await.map_err(malformed)? {
            (frame::MESSAGE, length @ ..=MAX_REQUEST_BYTES) => {
                let memory = self.capacity.memory(length)?;
                Ok((frame::read_body(&mut receive, length).await.map_err(malformed)?, memory))
            }
            (frame::MESSAGE, _) => {
                Err((frame::REFUSED, format!("the request is over the limit of {MAX_REQUEST_BYTES} bytes")))
            }
            (kind, _) => Err((frame::REFUSED, format!("the request is of unknown kind {kind}"))),
        }
    }

    /// Dropping the future tells the service that the reply is no longer wanted.
    async fn work(&self, request: Vec<u8>) -> Result<Vec<u8>, Refusal> {
        let place = self
            .capacity
            .0
            .places
            .clone()
            .try_acquire_owned()
            .map_err(|_| (frame::BUSY, "it is busy: too many requests are waiting".into()))?;
        let worker =
            self.capacity.0.workers.clone().acquire_owned().await.expect("the semaphore is never closed");
        let (service, (done, reply), span) =
            (self.service.clone(), oneshot::channel(), tracing::Span::current());
        tokio::task::spawn_blocking(move || {
            let started = Instant::now();
            let reply = service.answer(&request, &|| !done.is_closed());
            span.in_scope(|| debug!(received = request.len(), sent = reply.as_ref().map_or(0, Vec::len), time = ?started.elapsed(), "answered"));
            drop((place, worker));
            _ = done.send(reply);
        });
        let reply = reply.await.map_err(|_| (frame::REFUSED, "the site failed while answering".into()))?;
        reply.map_err(|failure| match failure.kind() {
            FailureKind::Busy => (frame::BUSY, failure.to_string()),
            FailureKind::Denied => (frame::DENIED, failure.to_string()),
            FailureKind::Timeout | FailureKind::Unreachable => (frame::UNREACHABLE, failure.to_string()),
            _ => (frame::REFUSED, failure.to_string()),
        })
    }
}
