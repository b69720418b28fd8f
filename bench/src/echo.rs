//! The limit for any protocol over QUIC: bare quinn, echoing 64 bytes on a new stream.

use std::{env, fs, net::SocketAddr, sync::Arc};

use anyhow::{Context, Result, ensure};
use quinn::{
    ClientConfig, Connection, Endpoint, ServerConfig,
    rustls::{RootCertStore, pki_types::PrivatePkcs8KeyDer},
};
use tokio::runtime::{Builder, Runtime};

use crate::cluster::{Process, program};

pub struct Echo {
    pub servers: Vec<Process>,
    roots: Arc<RootCertStore>,
}

pub struct EchoClient {
    connections: Vec<Connection>,
    runtime: Runtime,
}

impl Echo {
    pub fn start(servers: usize) -> Result<Self> {
        let (identity, folder) = (
            rcgen::generate_simple_self_signed(["echo".into()])?,
            tempfile::tempdir()?,
        );
        fs::write(folder.path().join("certificate"), identity.cert.der())?;
        fs::write(
            folder.path().join("key"),
            identity.signing_key.serialize_der(),
        )?;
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
        let (runtime, mut connections) = (
            Builder::new_current_thread().enable_all().build()?,
            Vec::new(),
        );
        runtime.block_on(async {
            let (endpoint, config) = (
                Endpoint::client(([127, 0, 0, 1], 0).into())?,
                ClientConfig::with_root_certificates(self.roots.clone())?,
            );
            for &address in addresses {
                connections.push(
                    endpoint
                        .connect_with(config.clone(), address, "echo")?
                        .await?,
                );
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
                send.write_all(&[7; 64]).await?;
                send.finish()?;
                replies.push(receive);
            }
            for mut reply in replies {
                ensure!(reply.read_to_end(64).await? == [7; 64]);
            }
            Ok(())
        })
    }
}

/// The server's process. Its argument is the folder that has its key.
pub fn serve() -> Result<()> {
    let folder = std::path::PathBuf::from(env::args_os().nth(1).context("no folder given")?);
    let key = PrivatePkcs8KeyDer::from(fs::read(folder.join("key"))?);
    let config = ServerConfig::with_single_cert(
        vec![fs::read(folder.join("certificate"))?.into()],
        key.into(),
    )?;
    Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(async {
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
        send.write_all(&receive.read_to_end(64).await?).await?;
        send.finish()?;
    }
}
