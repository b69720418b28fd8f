//! Sites hosted in this process, and reached over loopback.

use std::{
    net::UdpSocket,
    thread,
    time::{Duration, Instant},
};

use farreach_cluster::{
    ClusterError, ClusterErrorKind, ClusterFile, Device, HostOptions, Member, NewSite, SiteFolder,
    SiteHealth, SiteHost, UnownedNodes, create_key, read_fragment,
};
use farreach_core::{Change, Fragment};
use tokio::runtime::Runtime;

use crate::*;

const ANY_PORT: &str = "127.0.0.1:0";
const NAMES: [&str; 2] = ["north", "south"];

/// Two parties' sites, in which Ann reaches Fred by way of Mat, and one client's key.
struct Parties {
    home: TempDir,
    members: Vec<Member>,
    runtime: Runtime,
}

impl Parties {
    fn new() -> Self {
        let mut parties = Self {
            home: tempfile::tempdir().unwrap(),
            members: Vec::new(),
            runtime: Runtime::new().unwrap(),
        };
        let client = create_key(parties.path("me.key")).unwrap().public();
        for (name, edges) in NAMES.into_iter().zip(["Ann,Mat", "Mat,Fred"]) {
            let site = NewSite::at(parties.path(name), None).unwrap();
            let site = site
                .with_listen(ANY_PORT)
                .unwrap()
                .with_administrator(client);
            let member = site.create(&parties.fragment(edges), &mut no_notice);
            parties.members.push(member.unwrap());
        }
        parties
    }

    fn path(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    fn fragment(&self, edges: &str) -> Fragment {
        let path = write(&self.home, "edges.csv", format!("from,to\n{edges}\n"));
        read_fragment(path, &ReadOptions::new(), &mut ignore).unwrap()
    }

    /// From a spawned task, as a server would.
    fn serve(&self, names: &[&str], options: HostOptions) -> Result<SiteHost, ClusterError> {
        let folders: Vec<_> = names.iter().map(|name| self.path(name)).collect();
        let serving = async move { SiteHost::serve(folders, &options, &mut no_notice).await };
        self.runtime.block_on(self.runtime.spawn(serving)).unwrap()
    }

    fn serve_all(&self) -> SiteHost {
        self.serve(&NAMES, HostOptions::new()).unwrap()
    }

    fn connect(&self, hosts: &[&SiteHost], options: ClusterOptions) -> Cluster {
        let addresses = hosts.iter().flat_map(|host| host.addresses());
        let mut members = Vec::new();
        for (member, address) in self.members.iter().zip(addresses) {
            let address = address.to_string();
            members.push(Member::new(member.name(), address, member.public_key()));
        }
        let path = self.path("cluster.toml");
        ClusterFile::write(&path, "me.key", &members).unwrap();
        let options = options.with_timeout(Duration::from_secs(10));
        Cluster::connect(path, &options, &mut no_notice).unwrap()
    }
}

fn healths(cluster: &mut Cluster) -> Vec<SiteHealth> {
    cluster.status().iter().map(|site| site.health()).collect()
}

#[test]
fn links_and_changes_outlast_a_host() {
    let parties = Parties::new();
    let host = parties.serve_all();
    let mut cluster = parties.connect(&[&host], ClusterOptions::new());
    assert_eq!(reaches(&mut cluster, "Mat", "Ann"), None);
    assert_eq!(cluster.link(UnownedNodes::Report).unwrap().unowned.len(), 1);
    assert_eq!(cluster.link(UnownedNodes::MakeLeaves).unwrap().leaves, 1);
    assert_eq!(reaches(&mut cluster, "Mat", "Ann"), Some(false));
    let change = Change::add_edge("Fred", "Ann", None, None);
    cluster.update(&[change]).unwrap();

    let error = parties.serve(&NAMES, HostOptions::new()).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::InUse);
    // The client is still connected, and the folders are free at once all the same.
    parties.runtime.block_on(host.shut_down());
    let host = parties.serve_all();
    let mut cluster = parties.connect(&[&host], ClusterOptions::new());
    assert_eq!(reaches(&mut cluster, "Mat", "Ann"), Some(true));
}

#[test]
fn a_host_that_cannot_start_leaves_its_folders_free() {
    let parties = Parties::new();
    let north = parties.serve(&["north"], HostOptions::new()).unwrap();
    let taken = HostOptions::new().with_listen(north.addresses()[0].to_string());
    let error = parties.serve(&["south"], taken.clone()).unwrap_err();
    assert_eq!(
        error.io_error().unwrap().kind(),
        std::io::ErrorKind::AddrInUse
    );
    let error = parties.serve(&NAMES, taken).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::Options);

    let south = parties.serve(&["south"], HostOptions::new()).unwrap();
    let mut cluster = parties.connect(&[&north, &south], ClusterOptions::new());
    assert_eq!(healths(&mut cluster), [SiteHealth::Up, SiteHealth::Up]);
}

