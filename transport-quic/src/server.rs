//! Accepts connections from pinned keys, and bounds what they can make a site spend.

use std::{
    io,
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use farreach_core::{Failure, FailureKind, Limit, Limits, is_administrative};
use quinn::{Endpoint, Incoming, RecvStream, SendStream};
use tokio::{
    sync::{SemaphorePermit, oneshot},
    time::timeout,
};
use tracing::{Instrument, debug, info, warn};

use crate::{Capacity, PublicKey, SecretKey, Service, frame, tls};

/// More are refused, and their clients told that the site is busy.
const MAX_CONNECTIONS: usize = 1024;

/// Larger requests go straight to a worker.
const QUICK_BYTES: usize = 64 << 10;

/// How long a request may take to arrive, or a reply to leave, while it holds memory.
const TRANSFER: Duration = Duration::from_secs(300);

/// How long a server that stops waits for its clients to hear of it.
const FAREWELL: Duration = Duration::from_millis(250);

/// Puts one site on the network.
#[derive(Debug)]
pub struct Server {
    endpoint: Endpoint,
    access: Access,
    capacity: Capacity,
}

impl Server {
    /// Binds a UDP socket. Must be called inside a tokio runtime.
    pub fn bind(address: SocketAddr, key: &SecretKey, access: Access) -> io::Result<Self> {
        tokio::runtime::Handle::try_current().map_err(io::Error::other)?;
        let clients = [&access.queriers[..], &access.administrators].concat();
        let config = tls::server_config(key, clients);
        let endpoint = tls::endpoint(address, tls::server_endpoint_config(key), Some(config))?;
        Ok(Self {
            endpoint,
            access,
            capacity: Capacity::default(),
        })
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
        let Self {
            endpoint,
            access,
            capacity,
        } = self;
        let doorkeeper = Arc::new(Doorkeeper {
            service,
            access,
            capacity,
        });
        let accept = async {
            while let Some(incoming) = endpoint.accept().await {
                let open = endpoint.open_connections();
                if open >= MAX_CONNECTIONS {
                    incoming.refuse();
                } else if open >= MAX_CONNECTIONS / 2 && !incoming.remote_address_validated() {
                    // A forged sender cannot answer a retry, and so cannot use up the rest.
                    _ = incoming.retry();
                } else {
                    tokio::spawn(doorkeeper.clone().converse(incoming).in_current_span());
                }
            }
        };
        tokio::select! {
            () = accept => {}
            () = shutdown => {}
        }
        endpoint.close(0u8.into(), b"the site is shutting down");
        _ = timeout(FAREWELL, endpoint.wait_idle()).await;
    }
}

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

/// What a server's connections share.
struct Doorkeeper<S> {
    service: Arc<S>,
    access: Access,
    capacity: Capacity,
}

/// What a connection's key may do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ClientRole {
    Querier,
    Administrator,
}

/// A request or a reply, which counts against the server's memory for as long as it lives.
struct Charged<'a> {
    bytes: Vec<u8>,
    permit: SemaphorePermit<'a>,
}

impl<S: Service> Doorkeeper<S> {
    /// Serves one connection, with a task for each request.
    async fn converse(self: Arc<Self>, incoming: Incoming) {
        let peer = incoming.remote_address();
        let connection = match incoming.await {
            Ok(connection) => connection,
            Err(error @ quinn::ConnectionError::TransportError(_)) => {
                warn!(%peer, "refused a connection: {error}");
                return;
            }
            Err(error) => {
                debug!(%peer, "a handshake was not finished: {error}");
                return;
            }
        };
        let Some(key) = tls::peer_key(&connection) else {
            return;
        };
        // The handshake lets in only the keys that are listed, so any other is a querier's.
        let role = if self.access.administrators.contains(&key) {
            ClientRole::Administrator
        } else {
            debug_assert!(self.access.queriers.contains(&key));
            ClientRole::Querier
        };
        debug!(%peer, %key, administrator = role == ClientRole::Administrator, "connected");
        while let Ok((send, receive)) = connection.accept_bi().await {
            tokio::spawn(self.clone().exchange(send, receive, role).in_current_span());
        }
        debug!(%peer, "disconnected");
    }

    /// Reads one request, and writes its reply or why there is none.
    async fn exchange(
        self: Arc<Self>,
        mut send: SendStream,
        receive: RecvStream,
        role: ClientRole,
    ) {
        let reply = self.reply(&send, receive, role).await;
        match reply.and_then(|bytes| self.charge(bytes)) {
            Ok(reply) => {
                write(&mut send, frame::MESSAGE, reply.bytes).await;
                drop(reply.permit);
            }
            Err(Rejection { kind, reason }) => {
                info!("refused a request: {reason}");
                write(&mut send, kind, reason.into_bytes()).await;
            }
        }
    }

