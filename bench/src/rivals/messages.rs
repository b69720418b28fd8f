//! Message passing through a master (the paper's disReach_m), for all classes. As in GRAPE, a site
//! runs to a local fixpoint in each round, and its messages are batched.

use std::{cmp::Reverse, time::Instant};

use super::{
    Caller, MESSAGES, RivalSite,
    codec::{put, put_class, put_nodes, take, take_class, take_nodes},
};
use crate::{
    whole::Walker,
    workload::{Case, Class},
};

/// A site's first request of a query resets it.
pub(super) const FIRST: u8 = 1;
pub(super) const FROM_SOURCE: u8 = 2;

pub(super) fn request(flags: u8, class: &Class, case: &Case, batches: &[u8]) -> Vec<u8> {
    let mut out = vec![MESSAGES, flags];
    put_class(&mut out, class);
    [case.from, case.to]
        .into_iter()
        .for_each(|node| put(&mut out, node));
    [&out, batches].concat()
}

pub fn ask(
    caller: &mut Caller<'_>,
    owners: &[u16],
    class: &Class,
    case: &Case,
    deadline: Instant,
) -> Option<bool> {
    let (mut inboxes, mut begun) = (
        vec![Vec::new(); caller.sites()],
        vec![false; caller.sites()],
    );
    let (mut source, mut found) = (Some(usize::from(owners[case.from as usize])), false);
    while !found && (source.is_some() || inboxes.iter().any(|inbox| !inbox.is_empty())) {
        let active = inboxes
            .iter_mut()
            .enumerate()
            .filter(|(site, inbox)| source == Some(*site) || !inbox.is_empty());
        let requests: Vec<_> = active
            .map(|(site, inbox)| {
                let flags = if std::mem::replace(&mut begun[site], true) {
                    0
                } else {
                    FIRST
                } | if source == Some(site) { FROM_SOURCE } else { 0 };
                (site, request(flags, class, case, &std::mem::take(inbox)))
            })
            .collect();
        source = None;
        caller.round(requests.into_iter(), |mut reply| {
            found |= take(&mut reply) == 1;
            while !reply.is_empty() {
                let (site, length) = (take(&mut reply) as usize, take(&mut reply) as usize);
                inboxes[site].extend_from_slice(reply.split_off(..length).unwrap_or_default());
            }
        })?;
        (Instant::now() < deadline).then_some(())?;
    }
    Some(found)
}

pub(super) fn answer(site: &RivalSite, walker: &mut Walker, bytes: &mut &[u8]) -> Vec<u8> {
    let (flags, class) = (take(bytes) as u8, take_class(bytes));
    let (from, to) = (take(bytes) as u32, take(bytes) as u32);
    if flags & FIRST != 0 {
        walker.begin();
    }
    let mut fixpoint = Fixpoint {
        site,
        walker,
        class: &class,
        to,
        found: false,
        outbox: Vec::new(),
    };
    if flags & FROM_SOURCE != 0 {
        fixpoint.start(from);
    }
    while !bytes.is_empty() {
        take_nodes(bytes, &class, |node, value| fixpoint.arrive(node, value));
    }
    let mut outbox = fixpoint.run();
    let mut out = vec![fixpoint.found.into()];
    outbox.sort_by_key(|message| site.owners[message.0 as usize]);
    for messages in outbox
        .chunk_by(|a, b| site.owners[a.0 as usize] == site.owners[b.0 as usize])
        .filter(|_| !fixpoint.found)
    {
        let mut batch = Vec::new();
        put_nodes(&mut batch, messages, &class);
        put(&mut out, site.owners[messages[0].0 as usize]);
        put(&mut out, batch.len() as u64);
        out.append(&mut batch);
    }
    out
}

/// A node's value is its distance under a bound, and otherwise the states that walks arrive in.
pub(super) struct Fixpoint<'a> {
    pub site: &'a RivalSite,
    pub walker: &'a mut Walker,
    pub class: &'a Class,
    pub to: u32,
    pub found: bool,
    pub outbox: Vec<u32>,
}

impl Fixpoint<'_> {
    pub fn start(&mut self, from: u32) {
        match &self.class.automaton {
            Some(automaton) => {
                self.found |= from == self.to && automaton.accepting & 1 != 0;
                self.site
                    .rows
                    .row(from)
                    .iter()
                    .for_each(|&head| self.arrive(head, 1));
            }
            None => self.arrive(from, self.class.bound.is_none().into()),
        }
    }

    #[inline]
    pub fn arrive(&mut self, node: u32, value: u64) {
        let known = self.walker.value(
            node,
            if self.class.bound.is_some() {
                u64::MAX
            } else {
                0
            },
        );
        let better = if self.class.bound.is_some() {
            value.min(*known)
        } else {
            value | *known
        };
        if std::mem::replace(known, better) == better {
            return;
        }
        self.found |= node == self.to
            && self
                .class
                .automaton
                .as_ref()
                .is_none_or(|automaton| value & automaton.accepting != 0);
        match (
            self.site.owners[node as usize] == self.site.site,
            self.class.bound,
        ) {
            (_, Some(bound)) if value == bound && !self.class.weighted => {}
            (false, _) => self.outbox.push(node),
            (true, Some(_)) => self.walker.heap.push(Reverse((value, node))),
            (true, None) => self.walker.queues[0].push(node),
        }
    }

    /// Returns the virtual nodes that have a better value than before, in order.
    pub fn run(&mut self) -> Vec<(u32, u64)> {
        let (site, class) = (self.site, self.class);
        while let Some(Reverse((length, node))) = self.walker.heap.pop().filter(|_| !self.found) {
            if *self.walker.value(node, 0) == length {
                let arcs = site.rows.arcs(node).map(|(head, weight)| {
                    (
                        head,
                        length + if class.weighted { weight.into() } else { 1 },
                    )
                });
                arcs.filter(|arc| Some(arc.1) <= class.bound)
                    .for_each(|(head, length)| self.arrive(head, length));
            }
        }
        let mut next = 0;
        while let Some(&node) = self.walker.queues[0].get(next).filter(|_| !self.found) {
            let states = class.automaton.as_ref().map_or(1, |automaton| {
                automaton.step(*self.walker.value(node, 0), site.labels[node as usize])
            });
            site.rows
                .row(node)
                .iter()
                .filter(|_| states != 0)
                .for_each(|&head| self.arrive(head, states));
            next += 1;
        }
        self.walker.queues[0].clear();
        self.outbox.sort_unstable();
        self.outbox.dedup();
        self.outbox
            .drain(..)
            .map(|node| (node, *self.walker.value(node, 0)))
            .collect()
    }
}
