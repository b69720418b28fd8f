//! Searches of a whole graph on one machine, as a rival would write them: memory reused between
//! queries, and an early exit.

use std::{cmp::Reverse, collections::BinaryHeap, mem};

use crate::{
    class::{BitAutomaton, Class, LengthKind},
    rows::CompactRows,
};

/// The sides of a two-way search, as indexes.
const FORWARD: usize = 0;
const BACKWARD: usize = 1;

pub const NO_BOUND: u64 = u64::MAX;

/// The memory of a search.
pub struct WholeSearcher {
    /// By node, the mark of the last search that saw it, so that nothing needs clearing.
    seen: Vec<u32>,
    /// This search's mark. It is even, and the backward side of a two-way search uses the next.
    mark: u32,
    /// A distance or a set of states, for the nodes seen in this search.
    values: Vec<u64>,
    /// By side. A one-way search uses the first.
    queues: [Vec<u32>; 2],
    /// Lengths with their nodes, the least first.
    pub heap: BinaryHeap<Reverse<(u64, u32)>>,
}

impl WholeSearcher {
    pub fn new(nodes: usize) -> Self {
        // Not zeros, so that the pages are in memory before the first search is timed.
        Self {
            seen: vec![1; nodes],
            mark: 0,
            values: vec![1; nodes],
            queues: Default::default(),
            heap: BinaryHeap::new(),
        }
    }

    pub fn begin(&mut self) {
        self.mark += 2;
        self.queues[FORWARD].clear();
        self.queues[BACKWARD].clear();
        self.heap.clear();
    }

    #[inline]
    pub fn queue(&mut self) -> &mut Vec<u32> {
        &mut self.queues[FORWARD]
    }

    /// A node's value, which starts each search as `fresh`.
    #[inline]
    pub fn value(&mut self, node: u32, fresh: u64) -> &mut u64 {
        let value = &mut self.values[node as usize];
        if mem::replace(&mut self.seen[node as usize], self.mark) != self.mark {
            *value = fresh;
        }
        value
    }

    pub fn one_way(
        &mut self,
        rows: &CompactRows,
        labels: &[u8],
        class: &Class,
        from: u32,
        to: u32,
    ) -> bool {
        let bound = class.bound.unwrap_or(NO_BOUND);
        match (&class.automaton, class.length) {
            (Some(automaton), _) => self.matching(rows, labels, automaton, from, to),
            (None, LengthKind::Weight) => self.cheapest(rows, from, to, bound).is_some(),
            (None, LengthKind::Edges) => self.breadth_first(rows, from, to, bound),
        }
    }

    pub fn breadth_first(&mut self, rows: &CompactRows, from: u32, to: u32, bound: u64) -> bool {
        if from == to {
            return true;
        }
        self.begin();
        let queue = &mut self.queues[FORWARD];
        queue.push(from);
        self.seen[from as usize] = self.mark;
        let mut level = 0..1;
        let mut depth = 0;
        while !level.is_empty() && depth < bound {
            for index in level.clone() {
                for &head in rows.row(queue[index]) {
                    if mem::replace(&mut self.seen[head as usize], self.mark) != self.mark {
                        if head == to {
                            return true;
                        }
                        queue.push(head);
                    }
                }
            }
            level = level.end..queue.len();
            depth += 1;
        }
        false
    }

    /// Breadth-first from both ends, always on the side with fewer nodes waiting.
    pub fn two_way(&mut self, rows: [&CompactRows; 2], from: u32, to: u32) -> bool {
        if from == to {
            return true;
        }
        self.begin_at_both_ends(from, to);
        let mut done = [0, 0];
        while let Some(side) = self.side_with_fewer_waiting(done) {
            if self.expand(rows[side], side, done[side]) {
                return true;
            }
            done[side] += 1;
        }
        false
    }

    /// The same within a bound: a level at a time, always on the side whose level has fewer nodes.
    pub fn two_way_within(
        &mut self,
        rows: [&CompactRows; 2],
        from: u32,
        to: u32,
        bound: u64,
    ) -> bool {
        if from == to {
            return true;
        }
        self.begin_at_both_ends(from, to);
        let mut done = [0, 0];
        for _ in 0..bound {
            let Some(side) = self.side_with_fewer_waiting(done) else {
                break;
            };
            let level = done[side]..self.queues[side].len();
            done[side] = level.end;
            for index in level {
                if self.expand(rows[side], side, index) {
                    return true;
                }
            }
        }
        false
    }

    fn begin_at_both_ends(&mut self, from: u32, to: u32) {
        self.begin();
        for (side, end) in [(FORWARD, from), (BACKWARD, to)] {
            self.queues[side].push(end);
            self.seen[end as usize] = self.mark + side as u32;
        }
    }

