//! The connection to one site: making it, using it, and noticing when the site is gone or back.

use std::{
    collections::HashMap,
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::{Arc, Mutex, Once},
    time::Duration,
};

use farreach_core::{Failure, FailureKind, Limit, Limits};
use quinn::{Connection, ConnectionError, Endpoint, TransportErrorCode};
use tokio::{
    net::UdpSocket,
    sync::watch,
    task::JoinSet,
    time::{Instant, sleep, timeout, timeout_at},
};

use super::Peer;
use crate::{PublicKey, SecretKey, frame, service::lock, tls};

/// How often a silent site is prodded, and a dead one tried again.
const RETRY: Duration = Duration::from_millis(250);

/// Handshakes that may be under way to one site. A new one starts each [`RETRY`], since an old
/// one backs off.
const HANDSHAKES: u32 = 12;

const ACCESS_DENIED: u8 = 49;
const NO_APPLICATION_PROTOCOL: u8 = 120;

pub(super) struct Link {
    peer: Peer,
    own_key: PublicKey,
    config: quinn::ClientConfig,
    sockets: Arc<Sockets>,
    state: watch::Sender<State>,
    started: Once,
}

#[derive(Clone)]
enum State {
    /// Requests wait.
    Connecting,
    /// Once the connection is closed, requests wait for the next state.
    Up(Connection),
    /// Requests fail at once, while connecting goes on.
    Down(Failure),
}

impl Link {
    pub fn new(peer: Peer, key: &SecretKey, sockets: Arc<Sockets>) -> Self {
        let (config, state) = (
            tls::client_config(key, peer.key),
            watch::Sender::new(State::Connecting),
        );
        Self {
            peer,
            own_key: key.public(),
            config,
            sockets,
            state,
            started: Once::new(),
        }
    }

    /// Sends a framed request. If the connection is lost on the way, sends it again on the next.
    pub async fn call(
        self: Arc<Self>,
        request: &[u8],
        deadline: Instant,
    ) -> Result<Vec<u8>, Failure> {
        self.started
            .call_once(|| _ = tokio::spawn(self.clone().maintain()));
        let mut state = self.state.subscribe();
        // Whether the site has shown no sign of life lately.
        let mut silent = true;
        let attempts = async {
            for retries_left in [2, 1, 0] {
                let usable = |state: &State| match state {
                    State::Up(connection) => connection.close_reason().is_none(),
                    other => matches!(other, State::Down(_)),
                };
                let connection = match state.wait_for(usable).await.as_deref() {
                    Ok(State::Up(connection)) => connection.clone(),
                    Ok(State::Down(failure)) => return Err(failure.clone()),
                    _ => break,
                };
                silent = false;
                let outcome = tokio::select! {
                    biased;
                    outcome = exchange(&connection, request) => outcome,
                    () = self.prod(&connection, &mut silent) => Err(io::ErrorKind::ConnectionRefused.into()),
                };
                match (
                    outcome,
                    connection
                        .close_reason()
                        .map(|reason| self.explain(&reason)),
                ) {
                    (Ok(reply), _) => return reply,
                    (Err(error), None) => {
                        return Err(Failure::new(
                            FailureKind::BadReply,
                            format!("its reply is unusable: {error}"),
                        ));
                    }
                    (Err(_), Some(failure))
                        if retries_left == 0 || failure.kind() == FailureKind::Denied =>
                    {
                        return Err(failure);
                    }
                    (Err(_), Some(_)) => silent = true,
                }
            }
            Err(self.unreachable("the connection was lost"))
        };
        let started = Instant::now();
        timeout_at(deadline, attempts).await.unwrap_or_else(|_| {
            let failure = Failure::new(
                FailureKind::Timeout,
                format!(
                    "no reply from {} within {:.1?}",
                    self.peer.address,
                    deadline - started
                ),
            );
            if silent
                && let State::Up(connection) = self.state.send_replace(State::Down(failure.clone()))
            {
                connection.close(0u8.into(), b"no reply");
            }
            Err(failure)
        })
    }

    /// While a reply is awaited, gives the site something to acknowledge, or after a restart to
    /// reset. Closes the connection and returns if nothing listens at its address any more.
    async fn prod(&self, connection: &Connection, silent: &mut bool) {
        let heard = || connection.stats().udp_rx.datagrams;
        let (mut before, mut pause) = (heard(), RETRY / 10);
        loop {
            if !*silent {
                sleep(pause).await;
            } else if timeout(pause, refusal(connection.remote_address()))
                .await
                .is_ok()
            {
                return connection.close(0u8.into(), b"nothing listens");
            }
            // A live site acknowledges within a round trip and QUIC's 25 ms of delay.
            let overdue = pause > 2 * connection.rtt() + RETRY / 10;
            *silent = std::mem::replace(&mut before, heard()) == before && (overdue || *silent);
            // A reset is smaller than the packet that it answers, and has a least size.
            _ = connection.send_datagram(vec![0; 48].into());
            pause = (pause * 2).min(RETRY.max(4 * connection.rtt()));
        }
    }

