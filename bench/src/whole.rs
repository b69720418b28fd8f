//! Searches of a whole graph on one machine, as a rival would write them: compact rows, memory
//! reused between queries, an early exit, and nodes given by number.

use std::{cmp::Reverse, collections::BinaryHeap};

use farreach_core::Graph;

use crate::workload::Class;

#[derive(Default)]
pub struct Rows {
    /// Each node's range in `heads`.
    pub spans: Vec<[u32; 2]>,
    pub heads: Vec<u32>,
    /// Empty if all are 1.
    pub weights: Vec<u32>,
}

impl Rows {
    pub fn new(nodes: u32, mut edges: Vec<(u32, u32, u32)>) -> Self {
        edges.sort_unstable();
        edges.dedup_by_key(|edge| (edge.0, edge.1));
        let mut rows = Self {
            spans: vec![[0; 2]; nodes as usize],
            heads: edges.iter().map(|edge| edge.1).collect(),
            weights: Vec::new(),
        };
        edges.chunk_by(|a, b| a.0 == b.0).fold(0, |start, row| {
            rows.spans[row[0].0 as usize] = [start, start + row.len() as u32];
            start + row.len() as u32
        });
        if edges.iter().any(|edge| edge.2 != 1) {
            rows.weights = edges.iter().map(|edge| edge.2).collect();
        }
        rows
    }

    pub fn of(graph: &Graph) -> Self {
        Self::new(
            graph.nodes().len() as u32,
            graph
                .edges()
                .map(|edge| (edge.0.index() as u32, edge.1.index() as u32, 1))
                .collect(),
        )
    }

    pub fn edges(&self) -> impl Iterator<Item = (u32, u32, u32)> {
        (0..self.spans.len() as u32)
            .flat_map(|from| self.arcs(from).map(move |(to, weight)| (from, to, weight)))
    }

    pub fn reversed(&self) -> Self {
        Self::new(
            self.spans.len() as u32,
            self.edges()
                .map(|(from, to, weight)| (to, from, weight))
                .collect(),
        )
    }

    pub fn has_weights(&self) -> bool {
        !self.weights.is_empty()
    }

    #[inline]
    pub fn row(&self, node: u32) -> &[u32] {
        let [start, end] = self.spans[node as usize];
        &self.heads[start as usize..end as usize]
    }

    #[inline]
    pub fn arcs(&self, node: u32) -> impl Iterator<Item = (u32, u32)> {
        let weights = (self.spans[node as usize][0] as usize..)
            .map(|arc| self.weights.get(arc).copied().unwrap_or(1));
        self.row(node).iter().copied().zip(weights)
    }
}

/// A position automaton in bit masks. State 0 is the start.
#[derive(Clone)]
pub struct Automaton {
    pub next: Vec<u64>,
    /// Per label, the states that it may take.
    pub takes: Vec<u64>,
    pub accepting: u64,
}

impl Automaton {
    /// The states after a node with this label.
    #[inline]
    pub fn step(&self, mut states: u64, label: u8) -> u64 {
        let (takes, mut next) = (self.takes[usize::from(label)], 0);
        while states != 0 && takes != 0 {
            next |= self.next[states.trailing_zeros() as usize];
            states &= states - 1;
        }
        next & takes
    }
}

