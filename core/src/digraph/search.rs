//! Dijkstra's search with memory that is kept between runs. Starting a run costs nothing per
//! vertex, and short arcs (all of them, when edges are counted) bypass the heap.

use alloc::{collections::BinaryHeap, vec::Vec};
use core::cmp::Reverse;

use super::Digraph;
use crate::{
    length::add,
    meter::{Halt, Meter},
};

pub(crate) const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct Search {
    /// These are small enough to stay in the processor's cache, and spare most reads of `labels`.
    marks: Vec<Marks>,
    labels: Vec<Label>,
    run: u32,
    settled: usize,
    /// No label is longer than this.
    ceiling: u64,
    /// Waiting vertices less than 64 beyond `floor`, by length modulo 64. The rest are in `far`.
    near: Vec<Vec<u32>>,
    occupied: u64,
    far: BinaryHeap<Reverse<(u64, u32)>>,
    floor: u64,
    waiting: usize,
}

#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Label {
    parent: u32,
    length: u64,
}

/// A bit for each of 32 vertices, which counts only in the run that set it.
#[derive(Clone, Copy, Default)]
struct Marks {
    run: u32,
    seen: u32,
    settled: u32,
}

impl Search {
    /// Once this has been called for a graph, a Boolean search of it never allocates.
    #[inline]
    pub fn begin(&mut self, vertices: usize) {
        if self.labels.len() < vertices || self.run == u32::MAX {
            self.grow(vertices);
        }
        while self.occupied != 0 {
            self.near[self.occupied.trailing_zeros() as usize].clear();
            self.occupied &= self.occupied - 1;
        }
        self.far.clear();
        (
            self.run,
            self.floor,
            self.ceiling,
            self.waiting,
            self.settled,
        ) = (self.run + 1, 0, 0, 0, 0);
    }

    #[cold]
    fn grow(&mut self, vertices: usize) {
        let vertices = vertices.max(self.labels.len());
        *self = Self::default();
        self.labels.resize(vertices, Label::default());
        self.marks.resize(vertices.div_ceil(32), Marks::default());
        self.near.resize(64, Vec::new());
        self.near[0].reserve(vertices);
    }

    /// Records a way to `vertex`, and says whether it is the best so far.
    #[inline]
    pub fn offer(&mut self, vertex: u32, length: u64, parent: u32) -> bool {
        let (marks, label, bit) = (
            &mut self.marks[vertex as usize / 32],
            &mut self.labels[vertex as usize],
            1 << (vertex % 32),
        );
        if marks.run != self.run {
            *marks = Marks {
                run: self.run,
                seen: 0,
                settled: 0,
            };
        }
        if marks.seen & bit != 0
            && (length >= self.ceiling || marks.settled & bit != 0 || label.length <= length)
        {
            return false;
        }
        (marks.seen, *label) = (marks.seen | bit, Label { parent, length });
        (self.ceiling, self.waiting) = (self.ceiling.max(length), self.waiting + 1);
        if length - self.floor < 64 {
            self.near[length as usize % 64].push(vertex);
            self.occupied |= 1 << (length % 64);
        } else {
            self.far.push(Reverse((length, vertex)));
        }
        true
    }

    /// No vertex that is still to be settled is nearer than this.
    #[inline]
    pub fn frontier(&self) -> Option<u64> {
        let far = self.far.peek().map(|entry| entry.0.0);
        match self.nearest() {
            Some(near) => Some(far.map_or(near, |far| far.min(near))),
            None => far,
        }
    }

    #[inline]
    fn nearest(&self) -> Option<u64> {
        (self.occupied != 0).then(|| {
            self.floor
                + u64::from(
                    self.occupied
                        .rotate_right(self.floor as u32 % 64)
                        .trailing_zeros(),
                )
        })
    }

    /// The nearest vertex not yet settled, with its final length, unless that is over `bound`.
    #[inline]
    pub fn settle(&mut self, bound: u64) -> Option<(u32, u64)> {
        loop {
            let length = self.frontier().filter(|&length| length <= bound)?;
            let vertex = if self.nearest() == Some(length) {
                let bucket = &mut self.near[length as usize % 64];
                self.occupied &= !(u64::from(bucket.len() == 1) << (length % 64));
                bucket.pop()?
            } else {
                self.far.pop()?.0.1
            };
            (self.floor, self.waiting) = (length, self.waiting - 1);
            // A vertex waits once for each way that improved on it, and the best comes first.
            let (marks, bit) = (&mut self.marks[vertex as usize / 32], 1 << (vertex % 32));
            if marks.settled & bit == 0 {
                (marks.settled, self.settled) = (marks.settled | bit, self.settled + 1);
                return Some((vertex, length));
            }
        }
    }

