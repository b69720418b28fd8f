//! `bridge`: a device on a serial line as one of a cluster's sites.

use std::{
    io::{self, Read, Write},
    net::{TcpStream, ToSocketAddrs},
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use anyhow::Result;
use farreach_core::{
    Failure, FailureKind,
    device::{Line, Relay},
};
use farreach_transport_quic::Service;

use super::host::HostArgs;
use crate::{Status, connect::seconds, store::site_folder::SiteFolder};

/// Once a device has been found dead, requests fail at once for this long.
const REST: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct BridgeArgs {
    /// The device's site folder, for its key and settings
    #[arg(value_name = "SITE")]
    folder: PathBuf,

    /// Listen here, not at the address in site.toml
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,

    #[command(flatten)]
    device: Device,

    /// The serial port's speed
    #[arg(long, default_value_t = 115_200)]
    baud: u32,

    /// How long the device may be silent before it is asked again
    #[arg(long, value_name = "SECONDS", default_value = "3", value_parser = seconds)]
    silence: Duration,

    #[command(flatten)]
    host: HostArgs,
}

#[derive(clap::Args, Clone)]
#[group(required = true, multiple = false)]
struct Device {
    /// The device is on this serial port
    #[arg(long, value_name = "PATH")]
    serial: Option<PathBuf>,

    /// Or on this Unix socket
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,

    /// Or at this TCP address
    #[arg(long, value_name = "HOST:PORT")]
    tcp: Option<String>,
}

pub fn bridge(args: &BridgeArgs) -> Result<Status> {
    let folder = SiteFolder::open(&args.folder)?;
    let port = Port {
        device: args.device.clone(),
        baud: args.baud,
        silence: args.silence,
        stream: None,
    };
    args.host.run(1, async |host| {
        if let Err(error) = port.open() {
            tracing::warn!("the device is not there yet: {error}");
        }
        host.add(
            &folder,
            args.listen.as_deref(),
            Arc::new(Bridge(Mutex::new(State {
                relay: Relay::new(port),
                dead: None,
            }))),
        )
        .map(drop)
    })
}

struct Bridge(Mutex<State>);

struct State {
    relay: Relay<Port>,
    /// When the device was last found dead.
    dead: Option<(Instant, Failure)>,
}

impl Service for Bridge {
    fn answer(&self, request: &[u8], wanted: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        let State { relay, dead } = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, failure)) = dead.as_ref().filter(|dead| dead.0.elapsed() < REST) {
            return Err(failure.clone());
        }
        let reply = relay.answer(request, wanted);
        if let Some(failure) = reply
            .as_ref()
            .err()
            .filter(|failure| failure.kind() == FailureKind::Timeout)
        {
            *dead = Some((Instant::now(), failure.clone()));
        }
        reply
    }
}

trait Stream: Read + Write + Send {}

impl<S: Read + Write + Send> Stream for S {}

/// Opens when needed, and again after an error.
struct Port {
    device: Device,
    baud: u32,
    silence: Duration,
    stream: Option<Box<dyn Stream>>,
}

impl Port {
    fn open(&self) -> io::Result<Box<dyn Stream>> {
        let timeout = Some(self.silence);
        match &self.device {
            Device {
                serial: Some(path), ..
            } => {
                let mut port = serial2::SerialPort::open(path, self.baud)?;
                port.set_read_timeout(self.silence)?;
                port.set_write_timeout(self.silence)?;
                Ok(Box::new(port))
            }
            Device {
                tcp: Some(address), ..
            } => {
                let mut tries = address
                    .to_socket_addrs()?
                    .map(|address| TcpStream::connect_timeout(&address, self.silence));
                let first = tries.next().unwrap_or(Err(io::ErrorKind::NotFound.into()));
                let stream = first.or_else(|error| tries.find_map(Result::ok).ok_or(error))?;
                stream
                    .set_nodelay(true)
                    .and(stream.set_read_timeout(timeout))
                    .and(stream.set_write_timeout(timeout))?;
                Ok(Box::new(stream))
            }
            #[cfg(unix)]
            Device {
                socket: Some(path), ..
            } => {
                let stream = std::os::unix::net::UnixStream::connect(path)?;
                stream
                    .set_read_timeout(timeout)
                    .and(stream.set_write_timeout(timeout))?;
                Ok(Box::new(stream))
            }
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}

impl Line for Port {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        if self
            .stream
            .as_mut()
            .is_some_and(|stream| stream.write_all(bytes).is_ok())
        {
            return Ok(());
        }
        self.stream = None;
        let written = self
            .open()
            .and_then(|stream| self.stream.insert(stream).write_all(bytes));
        written.map_err(|error| {
            Failure::new(
                FailureKind::Unreachable,
                format!("its bridge cannot reach the device: {error}"),
            )
        })
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        match self
            .stream
            .as_mut()
            .map_or(Ok(0), |stream| stream.read(buffer))
        {
            Ok(length @ 1..) => return Ok(length),
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::WouldBlock
                        | io::ErrorKind::TimedOut
                        | io::ErrorKind::Interrupted
                ) => {}
            // The next write opens it again, or says why it cannot.
            _ => self.stream = None,
        }
        Ok(0)
    }
}
