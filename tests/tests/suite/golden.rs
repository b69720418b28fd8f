//! Today's sites and coordinators still speak, byte for byte, as the golden files do.

use std::{
    collections::{BTreeSet, VecDeque},
    ops::ControlFlow,
};

use farreach_core::{
    Change, Coordinator, Event, Failure, Form, Limits, ListQuery, Query, Scratch, Shortest, Site,
    Summaries, Ticket, Transport, Writer,
    device::{Line, Relay, SmallSite},
};
use farreach_tests::{
    golden::{self, fragments, model, pin},
    model::{Model, Rules},
    pattern::Pattern,
};
use xxhash_rust::xxh64::xxh64;

const FAR_END: &str = "http://example.org/Zoë";

/// Answers through a function, and writes the conversation down.
struct Tape<'a> {
    answer: &'a mut dyn FnMut(usize, &[u8]) -> Vec<u8>,
    replies: VecDeque<(Ticket, Vec<u8>)>,
    bytes: Vec<u8>,
}

impl Transport for Tape<'_> {
    fn sites(&self) -> usize {
        golden::SITES.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        let reply = (self.answer)(ticket.site().index(), request);
        self.bytes.push(ticket.site().index() as u8);
        for message in [request, &reply] {
            self.bytes
                .extend([&[0], &(message.len() as u32).to_le_bytes()[..], message].concat());
        }
        self.replies.push_back((ticket, reply));
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        let Some((ticket, bytes)) = self.replies.pop_front() else {
            return Event::Idle;
        };
        *reply = bytes;
        Event::Reply(ticket)
    }
}

type Talker<'a> = Coordinator<Tape<'a>>;

