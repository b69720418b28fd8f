//! A UDP relay on loopback that holds each packet for a while.

use std::{
    net::{SocketAddr, UdpSocket},
    sync::{Arc, OnceLock, Weak, mpsc},
    thread,
    time::{Duration, Instant},
};

use anyhow::Result;

/// Relays for one client, to each of some servers. They stop when this is dropped.
pub struct Relays {
    pub addresses: Vec<SocketAddr>,
    _alive: Arc<()>,
}

impl Relays {
    /// With no delay there are no relays, and the addresses are the servers' own.
    pub fn new(servers: &[SocketAddr], round_trip: Duration) -> Result<Self> {
        let alive = Arc::new(());
        let start = |&server: &SocketAddr| {
            if round_trip.is_zero() {
                Ok(server)
            } else {
                relay(server, round_trip / 2, Arc::downgrade(&alive))
            }
        };
        Ok(Self {
            addresses: servers.iter().map(start).collect::<Result<_>>()?,
            _alive: alive,
        })
    }
}

fn relay(server: SocketAddr, delay: Duration, alive: Weak<()>) -> Result<SocketAddr> {
    let socket = Arc::new(UdpSocket::bind("127.0.0.1:0")?);
    socket.set_read_timeout(Some(Duration::from_millis(200)))?;
    _ = socket2::SockRef::from(&*socket).set_recv_buffer_size(8 << 20);
    let (address, outlet, client) = (
        socket.local_addr()?,
        socket.clone(),
        Arc::new(OnceLock::new()),
    );
    let (hold, held) = mpsc::channel::<(Instant, SocketAddr, Vec<u8>)>();
    thread::spawn(move || {
        let mut packet = [0; 1 << 16];
        while alive.strong_count() > 0 {
            // The one-byte probes for a closed port come from sockets of their own.
            if let Ok((length @ 2.., from)) = socket.recv_from(&mut packet) {
                let to = if from == server {
                    client.get().copied()
                } else {
                    Some((client.get_or_init(|| from), server).1)
                };
                to.into_iter().for_each(|to| {
                    _ = hold.send((Instant::now() + delay, to, packet[..length].to_vec()))
                });
            }
        }
    });
    thread::spawn(move || {
        for (due, to, packet) in held {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            _ = outlet.send_to(&packet, to);
        }
    });
    Ok(address)
}
