//! Breadth-first search of a fragment's product with a plan, in two bits per node and state.
//!
//! The product is never built, and there is no queue: each level is a scan of the bits.

use alloc::{collections::TryReserveError, vec::Vec};

use crate::{
    base::{Direction, Id, set_bits},
    evaluate::{Crossing, Steps},
    fragment::Node,
    protocol::Term,
    query::{Phase, SetId, StateId, StateNumber, VariableId, WalkState},
};

const UNREACHED: u32 = u32::MAX;
const WORD_BITS: usize = u32::BITS as usize;

/// A vertex is a node with a position and a lane. Twins share one.
pub(super) struct SmallSearch {
    marks: Vec<LevelBits>,
    /// Per boundary variable, the edges on the way to it.
    lengths: Vec<u32>,
}

/// Two bits for each of [`WORD_BITS`] vertices.
///
/// | `seen` | `waiting` | the vertex is |
/// |---|---|---|
/// | 0 | 0 | not reached |
/// | 0 | 1 | in the next level |
/// | 1 | 1 | in this level, and still to be expanded |
/// | 1 | 0 | done |
#[derive(Clone, Copy, Default)]
struct LevelBits {
    seen: u32,
    waiting: u32,
}

/// Where a search stands between two edges.
#[derive(Clone, Copy)]
pub(super) enum Stand {
    /// At the walk's first node, or going backward at its last.
    End(Node),
    Between(Node, WalkState),
}

/// What one run of a search is about.
#[derive(Clone, Copy)]
pub(super) struct Errand<'a> {
    pub steps: Steps<'a>,
    pub direction: Direction,
    /// Going forward, the search stops once a walk can end here.
    pub target: Option<Node>,
    /// In edges.
    pub bound: u64,
}

impl SmallSearch {
    fn words_and_variables(steps: Steps<'_>) -> (u64, u64) {
        let Steps { view, plan, .. } = steps;
        let vertices = view.node_count() as u64 * u64::from(plan.pair_count());
        let variables = view.boundary_count() as u64 * u64::from(plan.state_count());
        (vertices.div_ceil(WORD_BITS as u64), variables)
    }

    pub fn heap_bytes(steps: Steps<'_>) -> u64 {
        let (words, variables) = Self::words_and_variables(steps);
        words * size_of::<LevelBits>() as u64 + variables * size_of::<u32>() as u64
    }

    /// The caller has checked [`Self::heap_bytes`] against a budget.
    pub fn new(steps: Steps<'_>) -> Result<Self, TryReserveError> {
        let (words, variables) = Self::words_and_variables(steps);
        let mut search = Self {
            marks: Vec::new(),
            lengths: Vec::new(),
        };
        search.marks.try_reserve_exact(words as usize)?;
        search.lengths.try_reserve_exact(variables as usize)?;
        search.marks.resize(words as usize, LevelBits::default());
        search.lengths.resize(variables as usize, UNREACHED);
        Ok(search)
    }

    /// Finds the exits within the bound, or going backward the entries. Returns the length of a walk
    /// of one edge or more that ends at the target, if it stopped for one.
    pub fn run(&mut self, errand: Errand<'_>, start: Stand) -> Option<u64> {
        self.marks.fill(LevelBits::default());
        self.lengths.fill(UNREACHED);
        if let Stand::Between(node, state) = start
            && state.phase == Phase::Arriving
        {
            // The handover to the leaving twin takes no edge.
            self.record(errand, node, state, 0);
        }
        if errand.bound == 0 {
            return None;
        }
        let mut length = 1;
        let mut arrived = self.expand(errand, start, length);
        while !arrived && u64::from(length) < errand.bound && self.begin_level() {
            length += 1;
            arrived = self.expand_level(errand, length);
        }
        arrived.then_some(u64::from(length) * errand.steps.plan.unit())
    }

    /// What the last run found, in order of variable.
    pub fn terms(&self, unit: u64) -> impl Iterator<Item = Term> + Clone {
        let reached = self
            .lengths
            .iter()
            .enumerate()
            .filter(|&(_, &length)| length != UNREACHED);
        reached.map(move |(variable, &length)| Term {
            variable: VariableId::new(variable),
            length: u64::from(length) * unit,
        })
    }

    /// Makes the next level this one, and says whether it has any vertex.
    fn begin_level(&mut self) -> bool {
        let mut has_any = false;
        for marks in &mut self.marks {
            marks.seen |= marks.waiting;
            has_any |= marks.waiting != 0;
        }
        has_any
    }

