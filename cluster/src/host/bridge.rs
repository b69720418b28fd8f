//! A device on a serial line as one of a cluster's sites.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{TcpStream, ToSocketAddrs},
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use farreach_core::{
    Failure, FailureKind,
    device::{Line, Relay},
};
use farreach_transport_quic::Service;

/// Once a device has been found dead, requests fail at once for this long.
const REST: Duration = Duration::from_secs(1);

/// Where a device is, for [`SiteHost::bridge`](crate::SiteHost::bridge). Nothing on the way to it is
/// encrypted or authenticated.
#[derive(Clone, Debug)]
#[must_use]
pub struct Device {
    address: DeviceAddress,
    silence: Duration,
}

#[derive(Clone, Debug)]
enum DeviceAddress {
    Serial { path: PathBuf, baud: u32 },
    Socket(PathBuf),
    Tcp(String),
}

impl Device {
    /// A device on a serial port, at this speed.
    pub fn serial(path: impl Into<PathBuf>, baud: u32) -> Self {
        let path = path.into();
        Self::at(DeviceAddress::Serial { path, baud })
    }

    /// A device on a Unix socket.
    pub fn socket(path: impl Into<PathBuf>) -> Self {
        Self::at(DeviceAddress::Socket(path.into()))
    }

    /// A device at a TCP `host:port`.
    pub fn tcp(address: impl Into<String>) -> Self {
        Self::at(DeviceAddress::Tcp(address.into()))
    }

    /// Sets how long the device may be silent before it is asked again. By default 3 seconds.
    pub fn with_silence(mut self, silence: Duration) -> Self {
        self.silence = silence;
        self
    }

    fn at(address: DeviceAddress) -> Self {
        Self {
            address,
            silence: Duration::from_secs(3),
        }
    }

    fn open(&self) -> io::Result<Box<dyn DeviceStream>> {
        match &self.address {
            DeviceAddress::Serial { path, baud } => {
                let mut port = serial2::SerialPort::open(path, *baud)?;
                port.set_read_timeout(self.silence)?;
                port.set_write_timeout(self.silence)?;
                Ok(Box::new(port))
            }
            DeviceAddress::Socket(path) => open_socket(path, self.silence),
            DeviceAddress::Tcp(address) => {
                let stream = connect_first(address, self.silence)?;
                stream.set_nodelay(true)?;
                stream.set_read_timeout(Some(self.silence))?;
                stream.set_write_timeout(Some(self.silence))?;
                Ok(Box::new(stream))
            }
        }
    }
}

/// A device takes one request at a time.
pub struct Bridge(Mutex<RelayedDevice>);

struct RelayedDevice {
    relay: Relay<DeviceConnection>,
    last_death: Option<Death>,
}

struct Death {
    found: Instant,
    failure: Failure,
}

impl Bridge {
    pub fn new(device: Device) -> Self {
        if let Err(error) = device.open() {
            tracing::warn!("the device is not there yet: {error}");
        }
        let connection = DeviceConnection {
            device,
            stream: None,
        };
        Self(Mutex::new(RelayedDevice {
            relay: Relay::new(connection),
            last_death: None,
        }))
    }
}

impl Service for Bridge {
    fn answer(&self, request: &[u8], wanted: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        let mut device = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // Otherwise each request that queued behind the last would wait out the silence by itself.
        if let Some(death) = &device.last_death
            && death.found.elapsed() < REST
        {
            return Err(death.failure.clone());
        }
        let reply = device.relay.answer(request, wanted);
        if let Err(failure) = &reply
            && failure.kind() == FailureKind::Timeout
        {
            device.last_death = Some(Death {
                found: Instant::now(),
                failure: failure.clone(),
            });
        }
        reply
    }
}

trait DeviceStream: Read + Write + Send {}

impl<S: Read + Write + Send> DeviceStream for S {}

/// Opens when needed, and again after an error.
struct DeviceConnection {
    device: Device,
    stream: Option<Box<dyn DeviceStream>>,
}

impl DeviceConnection {
    fn reopen_and_write(&mut self, bytes: &[u8]) -> io::Result<()> {
        // The old one is closed first, since a port may take only one user.
        self.stream = None;
        let stream = self.stream.insert(self.device.open()?);
        stream.write_all(bytes)
    }
}

impl Line for DeviceConnection {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        if let Some(stream) = &mut self.stream
            && stream.write_all(bytes).is_ok()
        {
            return Ok(());
        }
        self.reopen_and_write(bytes).map_err(|error| {
            let message = format!("its bridge cannot reach the device: {error}");
            Failure::new(FailureKind::Unreachable, message)
        })
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        let Some(stream) = &mut self.stream else {
            return Ok(0);
        };
        match stream.read(buffer) {
            Ok(length @ 1..) => Ok(length),
            Err(error) if is_silence(&error) => Ok(0),
            Ok(0) | Err(_) => {
                // The next write opens it again, or says why it cannot.
                self.stream = None;
                Ok(0)
            }
        }
    }
}

fn is_silence(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
    )
}

/// Connects to the first of a name's addresses that answers, or gives the first one's error.
fn connect_first(name: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut first_error = None;
    for address in name.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, timeout) {
            Ok(stream) => return Ok(stream),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    Err(first_error.unwrap_or_else(|| ErrorKind::NotFound.into()))
}

#[cfg(unix)]
fn open_socket(path: &Path, timeout: Duration) -> io::Result<Box<dyn DeviceStream>> {
    let stream = std::os::unix::net::UnixStream::connect(path)?;
    stream.set_read_timeout(Some(timeout))?;
    stream.set_write_timeout(Some(timeout))?;
    Ok(Box::new(stream))
}

#[cfg(not(unix))]
fn open_socket(_: &Path, _: Duration) -> io::Result<Box<dyn DeviceStream>> {
    Err(ErrorKind::Unsupported.into())
}
