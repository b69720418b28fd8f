//! `bridge`: a device on a serial line as one of a cluster's sites.

use std::{path::PathBuf, time::Duration};

use anyhow::Result;
use farreach_cluster::{Device, SiteFolder, SiteHost};

use super::host::HostArgs;
use crate::{Status, console::Console, network::seconds};

#[derive(clap::Args)]
pub struct BridgeArgs {
    /// The device's site folder, for its key and settings
    #[arg(value_name = "SITE")]
    folder: PathBuf,

    /// Listen here, not at the address in site.toml
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,

    #[command(flatten)]
    device: DeviceArgs,

    /// The serial port's speed
    #[arg(long, default_value_t = 115_200)]
    baud: u32,

    /// How long the device may be silent before it is asked again
    #[arg(long, value_name = "SECONDS", default_value = "3", value_parser = seconds)]
    silence: Duration,

    #[command(flatten)]
    host: HostArgs,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct DeviceArgs {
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
    // Exactly one of the three is required.
    let device = if let Some(path) = &args.device.serial {
        Device::serial(path, args.baud)
    } else if let Some(path) = &args.device.socket {
        Device::socket(path)
    } else {
        Device::tcp(args.device.tcp.clone().unwrap_or_default())
    };
    let device = device.with_silence(args.silence);
    let options = args.host.options(args.listen.as_deref());
    let mut console = Console::default();
    let start = SiteHost::bridge(&folder, device, &options, &mut console);
    args.host.run(1, start)
}
