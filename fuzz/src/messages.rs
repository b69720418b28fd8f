//! Requests to sites, replies to coordinators, stored summaries and journalled edits.
//!
//! The first byte says which of those the rest is, the second which script is played, and the third
//! at which site or moment it comes.

use farreach_core::{Fragment, Limits, Site, Summaries, device::SmallSite};
use farreach_tests::golden;

use crate::rig::{self, FRAGMENTS, SITES, WIRE_VERSION};
use crate::script::{SCRIPTS, WRITER, play, record};

// The first byte, modulo `KINDS`.
const REQUEST: u8 = 0;
const REPLY: u8 = 1;
const SUMMARIES: u8 = 2;
const EDIT: u8 = 3;
const KINDS: u8 = 4;

/// In the third byte of a request, makes the site private.
const PRIVATE: u8 = 0x80;

// From `docs/wire-format.md`.
const TURN_ASK: u8 = 9;
const NOT_BY_FORCE: u8 = 0;
const REFUSED_REPLY: u8 = 6;

pub fn run(bytes: &[u8]) -> bool {
    let &[kind, script, moment, ref body @ ..] = bytes else {
        return false;
    };
    match kind % KINDS {
        REQUEST => request(body, script, moment),
        REPLY => reply(body, script, moment.into()),
        SUMMARIES => summaries(body, script, moment.into()),
        _ => edit(body, script, usize::from(moment) % SITES),
    }
}

fn request(body: &[u8], script: u8, choice: u8) -> bool {
    let request = rig::seal_request(body);
    let index = usize::from(choice) % SITES;
    SmallSite::new(FRAGMENTS[index].clone(), 2048).answer(&request, &mut |_| {});

    let mut sites = rig::sites();
    let site = &mut sites[index];
    *site = site.clone().with_private_interior(choice & PRIVATE != 0);
    // With the turn taken, edits are let in.
    let take_turn = [WIRE_VERSION, TURN_ASK, WRITER, NOT_BY_FORCE];
    rig::answer(site, &rig::seal_request(&take_turn));
    let reply = rig::answer(site, &request);
    serve_on(sites, script);
    !reply.starts_with(&[WIRE_VERSION, REFUSED_REPLY])
}

/// `body` stands in for the reply that has this index.
fn reply(body: &[u8], script: u8, replaced: usize) -> bool {
    let mut sites = rig::sites();
    let mut replies = 0;
    let mut coordinator = rig::coordinator(|site, request| {
        let mut reply = rig::answer(&mut sites[site], request);
        if replies == replaced {
            reply = rig::seal_reply(body, request);
        }
        replies += 1;
        Ok(reply)
    });
    let first = play(&mut coordinator, script);
    // This uses whatever the first call kept.
    let second = play(&mut coordinator, script);
    first && second
}

/// If there is such a site as `mute_site`, its replies are empty.
fn summaries(body: &[u8], script: u8, mute_site: usize) -> bool {
    let Some(summaries) = Summaries::from_bytes(&rig::seal_stored(body), &Limits::default()) else {
        return false;
    };
    let mut sites = rig::sites();
    let mut coordinator = rig::coordinator(|site, request| {
        if site == mute_site {
            return Ok(Vec::new());
        }
        Ok(rig::answer(&mut sites[site], request))
    });
    coordinator.set_summaries(summaries);
    play(&mut coordinator, script)
}

fn edit(body: &[u8], script: u8, site: usize) -> bool {
    let mut sites = rig::sites();
    if sites[site].replay(body).is_err() {
        return false;
    }
    serve_on(sites, script);
    true
}

/// Whatever was done to the sites, their fragments are valid and they answer.
fn serve_on(mut sites: [Site; SITES], script: u8) {
    for site in &mut sites {
        Fragment::open(site.fragment().image()).expect("a site's own image is valid");
    }
    play(&mut rig::coordinator_of(&mut sites), script);
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = vec![[&[EDIT, 0, 0], &golden::read("edit")[..]].concat()];
    for script in 0..SCRIPTS {
        for (moment, visit) in (0..).zip(record(script)) {
            let site = visit.site as u8;
            seeds.push([&[REQUEST, script, site], rig::unseal(&visit.request)].concat());
            seeds.push([&[REPLY, script, moment], rig::unseal(&visit.reply)].concat());
        }
        let mut sites = rig::sites();
        let mut coordinator = rig::coordinator_of(&mut sites);
        play(&mut coordinator, script);
        let stored = coordinator.summaries().to_bytes(1 << 20);
        // Two of these five are no site, so that all answer.
        let mute_site = script % 5;
        seeds.push([&[SUMMARIES, script, mute_site], rig::unseal_stored(&stored)].concat());
    }
    seeds
}
