//! Requests to sites, replies to coordinators, stored summaries and journalled edits.
//!
//! The first three bytes say which of those the rest is, and at what moment it comes.

use farreach_core::{Fragment, Limits, Site, Summaries, device::SmallSite};
use farreach_tests::golden;
use xxhash_rust::xxh64::xxh64;

use crate::rig::{self, FRAGMENTS, SCRIPTS};

pub fn run(bytes: &[u8]) -> bool {
    let &[kind, script, moment, ref body @ ..] = bytes else {
        return false;
    };
    let mut sites = FRAGMENTS.each_ref().map(rig::site);
    match kind % 4 {
        0 => {
            let (request, site) = (rig::seal(body, 0), usize::from(moment % 3));
            SmallSite::new(FRAGMENTS[site].clone(), 2048).answer(&request, &mut |_| {});
            sites[site] = sites[site].clone().with_private_interior(moment >= 128);
            // Takes the turn as writer 7, so that edits are let in.
            rig::answer(&mut sites[site], &rig::seal(&[1, 9, 7, 0], 0));
            let is_refused = rig::answer(&mut sites[site], &request)[1] == 6;
            serve_on(sites, script);
            !is_refused
        }
        1 => {
            let mut requests = 0;
            let mut coordinator = rig::coordinator(|site, request| {
                let reply = rig::answer(&mut sites[site], request);
                requests += 1;
                Ok(if requests == usize::from(moment) + 1 {
                    rig::seal_reply(body, request)
                } else {
                    reply
                })
            });
            // The second call uses whatever the first one kept.
            rig::play(&mut coordinator, script) & rig::play(&mut coordinator, script)
        }
        2 => {
            let stored = [body, &xxh64(body, 0).to_le_bytes()].concat();
            let Some(summaries) = Summaries::from_bytes(&stored, &Limits::default()) else {
                return false;
            };
            let mut coordinator =
                rig::coordinator(|site, request| match usize::from(moment) == site {
                    true => Ok(Vec::new()),
                    false => Ok(rig::answer(&mut sites[site], request)),
                });
            coordinator.set_summaries(summaries);
            rig::play(&mut coordinator, script)
        }
        _ => sites[usize::from(moment % 3)]
            .replay(body)
            .map(|()| serve_on(sites, script))
            .is_ok(),
    }
}

/// Whatever was done to the sites, their fragments are valid and they answer.
fn serve_on(mut sites: [Site; 3], script: u8) {
    for site in &mut sites {
        Fragment::open(site.fragment().image()).expect("a site's own image is valid");
    }
    rig::play(
        &mut rig::coordinator(|site, request| Ok(rig::answer(&mut sites[site], request))),
        script,
    );
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = vec![[&[3, 0, 0], &golden::read("edit")[..]].concat()];
    for script in 0..SCRIPTS {
        for ((site, request, reply), moment) in rig::record(script).into_iter().zip(0..) {
            seeds.push([&[0, script, site as u8], rig::unseal(&request)].concat());
            seeds.push([&[1, script, moment], rig::unseal(&reply)].concat());
        }
        let mut sites = FRAGMENTS.each_ref().map(rig::site);
        let mut coordinator =
            rig::coordinator(|site, request| Ok(rig::answer(&mut sites[site], request)));
        rig::play(&mut coordinator, script);
        let stored = coordinator.summaries().to_bytes(1 << 20);
        seeds.push([&[2, script, script % 5], &stored[..stored.len() - 8]].concat());
    }
    seeds
}