#[test]
fn a_site_that_has_gone_or_refuses_the_key_is_named() {
    let parties = Parties::new();
    let north = parties.serve(&["north"], HostOptions::new()).unwrap();
    let south = parties.serve(&["south"], HostOptions::new()).unwrap();
    let mut cluster = parties.connect(&[&north, &south], ClusterOptions::new());
    cluster.link(UnownedNodes::MakeLeaves).unwrap();

    create_key(parties.path("stranger.key")).unwrap();
    let as_stranger = ClusterOptions::new().with_key(parties.path("stranger.key"));
    let mut stranger = parties.connect(&[&north, &south], as_stranger);
    assert_eq!(
        healths(&mut stranger),
        [SiteHealth::Denied, SiteHealth::Denied]
    );

    parties.runtime.block_on(south.shut_down());
    assert_eq!(healths(&mut cluster), [SiteHealth::Up, SiteHealth::Down]);
    let response = cluster.ask(Question::Existence, QuerySpec::new("Ann", "Fred"));
    let start = r#"{"answer": null, "missing": ["south"], "reason": "site south: "#;
    assert_has(response.to_json(), start);
    let error = cluster.link(UnownedNodes::Report).unwrap_err();
    assert_eq!(error.kind(), ClusterErrorKind::Sites);
    assert_has(error, "site south: ");
}

#[test]
fn a_running_site_takes_in_a_replacement_and_stores_changes_to_it() {
    let parties = Parties::new();
    let host = parties.serve_all();
    let mut cluster = parties.connect(&[&host], ClusterOptions::new());
    let south = SiteFolder::open(parties.path("south")).unwrap();
    south
        .replace(parties.fragment("Mat,Zoe"), &mut ignore)
        .unwrap();
    cluster.link(UnownedNodes::MakeLeaves).unwrap();
    let change = Change::add_edge("Zoe", "Yan", None, None);
    cluster.update(&[change]).unwrap();

    // Dropping stops the sites too, but does not wait for that. A client that is still connected
    // must not keep them alive.
    drop(host);
    let deadline = Instant::now() + Duration::from_secs(60);
    let host = loop {
        match parties.serve(&NAMES, HostOptions::new()) {
            Ok(host) => break host,
            Err(error) => assert!(Instant::now() < deadline, "{error}"),
        }
        thread::sleep(Duration::from_millis(20));
    };
    let mut cluster = parties.connect(&[&host], ClusterOptions::new());
    assert_eq!(reaches(&mut cluster, "Ann", "Yan"), Some(true));
}

#[test]
fn a_cache_on_disk_makes_the_next_run_warm() {
    let parties = Parties::new();
    let host = parties.serve_all();
    let mut linker = parties.connect(&[&host], ClusterOptions::new());
    linker.link(UnownedNodes::MakeLeaves).unwrap();
    let bytes_received = |options: ClusterOptions| {
        let mut cluster = parties.connect(&[&host], options.with_stats());
        assert_eq!(reaches(&mut cluster, "Ann", "Fred"), Some(true));
        cluster.stats().traffic().bytes_received
    };
    let cached = ClusterOptions::new().with_cache(parties.path("cache"));
    let cold = bytes_received(cached.clone());
    assert!(bytes_received(cached) < cold);
    assert_eq!(bytes_received(ClusterOptions::new()), cold);
}

#[test]
fn a_bridge_listens_before_its_device_is_there() {
    let parties = Parties::new();
    let folder = SiteFolder::open(parties.path("north")).unwrap();
    let device = Device::socket(parties.path("absent.socket"));
    let bridging =
        async { SiteHost::bridge(&folder, device, &HostOptions::new(), &mut no_notice).await };
    let host = parties.runtime.block_on(bridging).unwrap();

    let reports = parties.connect(&[&host], ClusterOptions::new()).status();
    assert_eq!(reports[0].health(), SiteHealth::Down);
    assert_has(reports[0].status().unwrap_err(), "cannot reach the device");
}

#[test]
fn a_cluster_with_a_cache_can_be_dropped_in_async_code_while_a_reply_is_overdue() {
    let parties = Parties::new();
    let north = parties.serve(&NAMES[..1], HostOptions::new()).unwrap();
    let south = parties.serve(&NAMES[1..], HostOptions::new()).unwrap();
    let cached = ClusterOptions::new().with_cache(parties.path("cache"));
    let mut cluster = parties.connect(&[&north, &south], cached);

    // A socket that takes south's address and never answers.
    let address = south.addresses()[0];
    parties.runtime.block_on(south.shut_down());
    let deadline = Instant::now() + Duration::from_secs(60);
    let _mute = loop {
        match UdpSocket::bind(address) {
            Ok(socket) => break socket,
            Err(error) => assert!(Instant::now() < deadline, "{error}"),
        }
        thread::sleep(Duration::from_millis(20));
    };
    assert_eq!(reaches(&mut cluster, "Ann", "Mat"), Some(true));
    parties.runtime.block_on(async { drop(cluster) });
    assert!(
        fs::read_dir(parties.path("cache"))
            .unwrap()
            .next()
            .is_some()
    );
}
