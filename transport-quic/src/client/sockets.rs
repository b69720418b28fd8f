//! A client's UDP sockets, and finding out that nothing listens at an address.

use std::{
    collections::HashMap,
    io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Mutex,
};

use quinn::Endpoint;
use tokio::net::UdpSocket;

use crate::{service::lock, tls};

/// A transport's sockets by their local address, made as they are needed.
#[derive(Default)]
pub(super) struct Sockets(Mutex<HashMap<IpAddr, Endpoint>>);

impl Sockets {
    pub fn toward(&self, peer: SocketAddr) -> io::Result<Endpoint> {
        let local = local_address(peer);
        let mut endpoints = lock(&self.0);
        if let Some(endpoint) = endpoints.get(&local) {
            return Ok(endpoint.clone());
        }
        let endpoint = tls::endpoint((local, 0).into(), quinn::EndpointConfig::default(), None)?;
        endpoints.insert(local, endpoint.clone());
        Ok(endpoint)
    }

    pub fn close(&self) {
        for endpoint in lock(&self.0).values() {
            endpoint.close(0u8.into(), b"");
        }
    }
}

/// Completes if the host says that nothing listens at `address`. QUIC's own socket never hears
/// that, and would wait out the deadline.
pub(super) async fn nothing_listens(address: SocketAddr) {
    let probe = async {
        let socket = UdpSocket::bind((local_address(address), 0)).await?;
        socket.connect(address).await?;
        socket.send(&[0]).await?;
        socket.recv(&mut [0]).await
    };
    match probe.await {
        Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {}
        _ => std::future::pending().await,
    }
}

/// Traffic to a loopback address opens no port on any other.
fn local_address(peer: SocketAddr) -> IpAddr {
    match peer.ip() {
        IpAddr::V4(ip) if ip.is_loopback() => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(ip) if ip.is_loopback() => Ipv6Addr::LOCALHOST.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    }
}
