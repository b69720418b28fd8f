//! Three sites to feed bytes to, a coordinator in front of them, and the checks that guard their
//! messages.

use std::{collections::VecDeque, sync::LazyLock};

use farreach_core::{
    Coordinator, Event, Failure, Fragment, Limit, Limits, Scratch, Site, Ticket, Transport,
};
use xxhash_rust::xxh64::xxh64;

pub const SITES: usize = 3;

pub static FRAGMENTS: LazyLock<[Fragment; SITES]> =
    LazyLock::new(farreach_tests::golden::fragments);

/// A message's first byte.
pub const WIRE_VERSION: u8 = 1;

const CHECK_BYTES: usize = 4;
const REQUEST_SEED: u64 = 0;
/// A reply's seed is this plus its request's check.
const REPLY_SEED: u64 = 1 << 32;

/// A fresh site for each of [`FRAGMENTS`].
pub fn sites() -> [Site; SITES] {
    FRAGMENTS.each_ref().map(site)
}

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

/// A coordinator whose sites are a function from a site's index and a request to its reply.
pub fn coordinator(
    answer: impl FnMut(usize, &[u8]) -> Result<Vec<u8>, Failure>,
) -> Coordinator<impl Transport> {
    Coordinator::new(Rig {
        answer,
        outcomes: VecDeque::new(),
    })
}

/// A coordinator whose sites answer as they should.
pub fn coordinator_of(sites: &mut [Site]) -> Coordinator<impl Transport> {
    coordinator(|site, request| Ok(answer(&mut sites[site], request)))
}

struct Rig<F> {
    answer: F,
    outcomes: VecDeque<(Ticket, Result<Vec<u8>, Failure>)>,
}

impl<F: FnMut(usize, &[u8]) -> Result<Vec<u8>, Failure>> Transport for Rig<F> {
    fn sites(&self) -> usize {
        SITES
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        let outcome = (self.answer)(ticket.site().index(), request);
        self.outcomes.push_back((ticket, outcome));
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

pub fn seal_request(body: &[u8]) -> Vec<u8> {
    seal(body, REQUEST_SEED)
}

pub fn seal_reply(body: &[u8], request: &[u8]) -> Vec<u8> {
    let check = request.last_chunk().copied().unwrap_or_default();
    seal(body, REPLY_SEED + u64::from(u32::from_le_bytes(check)))
}

fn seal(body: &[u8], seed: u64) -> Vec<u8> {
    [body, &(xxh64(body, seed) as u32).to_le_bytes()].concat()
}

pub fn unseal(message: &[u8]) -> &[u8] {
    &message[..message.len() - CHECK_BYTES]
}

/// Ends an image or stored summaries with a good checksum.
pub fn seal_stored(body: &[u8]) -> Vec<u8> {
    [body, &xxh64(body, 0).to_le_bytes()].concat()
}

pub fn unseal_stored(stored: &[u8]) -> &[u8] {
    &stored[..stored.len() - size_of::<u64>()]
}