    /// Settles everything within `bound`, and shows each vertex to `each`.
    pub fn exhaust(
        &mut self,
        graph: &Digraph,
        bound: u64,
        meter: &mut Meter<'_>,
        mut each: impl FnMut(u32, u64),
    ) -> Result<(), Halt> {
        while let Some((vertex, length)) = self.settle(bound) {
            each(vertex, length);
            meter.tick(1 + graph.heads(vertex).len())?;
            graph
                .arcs(vertex)
                .for_each(|(head, arc)| _ = self.offer(head, add(length, arc), vertex));
        }
        Ok(())
    }

    /// The length of the best way to `vertex` so far.
    #[inline]
    pub fn length(&self, vertex: u32) -> Option<u64> {
        let marks = self.marks[vertex as usize / 32];
        (marks.run == self.run && marks.seen >> (vertex % 32) & 1 != 0)
            .then(|| self.labels[vertex as usize].length)
    }

    #[inline]
    pub fn is_settled(&self, vertex: u32) -> bool {
        let marks = self.marks[vertex as usize / 32];
        marks.run == self.run && marks.settled >> (vertex % 32) & 1 != 0
    }

    /// How many vertices this run has settled.
    pub fn settled(&self) -> usize {
        self.settled
    }

    /// The vertices to be settled next, or none if they wait in the heap.
    #[inline]
    fn level(&self) -> &[u32] {
        self.nearest()
            .map_or(&[], |length| &self.near[length as usize % 64])
    }

    /// The work of the next level. Every vertex is counted, since one hub can be most of it.
    #[inline]
    fn effort(&self, graph: &Digraph) -> usize {
        self.level()
            .iter()
            .map(|&vertex| graph.heads(vertex).len())
            .sum::<usize>()
            + 4 * self.waiting
    }

    /// The best way to a vertex that has one, from that vertex back to a start.
    pub fn trail(&self, vertex: u32) -> impl Iterator<Item = u32> {
        core::iter::successors(Some(vertex), |&vertex| {
            Some(self.labels[vertex as usize].parent).filter(|&parent| parent != NONE)
        })
    }
}

/// What a two-way search looks for, and the best that it has found.
#[derive(Clone, Copy)]
pub(crate) struct Meeting {
    /// Only ways shorter than this are of interest. Finding one lowers it.
    pub below: u64,
    /// Where the best way's two halves join.
    pub at: Option<u32>,
    /// Any way will do, not only the shortest.
    pub any: bool,
    /// A length that no arc is shorter than: 0 or 1.
    pub least_arc: u64,
}

impl Meeting {
    #[inline]
    pub fn consider(&mut self, vertex: u32, length: u64, other: &Search) {
        if let Some(total) = other
            .length(vertex)
            .map(|rest| add(length, rest))
            .filter(|&total| total < self.below)
        {
            (self.below, self.at) = (total, Some(vertex));
        }
    }

    pub fn is_over(&self) -> bool {
        self.any && self.at.is_some()
    }
}

/// Searches from both ends at once, always on the side whose next level is less work. The caller has
/// offered the starts to both searches, and has had `meeting` consider those of one side.
pub(crate) fn meet(
    graphs: [&Digraph; 2],
    [ahead, behind]: [&mut Search; 2],
    meeting: &mut Meeting,
    meter: &mut Meter<'_>,
) -> Result<(), Halt> {
    let mut efforts = [ahead.effort(graphs[0]), behind.effort(graphs[1])];
    while let (Some(a), Some(b)) = (ahead.frontier(), behind.frontier()) {
        // Every way not yet seen is at least this long.
        if add(add(a, b), meeting.least_arc) >= meeting.below {
            break;
        }
        let side = usize::from(efforts[1] < efforts[0]);
        let (graph, near, other, level, other_level) = match side == 0 {
            true => (graphs[0], &mut *ahead, &*behind, a, b),
            false => (graphs[1], &mut *behind, &*ahead, b, a),
        };
        let least = add(add(level, other_level), meeting.least_arc);
        // What the other side has not seen is farther from its end than that side's level.
        let unseen = add(other_level, meeting.least_arc);
        graph.prefetch(near.level());
        while let Some((vertex, length)) = near.settle(level) {
            if meeting.is_over() || least >= meeting.below {
                return Ok(());
            }
            meter.tick(1 + graph.heads(vertex).len())?;
            for (head, arc) in graph.arcs(vertex) {
                let length = add(length, arc);
                let rest = other.length(head).map_or(unseen, |rest| rest.min(unseen));
                if add(length, rest) < meeting.below && near.offer(head, length, vertex) {
                    meeting.consider(head, length, other);
                }
            }
        }
        efforts[side] = near.effort(graph);
    }
    Ok(())
}