    async fn maintain(self: Arc<Self>) {
        loop {
            let connection = self.clone().connect().await;
            self.state.send_replace(State::Up(connection.clone()));
            let failure = self.explain(&connection.closed().await);
            if failure.kind() == FailureKind::Denied {
                self.state.send_replace(State::Down(failure));
                sleep(3 * RETRY).await;
            }
        }
    }

    /// Tries until it succeeds, and meanwhile tells requests of each definite failure.
    async fn connect(self: Arc<Self>) -> Connection {
        let mut attempts = JoinSet::new();
        loop {
            attempts.spawn(timeout(HANDSHAKES * RETRY, self.clone().attempt()));
            let next = Instant::now() + RETRY;
            while let Ok(Some(outcome)) = timeout_at(next, attempts.join_next()).await {
                match outcome {
                    Ok(Ok(Ok(connection))) => return connection,
                    Ok(Ok(Err(failure))) => _ = self.state.send_replace(State::Down(failure)),
                    _ => {}
                }
            }
            tokio::time::sleep_until(next).await;
        }
    }

    /// Tries all of the host's addresses at once.
    async fn attempt(self: Arc<Self>) -> Result<Connection, Failure> {
        let addresses = tokio::net::lookup_host(&self.peer.address)
            .await
            .map_err(|error| self.unreachable(error))?;
        let mut handshakes: JoinSet<_> = addresses
            .take(8)
            .map(|address| self.clone().handshake(address))
            .collect();
        let mut failure = self.unreachable("the name has no address");
        while let Some(outcome) = handshakes.join_next().await {
            match outcome {
                Ok(Ok(connection)) => return Ok(connection),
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
            () = refusal(address) => Err(self.unreachable("nothing listens there")),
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

/// The outer error is the stream's, and the inner one is the site's own word.
async fn exchange(connection: &Connection, request: &[u8]) -> io::Result<Result<Vec<u8>, Failure>> {
    let (mut send, mut receive) = connection.open_bi().await?;
    // A site that refuses a request stops reading it, and says why in its reply.
    _ = send.write_all(request).await.map(|()| send.finish());
    let (kind, length) = frame::read_head(&mut receive).await?;
    let most = if kind == frame::MESSAGE {
        Limits::default().get(Limit::ReplyBytes)
    } else {
        4096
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

/// Completes if the host says that nothing listens at `address`. QUIC's own socket never hears
/// that, and would wait out the deadline.
async fn refusal(address: SocketAddr) {
    let probe = async {
        let socket = UdpSocket::bind((local_address(address), 0)).await?;
        socket.connect(address).await?;
        socket.send(&[0]).await?;
        socket.recv(&mut [0]).await
    };
    if !probe
        .await
        .is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused)
    {
        std::future::pending().await
    }
}

/// Traffic to a loopback address opens no port on any other.
fn local_address(peer: SocketAddr) -> IpAddr {
    match (peer.ip(), peer.ip().is_loopback()) {
        (IpAddr::V4(_), true) => Ipv4Addr::LOCALHOST.into(),
        (IpAddr::V4(_), false) => Ipv4Addr::UNSPECIFIED.into(),
        (IpAddr::V6(_), true) => Ipv6Addr::LOCALHOST.into(),
        (IpAddr::V6(_), false) => Ipv6Addr::UNSPECIFIED.into(),
    }
}

/// A transport's sockets, made as they are needed.
#[derive(Default)]
pub(super) struct Sockets(Mutex<HashMap<IpAddr, Endpoint>>);

impl Sockets {
    fn toward(&self, peer: SocketAddr) -> io::Result<Endpoint> {
        let (mut endpoints, local) = (lock(&self.0), local_address(peer));
        if let Some(endpoint) = endpoints.get(&local) {
            return Ok(endpoint.clone());
        }
        let endpoint = tls::endpoint((local, 0).into(), quinn::EndpointConfig::default(), None)?;
        Ok(endpoints.entry(local).or_insert(endpoint).clone())
    }

    pub fn close(&self) {
        lock(&self.0)
            .values()
            .for_each(|endpoint| endpoint.close(0u8.into(), b""));
    }
}
