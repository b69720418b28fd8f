//! Cut and changed bytes are refused. Where the check is made good again, they still cause no panic.

use std::ops::ControlFlow;

use farreach_core::{
    Coordinator, Event, Fragment, FragmentError, Limits, ListQuery, Query, Scratch, Site,
    Summaries, Ticket, Transport,
};
use farreach_tests::{
    model::Model,
    random::{self, mutate},
};
use farreach_transport_mem::MemTransport;
use fastrand::Rng;
use xxhash_rust::xxh64::xxh64;

use crate::{connect, sketch};

/// Changes a message and gives it a check that holds.
fn forge(random: &mut Rng, message: &mut Vec<u8>, seed: u64) {
    let check = |body: &[u8]| (xxh64(body, seed) as u32).to_le_bytes();
    let old_check = message.split_off(message.len() - 4);
    // With a check of another kind, every forgery would be refused unread.
    assert_eq!(old_check, check(message));
    mutate(random, message);
    message.extend(check(message));
}

/// Asks one query of each kind, for whatever answer.
fn exercise(coordinator: &mut Coordinator<impl Transport>, random: &mut Rng, model: &Model) {
    let from = random::node(random, model);
    let conditions = random::rules(random).conditions();
    let query = Query::new(from, random::node(random, model)).with_conditions(conditions.clone());
    _ = (
        coordinator.ask(&query),
        coordinator.path(&query),
        coordinator.explain(&query, 99),
    );
    let list = if random.bool() {
        ListQuery::reached_from(from)
    } else {
        ListQuery::reaching(from)
    };
    _ = coordinator.list(&list.with_conditions(conditions), |_| {
        ControlFlow::Continue(())
    });
}

#[test]
fn a_fragment_with_any_byte_changed_or_cut_is_refused() {
    let image = sketch("a-p=0.5>b b>c c>a b:A", 2).fragments()[0]
        .image()
        .to_vec();
    assert!(Fragment::open(&image).is_ok());
    for at in 0..image.len() {
        let mut changed = image.clone();
        changed[at] ^= 2;
        let expected = match at {
            0..8 => FragmentError::NotAFragment,
            8..12 => FragmentError::Version {
                found: 1 ^ 2 << (8 * (at - 8)),
            },
            _ => FragmentError::Damaged,
        };
        assert_eq!(Fragment::open(&changed).unwrap_err(), expected);
        assert!(Fragment::open(&image[..at]).is_err());
    }
}

#[test]
fn a_forged_fragment_is_refused_or_harmless() {
    let mut opened = 0;
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let model = random::model(random, 12);
        let mut sites: Vec<Site> = model.fragments().into_iter().map(Site::new).collect();
        let original = sites[0]
            .fragment()
            .image()
            .split_last_chunk::<8>()
            .unwrap()
            .0
            .to_vec();
        for _ in 0..60 {
            let mut image = original.clone();
            mutate(random, &mut image);
            image.extend(xxh64(&image, 0).to_le_bytes());
            if let Ok(fragment) = Fragment::open(image) {
                assert_eq!(fragment.counts().nodes, fragment.nodes().count());
                (sites[0], opened) = (Site::new(fragment), opened + 1);
                exercise(
                    &mut Coordinator::new(MemTransport::new(sites.clone())),
                    random,
                    &model,
                );
            }
        }
    }
    assert!((500..15_000).contains(&opened), "{opened}");
}

/// Lets a function answer in place of the sites.
struct Meddler<F> {
    sites: usize,
    answer: F,
    replies: Vec<(Ticket, Vec<u8>)>,
}

fn meddle(
    model: &Model,
    mut change: impl FnMut(&mut dyn FnMut(&[u8]) -> Vec<u8>, &[u8]) -> Vec<u8>,
) -> Coordinator<impl Transport> {
    let mut sites: Vec<Site> = model.fragments().into_iter().map(Site::new).collect();
    let answer = move |site: usize, request: &[u8]| {
        let mut ask = |request: &[u8]| {
            let mut reply = Vec::new();
            sites[site].answer(request, &mut Scratch::default(), &mut reply);
            reply
        };
        change(&mut ask, request)
    };
    Coordinator::new(Meddler {
        sites: model.sites,
        answer,
        replies: Vec::new(),
    })
}

impl<F: FnMut(usize, &[u8]) -> Vec<u8>> Transport for Meddler<F> {
    fn sites(&self) -> usize {
        self.sites
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        self.replies
            .push((ticket, (self.answer)(ticket.site().index(), request)));
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        self.replies.pop().map_or(Event::Idle, |(ticket, bytes)| {
            *reply = bytes;
            Event::Reply(ticket)
        })
    }
}

#[test]
fn a_message_with_any_byte_changed_or_cut_makes_the_answer_unknown() {
    let model = sketch("a>b b>c b:A", 2);
    let query = Query::new("a", "c").via("A".parse().unwrap());
    let mut undamaged = meddle(&model, |ask, request| ask(request));
    assert_eq!(undamaged.ask(&query).unwrap().known(), Some(true));
    for (at, cut, in_request) in (0..100).flat_map(|at| {
        [
            (at, true, true),
            (at, true, false),
            (at, false, true),
            (at, false, false),
        ]
    }) {
        let damage = |mut message: Vec<u8>| {
            let at = at % message.len();
            message[at] ^= 0x10;
            message.truncate(if cut { at } else { usize::MAX });
            message
        };
        let mut coordinator = meddle(&model, |ask, request| {
            if in_request {
                ask(&damage(request.to_vec()))
            } else {
                damage(ask(request))
            }
        });
        assert_eq!(coordinator.ask(&query).unwrap().known(), None);
    }
}

#[test]
fn a_reply_to_another_request_is_refused() {
    let mut first = None;
    let model = sketch("a>b", 1);
    let mut coordinator = meddle(&model, |ask, request| {
        first.get_or_insert_with(|| ask(request)).clone()
    });
    assert_eq!(
        coordinator.ask(&Query::new("a", "b")).unwrap().known(),
        Some(true)
    );
    assert_eq!(
        coordinator.ask(&Query::new("b", "a")).unwrap().known(),
        None
    );
}

#[test]
fn forged_messages_are_refused_or_harmless() {
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let mut forger = Rng::with_seed(!seed);
        let model = random::model(random, 14);
        let mut coordinator = meddle(&model, |ask, request| {
            for _ in 0..3 {
                let mut forged = request.to_vec();
                forge(&mut forger, &mut forged, 0);
                assert!(ask(&forged).len() >= 5);
            }
            let mut reply = ask(request);
            if forger.u8(..4) == 0 {
                forge(
                    &mut forger,
                    &mut reply,
                    u64::from(u32::from_le_bytes(*request.last_chunk().unwrap())) | 1 << 32,
                );
            }
            reply
        });
        (0..8).for_each(|_| exercise(&mut coordinator, random, &model));
    }
}

#[test]
fn damaged_stored_summaries_are_refused() {
    let mut coordinator = connect::<MemTransport>(&sketch("a>b b>c", 2));
    assert_eq!(
        coordinator.ask(&Query::new("a", "c")).unwrap().known(),
        Some(true)
    );
    let stored = coordinator.summaries().to_bytes(1 << 20);
    let limits = Limits::default();
    assert!(Summaries::from_bytes(&stored, &limits).is_some());
    for at in 0..stored.len() {
        let mut changed = stored.clone();
        changed[at] ^= 1;
        assert!(
            Summaries::from_bytes(&changed, &limits).is_none()
                && Summaries::from_bytes(&stored[..at], &limits).is_none()
        );
    }
}
