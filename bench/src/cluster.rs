//! Real sites, a process each, on loopback.

use std::{
    env, fs,
    io::{BufRead, BufReader},
    net::SocketAddr,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use farreach_cluster::{ClusterFile, Member};
use farreach_transport_quic::{Peer, QuicTransport, SecretKey};
use tempfile::TempDir;

/// The variable that makes this program act as the `farreach` command, an echo server or an import.
pub const ROLE: &str = "FARREACH_BENCH_ROLE";

pub fn program(role: &str) -> Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    command.env(ROLE, role);
    Ok(command)
}

/// A command that has run to its end.
pub struct Finished {
    pub out: String,
    pub err: String,
    pub seconds: f64,
    pub peak_mib: f64,
}

/// The last words of this program when it has acted as the command.
pub const PEAK: &str = "peak MiB ";

pub fn measured(command: &mut Command) -> Result<Finished> {
    let (output, micros) = crate::measure::timed(|| command.output());
    let output = output?;
    let out = String::from_utf8(output.stdout)?;
    let err = String::from_utf8(output.stderr)?;
    ensure!(
        matches!(output.status.code(), Some(0 | 1)),
        "{command:?} failed: {err}"
    );
    let peak_mib = err
        .rsplit_once(PEAK)
        .and_then(|(_, figure)| figure.trim().parse().ok())
        .unwrap_or(f64::NAN);
    Ok(Finished {
        out,
        err,
        seconds: micros / 1e6,
        peak_mib,
    })
}

/// A server, which is killed when this is dropped.
pub struct Process {
    child: Child,
    pub address: SocketAddr,
}

impl Process {
    pub fn start(command: &mut Command) -> Result<Self> {
        let mut child = command.stderr(Stdio::piped()).spawn()?;
        let line = BufReader::new(child.stderr.take().context("it was piped")?)
            .lines()
            .next()
            .transpose()?
            .unwrap_or_default();
        let mut process = Self {
            child,
            address: ([0; 4], 0).into(),
        };
        process.address = line
            .strip_prefix("listening on ")
            .with_context(|| line.clone())?
            .parse()?;
        Ok(process)
    }

    pub fn resident_mib(&self) -> f64 {
        memory_mib(&self.child.id().to_string(), "VmRSS:")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// One of the figures that Linux keeps of a process's memory.
pub fn memory_mib(process: &str, field: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let kib = status.lines().find_map(|line| {
        line.strip_prefix(field)?
            .trim()
            .strip_suffix(" kB")?
            .parse::<f64>()
            .ok()
    });
    kib.map_or(f64::NAN, |kib| kib / 1024.0)
}

pub struct Cluster {
    pub sites: Vec<Process>,
    members: Vec<Member>,
    folder: PathBuf,
    _home: TempDir,
}

impl Cluster {
    /// Splits a graph with these flags, and serves it.
    pub fn start(edges: &Path, flags: &[&str]) -> Result<Self> {
        let home = tempfile::tempdir()?;
        let folder = home.path().join("cluster");
        measured(
            program("farreach")?
                .arg("split")
                .arg(edges)
                .args(flags)
                .arg("--out")
                .arg(&folder),
        )?;
        let mut sites = Vec::new();
        for site_folder in ClusterFile::site_folders(&folder)? {
            let mut serve = program("farreach")?;
            serve.arg("serve").arg(site_folder);
            serve.args(["--listen", "127.0.0.1:0", "--log", "off"]);
            sites.push(Process::start(&mut serve)?);
        }
        let file = ClusterFile::read(folder.join("cluster.toml"))?;
        Ok(Self {
            sites,
            members: file.members().to_vec(),
            folder,
            _home: home,
        })
    }

    pub fn addresses(&self) -> Vec<SocketAddr> {
        self.sites.iter().map(|site| site.address).collect()
    }

    /// A cluster file with the addresses that the sites got.
    pub fn file(&self) -> Result<PathBuf> {
        let mut running = Vec::new();
        for (member, site) in self.members.iter().zip(&self.sites) {
            let address = site.address.to_string();
            running.push(Member::new(member.name(), address, member.public_key()));
        }
        let path = self.folder.join("running.toml");
        ClusterFile::write(&path, "admin.key", &running)?;
        Ok(path)
    }

    /// A transport that finds the sites at these addresses, which may be those of relays.
    pub fn connect(&self, addresses: &[SocketAddr]) -> Result<QuicTransport> {
        let peers = addresses
            .iter()
            .zip(&self.members)
            .map(|(address, member)| Peer::new(address.to_string(), member.public_key()));
        Ok(QuicTransport::new(
            &SecretKey::load(self.folder.join("admin.key"))?,
            peers,
        )?)
    }
}
