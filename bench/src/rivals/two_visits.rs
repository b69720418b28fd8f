//! The two-visit regular algorithm (the paper's disRPQ_d, after Suciu): sites send their unreduced
//! graphs over boundary nodes and states, the coordinator sends back what is reachable, and the
//! target's site answers.

use std::collections::HashMap;

use super::{
    BOUNDARY_GRAPH, Caller, RivalSite,
    codec::{put, put_class, put_nodes, take, take_class, take_nodes},
    messages::{self, FIRST, FROM_SOURCE, Fixpoint},
};
use crate::{
    whole::Walker,
    workload::{Case, Class},
};

const MAX_REPLY_BYTES: usize = 256 << 20;

/// The source's row comes first. Each other row is for an in-node and a state that its label takes.
pub(super) fn answer(
    site: &RivalSite,
    walker: &mut Walker,
    bytes: &mut &[u8],
    wanted: &dyn Fn() -> bool,
) -> Option<Vec<u8>> {
    let (class, from, mut out) = (take_class(bytes), take(bytes) as u32, Vec::new());
    let automaton = class.automaton.as_ref()?;
    let mut fixpoint = Fixpoint {
        site,
        walker,
        class: &class,
        to: u32::MAX,
        found: false,
        outbox: Vec::new(),
    };
    let mut row = |node: u32, states: u64| {
        fixpoint.walker.begin();
        site.rows
            .row(node)
            .iter()
            .for_each(|&head| fixpoint.arrive(head, states));
        fixpoint.run()
    };
    put_nodes(&mut out, &row(from, 1), &class);
    let mut before = 0;
    for &node in &site.in_nodes {
        let takes = automaton.takes[usize::from(site.labels[node as usize])];
        for (state, row) in (0..64u8)
            .filter(|state| takes >> state & 1 != 0)
            .map(|state| (state, row(node, 1 << state)))
            .filter(|row| !row.1.is_empty())
        {
            put(
                &mut out,
                u64::from(node - std::mem::replace(&mut before, node)) << 5 | u64::from(state),
            );
            put_nodes(&mut out, &row, &class);
        }
        (takes == 0 || wanted() && out.len() < MAX_REPLY_BYTES).then_some(())?;
    }
    Some(out)
}

pub fn ask(caller: &mut Caller<'_>, owners: &[u16], class: &Class, case: &Case) -> Option<bool> {
    let (automaton, mut request) = (class.automaton.as_ref()?, vec![BOUNDARY_GRAPH]);
    put_class(&mut request, class);
    put(&mut request, case.from);
    let (mut waiting, mut terms, mut rows) =
        (Vec::new(), Vec::new(), HashMap::<u32, Vec<_>>::new());
    caller.round(
        (0..caller.sites()).map(|site| (site, request.clone())),
        |mut reply| {
            take_nodes(&mut reply, class, |node, states| {
                waiting.push((node, states))
            });
            let mut node = 0;
            while !reply.is_empty() {
                let (head, start) = (take(&mut reply), terms.len());
                node += (head >> 5) as u32;
                take_nodes(&mut reply, class, |node, states| terms.push((node, states)));
                rows.entry(node)
                    .or_default()
                    .push((head & 31, start..terms.len()));
            }
        },
    )?;

    let (mut arrivals, mut reached) = (vec![0; owners.len()], Vec::new());
    while let Some((node, states)) = waiting.pop() {
        let before = arrivals[node as usize];
        arrivals[node as usize] |= states;
        reached.extend((before == 0).then_some(node));
        let next = |states: u64| {
            (0..automaton.next.len())
                .filter(|state| states >> state & 1 != 0)
                .fold(0, |all, state| all | automaton.next[state])
        };
        let fresh = if states & !before == 0 {
            0
        } else {
            next(states) & !next(before)
        };
        rows.get(&node)
            .into_iter()
            .flatten()
            .filter(|row| fresh >> row.0 & 1 != 0)
            .for_each(|row| waiting.extend_from_slice(&terms[row.1.clone()]));
    }
    let (site, mut batch, mut found) = (owners[case.to as usize], Vec::new(), false);
    reached.retain(|&node| owners[node as usize] == site);
    reached.sort_unstable();
    put_nodes(
        &mut batch,
        &reached
            .into_iter()
            .map(|node| (node, arrivals[node as usize]))
            .collect::<Vec<_>>(),
        class,
    );
    let flags = FIRST
        | if owners[case.from as usize] == site {
            FROM_SOURCE
        } else {
            0
        };
    caller.round(
        [(site.into(), messages::request(flags, class, case, &batch))].into_iter(),
        |reply| found = reply[0] == 1,
    )?;
    Some(found)
}
