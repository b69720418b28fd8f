//! Message passing through a master (the paper's disReach_m), for all classes. As in GRAPE, a site
//! runs to a local fixpoint in each round, and its messages are batched.

use std::time::Instant;

use super::{
    Caller, MESSAGES, RivalSite,
    codec::{RivalArrival, put, put_arrivals, put_class, take, take_arrivals, take_class},
    fixpoint::Fixpoint,
};
use crate::{class::Class, whole::WholeSearcher, workload::AnsweredPair};

// The flags of a request.
/// It is the site's first of this query, and resets it.
pub(super) const FIRST: u8 = 1;
/// The site has the source, and is to start the walks there.
pub(super) const FROM_SOURCE: u8 = 2;

/// A reply's first byte, if the target was reached. Otherwise batches for other sites follow.
pub(super) const FOUND: u8 = 1;
const NOT_FOUND: u8 = 0;

pub fn ask(
    caller: &mut Caller<'_>,
    owners: &[u16],
    class: &Class,
    case: &AnsweredPair,
    deadline: Instant,
) -> Option<bool> {
    let mut inboxes = vec![Vec::new(); caller.sites()];
    let mut has_begun = vec![false; caller.sites()];
    let source_site = usize::from(owners[case.from as usize]);
    has_begun[source_site] = true;
    let mut requests = vec![(source_site, request(FIRST | FROM_SOURCE, class, case, &[]))];
    while !requests.is_empty() {
        let mut found = false;
        caller.round(requests.drain(..), |reply| {
            found |= reply[0] == FOUND;
            let mut batches = &reply[1..];
            while !batches.is_empty() {
                let site = take(&mut batches) as usize;
                let length = take(&mut batches) as usize;
                inboxes[site].extend_from_slice(&batches[..length]);
                batches = &batches[length..];
            }
        })?;
        if Instant::now() >= deadline {
            return None;
        }
        if found {
            return Some(true);
        }
        for (site, inbox) in inboxes.iter_mut().enumerate() {
            if !inbox.is_empty() {
                let flags = if has_begun[site] { 0 } else { FIRST };
                has_begun[site] = true;
                requests.push((site, request(flags, class, case, inbox)));
                *inbox = Vec::new();
            }
        }
    }
    Some(false)
}

pub(super) fn request(flags: u8, class: &Class, case: &AnsweredPair, batches: &[u8]) -> Vec<u8> {
    let mut out = vec![MESSAGES, flags];
    put_class(&mut out, class);
    put(&mut out, case.from);
    put(&mut out, case.to);
    out.extend_from_slice(batches);
    out
}

pub(super) fn answer(site: &RivalSite, searcher: &mut WholeSearcher, bytes: &mut &[u8]) -> Vec<u8> {
    let flags = take(bytes) as u8;
    let class = take_class(bytes);
    let from = take(bytes) as u32;
    let to = take(bytes) as u32;
    if flags & FIRST != 0 {
        searcher.begin();
    }
    let mut fixpoint = Fixpoint::new(site, searcher, &class, to);
    if flags & FROM_SOURCE != 0 {
        fixpoint.start(from);
    }
    while !bytes.is_empty() {
        take_arrivals(bytes, &class, |RivalArrival { node, value }| {
            fixpoint.arrive(node, value);
        });
    }
    let mut leaving = fixpoint.run();
    if fixpoint.found {
        return vec![FOUND];
    }

    let owner = |arrival: &RivalArrival| site.owners[arrival.node as usize];
    // A stable sort, so that each site's nodes stay in order.
    leaving.sort_by_key(owner);
    let mut out = vec![NOT_FOUND];
    for arrivals in leaving.chunk_by(|a, b| owner(a) == owner(b)) {
        let mut batch = Vec::new();
        put_arrivals(&mut batch, arrivals, &class);
        put(&mut out, owner(&arrivals[0]));
        put(&mut out, batch.len() as u64);
        out.append(&mut batch);
    }
    out
}
