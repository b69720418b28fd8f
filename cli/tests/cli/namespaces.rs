//! Sites on separate hosts, which are network namespaces that this test makes and removes.

use std::{fs, process::Command};

use serde_json::json;

use crate::{
    cluster::{Cluster, Running, Session},
    run_command,
};

/// Host 0 is the client, and has a link to each of the others. None has any other route.
struct Hosts(Vec<String>);

impl Hosts {
    /// `None` if namespaces are not allowed here.
    fn new(count: usize) -> Option<Self> {
        let hosts = Self(
            (0..count)
                .map(|host| format!("farreach-{}-{host}", std::process::id()))
                .collect(),
        );
        for name in &hosts.0 {
            Command::new("ip")
                .args(["netns", "add", name])
                .status()
                .expect("iproute2 is installed")
                .success()
                .then_some(())?;
        }
        for site in 1..count {
            hosts.shell(
                0,
                &format!(
                    "ip link add to{site} type veth peer name up0 netns {}",
                    hosts.0[site]
                ),
            );
            hosts.shell(
                0,
                &format!(
                    "ip address add 10.77.{site}.1/24 dev to{site} && ip link set to{site} up"
                ),
            );
            hosts.shell(
                site,
                &format!("ip address add 10.77.{site}.2/24 dev up0 && ip link set up0 up"),
            );
        }
        Some(hosts)
    }

    fn command(&self, host: usize, program: &str) -> Command {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.0[host], program]);
        command
    }

    fn shell(&self, host: usize, script: &str) -> String {
        let ran = run_command(self.command(host, "sh").args(["-c", script]), "");
        assert_eq!(ran.status, 0, "{script}: {}", ran.err);
        ran.out
    }

    /// Drops this share of the packets that come to a host.
    fn lose(&self, host: usize, percent: u8) {
        let rule = format!(
            "numgen random mod 1000 < {} counter drop",
            (u32::from(percent) * 10).min(999)
        );
        let rule = if percent == 100 {
            "counter drop"
        } else {
            &rule
        };
        self.shell(host, &format!("nft 'flush ruleset; table ip faults {{ chain in {{ type filter hook input priority 0; {rule}; }}; }}'"));
    }
}

impl Drop for Hosts {
    fn drop(&mut self) {
        self.0
            .iter()
            .for_each(|name| _ = Command::new("ip").args(["netns", "delete", name]).output());
    }
}

#[test]
#[ignore = "needs iproute2, nftables and the right to make network namespaces"]
fn answers_hold_through_loss_and_a_partition_that_heals() {
    let hosts = Hosts::new(4).expect("network namespaces can be made");
    let cluster = Cluster::figure1();
    let program = env!("CARGO_BIN_EXE_farreach");
    let mut site = 0;
    let relocate = |line: &str| match line.starts_with("address") {
        true => format!("address = \"10.77.{}.2:7400\"\n", (site += 1, site).1),
        false => format!("{line}\n"),
    };
    fs::write(
        &cluster.file,
        fs::read_to_string(&cluster.file)
            .unwrap()
            .lines()
            .map(relocate)
            .collect::<String>(),
    )
    .unwrap();
    (0..4).for_each(|host| hosts.lose(host, 5));
    let _sites = [1, 2, 3].map(|site| {
        let mut serve = hosts.command(site, program);
        Running::start(
            serve
                .arg("serve")
                .arg(cluster.site(&format!("DC{site}")))
                .args(["--listen", "0.0.0.0:7400"]),
            1,
        )
    });

    let mut session = Session::start(
        hosts
            .command(0, program)
            .arg("query")
            .arg(&cluster.file)
            .args(["--no-cache", "--timeout", "5"]),
    );
    for _ in 0..150 {
        assert_eq!(
            (
                &session.ask("Ann", "Mark")["answer"],
                &session.ask("Fred", "Ann")["answer"]
            ),
            (&json!(true), &json!(false))
        );
    }
    assert!(
        !hosts.shell(0, "nft list ruleset").contains("packets 0 "),
        "nothing was lost"
    );

    hosts.lose(2, 100);
    assert_eq!(session.ask("Ann", "Mark")["missing"], json!(["DC2"]));
    assert_eq!(
        (
            &session.ask("Ann", "Pat")["answer"],
            &session.ask("Ross", "Ann")["answer"]
        ),
        (&json!(true), &json!(false))
    );
    hosts.lose(2, 5);
    assert!(session.await_answer("Ann", "Mark").0);
}
