//! The two-visit regular algorithm (the paper's disRPQ_d, after Suciu): sites send their unreduced
//! graphs over boundary nodes and states, the coordinator sends back what is reachable, and the
//! target's site answers.

use std::{collections::HashMap, ops::Range};

use super::{
    BOUNDARY_GRAPH, Caller, RivalSite,
    codec::{RivalArrival, put, put_arrivals, put_class, take, take_arrivals, take_class},
    fixpoint::Fixpoint,
    messages::{self, FIRST, FOUND, FROM_SOURCE},
};
use crate::{
    class::{BitAutomaton, Class},
    whole::WholeSearcher,
    workload::AnsweredPair,
};

const MAX_REPLY_BYTES: usize = 256 << 20;

/// A row starts with one varint, which has its node's gap above its state.
const STATE_BITS: u32 = 5;

const NO_NODE: u32 = u32::MAX;

pub fn ask(
    caller: &mut Caller<'_>,
    owners: &[u16],
    class: &Class,
    case: &AnsweredPair,
) -> Option<bool> {
    let automaton = class.automaton.as_ref()?;
    let mut request = vec![BOUNDARY_GRAPH];
    put_class(&mut request, class);
    put(&mut request, case.from);
    let mut graph = BoundaryGraph::default();
    let requests = (0..caller.sites()).map(|site| (site, request.clone()));
    caller.round(requests, |reply| graph.add_reply(reply, class))?;

    let site = owners[case.to as usize];
    let mut batch = Vec::new();
    put_arrivals(&mut batch, &graph.search(automaton, owners, site), class);
    let mut flags = FIRST;
    if owners[case.from as usize] == site {
        flags |= FROM_SOURCE;
    }
    let request = messages::request(flags, class, case, &batch);
    let mut found = false;
    caller.round([(site.into(), request)], |reply| found = reply[0] == FOUND)?;
    Some(found)
}

/// The source's row comes first. Each other row is for an in-node and a state that its label takes.
pub(super) fn answer(
    site: &RivalSite,
    searcher: &mut WholeSearcher,
    bytes: &mut &[u8],
    wanted: &dyn Fn() -> bool,
) -> Option<Vec<u8>> {
    let class = take_class(bytes);
    let from = take(bytes) as u32;
    let automaton = class.automaton.as_ref()?;
    let mut fixpoint = Fixpoint::new(site, searcher, &class, NO_NODE);
    let mut row_of = |node: u32, states: u64| {
        fixpoint.searcher.begin();
        fixpoint.leave(node, states);
        fixpoint.run()
    };

    let mut out = Vec::new();
    put_arrivals(&mut out, &row_of(from, BitAutomaton::START), &class);
    let mut previous = 0;
    for &node in &site.in_nodes {
        let takes = automaton.takes[usize::from(site.labels[node as usize])];
        if takes == 0 {
            continue;
        }
        for state in (0..u64::from(u64::BITS)).filter(|state| takes & 1 << state != 0) {
            debug_assert!(state < 1 << STATE_BITS);
            let row = row_of(node, 1 << state);
            if !row.is_empty() {
                put(&mut out, u64::from(node - previous) << STATE_BITS | state);
                put_arrivals(&mut out, &row, &class);
                previous = node;
            }
        }
        if !wanted() || out.len() >= MAX_REPLY_BYTES {
            return None;
        }
    }
    Some(out)
}

/// What all the sites have sent.
#[derive(Default)]
struct BoundaryGraph {
    from_source: Vec<RivalArrival>,
    /// By in-node.
    rows: HashMap<u32, Vec<BoundaryRow>>,
    terms: Vec<RivalArrival>,
}

/// Where the walks go that leave an in-node in one state.
struct BoundaryRow {
    state: u64,
    terms: Range<usize>,
}

impl BoundaryGraph {
    fn add_reply(&mut self, mut reply: &[u8], class: &Class) {
        take_arrivals(&mut reply, class, |arrival| self.from_source.push(arrival));
        let mut node = 0;
        while !reply.is_empty() {
            let gap_and_state = take(&mut reply);
            node += (gap_and_state >> STATE_BITS) as u32;
            let start = self.terms.len();
            take_arrivals(&mut reply, class, |arrival| self.terms.push(arrival));
            self.rows.entry(node).or_default().push(BoundaryRow {
                state: gap_and_state % (1 << STATE_BITS),
                terms: start..self.terms.len(),
            });
        }
    }

    /// The nodes of `site` that walks from the source come to, in order.
    fn search(self, automaton: &BitAutomaton, owners: &[u16], site: u16) -> Vec<RivalArrival> {
        let mut waiting = self.from_source;
        let mut states_at = vec![0; owners.len()];
        let mut reached = Vec::new();
        while let Some(RivalArrival { node, value }) = waiting.pop() {
            let before = states_at[node as usize];
            if value & !before == 0 {
                continue;
            }
            states_at[node as usize] |= value;
            if before == 0 && owners[node as usize] == site {
                reached.push(node);
            }
            let fresh = automaton.after(value) & !automaton.after(before);
            for row in self.rows.get(&node).into_iter().flatten() {
                if fresh & 1 << row.state != 0 {
                    waiting.extend_from_slice(&self.terms[row.terms.clone()]);
                }
            }
        }
        reached.sort_unstable();
        let arrivals = reached.into_iter().map(|node| RivalArrival {
            node,
            value: states_at[node as usize],
        });
        arrivals.collect()
    }
}
