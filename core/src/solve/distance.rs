//! The solver for min-plus equations (the paper's evalDG_d): Dijkstra's search from both ends at
//! once, cut off at the bound. Where that keeps proving slow, landmarks take over.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{
    Seed, Solver, System,
    landmarks::{FAR, Landmarks},
    system::Index,
};
use crate::{
    digraph::{Digraph, Meeting, NONE, meet},
    length::add,
    meter::Meter,
};

/// Landmarks for more vertices than this would take over 512 MiB.
const MAX_VERTICES: usize = 1 << 22;

pub(super) struct DistanceIndex {
    backward: Digraph,
    least_arc: u64,
    /// No walk's length comes near [`FAR`].
    is_short: bool,
    /// Vertices settled by the searches that each covered a good part of the graph.
    spent: AtomicUsize,
}

impl DistanceIndex {
    pub fn new(forward: &Digraph) -> Self {
        let total = (0..forward.vertices() as u32)
            .flat_map(|vertex| forward.arcs(vertex))
            .fold(0, |total, arc| add(total, arc.1));
        Self {
            backward: forward.reversed(),
            least_arc: (!forward.has_free_arcs()).into(),
            is_short: total < FAR / 8,
            spent: 0.into(),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.backward.heap_bytes()
    }
}

impl System {
    /// Landmarks, if queries have now spent enough to be worth them.
    pub fn landmarks_if_due(&self) -> Option<Landmarks> {
        let (Index::Distance(index), vertices) = (&self.index, self.forward.vertices()) else {
            return None;
        };
        let is_due =
            index.is_short && vertices <= MAX_VERTICES && index.spent.load(Relaxed) > 16 * vertices;
        is_due.then(|| Landmarks::new([&self.forward, &index.backward], index.least_arc))
    }
}

impl Solver {
    pub(super) fn shortest(
        &mut self,
        system: &System,
        index: &DistanceIndex,
        landmarks: Option<&Landmarks>,
        meeting: &mut Meeting,
    ) {
        let is_short = |seeds: &[Seed]| seeds.iter().all(|seed| seed.length < FAR / 8);
        if let Some(landmarks) = landmarks.filter(|landmarks| {
            landmarks.help() && is_short(&self.sources) && is_short(&self.targets)
        }) {
            let ends = [&self.sources, &self.targets].map(|seeds| {
                seeds
                    .iter()
                    .filter(|seed| seed.vertex != NONE)
                    .map(|seed| (seed.vertex, seed.length))
            });
            self.ahead.begin(system.forward.vertices());
            self.behind.begin(system.forward.vertices());
            ends[1]
                .clone()
                .for_each(|(vertex, length)| _ = self.behind.offer(vertex, length, NONE));
            return landmarks.search(
                &system.forward,
                ends,
                [&mut self.ahead, &mut self.behind],
                meeting,
            );
        }
        meeting.least_arc = index.least_arc;
        self.begin_searches(system, meeting);
        meet(
            [&system.forward, &index.backward],
            [&mut self.ahead, &mut self.behind],
            meeting,
            &mut Meter::endless(),
        )
        .expect("an endless meter never stops");
        let settled = self.ahead.settled() + self.behind.settled();
        if settled > system.forward.vertices() / 16 {
            // The smallest processors cannot add atomically, and a lost count does no harm.
            index
                .spent
                .store(index.spent.load(Relaxed).saturating_add(settled), Relaxed);
        }
    }
}
