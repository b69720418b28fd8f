//! A UDP relay on loopback that holds each packet for a while.

use std::{
    net::{SocketAddr, UdpSocket},
    sync::{Arc, Weak, mpsc},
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

struct HeldPacket {
    due: Instant,
    to: SocketAddr,
    bytes: Vec<u8>,
}

/// One thread takes packets in, and another sends each on when it is due.
fn relay(server: SocketAddr, delay: Duration, alive: Weak<()>) -> Result<SocketAddr> {
    let inlet = UdpSocket::bind("127.0.0.1:0")?;
    // So that the thread sees when it is no longer wanted.
    inlet.set_read_timeout(Some(Duration::from_millis(200)))?;
    _ = socket2::SockRef::from(&inlet).set_recv_buffer_size(8 << 20);
    let address = inlet.local_addr()?;
    let outlet = inlet.try_clone()?;
    let (hold, held) = mpsc::channel();
    thread::spawn(move || {
        let mut packet = [0; 1 << 16];
        let mut client = None;
        while alive.strong_count() > 0 {
            // The one-byte probes for a closed port come from sockets of their own.
            let Ok((length @ 2.., from)) = inlet.recv_from(&mut packet) else {
                continue;
            };
            let to = if from == server {
                client
            } else {
                client.get_or_insert(from);
                Some(server)
            };
            if let Some(to) = to {
                _ = hold.send(HeldPacket {
                    due: Instant::now() + delay,
                    to,
                    bytes: packet[..length].to_vec(),
                });
            }
        }
    });
    thread::spawn(move || {
        for HeldPacket { due, to, bytes } in held {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            _ = outlet.send_to(&bytes, to);
        }
    });
    Ok(address)
}
