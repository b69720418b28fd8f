//! Dijkstra's search with memory that is kept between runs. Starting a run costs nothing per
//! vertex, and short arcs (all of them, when edges are counted) bypass the heap.

use alloc::{collections::BinaryHeap, vec::Vec};
use core::cmp::Reverse;

use super::{Digraph, Vertex};
use crate::base::{Halt, Id, IdVec, Meter, Optional, length::add};

/// A vertex is *offered* a way, and waits. It is *settled* once no shorter way can come.
#[derive(Default)]
pub(crate) struct Search {
    /// These are small enough to stay in the processor's cache, and spare most reads of `ways`.
    marks: Vec<Marks>,
    /// Only those of the vertices that are marked as seen mean anything.
    ways: IdVec<Vertex, Way>,
    run: u32,
    settled_count: usize,
    /// No way of this run is longer than this.
    ceiling: u64,
    queue: Queue,
}

/// The best way to a vertex so far.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Way {
    parent: Optional<Vertex>,
    length: u64,
}

/// A bit for each of [`Marks::VERTICES`] vertices, which counts only in the run that set it.
#[derive(Clone, Copy, Default)]
struct Marks {
    run: u32,
    seen: u32,
    settled: u32,
}

impl Marks {
    const VERTICES: usize = u32::BITS as usize;

    #[inline]
    fn index(vertex: Vertex) -> usize {
        vertex.index() / Self::VERTICES
    }

    #[inline]
    fn bit(vertex: Vertex) -> u32 {
        1 << (vertex.index() % Self::VERTICES)
    }
}

impl Search {
    /// Starts a run. Once this has been called for a graph, a Boolean search of it never allocates.
    #[inline]
    pub fn begin(&mut self, vertices: usize) {
        if self.ways.len() < vertices || self.run == u32::MAX {
            self.renew(vertices.max(self.ways.len()));
        }
        self.queue.clear();
        self.run += 1;
        self.ceiling = 0;
        self.settled_count = 0;
    }

    #[cold]
    fn renew(&mut self, vertices: usize) {
        // The old memory is given back first.
        *self = Self::default();
        self.ways.reset(
            Way {
                parent: Optional::NONE,
                length: 0,
            },
            vertices,
        );
        self.marks
            .resize(vertices.div_ceil(Marks::VERTICES), Marks::default());
        self.queue
            .buckets
            .resize(Queue::BUCKETS as usize, Vec::new());
        self.queue.buckets[0].reserve(vertices);
    }

    /// Lets walks start at `vertex`, with this much behind them.
    #[inline]
    pub fn start_at(&mut self, vertex: Vertex, length: u64) {
        self.record(
            vertex,
            Way {
                parent: Optional::NONE,
                length,
            },
        );
    }

    /// Records a way to `vertex` from `parent`, and says whether it is the best so far.
    #[inline]
    pub fn offer(&mut self, vertex: Vertex, length: u64, parent: Vertex) -> bool {
        self.record(
            vertex,
            Way {
                parent: Optional::some(parent),
                length,
            },
        )
    }

    #[inline]
    fn record(&mut self, vertex: Vertex, way: Way) -> bool {
        let marks = &mut self.marks[Marks::index(vertex)];
        let bit = Marks::bit(vertex);
        if marks.run != self.run {
            *marks = Marks {
                run: self.run,
                seen: 0,
                settled: 0,
            };
        }
        // The first two tests only spare a read of the old way.
        if marks.seen & bit != 0
            && (way.length >= self.ceiling
                || marks.settled & bit != 0
                || self.ways[vertex].length <= way.length)
        {
            return false;
        }
        marks.seen |= bit;
        self.ways[vertex] = way;
        self.ceiling = self.ceiling.max(way.length);
        self.queue.push(vertex, way.length);
        true
    }

    /// No vertex that is still to be settled is nearer than this.
    #[inline]
    pub fn frontier(&self) -> Option<u64> {
        self.queue.least()
    }

    /// The nearest vertex not yet settled, with its final length, unless that is over `bound`.
    #[inline]
    pub fn settle(&mut self, bound: u64) -> Option<(Vertex, u64)> {
        loop {
            let (vertex, length) = self.queue.pop(bound)?;
            // A vertex waits once for each way that improved on it, and the best comes first.
            let marks = &mut self.marks[Marks::index(vertex)];
            if marks.settled & Marks::bit(vertex) == 0 {
                marks.settled |= Marks::bit(vertex);
                self.settled_count += 1;
                return Some((vertex, length));
            }
        }
    }

    /// The same, unless its length is `limit` or more.
    #[inline]
    pub fn settle_below(&mut self, limit: u64) -> Option<(Vertex, u64)> {
        self.settle(limit.checked_sub(1)?)
    }

