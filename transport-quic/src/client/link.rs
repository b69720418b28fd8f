//! The connection to one site: making it, using it, and noticing when the site is gone or back.

use std::{
    io,
    net::SocketAddr,
    sync::{Arc, Once},
    time::Duration,
};

use farreach_core::{Failure, FailureKind, Limit, Limits};
use quinn::{Connection, ConnectionError, TransportErrorCode};
use tokio::{
    sync::watch,
    task::JoinSet,
    time::{Instant, sleep, sleep_until, timeout, timeout_at},
};

use super::{
    Peer,
    sockets::{Sockets, nothing_listens},
};
use crate::{PublicKey, SecretKey, frame, tls};

/// How often a silent site is prodded, and a dead one tried again.
const RETRY: Duration = Duration::from_millis(250);

/// Handshakes that may be under way to one site. A new one starts each [`RETRY`], since an old
/// one backs off.
const HANDSHAKES: u32 = 12;

/// How long a client whose key was refused waits before it connects again.
const REST_WHEN_DENIED: Duration = Duration::from_millis(750);

/// How long QUIC lets a peer hold back an acknowledgement.
const ACKNOWLEDGEMENT_DELAY: Duration = Duration::from_millis(25);

/// How many connections one request is tried on.
const TRIES: u32 = 3;

/// How many of a host name's addresses are tried.
const ADDRESSES: usize = 8;

/// A reset is smaller than the packet that it answers, and has a least size.
const PROD_BYTES: usize = 48;

/// The longest sentence that a site may send instead of a reply.
const SENTENCE_BYTES: u64 = 4096;

// TLS alerts.
const ACCESS_DENIED: u8 = 49;
const NO_APPLICATION_PROTOCOL: u8 = 120;

pub(super) struct Link {
    peer: Peer,
    own_key: PublicKey,
    config: quinn::ClientConfig,
    sockets: Arc<Sockets>,
    health: watch::Sender<Health>,
    /// The first request starts the task that keeps the connection.
    started: Once,
}

#[derive(Clone)]
enum Health {
    /// Requests wait.
    Connecting,
    /// Once the connection is closed, requests wait for what comes next.
    Up(Connection),
    /// Requests fail at once, while connecting goes on.
    Down(Failure),
}

/// Whether a site has shown a sign of life lately. It tells a slow site from a dead one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pulse {
    Heard,
    Silent,
}

impl Link {
    pub fn new(peer: Peer, key: &SecretKey, sockets: Arc<Sockets>) -> Self {
        Self {
            config: tls::client_config(key, peer.key),
            peer,
            own_key: key.public(),
            sockets,
            health: watch::Sender::new(Health::Connecting),
            started: Once::new(),
        }
    }

    /// Sends a framed request, and waits for its reply until the deadline.
    pub async fn call(
        self: Arc<Self>,
        request: &[u8],
        deadline: Instant,
    ) -> Result<Vec<u8>, Failure> {
        self.started.call_once(|| {
            tokio::spawn(self.clone().maintain());
        });
        let started = Instant::now();
        let mut pulse = Pulse::Silent;
        if let Ok(outcome) = timeout_at(deadline, self.deliver(request, &mut pulse)).await {
            return outcome;
        }
        let address = &self.peer.address;
        let message = format!("no reply from {address} within {:.1?}", deadline - started);
        let failure = Failure::new(FailureKind::Timeout, message);
        // A slow site keeps its connection. A silent one is not waited for again until it is back.
        if pulse == Pulse::Silent {
            let before = self.health.send_replace(Health::Down(failure.clone()));
            if let Health::Up(connection) = before {
                connection.close(0u8.into(), b"no reply");
            }
        }
        Err(failure)
    }