    /// `None` once a side has run out, since the two can then never meet.
    #[inline]
    fn side_with_fewer_waiting(&self, done: [usize; 2]) -> Option<usize> {
        let ahead = self.queues[FORWARD].len() - done[FORWARD];
        let behind = self.queues[BACKWARD].len() - done[BACKWARD];
        if ahead == 0 || behind == 0 {
            None
        } else if behind < ahead {
            Some(BACKWARD)
        } else {
            Some(FORWARD)
        }
    }

    /// Follows the edges of the node at `index` in a side's queue. Says whether the sides have met.
    #[inline]
    fn expand(&mut self, rows: &CompactRows, side: usize, index: usize) -> bool {
        let own_mark = self.mark + side as u32;
        let other_mark = own_mark ^ 1;
        for &head in rows.row(self.queues[side][index]) {
            let before = mem::replace(&mut self.seen[head as usize], own_mark);
            if before == other_mark {
                return true;
            }
            if before != own_mark {
                self.queues[side].push(head);
            }
        }
        false
    }

    /// Dijkstra's search: the distance, if it is within the bound.
    pub fn cheapest(&mut self, rows: &CompactRows, from: u32, to: u32, bound: u64) -> Option<u64> {
        self.begin();
        self.offer(from, 0);
        while let Some(Reverse((length, node))) = self.heap.pop() {
            if node == to {
                return Some(length);
            }
            if self.has_shorter(node, length) {
                continue;
            }
            for edge in rows.edges_from(node) {
                let length = length + u64::from(edge.weight);
                if length <= bound {
                    self.offer(edge.to, length);
                }
            }
        }
        None
    }

    /// Dijkstra's search from both ends, until they meet within the bound or no longer can.
    pub fn two_way_cheaper(
        [forward, backward]: [&mut Self; 2],
        rows: [&CompactRows; 2],
        [from, to]: [u32; 2],
        bound: u64,
    ) -> bool {
        if from == to {
            return true;
        }
        forward.begin();
        forward.offer(from, 0);
        backward.begin();
        backward.offer(to, 0);
        while let Some(&Reverse((ahead, _))) = forward.heap.peek()
            && let Some(&Reverse((behind, _))) = backward.heap.peek()
            && ahead + behind <= bound
        {
            let have_met = if behind < ahead {
                backward.settle_towards(forward, rows[BACKWARD], bound)
            } else {
                forward.settle_towards(backward, rows[FORWARD], bound)
            };
            if have_met {
                return true;
            }
        }
        false
    }

    /// Follows the edges of the nearest node. Says whether one meets `other` within the bound.
    #[inline]
    fn settle_towards(&mut self, other: &Self, rows: &CompactRows, bound: u64) -> bool {
        let Reverse((length, node)) = self.heap.pop().expect("the caller has seen its top");
        if self.has_shorter(node, length) {
            return false;
        }
        for edge in rows.edges_from(node) {
            let length = length + u64::from(edge.weight);
            let head = edge.to as usize;
            if other.seen[head] == other.mark && length.saturating_add(other.values[head]) <= bound
            {
                return true;
            }
            if length <= bound {
                self.offer(edge.to, length);
            }
        }
        false
    }

    /// Takes a length for a node, unless it has one as short.
    #[inline]
    fn offer(&mut self, node: u32, length: u64) {
        let known = self.value(node, u64::MAX);
        if length < *known {
            *known = length;
            self.heap.push(Reverse((length, node)));
        }
    }

    /// The heap keeps a node's older lengths, which are passed over when they come up.
    #[inline]
    fn has_shorter(&self, node: u32, length: u64) -> bool {
        self.values[node as usize] < length
    }

    /// A node's value is the states that it has taken, so one that takes none is never queued.
    fn matching(
        &mut self,
        rows: &CompactRows,
        labels: &[u8],
        automaton: &BitAutomaton,
        from: u32,
        to: u32,
    ) -> bool {
        if from == to && automaton.accepts(BitAutomaton::START) {
            return true;
        }
        self.begin();
        let mut node = from;
        let mut states = BitAutomaton::START;
        let mut done = 0;
        loop {
            for &head in rows.row(node) {
                if head == to && automaton.accepts(states) {
                    return true;
                }
                let taken = automaton.step(states, labels[head as usize]);
                if taken != 0 && taken & !*self.value(head, 0) != 0 {
                    self.values[head as usize] |= taken;
                    self.queue().push(head);
                }
            }
            let Some(&next) = self.queue().get(done) else {
                return false;
            };
            node = next;
            states = self.values[next as usize];
            done += 1;
        }
    }
}
