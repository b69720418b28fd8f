//! QUIC and TLS settings. Both sides present a raw public key (RFC 7250), and accept only the keys
//! that they have pinned. There is no resumption and no early data, so every connection proves both.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use quinn::{
    EndpointConfig, TransportConfig,
    congestion::CubicConfig,
    crypto::rustls::{QuicClientConfig, QuicServerConfig},
};
use ring::hmac;
use rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureScheme,
    client::{
        AlwaysResolvesClientRawPublicKeys, ResolvesClientCert, Resumption,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    crypto::{CryptoProvider, verify_tls13_signature_with_raw_key},
    pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime},
    server::{
        AlwaysResolvesServerRawPublicKeys,
        danger::{ClientCertVerified, ClientCertVerifier},
    },
    sign::CertifiedKey,
    version::TLS13,
};

use crate::{PublicKey, SecretKey};

/// The name under which both sides ask for this protocol.
const ALPN: &[u8] = b"farreach/1";

/// Requests that one connection may have open at once.
const STREAMS: u32 = 128;

/// How soon a site notices an asker that has vanished. Clients ping well within it.
const IDLE: Duration = Duration::from_secs(10);

// How far a sender may run ahead of its reader. Replies are the large messages, so a client takes
// more than a site, which has many clients to bound.
const CLIENT_STREAM_WINDOW: u32 = 32 << 20;
const CLIENT_WINDOW: u32 = 64 << 20;
const SITE_STREAM_WINDOW: u32 = 2 << 20;
const SITE_WINDOW: u32 = 4 << 20;
const SITE_SEND_WINDOW: u64 = 32 << 20;

/// Handshakes that may wait to be accepted, and the bytes that they may all hold meanwhile.
const WAITING_HANDSHAKES: usize = 1024;
const WAITING_HANDSHAKE_BYTES: u64 = 8 << 20;

/// The default first window of 12,000 bytes would cost a small summary a second round trip.
const FIRST_WINDOW: u64 = 128 << 10;

/// The round trip that is assumed until one has been measured.
const FIRST_ROUND_TRIP: Duration = Duration::from_millis(100);

/// Datagrams only prod a silent site, so room for one packet is enough.
const DATAGRAM_BYTES: usize = 1500;

/// Large, since all sites reply at once.
const SOCKET_BUFFER_BYTES: usize = 8 << 20;

pub(crate) fn client_config(key: &SecretKey, server: PublicKey) -> quinn::ClientConfig {
    client_config_with(
        Arc::new(AlwaysResolvesClientRawPublicKeys::new(certified(key))),
        server,
    )
}

pub(crate) fn client_config_with(
    identity: Arc<dyn ResolvesClientCert>,
    server: PublicKey,
) -> quinn::ClientConfig {
    let provider = provider();
    let mut tls = rustls::ClientConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&[&TLS13])
        .expect("ring has TLS 1.3")
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Pins {
            keys: vec![server],
            provider,
        }))
        .with_client_cert_resolver(identity);
    tls.alpn_protocols = vec![ALPN.into()];
    tls.resumption = Resumption::disabled();
    tls.enable_sni = false;
    let mut transport = transport();
    transport
        .max_concurrent_bidi_streams(0u8.into())
        .keep_alive_interval(Some(IDLE / 4))
        .stream_receive_window(CLIENT_STREAM_WINDOW.into())
        .receive_window(CLIENT_WINDOW.into());
    let mut config = quinn::ClientConfig::new(Arc::new(
        QuicClientConfig::try_from(tls).expect("ring has QUIC's ciphers"),
    ));
    config.transport_config(Arc::new(transport));
    config
}

pub(crate) fn server_config(key: &SecretKey, clients: Vec<PublicKey>) -> quinn::ServerConfig {
    server_config_for(ALPN, key, clients)
}

pub(crate) fn server_config_for(
    protocol: &[u8],
    key: &SecretKey,
    clients: Vec<PublicKey>,
) -> quinn::ServerConfig {
    let provider = provider();
    let mut tls = rustls::ServerConfig::builder_with_provider(provider.clone())
        .with_protocol_versions(&[&TLS13])
        .expect("ring has TLS 1.3")
        .with_client_cert_verifier(Arc::new(Pins {
            keys: clients,
            provider,
        }))
        .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(certified(
            key,
        ))));
    tls.alpn_protocols = vec![protocol.into()];
    tls.send_tls13_tickets = 0;
    let mut transport = transport();
    transport
        .max_concurrent_bidi_streams(STREAMS.into())
        .send_window(SITE_SEND_WINDOW)
        .stream_receive_window(SITE_STREAM_WINDOW.into())
        .receive_window(SITE_WINDOW.into());
    let mut config = quinn::ServerConfig::with_crypto(Arc::new(
        QuicServerConfig::try_from(tls).expect("ring has QUIC's ciphers"),
    ));
    config
        .transport_config(Arc::new(transport))
        .max_incoming(WAITING_HANDSHAKES)
        .incoming_buffer_size_total(WAITING_HANDSHAKE_BYTES);
    config
}

