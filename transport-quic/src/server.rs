//! Accepts connections from pinned keys, and bounds what they can make a site spend.

use std::{
    io,
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use farreach_core::{FailureKind, Limit, Limits, is_administrative};
use quinn::{Endpoint, Incoming, RecvStream, SendStream};
use tokio::{
    sync::{SemaphorePermit, oneshot},
    time::timeout,
};
use tracing::{Instrument, debug, info, warn};

use crate::{Capacity, PublicKey, SecretKey, Service, frame, tls};

const MAX_CONNECTIONS: usize = 1024;

/// Larger requests go straight to a worker.
const QUICK_BYTES: usize = 64 << 10;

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

/// One site's place on the network.
#[derive(Debug)]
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
        let config =
            tls::server_config(key, [&access.queriers[..], &access.administrators].concat());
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
        let host = Arc::new(Host {
            service,
            access,
            capacity,
        });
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
        let Some(key) = tls::peer_key(&connection) else {
            return;
        };
        let administrator = self.access.administrators.contains(&key);
        debug!(%peer, %key, administrator, "connected");
        while let Ok((send, receive)) = connection.accept_bi().await {
            tokio::spawn(
                self.clone()
                    .exchange(send, receive, administrator)
                    .in_current_span(),
            );
        }
        debug!(%peer, "disconnected");
    }

    async fn exchange(
        self: Arc<Self>,
        mut send: SendStream,
        receive: RecvStream,
        administrator: bool,
    ) {
        let reply = self.reply(&send, receive, administrator).await;
        let (kind, body, _memory) =
            match reply.and_then(|reply| Ok((self.memory(reply.len())?, reply))) {
                Ok((memory, reply)) => (frame::MESSAGE, reply, Some(memory)),
                Err((kind, reason)) => {
                    info!("refused a request: {reason}");
                    (kind, reason.into_bytes(), None)
                }
            };
        if !matches!(
            timeout(TRANSFER, frame::write(&mut send, kind, body)).await,
            Ok(Ok(()))
        ) {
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
        if let Some(reply) = (request.len() <= QUICK_BYTES)
            .then(|| self.service.answer_quickly(&request))
            .flatten()
        {
            debug!(received = request.len(), sent = reply.len(), "answered");
            return Ok(reply);
        }
        tokio::select! {
            reply = self.work(request) => reply,
            _ = send.stopped() => Err((frame::REFUSED, "its asker has gone".into())),
        }
    }

    async fn read(
        &self,
        mut receive: RecvStream,
    ) -> Result<(Vec<u8>, SemaphorePermit<'_>), Refusal> {
        let malformed =
            |error: io::Error| (frame::REFUSED, format!("the request is malformed: {error}"));
        let most = Limits::default().get(Limit::RequestBytes);
        match frame::read_head(&mut receive).await.map_err(malformed)? {
            (frame::MESSAGE, length) if length as u64 <= most => {
                let memory = self.memory(length)?;
                Ok((
                    frame::read_body(&mut receive, length)
                        .await
                        .map_err(malformed)?,
                    memory,
                ))
            }
            (frame::MESSAGE, _) => Err((
                frame::REFUSED,
                format!("the request is over the limit of {most} bytes"),
            )),
            (kind, _) => Err((
                frame::REFUSED,
                format!("the request is of unknown kind {kind}"),
            )),
        }
    }

    fn memory(&self, bytes: usize) -> Result<SemaphorePermit<'_>, Refusal> {
        self.capacity.memory(bytes).ok_or_else(|| {
            (
                frame::BUSY,
                "it is busy: its memory for messages is in use".into(),
            )
        })
    }

    /// Dropping the future tells the service that the reply is no longer wanted.
    async fn work(&self, request: Vec<u8>) -> Result<Vec<u8>, Refusal> {
        let worker = self.capacity.worker().await.ok_or_else(|| {
            (
                frame::BUSY,
                "it is busy: too many requests are waiting".into(),
            )
        })?;
        let (service, (done, reply), span) = (
            self.service.clone(),
            oneshot::channel(),
            tracing::Span::current(),
        );
        tokio::task::spawn_blocking(move || {
            let started = Instant::now();
            let reply = service.answer(&request, &|| !done.is_closed());
            span.in_scope(|| debug!(received = request.len(), sent = reply.as_ref().map_or(0, Vec::len), time = ?started.elapsed(), "answered"));
            drop(worker);
            _ = done.send(reply);
        });
        let reply = reply
            .await
            .map_err(|_| (frame::REFUSED, "the site failed while answering".into()))?;
        reply.map_err(|failure| match failure.kind() {
            FailureKind::Busy => (frame::BUSY, failure.to_string()),
            FailureKind::Denied => (frame::DENIED, failure.to_string()),
            FailureKind::Timeout | FailureKind::Unreachable => {
                (frame::UNREACHABLE, failure.to_string())
            }
            _ => (frame::REFUSED, failure.to_string()),
        })
    }
}