    async fn reply(
        &self,
        send: &SendStream,
        receive: RecvStream,
        role: ClientRole,
    ) -> Result<Vec<u8>, Rejection> {
        let Ok(read) = timeout(TRANSFER, self.read(receive)).await else {
            return Err(Rejection::refused("the request took too long to arrive"));
        };
        let Charged {
            bytes: request,
            permit: _permit,
        } = read?;
        if is_administrative(&request) && role != ClientRole::Administrator {
            return Err(Rejection {
                kind: frame::DENIED,
                reason: "this key may query the site, but has not the role to administer it".into(),
            });
        }
        if request.len() <= QUICK_BYTES
            && let Some(reply) = self.service.answer_quickly(&request)
        {
            debug!(received = request.len(), sent = reply.len(), "answered");
            return Ok(reply);
        }
        tokio::select! {
            reply = self.work(request) => reply,
            _ = send.stopped() => Err(Rejection::refused("its asker has gone")),
        }
    }

    async fn read(&self, mut receive: RecvStream) -> Result<Charged<'_>, Rejection> {
        let malformed = |error| Rejection::refused(format!("the request is malformed: {error}"));
        let (kind, length) = frame::read_head(&mut receive).await.map_err(malformed)?;
        if kind != frame::MESSAGE {
            let reason = format!("the request is of unknown kind {kind}");
            return Err(Rejection::refused(reason));
        }
        let most = Limits::default().get(Limit::RequestBytes);
        if length as u64 > most {
            let reason = format!("the request is over the limit of {most} bytes");
            return Err(Rejection::refused(reason));
        }
        // The memory is counted before it is taken.
        let permit = self.memory(length)?;
        let body = frame::read_body(&mut receive, length).await;
        Ok(Charged {
            bytes: body.map_err(malformed)?,
            permit,
        })
    }

    fn charge(&self, bytes: Vec<u8>) -> Result<Charged<'_>, Rejection> {
        let permit = self.memory(bytes.len())?;
        Ok(Charged { bytes, permit })
    }

    fn memory(&self, bytes: usize) -> Result<SemaphorePermit<'_>, Rejection> {
        let permit = self.capacity.memory(bytes);
        permit.ok_or_else(|| Rejection::busy("its memory for messages is in use"))
    }

    /// Dropping the future tells the service that the reply is no longer wanted.
    async fn work(&self, request: Vec<u8>) -> Result<Vec<u8>, Rejection> {
        let Some(worker) = self.capacity.worker().await else {
            return Err(Rejection::busy("too many requests are waiting"));
        };
        let service = self.service.clone();
        let span = tracing::Span::current();
        let (done, outcome) = oneshot::channel();
        tokio::task::spawn_blocking(move || {
            let started = Instant::now();
            let reply = service.answer(&request, &|| !done.is_closed());
            let received = request.len();
            let sent = reply.as_ref().map_or(0, Vec::len);
            span.in_scope(|| debug!(received, sent, time = ?started.elapsed(), "answered"));
            // Before the reply leaves, or the asker's next request could find the site still busy.
            drop(worker);
            _ = done.send(reply);
        });
        match outcome.await {
            Ok(reply) => reply.map_err(|failure| Rejection::of(&failure)),
            Err(_) => Err(Rejection::refused("the site failed while answering")),
        }
    }
}

/// Writes a frame, or resets the stream if its reader has gone or takes too long.
async fn write(send: &mut SendStream, kind: u8, body: Vec<u8>) {
    let written = timeout(TRANSFER, frame::write(send, kind, body)).await;
    if !matches!(written, Ok(Ok(()))) {
        _ = send.reset(0u8.into());
    }
}

/// What a client is sent when its request gets no reply from the engine.
struct Rejection {
    /// One of the kinds of [`frame`].
    kind: u8,
    reason: String,
}

impl Rejection {
    fn refused(reason: impl Into<String>) -> Self {
        Self {
            kind: frame::REFUSED,
            reason: reason.into(),
        }
    }

    fn busy(why: &str) -> Self {
        Self {
            kind: frame::BUSY,
            reason: format!("it is busy: {why}"),
        }
    }

    /// Passes on a service's own failure.
    fn of(failure: &Failure) -> Self {
        let kind = match failure.kind() {
            FailureKind::Busy => frame::BUSY,
            FailureKind::Denied => frame::DENIED,
            FailureKind::Timeout | FailureKind::Unreachable => frame::UNREACHABLE,
            _ => frame::REFUSED,
        };
        Self {
            kind,
            reason: failure.to_string(),
        }
    }
}