pub struct Walker {
    seen: Vec<u32>,
    run: u32,
    /// A distance or a set of states, for the nodes seen in this run.
    values: Vec<u64>,
    pub queues: [Vec<u32>; 2],
    pub heap: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Walker {
    pub fn new(nodes: usize) -> Self {
        Self {
            seen: vec![1; nodes],
            run: 0,
            values: vec![1; nodes],
            queues: Default::default(),
            heap: BinaryHeap::new(),
        }
    }

    pub fn begin(&mut self) {
        self.run += 2;
        self.queues.iter_mut().for_each(Vec::clear);
        self.heap.clear();
    }

    /// A node's value, which starts each run as `fresh`.
    #[inline]
    pub fn value(&mut self, node: u32, fresh: u64) -> &mut u64 {
        let value = &mut self.values[node as usize];
        if std::mem::replace(&mut self.seen[node as usize], self.run) != self.run {
            *value = fresh;
        }
        value
    }

    pub fn one_way(
        &mut self,
        rows: &Rows,
        labels: &[u8],
        class: &Class,
        from: u32,
        to: u32,
    ) -> bool {
        match (&class.automaton, class.bound.unwrap_or(u64::MAX)) {
            (Some(automaton), _) => self.matching(rows, labels, automaton, from, to),
            (None, bound) if class.weighted => self.cheapest(rows, from, to, bound).is_some(),
            (None, bound) => self.breadth_first(rows, from, to, bound),
        }
    }

    pub fn breadth_first(&mut self, rows: &Rows, from: u32, to: u32, bound: u64) -> bool {
        self.begin();
        let (queue, mut next, mut depth) = (&mut self.queues[0], 0, 0);
        queue.push(from);
        self.seen[from as usize] = self.run;
        while next < queue.len() && depth < bound && from != to {
            for place in std::mem::replace(&mut next, queue.len())..queue.len() {
                for &head in rows.row(queue[place]) {
                    if std::mem::replace(&mut self.seen[head as usize], self.run) != self.run {
                        if head == to {
                            return true;
                        }
                        queue.push(head);
                    }
                }
            }
            depth += 1;
        }
        from == to
    }

    /// Breadth-first from both ends, always on the side with fewer nodes waiting.
    pub fn two_way(&mut self, rows: [&Rows; 2], from: u32, to: u32) -> bool {
        self.begin();
        let mut next = [0, 0];
        for (side, end) in [from, to].into_iter().enumerate() {
            self.queues[side].push(end);
            self.seen[end as usize] = self.run + side as u32;
        }
        while let (false, waiting @ [(1..), (1..)]) = (
            from == to,
            [0, 1].map(|side| self.queues[side].len() - next[side]),
        ) {
            let side = usize::from(waiting[1] < waiting[0]);
            let mark = self.run + side as u32;
            for &head in rows[side].row(self.queues[side][next[side]]) {
                match std::mem::replace(&mut self.seen[head as usize], mark) {
                    before if before == mark ^ 1 => return true,
                    before if before != mark => self.queues[side].push(head),
                    _ => {}
                }
            }
            next[side] += 1;
        }
        from == to
    }

    /// The same within a bound: a level at a time, always on the side whose level has fewer nodes.
    pub fn two_way_within(&mut self, rows: [&Rows; 2], from: u32, to: u32, bound: u64) -> bool {
        self.begin();
        let mut next = [0, 0];
        for (side, end) in [from, to].into_iter().enumerate() {
            self.queues[side].push(end);
            self.seen[end as usize] = self.run + side as u32;
        }
        for _ in (0..bound).take_while(|_| from != to) {
            let waiting = [0, 1].map(|side| self.queues[side].len() - next[side]);
            let side = usize::from(waiting[1] < waiting[0]);
            let (mark, end) = (self.run + side as u32, self.queues[side].len());
            for place in std::mem::replace(&mut next[side], end)..end {
                for &head in rows[side].row(self.queues[side][place]) {
                    match std::mem::replace(&mut self.seen[head as usize], mark) {
                        before if before == mark ^ 1 => return true,
                        before if before != mark => self.queues[side].push(head),
                        _ => {}
                    }
                }
            }
        }
        from == to
    }

    /// Dijkstra's search from both ends, until they meet within the bound or no longer can.
    pub fn two_way_cheaper(
        mut walkers: [&mut Self; 2],
        rows: [&Rows; 2],
        [from, to]: [u32; 2],
        bound: u64,
    ) -> bool {
        for (walker, end) in walkers.iter_mut().zip([from, to]) {
            walker.begin();
            walker.value(end, 0);
            walker.heap.push(Reverse((0, end)));
        }
        while let (false, [Some(ahead), Some(behind)]) = (
            from == to,
            walkers
                .each_ref()
                .map(|walker| walker.heap.peek().map(|top| top.0)),
        ) {
            if ahead.0 + behind.0 > bound {
                break;
            }
            let side = usize::from(behind.0 < ahead.0);
            let ((length, node), [near, other]) = (
                [ahead, behind][side],
                walkers
                    .get_disjoint_mut([side, 1 - side])
                    .expect("they differ"),
            );
            near.heap.pop();
            for (head, weight) in
                rows[side]
                    .arcs(node)
                    .take(if near.values[node as usize] == length {
                        usize::MAX
                    } else {
                        0
                    })
            {
                let length = length + u64::from(weight);
                if other.seen[head as usize] == other.run
                    && length.saturating_add(other.values[head as usize]) <= bound
                {
                    return true;
                }
                if length <= bound && length < *near.value(head, u64::MAX) {
                    near.values[head as usize] = length;
                    near.heap.push(Reverse((length, head)));
                }
            }
        }
        from == to
    }

    pub fn cheapest(&mut self, rows: &Rows, from: u32, to: u32, bound: u64) -> Option<u64> {
        self.begin();
        self.value(from, 0);
        self.heap.push(Reverse((0, from)));
        while let Some(Reverse((length, node))) = self.heap.pop() {
            if node == to {
                return Some(length);
            }
            for (head, weight) in rows
                .arcs(node)
                .take(if self.values[node as usize] == length {
                    usize::MAX
                } else {
                    0
                })
            {
                let length = length + u64::from(weight);
                if length <= bound && length < *self.value(head, u64::MAX) {
                    self.values[head as usize] = length;
                    self.heap.push(Reverse((length, head)));
                }
            }
        }
        None
    }

    /// A node's value is the states that it has taken, so one that takes none is never queued.
    fn matching(
        &mut self,
        rows: &Rows,
        labels: &[u8],
        automaton: &Automaton,
        from: u32,
        to: u32,
    ) -> bool {
        self.begin();
        let (mut current, mut next) = (Some((from, 1)), 0);
        while let Some((node, states)) =
            current.filter(|_| from != to || automaton.accepting & 1 == 0)
        {
            for &head in rows.row(node) {
                if head == to && states & automaton.accepting != 0 {
                    return true;
                }
                let taken = automaton.step(states, labels[head as usize]);
                if taken != 0 && taken & !*self.value(head, 0) != 0 {
                    self.values[head as usize] |= taken;
                    self.queues[0].push(head);
                }
            }
            (current, next) = (
                self.queues[0]
                    .get(next)
                    .map(|&node| (node, self.values[node as usize])),
                next + 1,
            );
        }
        current.is_some()
    }
}