    /// Sends the request. If the connection is lost on the way, sends it again on the next.
    async fn deliver(&self, request: &[u8], pulse: &mut Pulse) -> Result<Vec<u8>, Failure> {
        let mut tries = 0;
        loop {
            let connection = self.open_connection().await?;
            tries += 1;
            *pulse = Pulse::Heard;
            let outcome = tokio::select! {
                biased;
                outcome = exchange(&connection, request) => outcome,
                () = prod(&connection, pulse) => Err(io::ErrorKind::ConnectionRefused.into()),
            };
            let error = match outcome {
                Ok(reply) => return reply,
                Err(error) => error,
            };
            // If the connection still stands, the fault was in what the site sent.
            let Some(reason) = connection.close_reason() else {
                let message = format!("its reply is unusable: {error}");
                return Err(Failure::new(FailureKind::BadReply, message));
            };
            let failure = self.explain(&reason);
            if tries == TRIES || failure.kind() == FailureKind::Denied {
                return Err(failure);
            }
            *pulse = Pulse::Silent;
        }
    }

    /// Waits until there is an open connection, or the site is known to be down.
    async fn open_connection(&self) -> Result<Connection, Failure> {
        let is_settled = |health: &Health| match health {
            Health::Connecting => false,
            Health::Up(connection) => connection.close_reason().is_none(),
            Health::Down(_) => true,
        };
        let mut health = self.health.subscribe();
        match health.wait_for(is_settled).await.as_deref() {
            Ok(Health::Up(connection)) => Ok(connection.clone()),
            Ok(Health::Down(failure)) => Err(failure.clone()),
            Ok(Health::Connecting) | Err(_) => Err(self.unreachable("the connection was lost")),
        }
    }

    /// Keeps a connection to the site, for as long as the runtime lives.
    async fn maintain(self: Arc<Self>) {
        loop {
            let connection = self.clone().connect().await;
            self.health.send_replace(Health::Up(connection.clone()));
            // A site refuses a key only after the client has finished its side of the handshake.
            let failure = self.explain(&connection.closed().await);
            if failure.kind() == FailureKind::Denied {
                self.health.send_replace(Health::Down(failure));
                sleep(REST_WHEN_DENIED).await;
            }
        }
    }

    /// Tries until it succeeds, and meanwhile tells requests of each definite failure.
    async fn connect(self: Arc<Self>) -> Connection {
        let mut attempts = JoinSet::new();
        loop {
            attempts.spawn(timeout(HANDSHAKES * RETRY, self.clone().attempt()));
            let next = Instant::now() + RETRY;
            while let Ok(Some(joined)) = timeout_at(next, attempts.join_next()).await {
                // An attempt that ran out of time proves nothing: the site may be far away.
                let Ok(Ok(outcome)) = joined else {
                    continue;
                };
                match outcome {
                    Ok(connection) => return connection,
                    Err(failure) => _ = self.health.send_replace(Health::Down(failure)),
                }
            }
            sleep_until(next).await;
        }
    }

    /// Tries all of the host's addresses at once.
    async fn attempt(self: Arc<Self>) -> Result<Connection, Failure> {
        let addresses = tokio::net::lookup_host(&self.peer.address)
            .await
            .map_err(|error| self.unreachable(error))?;
        let mut handshakes: JoinSet<_> = addresses
            .take(ADDRESSES)
            .map(|address| self.clone().handshake(address))
            .collect();
        let mut failure = self.unreachable("the name has no address");
        while let Some(joined) = handshakes.join_next().await {
            match joined {
                Ok(Ok(connection)) => return Ok(connection),
                // A wrong key at one address says more than silence at another.
                Ok(Err(another)) if failure.kind() != FailureKind::Denied => failure = another,
                _ => {}
            }
        }
        Err(failure)
    }

    async fn handshake(self: Arc<Self>, address: SocketAddr) -> Result<Connection, Failure> {
        let endpoint = self
            .sockets
            .toward(address)
            .map_err(|error| self.unreachable(error))?;
        let connecting = endpoint
            .connect_with(self.config.clone(), address, "farreach")
            .map_err(|error| self.unreachable(error))?;
        tokio::select! {
            connection = connecting => connection.map_err(|error| self.explain(&error)),
            () = nothing_listens(address) => Err(self.unreachable("nothing listens there")),
        }
    }