fn talk(
    answer: &mut dyn FnMut(usize, &[u8]) -> Vec<u8>,
    script: impl FnOnce(&mut Talker<'_>),
) -> Vec<u8> {
    let mut coordinator = Coordinator::new(Tape {
        answer,
        replies: VecDeque::new(),
        bytes: Vec::new(),
    });
    script(&mut coordinator);
    coordinator.transport().bytes.clone()
}

fn live(mut sites: [Site; 3]) -> impl FnMut(usize, &[u8]) -> Vec<u8> {
    move |site, request| {
        let mut reply = Vec::new();
        sites[site].answer(request, &mut Scratch::default(), &mut reply);
        reply
    }
}

/// Runs a script against today's sites, and then against the recorded replies alone.
fn converse(name: &str, sites: [Site; 3], script: impl Fn(&mut Talker<'_>)) {
    let name = format!("conversations/{name}");
    pin(&name, &talk(&mut live(sites), &script));

    let recorded = golden::read(&name);
    let mut rest = &recorded[..];
    let mut replay = |site: usize, request: &[u8]| {
        assert_eq!(rest.split_off_first(), Some(&(site as u8)));
        let [asked, reply] = [(); 2].map(|()| {
            let length = u32::from_le_bytes(rest.split_off(..5).unwrap()[1..].try_into().unwrap());
            rest.split_off(..length as usize).unwrap()
        });
        assert_eq!(asked, request);
        reply.to_vec()
    };
    talk(&mut replay, script);
    assert!(rest.is_empty());
}

fn check_distances(coordinator: &mut Talker<'_>, model: &Model, rules: &Rules) {
    let pairs = [
        ["Ann", FAR_END],
        ["12", "35"],
        ["gate", "exit"],
        ["13", "13"],
        ["exit", "Ann"],
    ];
    let queries = pairs.map(|[from, to]| Query::new(from, to).with_conditions(rules.conditions()));
    let expected = pairs.map(|[from, to]| {
        Ok(model
            .distance(from, to, rules)
            .map_or(Shortest::Unreachable, Shortest::Found))
    });
    assert_eq!(coordinator.distances(&queries), expected);
}

fn patterns() -> Rules {
    let label = |text: &str| Pattern::Label(text.into());
    let star = |inner| Some(Pattern::Repeat(Box::new(inner), 0, None));
    let via = Pattern::Either(vec![
        label("A"),
        Pattern::Sequence(vec![Pattern::Not(vec![("A".into(), false)]), Pattern::Any]),
    ]);
    let edges = Pattern::Either(vec![label("p"), Pattern::Inverse(Box::new(label("q")))]);
    Rules {
        via: star(via),
        edges: star(edges),
        ..Rules::default()
    }
}

#[test]
fn reach_in_both_forms_cold_and_warm() {
    converse("reach", fragments().map(Site::new), |coordinator| {
        for form in [Form::Smaller, Form::Flat, Form::Reduced] {
            coordinator.set_form(form);
            for (from, to, answer) in [("Ann", FAR_END, true), (FAR_END, "Ann", false)] {
                assert_eq!(
                    coordinator.ask(&Query::new(from, to)).unwrap().known(),
                    Some(answer)
                );
            }
        }
    });
}

#[test]
fn distances_bounds_weights_and_patterns() {
    converse("distances", fragments().map(Site::new), |coordinator| {
        coordinator.set_form(Form::Reduced);
        check_distances(
            coordinator,
            &model(),
            &Rules {
                within: Some(4.into()),
                ..Rules::default()
            },
        );
        coordinator.set_form(Form::Smaller);
        check_distances(
            coordinator,
            &model(),
            &Rules {
                weighted: true,
                ..Rules::default()
            },
        );
        check_distances(coordinator, &model(), &patterns());
    });
}

#[test]
fn paths_and_lists_with_a_private_site() {
    let [north, south, west] = fragments().map(Site::new);
    converse(
        "second-visits",
        [north, south, west.with_private_interior(true)],
        |coordinator| {
            let model = model();
            let rules = Rules {
                weighted: true,
                ..Rules::default()
            };
            let path = |coordinator: &mut Talker<'_>, to| match coordinator
                .path(&Query::new("Ann", to).weighted())
            {
                Ok(Shortest::Found(walk)) => walk,
                other => panic!("{other:?}"),
            };
            model.check_walk(&path(coordinator, "gate"), "gate", &rules);
            assert_eq!(
                path(coordinator, FAR_END)
                    .steps
                    .iter()
                    .filter(|step| step.to.is_none())
                    .count(),
                2
            );

            let mut names = BTreeSet::new();
            let listed = coordinator.list(&ListQuery::reached_from("gate"), |name| {
                names.insert(name.to_string());
                ControlFlow::Continue(())
            });
            assert_eq!(
                (listed.unwrap().withheld, names),
                (2, ["gate", FAR_END].map(String::from).into())
            );
            assert_eq!(
                coordinator
                    .count(&ListQuery::reaching("hub"))
                    .unwrap()
                    .count,
                42
            );
        },
    );
}

#[test]
fn status_and_changes() {
    converse(
        "update",
        fragments().map(|fragment| Site::new(fragment).with_journal(())),
        |coordinator| {
            let nodes = coordinator
                .status()
                .into_iter()
                .map(|status| status.unwrap().counts.nodes);
            assert_eq!(Vec::from_iter(nodes), [22, 21, 3]);
            let changes = [
                Change::add_node("Bo", &["B"], Some(farreach_core::SiteId::new(1))),
                Change::add_edge("Bo", "Ann", Some("q"), "0.125".parse().ok()),
                Change::remove_edge("10", "11", Some("p")),
                Change::set_labels("13", &["C"]),
                Change::remove_node("20"),
            ];
            coordinator
                .update(&mut Writer::new(7, |_| {}), &changes)
                .unwrap();
            check_distances(coordinator, &golden::changed_model(), &Rules::default());
        },
    );
}

#[test]
fn linking_sites_that_were_built_apart() {
    let model = model();
    let build = |site| {
        let graph = model.graph(|holder| holder == site);
        let names = Vec::from_iter(graph.nodes().map(|node| node.1));
        Site::new(graph.to_fragment(|node| model.site_of(names[node.index()]) == site))
            .with_journal(())
    };
    converse("link", [0, 1, 2].map(build), |coordinator| {
        let linked = coordinator.link(&mut Writer::new(7, |_| {})).unwrap();
        assert_eq!(
            linked.in_nodes,
            model
                .nodes
                .keys()
                .filter(|node| model.is_in_node(node))
                .count()
        );
        check_distances(
            coordinator,
            &model,
            &Rules {
                edges: None,
                ..patterns()
            },
        );
    });
}

#[test]
fn stored_summaries_spare_a_cold_start() {
    talk(&mut live(fragments().map(Site::new)), |coordinator| {
        check_distances(coordinator, &model(), &Rules::default());
        pin("summaries", &coordinator.summaries().to_bytes(1 << 20));
        coordinator.set_summaries(
            Summaries::from_bytes(&golden::read("summaries"), &Limits::default()).unwrap(),
        );
        let revision = coordinator.summaries().revision();
        check_distances(coordinator, &model(), &Rules::default());
        assert_eq!(coordinator.summaries().revision(), revision);
    });
}

#[test]
fn the_serial_line() {
    struct Wire<'a> {
        device: SmallSite<Vec<u8>>,
        sent: &'a mut Vec<u8>,
        received: &'a mut Vec<u8>,
        read: usize,
    }

    impl Line for Wire<'_> {
        fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
            self.sent.extend(bytes);
            bytes.iter().for_each(|&byte| {
                self.device
                    .receive(byte, &mut |bytes| self.received.extend(bytes))
            });
            Ok(())
        }

        fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
            let length = std::io::Read::read(&mut &self.received[self.read..], buffer).unwrap();
            self.read += length;
            Ok(length)
        }
    }

    let ([.., west], mut sent, mut received) = (fragments(), Vec::new(), Vec::new());
    let mut relay = Relay::new(Wire {
        device: SmallSite::new(west, 8192),
        sent: &mut sent,
        received: &mut received,
        read: 0,
    });
    let mut hosts = live(fragments().map(Site::new));
    let mut answer = |site, request: &[u8]| {
        if site == 2 {
            relay.answer(request, &|| true).unwrap()
        } else {
            hosts(site, request)
        }
    };
    talk(&mut answer, |coordinator| {
        check_distances(coordinator, &model(), &Rules::default())
    });
    pin("serial.sent", &sent);
    pin("serial.received", &received);
}

#[test]
fn the_same_graph_gives_the_same_images() {
    for (made, stored) in model().fragments().iter().zip(fragments()) {
        assert!(made.image() == stored.image());
    }
}

#[test]
fn a_later_protocol_version_is_refused_by_name() {
    let of_version_2 = |message: &[u8], seed| {
        let body = [&[2], &message[1..message.len() - 4]].concat();
        [&body[..], &(xxh64(&body, seed) as u32).to_le_bytes()].concat()
    };
    let seed =
        |request: &[u8]| u64::from(u32::from_le_bytes(*request.last_chunk().unwrap())) | 1 << 32;
    let mut sites = live(fragments().map(Site::new));
    let mut answer = |site, request: &[u8]| of_version_2(&sites(site, request), seed(request));
    talk(&mut answer, |coordinator| {
        let failure = coordinator.status().remove(0).unwrap_err().to_string();
        assert!(
            failure.contains("it has protocol version 2, and this release speaks version 1"),
            "{failure}"
        );
    });
    // Version 1, Refused, Version.
    assert_eq!(
        live(fragments().map(Site::new))(0, &of_version_2(&[1, 8, 0, 0, 0, 0], 0))[..3],
        [1, 6, 1]
    );
}
