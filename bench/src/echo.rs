//! The limit for any protocol over QUIC: bare quinn, echoing 64 bytes on a new stream.

use std::{env, fs, net::SocketAddr, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, ensure};
use quinn::{
    ClientConfig, Connection, Endpoint, ServerConfig,
    rustls::{RootCertStore, pki_types::PrivatePkcs8KeyDer},
};
use tokio::runtime::{Builder, Runtime};

use crate::cluster::{Process, program};

const MESSAGE: [u8; 64] = [7; 64];

pub struct Echo {
    servers: Vec<Process>,
    roots: Arc<RootCertStore>,
}

pub struct EchoClient {
    connections: Vec<Connection>,
    runtime: Runtime,
}

impl Echo {
    pub fn start(servers: usize) -> Result<Self> {
        let identity = rcgen::generate_simple_self_signed(["echo".into()])?;
        let key = identity.signing_key.serialize_der();
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join("certificate"), identity.cert.der())?;
        fs::write(folder.path().join("key"), key)?;
        let mut roots = RootCertStore::empty();
        roots.add(identity.cert.der().clone())?;
        let servers = (0..servers)
            .map(|_| Process::start(program("echo")?.arg(folder.path())))
            .collect::<Result<_>>()?;
        Ok(Self {
            servers,
            roots: Arc::new(roots),
        })
    }

    pub fn addresses(&self) -> Vec<SocketAddr> {
        self.servers.iter().map(|server| server.address).collect()
    }

    pub fn connect(&self, addresses: &[SocketAddr]) -> Result<EchoClient> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let config = ClientConfig::with_root_certificates(self.roots.clone())?;
        let mut connections = Vec::new();
        runtime.block_on(async {
            let endpoint = Endpoint::client(([127, 0, 0, 1], 0).into())?;
            for &address in addresses {
                let connecting = endpoint.connect_with(config.clone(), address, "echo")?;
                connections.push(connecting.await?);
            }
            anyhow::Ok(())
        })?;
        Ok(EchoClient {
            connections,
            runtime,
        })
    }
}

impl EchoClient {
    /// Sends to every server, and then waits for them all.
    pub fn round(&self) -> Result<()> {
        self.runtime.block_on(async {
            let mut replies = Vec::with_capacity(self.connections.len());
            for connection in &self.connections {
                let (mut send, receive) = connection.open_bi().await?;
                send.write_all(&MESSAGE).await?;
                send.finish()?;
                replies.push(receive);
            }
            for mut reply in replies {
                ensure!(reply.read_to_end(MESSAGE.len()).await? == MESSAGE);
            }
            Ok(())
        })
    }
}

/// The server's process. Its argument is the folder that has its key.
pub fn serve() -> Result<()> {
    let folder = PathBuf::from(env::args_os().nth(1).context("no folder given")?);
    let key = PrivatePkcs8KeyDer::from(fs::read(folder.join("key"))?);
    let certificate = fs::read(folder.join("certificate"))?;
    let config = ServerConfig::with_single_cert(vec![certificate.into()], key.into())?;
    let runtime = Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async {
        let endpoint = Endpoint::server(config, ([127, 0, 0, 1], 0).into())?;
        eprintln!("listening on {}", endpoint.local_addr()?);
        while let Some(incoming) = endpoint.accept().await {
            tokio::spawn(converse(incoming));
        }
        Ok(())
    })
}

async fn converse(incoming: quinn::Incoming) -> Result<()> {
    let connection = incoming.await?;
    loop {
        let (mut send, mut receive) = connection.accept_bi().await?;
        let message = receive.read_to_end(MESSAGE.len()).await?;
        send.write_all(&message).await?;
        send.finish()?;
    }
}