    /// Settles everything within `bound`, and shows each vertex to `each`.
    pub fn exhaust(
        &mut self,
        graph: &Digraph,
        bound: u64,
        meter: &mut Meter<'_>,
        mut each: impl FnMut(Vertex, u64),
    ) -> Result<(), Halt> {
        while let Some((vertex, length)) = self.settle(bound) {
            each(vertex, length);
            meter.tick(1 + graph.heads(vertex).len())?;
            for arc in graph.arcs(vertex) {
                self.offer(arc.head, add(length, arc.length), vertex);
            }
        }
        Ok(())
    }

    /// The length of the best way to `vertex` so far.
    #[inline]
    pub fn length(&self, vertex: Vertex) -> Option<u64> {
        let marks = self.marks[Marks::index(vertex)];
        let is_seen = marks.run == self.run && marks.seen & Marks::bit(vertex) != 0;
        is_seen.then(|| self.ways[vertex].length)
    }

    #[inline]
    pub fn is_settled(&self, vertex: Vertex) -> bool {
        let marks = self.marks[Marks::index(vertex)];
        marks.run == self.run && marks.settled & Marks::bit(vertex) != 0
    }

    /// How many vertices this run has settled.
    pub fn settled_count(&self) -> usize {
        self.settled_count
    }

    /// An estimate of the work of settling the nearest vertices. The arcs of each are counted,
    /// since one hub can be most of it.
    #[inline]
    pub(super) fn next_work(&self, graph: &Digraph) -> usize {
        /// What a waiting vertex is taken to cost, in arcs.
        const WAITING: usize = 4;
        let arcs: usize = self
            .queue
            .nearest_bucket()
            .iter()
            .map(|&vertex| graph.heads(vertex).len())
            .sum();
        arcs + WAITING * self.queue.len
    }

    /// The best way to a vertex that has one, from that vertex back to a start.
    pub fn trail(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        debug_assert!(self.length(vertex).is_some());
        core::iter::successors(Some(vertex), |&vertex| { self.ways[vertex].parent }.get())
    }
}

/// The waiting vertices, nearest first. None is ever nearer than the last one taken.
#[derive(Default)]
struct Queue {
    /// Those less than [`Self::BUCKETS`] beyond `floor`, by length modulo that.
    buckets: Vec<Vec<Vertex>>,
    /// A bit for each bucket that is not empty.
    occupied: u64,
    /// The rest.
    far: BinaryHeap<Reverse<(u64, Vertex)>>,
    /// The length of the last one taken.
    floor: u64,
    len: usize,
}

impl Queue {
    const BUCKETS: u64 = u64::BITS as u64;

    #[inline]
    fn clear(&mut self) {
        for bucket in crate::base::set_bits(self.occupied) {
            self.buckets[bucket].clear();
        }
        self.occupied = 0;
        self.far.clear();
        self.floor = 0;
        self.len = 0;
    }

    #[inline]
    fn push(&mut self, vertex: Vertex, length: u64) {
        debug_assert!(length >= self.floor);
        self.len += 1;
        if length - self.floor < Self::BUCKETS {
            let bucket = length % Self::BUCKETS;
            self.buckets[bucket as usize].push(vertex);
            self.occupied |= 1 << bucket;
        } else {
            self.far.push(Reverse((length, vertex)));
        }
    }

    #[inline]
    fn pop(&mut self, bound: u64) -> Option<(Vertex, u64)> {
        let length = self.least()?;
        if length > bound {
            return None;
        }
        let vertex = if self.least_in_buckets() == Some(length) {
            let bucket = length % Self::BUCKETS;
            let vertices = &mut self.buckets[bucket as usize];
            if vertices.len() == 1 {
                self.occupied &= !(1 << bucket);
            }
            vertices.pop()?
        } else {
            let Reverse((_, vertex)) = self.far.pop()?;
            vertex
        };
        self.floor = length;
        self.len -= 1;
        Some((vertex, length))
    }

    #[inline]
    fn least(&self) -> Option<u64> {
        let far = self.far.peek().map(|&Reverse((length, _))| length);
        match (self.least_in_buckets(), far) {
            (Some(near), Some(far)) => Some(near.min(far)),
            (near, far) => near.or(far),
        }
    }

    #[inline]
    fn least_in_buckets(&self) -> Option<u64> {
        if self.occupied == 0 {
            return None;
        }
        let from_floor = self
            .occupied
            .rotate_right((self.floor % Self::BUCKETS) as u32);
        Some(self.floor + u64::from(from_floor.trailing_zeros()))
    }

    #[inline]
    fn nearest_bucket(&self) -> &[Vertex] {
        match self.least_in_buckets() {
            Some(length) => &self.buckets[(length % Self::BUCKETS) as usize],
            None => &[],
        }
    }
}
