//! Small sites behind simulated serial lines.

use std::collections::VecDeque;

use farreach_core::{
    Answer, Change, ChangeError, Coordinator, Event, Failure, Fragment, Query, Scratch, Shortest,
    Site, Ticket, Transport, Writer,
    device::{Line, Relay, SmallSite},
};
use farreach_tests::{
    allocator::watch,
    model::{Model, Rules},
    random,
};
use farreach_transport_mem::MemTransport;
use fastrand::Rng;

use crate::{connect, sketch};

const BUDGET: usize = 32 << 10;

/// A device and its line. `noise` is the chance that a byte is lost or changed. A tenth as often,
/// the device is reset in the middle of its reply.
struct NoisyWire {
    fragment: Fragment,
    device: SmallSite<Vec<u8>>,
    arriving: VecDeque<u8>,
    noise: f64,
    random: Rng,
}

impl NoisyWire {
    fn carry(&mut self, byte: u8) -> Option<u8> {
        if self.random.f64() >= self.noise {
            Some(byte)
        } else {
            self.random.bool().then(|| byte ^ 1 << self.random.u8(..8))
        }
    }
}

impl Line for NoisyWire {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let mut sent = Vec::new();
        for &byte in bytes {
            if let Some(byte) = self.carry(byte) {
                self.device
                    .receive(byte, &mut |bytes| sent.extend_from_slice(bytes));
            }
        }
        for byte in sent {
            if self.random.f64() < self.noise / 10.0 {
                self.device = SmallSite::new(self.fragment.clone(), BUDGET);
                break;
            }
            let carried = self.carry(byte);
            self.arriving.extend(carried);
        }
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        Ok(std::io::Read::read(&mut self.arriving, buffer).unwrap())
    }
}

enum MixedSite {
    Device(Box<Relay<NoisyWire>>),
    Host(Box<Site>),
}

struct Mixed {
    members: Vec<MixedSite>,
    outcomes: Vec<(Ticket, Result<Vec<u8>, Failure>)>,
}

impl Transport for Mixed {
    fn sites(&self) -> usize {
        self.members.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        let mut reply = Vec::new();
        let outcome = match &mut self.members[ticket.site().index()] {
            MixedSite::Device(relay) => relay.answer(request, &|| true),
            MixedSite::Host(site) => {
                site.answer(request, &mut Scratch::default(), &mut reply);
                Ok(reply)
            }
        };
        self.outcomes.push((ticket, outcome));
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        match self.outcomes.pop() {
            Some((ticket, Ok(bytes))) => {
                *reply = bytes;
                Event::Reply(ticket)
            }
            Some((ticket, Err(failure))) => Event::Failed(ticket, failure),
            None => Event::Idle,
        }
    }
}

/// Site 0 is a device, and each other may be.
fn mixed(model: &Model, random: &mut Rng, noise: f64) -> Coordinator<Mixed> {
    let member = |(site, fragment): (usize, Fragment)| match site == 0 || random.u8(..3) == 0 {
        true => {
            let device = SmallSite::new(fragment.clone(), BUDGET);
            MixedSite::Device(Box::new(Relay::new(NoisyWire {
                fragment,
                device,
                arriving: VecDeque::new(),
                noise,
                random: random.fork(),
            })))
        }
        false => MixedSite::Host(Box::new(Site::new(fragment).with_journal(()))),
    };
    Coordinator::new(Mixed {
        members: model
            .fragments()
            .into_iter()
            .enumerate()
            .map(member)
            .collect(),
        outcomes: Vec::new(),
    })
}

/// Asks batches of random queries, and returns how many answers were known and unknown.
fn compare(seeds: u64, noise: f64) -> [usize; 2] {
    let mut tally = [0; 2];
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let model = random::model(random, 24);
        let mut coordinator = mixed(&model, random, noise);
        let mut queries = Vec::new();
        let mut expected = Vec::new();
        for _ in 0..5 {
            let from = random::node(random, &model);
            let rules = Rules {
                weighted: false,
                ..random::rules(random)
            };
            let reached = model.search(from, &rules, &[]).ends;
            queries.extend(
                model
                    .nodes
                    .keys()
                    .map(|to| Query::new(from, to).with_conditions(rules.conditions())),
            );
            expected.extend(model.nodes.keys().map(|to| {
                reached
                    .get(to)
                    .map_or(Shortest::Unreachable, |&length| Shortest::Found(length))
            }));
        }
        for _ in 0..2 {
            for ((answer, distance), expected) in coordinator
                .ask_all(&queries)
                .into_iter()
                .zip(coordinator.distances(&queries))
                .zip(&expected)
            {
                let answer = answer.unwrap();
                let distance = distance.unwrap();
                assert!(
                    answer.known().is_none() || answer == expected.clone().into(),
                    "seed {seed}"
                );
                assert!(
                    matches!(distance, Shortest::Unknown(_)) || distance == *expected,
                    "seed {seed}"
                );
                tally[usize::from(
                    answer.known().is_none() || matches!(distance, Shortest::Unknown(_)),
                )] += 1;
            }
            // The second time, the relays have the summaries and the coordinator has not.
            coordinator.set_summaries(Default::default());
        }
    }
    tally
}