    fn expand_level(&mut self, errand: Errand<'_>, length: u32) -> bool {
        let Steps { view, plan, .. } = errand.steps;
        let pairs = plan.pair_count() as usize;
        let mut arrived = false;
        for word in 0..self.marks.len() {
            let marks = &mut self.marks[word];
            let level = marks.seen & marks.waiting;
            marks.waiting &= !level;
            for bit in set_bits(level.into()) {
                let vertex = word * WORD_BITS + bit;
                let node = Node::new(vertex / pairs);
                // With twins, a walk goes through a virtual node only by way of its owner.
                if !plan.has_twins() || view.role(node).is_owned() {
                    let state = plan.state(StateNumber::new(vertex % pairs));
                    arrived |= self.expand(errand, Stand::Between(node, state), length);
                }
            }
        }
        arrived
    }

    /// Takes every step from a stand. Returns whether one can end the walk at the target.
    fn expand(&mut self, errand: Errand<'_>, stand: Stand, length: u32) -> bool {
        match errand.direction {
            Direction::Forward => self.step_on(errand, stand, length),
            Direction::Backward => {
                self.step_back(errand, stand, length);
                false
            }
        }
    }

    fn step_on(&mut self, errand: Errand<'_>, stand: Stand, length: u32) -> bool {
        let steps = errand.steps;
        let via = &steps.plan.via;
        let (node, position, lane) = match stand {
            Stand::End(node) => (node, StateId::START, steps.plan.first_lane()),
            Stand::Between(node, state) => (node, state.position, state.lane),
        };
        let mut arrived = false;
        for step in steps.at(node, Direction::Forward) {
            let to = step.edge.other;
            arrived |= Some(to) == errand.target
                && via.state(position).accepting
                && steps.finishes(lane, step);
            for next_lane in steps.lanes_after(lane, step) {
                for &next_position in via.next(position) {
                    self.enter(errand, to, next_position, next_lane, length);
                }
            }
        }
        arrived
    }

    /// There is no table of what comes before a state, so every position and lane is tried.
    fn step_back(&mut self, errand: Errand<'_>, stand: Stand, length: u32) {
        let steps = errand.steps;
        let via = &steps.plan.via;
        let (Stand::End(node) | Stand::Between(node, _)) = stand;
        let comes_before = |&position: &StateId| match stand {
            Stand::End(_) => via.state(position).accepting,
            Stand::Between(_, state) => via.next(position).contains(&state.position),
        };
        for step in steps.at(node, Direction::Backward) {
            let leads_here = |&lane: &SetId| match stand {
                Stand::End(_) => steps.finishes(lane, step),
                Stand::Between(_, state) => steps
                    .lanes_after(lane, step)
                    .any(|after| after == state.lane),
            };
            for lane in steps.plan.lanes().filter(leads_here) {
                for position in via.positions().filter(comes_before) {
                    self.enter(errand, step.edge.other, position, lane, length);
                }
            }
        }
    }

    /// Puts a vertex in the next level, if it is new and the node's labels let it be.
    fn enter(
        &mut self,
        errand: Errand<'_>,
        node: Node,
        position: StateId,
        lane: SetId,
        length: u32,
    ) {
        let steps = errand.steps;
        let plan = steps.plan;
        let state = WalkState {
            position,
            lane,
            phase: plan.first_phase(),
        };
        let vertex = node.index() * plan.pair_count() as usize + plan.number(state).index();
        let marks = &mut self.marks[vertex / WORD_BITS];
        let bit = 1 << (vertex % WORD_BITS);
        let is_new = (marks.seen | marks.waiting) & bit == 0;
        if is_new && (!plan.has_via || steps.takes(steps.class(node), position)) {
            marks.waiting |= bit;
            self.record(errand, node, state, length);
        }
    }

    /// Notes the variables of a vertex at which the search goes out of the site.
    fn record(&mut self, errand: Errand<'_>, node: Node, state: WalkState, length: u32) {
        let Steps { view, plan, .. } = errand.steps;
        let Some(index) = view.boundary_index(node) else {
            return;
        };
        for &phase in plan.phases() {
            let state = WalkState { phase, ..state };
            if Crossing::of_state(view.role(node).is_owned(), plan, state).ends(errand.direction) {
                let known = &mut self.lengths[plan.variable(index, plan.number(state)).index()];
                *known = length.min(*known);
            }
        }
    }
}
