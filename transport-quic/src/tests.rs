//! Keys, refusals and limits, with peers on loopback that misbehave on purpose.

use std::{
    future::pending,
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use farreach_core::{
    Answer, Cause, ChangeError, Coordinator, Failure, FailureKind, Graph, Query, Site, Writer,
};
use tokio::time::{sleep, timeout};

use crate::*;

fn key(number: u8) -> SecretKey {
    SecretKey::from_seed([number; 32])
}

const SITE: u8 = 0;
const QUERIER: u8 = 1;
const ADMIN: u8 = 2;
const STRANGER: u8 = 3;

fn site() -> Arc<SharedSite<Vec<u8>>> {
    let mut graph = Graph::new();
    graph.add_named_edges(&[["a", "b"]]).unwrap();
    Arc::new(SharedSite::new(
        Site::new(graph.to_fragment(|_| true)).with_journal(()),
    ))
}

fn serve_at(
    address: &str,
    service: Arc<impl Service>,
    capacity: Capacity,
) -> std::io::Result<SocketAddr> {
    let access = Access::new()
        .query(key(QUERIER).public())
        .administer(key(ADMIN).public());
    let server =
        Server::bind(address.parse().unwrap(), &key(SITE), access)?.with_capacity(capacity);
    let address = server.address();
    tokio::spawn(server.serve(service, pending()));
    address
}

fn serve() -> SocketAddr {
    serve_at("127.0.0.1:0", site(), Capacity::default()).unwrap()
}

fn client(own: u8, address: impl ToString, pinned: u8, timeout: Duration) -> AsyncCoordinator {
    let mut transport = QuicTransport::new(
        &key(own),
        [Peer::new(address.to_string(), key(pinned).public())],
    )
    .unwrap();
    transport.set_timeout(timeout);
    AsyncCoordinator::new(transport)
}

const LONG: Duration = Duration::from_secs(20);

async fn ask(client: &AsyncCoordinator) -> Result<(), Failure> {
    match client.ask(Query::new("a", "b")).await.unwrap() {
        Answer::Unknown(unknown) => match unknown.causes() {
            [Cause::Site(_, failure)] => Err(failure.clone()),
            other => panic!("{other:?}"),
        },
        answer => {
            assert_eq!(answer, Answer::True);
            Ok(())
        }
    }
}

#[track_caller]
fn assert_failure(outcome: Result<(), Failure>, kind: FailureKind, words: &str) {
    let failure = outcome.unwrap_err();
    assert!(
        failure.kind() == kind && failure.to_string().contains(words),
        "{failure:?}"
    );
}

async fn eventually(holds: impl Fn() -> bool) {
    let wait = async {
        while !holds() {
            sleep(Duration::from_millis(5)).await;
        }
    };
    timeout(LONG, wait).await.unwrap();
}

#[tokio::test]
async fn only_pinned_keys_are_accepted_on_either_side() {
    let address = serve();
    for own in [STRANGER, SITE] {
        assert_failure(
            ask(&client(own, address, SITE, LONG)).await,
            FailureKind::Denied,
            "refused this client's key",
        );
    }
    assert_failure(
        ask(&client(QUERIER, address, STRANGER, LONG)).await,
        FailureKind::Denied,
        "has the wrong key",
    );
    for own in [QUERIER, ADMIN] {
        ask(&client(own, address, SITE, LONG)).await.unwrap();
    }
}

/// A client that shows whatever key it is given, or none.
#[derive(Debug)]
struct Impostor(Option<Arc<rustls::sign::CertifiedKey>>);

impl rustls::client::ResolvesClientCert for Impostor {
    fn resolve(
        &self,
        _: &[&[u8]],
        _: &[rustls::SignatureScheme],
    ) -> Option<Arc<rustls::sign::CertifiedKey>> {
        self.0.clone()
    }

    fn only_raw_public_keys(&self) -> bool {
        true
    }

    fn has_certs(&self) -> bool {
        true
    }
}

async fn connect(address: SocketAddr, config: quinn::ClientConfig) -> quinn::Connection {
    let endpoint = quinn::Endpoint::client(([127, 0, 0, 1], 0).into()).unwrap();
    endpoint
        .connect_with(config, address, "farreach")
        .unwrap()
        .await
        .unwrap()
}

#[tokio::test]
async fn a_client_must_have_a_key_and_prove_it() {
    let borrowed = rustls::sign::CertifiedKey::new(
        vec![key(ADMIN).public().spki().into()],
        tls::certified(&key(STRANGER)).key.clone(),
    );
    for (shown, words) in [
        (None, "no certificates"),
        (Some(Arc::new(borrowed)), "BadSignature"),
    ] {
        let connection = connect(
            serve(),
            tls::client_config_with(Arc::new(Impostor(shown)), key(SITE).public()),
        )
        .await;
        let reason = timeout(LONG, connection.closed())
            .await
            .unwrap()
            .to_string();
        assert!(reason.contains(words), "{reason}");
    }
}

#[tokio::test]
async fn only_an_administrator_may_link() {
    let link = |coordinator: &mut Coordinator<QuicTransport>| match coordinator
        .link(&mut Writer::new(1, std::thread::sleep))
    {
        Err(ChangeError::Sites { mut failed, .. }) => Err(failed.remove(0).1),
        other => other.map(drop).map_err(|error| panic!("{error}")),
    };
    let address = serve();
    assert_failure(
        client(QUERIER, address, SITE, LONG).run(link).await,
        FailureKind::Denied,
        "role to administer",
    );
    client(ADMIN, address, SITE, LONG).run(link).await.unwrap();
}

#[tokio::test]
async fn bad_requests_are_refused_and_the_site_serves_on() {
    let address = serve();
    let connection = connect(
        address,
        tls::client_config(&key(QUERIER), key(SITE).public()),
    )
    .await;
    let exchange = async |bytes: &[u8], finish: bool| {
        let (mut send, mut receive) = connection.open_bi().await.unwrap();
        send.write_all(bytes).await.unwrap();
        if finish {
            _ = send.finish();
        }
        timeout(LONG, receive.read_to_end(4096))
            .await
            .unwrap()
            .unwrap()
    };
    let framing: [(&[u8], bool, &str); 5] = [
        (&[0, 0xff, 0xff, 0xff, 0xff], false, "over the limit"),
        (&[9, 0, 0, 0, 0], false, "unknown kind"),
        (&[0, 9, 0, 0, 0, 1], true, "cut short"),
        (&[0, 1, 0, 0, 0, 1, 2], false, "longer than announced"),
        (&[0], true, "malformed"),
    ];
    for (bytes, finish, words) in framing {
        let reply = exchange(bytes, finish).await;
        assert!(
            reply[0] == frame::REFUSED && String::from_utf8_lossy(&reply).contains(words),
            "{words}"
        );
    }
    // The engine's own refusals: version 1, Refused, and then Malformed or Version.
    let of_version_2 = [
        &[2][..],
        &(xxhash_rust::xxh64::xxh64(&[2], 0) as u32).to_le_bytes(),
    ]
    .concat();
    for (request, refusal) in [(&b"garbage"[..], [1, 6, 0]), (&of_version_2, [1, 6, 1])] {
        assert_eq!(
            exchange(&frame::encode(frame::MESSAGE, request), true).await[5..8],
            refusal
        );
    }
    ask(&client(QUERIER, address, SITE, LONG)).await.unwrap();
}

/// How a stream ends. In all but the last, the reply on it is cut short.
#[derive(PartialEq)]
enum Ending {
    Finished,
    Reset,
    Stalled,
    Whole,
}

#[tokio::test]
async fn a_reply_that_is_cut_off_is_not_used() {
    let config = tls::server_config(&key(SITE), vec![key(QUERIER).public()]);
    let endpoint = quinn::Endpoint::server(config, ([127, 0, 0, 1], 0).into()).unwrap();
    let client = client(
        QUERIER,
        endpoint.local_addr().unwrap(),
        SITE,
        Duration::from_secs(2),
    );
    tokio::spawn(async move {
        let connection = endpoint.accept().await.unwrap().await.unwrap();
        let mut held = Vec::new();
        for ending in [
            Ending::Finished,
            Ending::Reset,
            Ending::Stalled,
            Ending::Whole,
        ] {
            let (mut send, mut receive) = connection.accept_bi().await.unwrap();
            let request = receive.read_to_end(4096).await.unwrap();
            let reply = site().answer(&request[5..], &|| true).unwrap();
            let mut bytes = frame::encode(frame::MESSAGE, &reply);
            if ending != Ending::Whole {
                bytes.truncate(reply.len());
            }
            send.write_all(&bytes).await.unwrap();
            match ending {
                Ending::Finished | Ending::Whole => send.finish().unwrap(),
                Ending::Reset => send.reset(0u8.into()).unwrap(),
                Ending::Stalled => held.push(send),
            }
        }
        pending::<()>().await;
    });
    assert_failure(ask(&client).await, FailureKind::BadReply, "cut short");
    assert_failure(ask(&client).await, FailureKind::BadReply, "reset");
    assert_failure(ask(&client).await, FailureKind::Timeout, "no reply");
    ask(&client).await.unwrap();
}

#[tokio::test]
async fn a_server_of_another_protocol_is_refused_by_name() {
    let config = tls::server_config_for(b"farreach/2", &key(SITE), vec![key(QUERIER).public()]);
    let endpoint = quinn::Endpoint::server(config, ([127, 0, 0, 1], 0).into()).unwrap();
    let client = client(QUERIER, endpoint.local_addr().unwrap(), SITE, LONG);
    tokio::spawn(async move {
        while let Some(incoming) = endpoint.accept().await {
            _ = incoming.await;
        }
    });
    assert_failure(
        ask(&client).await,
        FailureKind::Refused,
        "does not speak the protocol farreach/1",
    );
}

#[tokio::test]
async fn a_stream_carries_the_golden_frames() {
    let golden = |name| {
        std::fs::read(format!(
            "{}/../tests/golden/{name}",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap()
    };
    let site =
        Site::new(farreach_core::Fragment::open(golden("cluster/sites/north/fragment")).unwrap());
    let address = serve_at(
        "127.0.0.1:0",
        Arc::new(SharedSite::new(site)),
        Capacity::default(),
    )
    .unwrap();
    let connection = connect(
        address,
        tls::client_config(&key(QUERIER), key(SITE).public()),
    )
    .await;
    let conversation = golden("conversations/reach");
    let (request, rest) = conversation[1..].split_at(5 + usize::from(conversation[2]));
    let (mut send, mut receive) = connection.open_bi().await.unwrap();
    send.write_all(request).await.unwrap();
    send.finish().unwrap();
    let reply = timeout(LONG, receive.read_to_end(4096))
        .await
        .unwrap()
        .unwrap();
    assert!(reply.len() > 50 && rest.starts_with(&reply));
}

/// Works until its asker has gone.
#[derive(Default)]
struct Endless {
    at_work: AtomicUsize,
}

impl Service for Endless {
    fn answer(&self, _: &[u8], wanted: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        self.at_work.fetch_add(1, SeqCst);
        while wanted() {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.at_work.fetch_sub(1, SeqCst);
        Ok(Vec::new())
    }
}

#[tokio::test]
async fn a_full_site_says_busy_and_stops_work_that_nobody_waits_for() {
    let service = Arc::new(Endless::default());
    let address = serve_at(
        "127.0.0.1:0",
        service.clone(),
        Capacity::default().with_workers(1).with_queue(0),
    )
    .unwrap();
    let first = client(QUERIER, address, SITE, Duration::from_secs(2));
    let second = async {
        eventually(|| service.at_work.load(SeqCst) == 1).await;
        ask(&client(QUERIER, address, SITE, LONG)).await
    };
    let (waited, refused) = tokio::join!(ask(&first), second);
    assert_failure(refused, FailureKind::Busy, "busy");
    assert_failure(waited, FailureKind::Timeout, "no reply");
    eventually(|| service.at_work.load(SeqCst) == 0).await;
}

#[tokio::test]
async fn host_names_and_ipv6_work() {
    ask(&client(
        QUERIER,
        format!("localhost:{}", serve().port()),
        SITE,
        LONG,
    ))
    .await
    .unwrap();
    match serve_at("[::1]:0", site(), Capacity::default()) {
        Ok(address) => ask(&client(QUERIER, address, SITE, LONG)).await.unwrap(),
        Err(error) => eprintln!("IPv6 skipped: {error}"),
    }
}

#[tokio::test]
async fn many_queries_run_at_once() {
    let client = client(QUERIER, serve(), SITE, LONG);
    let tasks: tokio::task::JoinSet<_> = (0..300)
        .map(|_| client.clone())
        .map(|client| async move { ask(&client).await })
        .collect();
    assert!(tasks.join_all().await.iter().all(Result::is_ok));
}

#[test]
fn a_secret_key_is_stored_for_its_owner_alone_and_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("key");
    let key = SecretKey::generate().unwrap();
    key.save(&path).unwrap();
    assert!(SecretKey::generate().unwrap().save(&path).is_err());
    assert_eq!(
        Ok(SecretKey::load(&path).unwrap().public()),
        key.public().to_string().parse()
    );
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&path.metadata().unwrap()) & 0o777,
        0o600
    );
}
