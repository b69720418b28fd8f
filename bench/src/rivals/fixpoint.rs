//! Carries walks as far as they go within one rival's site, and collects where they leave it.

use std::cmp::Reverse;

use super::{RivalSite, codec::RivalArrival};
use crate::{
    class::{BitAutomaton, Class, LengthKind},
    whole::WholeSearcher,
};

/// The searcher holds each node's best value so far, from one round of a query to the next.
pub(super) struct Fixpoint<'a> {
    site: &'a RivalSite,
    pub searcher: &'a mut WholeSearcher,
    class: &'a Class,
    to: u32,
    pub found: bool,
    /// Other sites' nodes whose values have improved.
    outbox: Vec<u32>,
}

impl<'a> Fixpoint<'a> {
    pub fn new(
        site: &'a RivalSite,
        searcher: &'a mut WholeSearcher,
        class: &'a Class,
        to: u32,
    ) -> Self {
        Self {
            site,
            searcher,
            class,
            to,
            found: false,
            outbox: Vec::new(),
        }
    }

    pub fn start(&mut self, from: u32) {
        match (&self.class.automaton, self.class.bound) {
            // A pattern does not test the first node's label.
            (Some(automaton), _) => {
                self.found |= from == self.to && automaton.accepts(BitAutomaton::START);
                self.leave(from, BitAutomaton::START);
            }
            (None, Some(_)) => self.arrive(from, 0),
            (None, None) => self.arrive(from, BitAutomaton::START),
        }
    }

    /// Takes walks in these states along each of a node's edges.
    #[inline]
    pub fn leave(&mut self, node: u32, states: u64) {
        for &head in self.site.rows.row(node) {
            self.arrive(head, states);
        }
    }

    /// `value` is as in a [`RivalArrival`].
    #[inline]
    pub fn arrive(&mut self, node: u32, value: u64) {
        if !self.improve(node, value) {
            return;
        }
        let class = self.class;
        if node == self.to {
            let automaton = class.automaton.as_ref();
            self.found |= automaton.is_none_or(|automaton| automaton.accepts(value));
        }
        // With weights, an edge that weighs 0 could still lead on.
        if class.bound == Some(value) && class.length == LengthKind::Edges {
            return;
        }
        if self.site.owners[node as usize] != self.site.number {
            self.outbox.push(node);
        } else if class.bound.is_some() {
            self.searcher.heap.push(Reverse((value, node)));
        } else {
            self.searcher.queue().push(node);
        }
    }

    /// Joins a value to a node's, and says whether that changed it.
    #[inline]
    fn improve(&mut self, node: u32, value: u64) -> bool {
        let is_distance = self.class.bound.is_some();
        let unreached = if is_distance { u64::MAX } else { 0 };
        let known = self.searcher.value(node, unreached);
        let joined = if is_distance {
            value.min(*known)
        } else {
            value | *known
        };
        std::mem::replace(known, joined) != joined
    }

    /// Returns the virtual nodes that have a better value than before, in order.
    pub fn run(&mut self) -> Vec<RivalArrival> {
        match self.class.bound {
            Some(bound) => self.spread_distances(bound),
            None => self.spread_states(),
        }
        self.outbox.sort_unstable();
        self.outbox.dedup();
        let arrivals = self.outbox.drain(..).map(|node| RivalArrival {
            node,
            value: *self.searcher.value(node, 0),
        });
        arrivals.collect()
    }

    fn spread_distances(&mut self, bound: u64) {
        while !self.found
            && let Some(Reverse((length, node))) = self.searcher.heap.pop()
        {
            if *self.searcher.value(node, 0) < length {
                continue;
            }
            for edge in self.site.rows.edges_from(node) {
                let step = match self.class.length {
                    LengthKind::Edges => 1,
                    LengthKind::Weight => u64::from(edge.weight),
                };
                if length + step <= bound {
                    self.arrive(edge.to, length + step);
                }
            }
        }
    }

    fn spread_states(&mut self) {
        let mut done = 0;
        while !self.found
            && let Some(&node) = self.searcher.queue().get(done)
        {
            done += 1;
            let states = match &self.class.automaton {
                Some(automaton) => {
                    let label = self.site.labels[node as usize];
                    automaton.step(*self.searcher.value(node, 0), label)
                }
                None => BitAutomaton::START,
            };
            if states != 0 {
                self.leave(node, states);
            }
        }
        self.searcher.queue().clear();
    }
}