#[test]
fn devices_answer_as_hosts_do() {
    assert_eq!(compare(500, 0.0)[1], 0);
}

#[test]
fn a_noisy_line_is_mended_or_makes_the_answer_unknown() {
    let ([known, unknown], [_, unknown_in_a_storm]) = (compare(100, 0.0005), compare(100, 0.01));
    assert!(
        known > 4 * unknown && unknown_in_a_storm > 0,
        "{known} known and {unknown} unknown"
    );
}

#[test]
fn a_device_says_what_it_cannot_do() {
    let chain: String = (0..200)
        .map(|node| format!("{node}>{} ", node + 1))
        .collect();
    let mut coordinator = mixed(&sketch(&chain, 2), &mut Rng::with_seed(1), 0.0);
    let query = Query::new("0", "9");
    let via = |pattern: &str| query.clone().via(pattern.parse().unwrap());
    let answers = coordinator.ask_all(&[
        via("_{0,60}"),
        via("_{0,600}"),
        query.clone().weighted().within(9),
        via("_*"),
    ]);
    let path = coordinator.path(&query).map(Answer::from);
    for (answer, words) in answers[..3].iter().chain([&path]).zip([
        "32768 bytes in the memory budget",
        "1024 bytes in a request",
        "weights",
        "paths",
    ]) {
        assert!(
            matches!(answer, Ok(Answer::Unknown(why)) if why.to_string().contains(words)),
            "{answer:?}"
        );
    }
    assert_eq!(answers[3], Ok(Answer::True));

    let mut update = |from, to| {
        coordinator.update(
            &mut Writer::new(1, |_| {}),
            &[Change::add_edge(from, to, None, None)],
        )
    };
    assert!(
        matches!(update("0", "9"), Err(error @ ChangeError::Sites { .. }) if error.to_string().contains("read-only"))
    );
    update("9", "2").unwrap();
    assert_eq!(
        coordinator
            .link(&mut Writer::new(1, |_| {}))
            .unwrap()
            .in_nodes,
        200
    );
    assert_eq!(coordinator.ask(&Query::new("9", "3")), Ok(Answer::True));
}

#[test]
fn each_allocation_can_fail_and_none_goes_past_the_budget() {
    let mut failures = 0;
    for seed in 0..100 {
        let random = &mut Rng::with_seed(seed);
        let model = random::model(random, 24);
        let rules = Rules {
            weighted: false,
            ..random::rules(random)
        };
        let mut coordinator = connect::<MemTransport>(&model);
        assert!(
            coordinator
                .ask(
                    &Query::new(random::node(random, &model), random::node(random, &model))
                        .with_conditions(rules.conditions())
                )
                .is_ok()
        );
        let request = &coordinator.transport().requests[0].1;
        let fragment = &model.fragments()[0];
        let answer = |budget, failing| {
            let site = SmallSite::new(fragment.clone(), budget);
            let mut reply = Vec::with_capacity(1 << 20);
            let usage = watch(failing, || {
                site.answer(request, &mut |bytes| reply.extend_from_slice(bytes))
            });
            assert!(
                usage.peak_bytes <= budget && usage.held_bytes == 0,
                "seed {seed}: {} bytes of {budget}",
                usage.peak_bytes
            );
            (reply, usage.count)
        };
        (0..4_000)
            .step_by(50)
            .for_each(|budget| _ = answer(budget, None));
        // A refusal ends the reply here: the limit, which one, and 32,768. Then comes the check.
        let is_refusal = |reply: &[u8]| reply[..reply.len() - 4].ends_with(&[2, 9, 0x80, 0x80, 2]);
        let (whole, count) = answer(BUDGET, None);
        assert!(
            !is_refusal(&whole)
                && (0..count).all(|failing| is_refusal(&answer(BUDGET, Some(failing)).0)),
            "seed {seed}"
        );
        failures += count;
    }
    assert!(failures > 1_000);
}