#[allow(
    deprecated,
    reason = "ring has no post-quantum key exchange, but is small and builds anywhere"
)]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn transport() -> TransportConfig {
    let mut congestion = CubicConfig::default();
    congestion.initial_window(FIRST_WINDOW);
    let mut transport = TransportConfig::default();
    transport
        .max_concurrent_uni_streams(0u8.into())
        .max_idle_timeout(IDLE.try_into().ok())
        .initial_rtt(FIRST_ROUND_TRIP)
        .congestion_controller_factory(Arc::new(congestion))
        .datagram_receive_buffer_size(Some(DATAGRAM_BYTES))
        .datagram_send_buffer_size(DATAGRAM_BYTES);
    transport
}

/// With the same keys after a restart, a site can tell old clients at once that it has forgotten them.
pub(crate) fn server_endpoint_config(key: &SecretKey) -> EndpointConfig {
    let reset_key = hmac::Key::new(hmac::HMAC_SHA256, key.derive("stateless reset").as_ref());
    let mut config = EndpointConfig::new(Arc::new(reset_key));
    let ids = key
        .derive("connection ids")
        .as_ref()
        .first_chunk()
        .map_or(0, |&bytes| u64::from_le_bytes(bytes));
    config.cid_generator(move || Box::new(quinn_proto::HashedConnectionIdGenerator::from_key(ids)));
    config.min_reset_interval(Duration::from_millis(1));
    config
}

/// Binds a socket with large buffers. Needs a tokio runtime.
pub(crate) fn endpoint(
    address: SocketAddr,
    config: EndpointConfig,
    server: Option<quinn::ServerConfig>,
) -> io::Result<quinn::Endpoint> {
    let socket = std::net::UdpSocket::bind(address)?;
    let options = socket2::SockRef::from(&socket);
    // The system may grant less, or refuse. That costs speed only.
    _ = options.set_recv_buffer_size(SOCKET_BUFFER_BYTES);
    _ = options.set_send_buffer_size(SOCKET_BUFFER_BYTES);
    quinn::Endpoint::new(config, server, socket, Arc::new(quinn::TokioRuntime))
}

pub(crate) fn peer_key(connection: &quinn::Connection) -> Option<PublicKey> {
    let identity = connection.peer_identity()?;
    let chain = identity.downcast_ref::<Vec<CertificateDer<'_>>>()?;
    PublicKey::from_spki(chain.first()?)
}

pub(crate) fn certified(key: &SecretKey) -> Arc<CertifiedKey> {
    let signer = rustls::crypto::ring::sign::any_eddsa_type(&PrivatePkcs8KeyDer::from(key.pkcs8()));
    Arc::new(CertifiedKey::new(
        vec![key.public().spki().into()],
        signer.expect("the key is Ed25519"),
    ))
}

/// Verifies a peer, on either side: it must prove one of these keys.
#[derive(Debug)]
struct Pins {
    keys: Vec<PublicKey>,
    provider: Arc<CryptoProvider>,
}

impl Pins {
    /// The error becomes the TLS alert "access denied".
    fn check(&self, presented: &[u8]) -> Result<(), Error> {
        match PublicKey::from_spki(presented) {
            Some(key) if self.keys.contains(&key) => Ok(()),
            key => {
                tracing::warn!(
                    key = key.map(tracing::field::display),
                    "the peer's key is not among those listed"
                );
                Err(CertificateError::ApplicationVerificationFailure.into())
            }
        }
    }
}

/// The methods that rustls's two verifier traits have in common.
macro_rules! verify_signatures {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(rustls::PeerIncompatible::Tls13RequiredForQuic.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            key: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            verify_tls13_signature_with_raw_key(
                message,
                &key.as_ref().into(),
                signature,
                &self.provider.signature_verification_algorithms,
            )
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for Pins {
    fn verify_server_cert(
        &self,
        key: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.check(key).map(|()| ServerCertVerified::assertion())
    }

    verify_signatures!();
}

impl ClientCertVerifier for Pins {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        key: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.check(key).map(|()| ClientCertVerified::assertion())
    }

    verify_signatures!();
}
