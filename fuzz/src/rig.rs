//! Sites to feed bytes to, and a coordinator's every kind of call.

use std::{collections::VecDeque, ops::ControlFlow, sync::LazyLock};

use farreach_core::{
    Change, Conditions, Coordinator, Event, Failure, Form, Fragment, Limit, Limits, ListQuery,
    Query, Scratch, Site, Ticket, Transport, Writer,
};
use xxhash_rust::xxh64::xxh64;

pub static FRAGMENTS: LazyLock<[Fragment; 3]> = LazyLock::new(farreach_tests::golden::fragments);

/// The limit keeps a large pattern from taking all of the fuzzer's time.
pub fn site(fragment: &Fragment) -> Site {
    Site::new(fragment.clone())
        .with_limits(Limits::default().with(Limit::ProductSize, 1 << 15))
        .with_journal(())
}

pub fn answer(site: &mut Site, request: &[u8]) -> Vec<u8> {
    let mut reply = Vec::new();
    site.answer(request, &mut Scratch::default(), &mut reply);
    reply
}

pub fn seal(body: &[u8], seed: u64) -> Vec<u8> {
    [body, &(xxh64(body, seed) as u32).to_le_bytes()].concat()
}

pub fn seal_reply(body: &[u8], request: &[u8]) -> Vec<u8> {
    seal(
        body,
        u64::from(
            request
                .last_chunk()
                .map_or(0, |&check| u32::from_le_bytes(check)),
        ) | 1 << 32,
    )
}

pub fn unseal(message: &[u8]) -> &[u8] {
    &message[..message.len() - 4]
}

/// Three sites, as a function from a site's number and a request to its reply.
pub struct Rig<F> {
    answer: F,
    outcomes: VecDeque<(Ticket, Result<Vec<u8>, Failure>)>,
}

pub fn coordinator(
    answer: impl FnMut(usize, &[u8]) -> Result<Vec<u8>, Failure>,
) -> Coordinator<impl Transport> {
    Coordinator::new(Rig {
        answer,
        outcomes: VecDeque::new(),
    })
}

impl<F: FnMut(usize, &[u8]) -> Result<Vec<u8>, Failure>> Transport for Rig<F> {
    fn sites(&self) -> usize {
        FRAGMENTS.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        self.outcomes
            .push_back((ticket, (self.answer)(ticket.site().index(), request)));
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        match self.outcomes.pop_front() {
            Some((ticket, Ok(bytes))) => {
                *reply = bytes;
                Event::Reply(ticket)
            }
            Some((ticket, Err(failure))) => Event::Failed(ticket, failure),
            None => Event::Idle,
        }
    }
}

static CONDITIONS: LazyLock<[Conditions; 4]> = LazyLock::new(|| {
    let via = Conditions::new().via("(A | !A _)*".parse().expect("it is valid"));
    let both = via.clone().edges("(p | ^q)*".parse().expect("it is valid"));
    [
        Conditions::new(),
        Conditions::new().weighted().within(400),
        via,
        both.within(30),
    ]
});

pub const SCRIPTS: u8 = 27;

/// Makes one of [`SCRIPTS`] kinds of call. Says whether it came to a result.
pub fn play(coordinator: &mut Coordinator<impl Transport>, script: u8) -> bool {
    let (script, writer) = (script % SCRIPTS, &mut Writer::new(7, |_| {}));
    let conditions = &CONDITIONS[usize::from(script % 4)];
    let query = Query::new("Ann", "vault").with_conditions(conditions.clone());
    let each = |_: &str| ControlFlow::Continue(());
    coordinator.set_form([Form::Smaller, Form::Reduced, Form::Flat][usize::from(script % 3)]);
    match script {
        0..4 => coordinator
            .ask(&query)
            .is_ok_and(|answer| answer.known().is_some()),
        4..8 => coordinator
            .distances(&[query, Query::new("12", "hub")])
            .iter()
            .all(Result::is_ok),
        8..12 => coordinator.path(&query).is_ok(),
        12..16 => coordinator.explain(&query, 50).is_ok(),
        16..20 => coordinator
            .list(
                &ListQuery::reached_from("hub").with_conditions(conditions.clone()),
                each,
            )
            .is_ok(),
        20..24 => coordinator
            .count(&ListQuery::reaching("gate").with_conditions(conditions.clone()))
            .is_ok(),
        24 => coordinator.status().iter().all(Result::is_ok),
        25 => coordinator.link_making_leaves(writer).is_ok(),
        _ => {
            let changes = [
                Change::add_edge("Bo", "Ann", Some("q"), None),
                Change::set_labels("12", &["C"]),
                Change::remove_node("gate"),
                Change::remove_edge("Ann", "10", None),
            ];
            coordinator.update(writer, &changes).is_ok()
        }
    }
}

/// Every request and reply of a script, with its site.
pub fn record(script: u8) -> Vec<(usize, Vec<u8>, Vec<u8>)> {
    let (mut sites, mut exchanges) = (FRAGMENTS.each_ref().map(site), Vec::new());
    let recorder = |site: usize, request: &[u8]| {
        let reply = answer(&mut sites[site], request);
        exchanges.push((site, request.to_vec(), reply.clone()));
        Ok(reply)
    };
    assert!(play(&mut coordinator(recorder), script));
    exchanges
}
