//! The solver for min-plus equations (the paper's evalDG_d): Dijkstra's search from both ends at
//! once, cut off at the bound. Where that keeps proving slow, landmarks take over.

use super::{
    Solver, System,
    landmarks::{self, Landmarks},
    starts,
    system::Index,
};
use crate::base::{ByDirection, Digraph, Effort, Meeting, Meter, Search, Shared, length::add};

/// A search is long if it settles more than one vertex in so many.
const LONG: usize = 16;

pub(super) struct DistanceIndex {
    backward: Digraph,
    least_arc: u64,
    /// No way in the graph is longer than this.
    total_length: u64,
    /// The vertices that long searches have settled.
    effort: Effort,
}

impl DistanceIndex {
    pub fn new(forward: &Digraph) -> Self {
        let arcs = forward.vertices().flat_map(|tail| forward.arcs(tail));
        Self {
            backward: forward.reversed(),
            least_arc: forward.least_arc(),
            total_length: arcs.fold(0, |total, arc| add(total, arc.length)),
            effort: Effort::default(),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.backward.heap_bytes()
    }
}

/// Whether one [`System`] has landmarks. They come later than the rest of it, if at all.
#[derive(Clone, Default)]
pub(crate) enum Steering {
    #[default]
    NotTried,
    /// They were made, and lost their trial.
    Useless,
    By(Shared<Landmarks>),
}

impl Steering {
    /// What should replace this, if queries have now spent enough to be worth trying landmarks.
    #[inline]
    pub fn successor(&self, system: &System) -> Option<Self> {
        let (Self::NotTried, Index::Distance(index)) = (self, &system.index) else {
            return None;
        };
        let vertices = system.graph.vertex_count();
        if vertices > landmarks::MAX_VERTICES
            || index.total_length >= landmarks::MAX_LENGTH
            || index.effort.total() <= landmarks::PRICE_IN_SEARCHES * vertices
        {
            return None;
        }
        let graphs = ByDirection::new(&system.graph, &index.backward);
        let landmarks = Landmarks::new(graphs);
        let helps = landmarks.win_trial(graphs, index.least_arc);
        Some(if helps {
            Self::By(Shared::new(landmarks))
        } else {
            Self::Useless
        })
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::By(landmarks) => landmarks.heap_bytes(),
            Self::NotTried | Self::Useless => 0,
        }
    }
}

impl Solver {
    pub(super) fn search_distance(
        &mut self,
        system: &System,
        index: &DistanceIndex,
        steering: &Steering,
        meeting: &mut Meeting,
    ) {
        let mut all_seeds = self.seeds.forward.iter().chain(&self.seeds.backward);
        if let Steering::By(landmarks) = steering
            && all_seeds.all(|seed| seed.length < landmarks::MAX_LENGTH)
        {
            let ends = self.seeds.as_ref().map(|seeds| starts(seeds));
            landmarks.search(&system.graph, ends, &mut self.searches, meeting);
            return;
        }
        self.begin_searches(system, meeting);
        let graphs = ByDirection::new(&system.graph, &index.backward);
        Meter::unmetered(|meter| {
            meeting.search(graphs, index.least_arc, &mut self.searches, meter)
        });
        let settled = self.searches.sum(Search::settled_count);
        if settled > system.graph.vertex_count() / LONG {
            index.effort.add(settled);
        }
    }
}