    fn explain(&self, error: &ConnectionError) -> Failure {
        let denied = |message| Failure::new(FailureKind::Denied, message);
        match error {
            ConnectionError::TransportError(error)
                if error.code == TransportErrorCode::crypto(ACCESS_DENIED) =>
            {
                denied(format!(
                    "the server at {} has the wrong key: it did not prove {}",
                    self.peer.address, self.peer.key
                ))
            }
            ConnectionError::ConnectionClosed(close)
                if close.error_code == TransportErrorCode::crypto(ACCESS_DENIED) =>
            {
                denied(format!(
                    "it refused this client's key, {}, which is not among those that it lists",
                    self.own_key
                ))
            }
            ConnectionError::ConnectionClosed(close)
                if close.error_code == TransportErrorCode::crypto(NO_APPLICATION_PROTOCOL) =>
            {
                let message = format!(
                    "the server at {} does not speak the protocol farreach/1",
                    self.peer.address
                );
                Failure::new(FailureKind::Refused, message)
            }
            ConnectionError::ConnectionClosed(close)
                if close.error_code == TransportErrorCode::CONNECTION_REFUSED =>
            {
                Failure::new(
                    FailureKind::Busy,
                    "it is busy or shutting down, and takes no more connections",
                )
            }
            other => self.unreachable(other),
        }
    }

    fn unreachable(&self, why: impl std::fmt::Display) -> Failure {
        Failure::new(
            FailureKind::Unreachable,
            format!("cannot reach {}: {why}", self.peer.address),
        )
    }
}

/// While a reply is awaited, gives the site something to acknowledge, or after a restart to reset.
/// Closes the connection and returns if nothing listens at its address any more.
async fn prod(connection: &Connection, pulse: &mut Pulse) {
    let packets_heard = || connection.stats().udp_rx.datagrams;
    let mut heard_before = packets_heard();
    let mut pause = ACKNOWLEDGEMENT_DELAY;
    loop {
        if *pulse == Pulse::Heard {
            sleep(pause).await;
        } else {
            let probe = nothing_listens(connection.remote_address());
            if timeout(pause, probe).await.is_ok() {
                connection.close(0u8.into(), b"nothing listens");
                return;
            }
        }
        let heard = packets_heard();
        if heard != heard_before {
            *pulse = Pulse::Heard;
        } else if pause > 2 * connection.rtt() + ACKNOWLEDGEMENT_DELAY {
            // A live site would have acknowledged by now.
            *pulse = Pulse::Silent;
        }
        heard_before = heard;
        _ = connection.send_datagram(vec![0; PROD_BYTES].into());
        pause = (pause * 2).min(RETRY.max(4 * connection.rtt()));
    }
}

/// The outer error is the stream's, and the inner one is the site's own word.
async fn exchange(connection: &Connection, request: &[u8]) -> io::Result<Result<Vec<u8>, Failure>> {
    let (mut send, mut receive) = connection.open_bi().await?;
    // A site that refuses a request stops reading it, and says why in its reply.
    if send.write_all(request).await.is_ok() {
        _ = send.finish();
    }
    let (kind, length) = frame::read_head(&mut receive).await?;
    let most = if kind == frame::MESSAGE {
        Limits::default().get(Limit::ReplyBytes)
    } else {
        SENTENCE_BYTES
    };
    if length as u64 > most {
        return Err(io::Error::other(format!(
            "it is over the limit of {most} bytes"
        )));
    }
    let body = frame::read_body(&mut receive, length).await?;
    let kind = match kind {
        frame::MESSAGE => return Ok(Ok(body)),
        frame::BUSY => FailureKind::Busy,
        frame::DENIED => FailureKind::Denied,
        frame::UNREACHABLE => FailureKind::Unreachable,
        _ => FailureKind::Refused,
    };
    Ok(Err(Failure::new(kind, String::from_utf8_lossy(&body))))
}
