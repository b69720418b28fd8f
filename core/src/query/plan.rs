//! Everything about a query that a summary depends on: all but its ends and its bound.
//!
//! A plan fixes the *states* that a walk can be in while it stands on a node between its ends. A
//! state is the *position* of the node pattern that this node takes, and the *lane* of the edge
//! pattern that the walk goes on in. A plain query has one state.

use alloc::vec::Vec;

use super::{Automaton, Conditions, SetId, StateId};
use crate::{
    base::{DecodeError, Id, Length, Limit, LimitExceeded, Limits, Reader, id, length::TOO_FAR},
    fragment::{BoundaryIndex, View},
};

pub(crate) struct Plan {
    pub measure: Measure,
    pub form: Form,
    /// `_*` stands in for a pattern that the query does not have.
    pub via: Automaton,
    pub edges: Automaton,
    pub has_via: bool,
    pub has_edges: bool,
    /// Some step crosses an edge backwards.
    pub two_way: bool,
    lanes: u32,
    /// Positions times lanes.
    pairs: u32,
    /// As many as there are pairs, or with [twins](Self::has_twins) twice that.
    states: u32,
}

/// Which form a site's equations take.
// The numbers are those on the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Whichever of the two is smaller.
    #[default]
    Smaller = 0,
    /// Over boundary nodes only, as in the paper.
    Flat = 1,
    /// With anonymous helper variables. A site that keeps its interior private stays flat.
    Reduced = 2,
}

/// What the length of a walk is. The numbers are those on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    /// The equations are Boolean, and every length is 0.
    Nothing = 0,
    Edges = 1,
    Weight = 2,
}

impl Measure {
    /// A bound as it travels.
    pub fn encode_bound(self, bound: Length) -> u128 {
        match self {
            Self::Weight => bound.billionths(),
            Self::Nothing | Self::Edges => bound.to_units(0).into(),
        }
    }
}

/// How far a walk has come in the patterns, while it stands on a node between its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WalkState {
    /// The state of the node automaton that the node takes. It is never the start.
    pub position: StateId,
    /// The states of the edge automaton that the next edge may enter.
    pub lane: SetId,
    pub phase: Phase,
}

/// Whether a state is one of [twins](Plan::has_twins), and which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// The plan has no twins.
    Passing,
    /// The walk has come to the node, whose labels are still to be tested.
    Arriving,
    /// The node's owner has found that its labels pass.
    Leaving,
}

id! {
    /// A [`WalkState`] as a number: by phase, then position, then lane.
    StateNumber(u32)
}

id! {
    /// A variable, as one site numbers them: each boundary node in each state, and then the helpers.
    VariableId(u32)
}

/// The first byte of an encoded plan has the measure in its low two bits, the form in the next two,
/// and then a flag for each automaton that follows.
const FIELD_MASK: u8 = 0b11;
const FORM_SHIFT: u32 = 2;
const HAS_VIA: u8 = 1 << 4;
const HAS_EDGES: u8 = 1 << 5;
const FIRST_UNUSED_FLAG: u8 = 1 << 6;

impl Plan {
    /// Replaces the contents of `key`. Both sides know a plan by these bytes.
    pub fn encode(conditions: &Conditions, measure: Measure, form: Form, key: &mut Vec<u8>) {
        key.clear();
        key.push(measure as u8 | (form as u8) << FORM_SHIFT);
        if let Some(via) = &conditions.via {
            key[0] |= HAS_VIA;
            key.extend_from_slice(via.encoded());
        }
        if let Some(edges) = &conditions.edges {
            key[0] |= HAS_EDGES;
            key.extend_from_slice(edges.encoded());
        }
    }

    pub fn decode(key: &[u8], limits: &Limits) -> Result<Self, DecodeError> {
        const MEASURES: [Measure; 3] = [Measure::Nothing, Measure::Edges, Measure::Weight];
        const FORMS: [Form; 3] = [Form::Smaller, Form::Flat, Form::Reduced];

        let mut reader = Reader::new(key);
        let flags = reader.below(FIRST_UNUSED_FLAG.into())? as u8;
        let measure = *MEASURES
            .get(usize::from(flags & FIELD_MASK))
            .ok_or(reader.invalid())?;
        let form = *FORMS
            .get(usize::from(flags >> FORM_SHIFT & FIELD_MASK))
            .ok_or(reader.invalid())?;
        let has_via = flags & HAS_VIA != 0;
        let has_edges = flags & HAS_EDGES != 0;
        let via = if has_via {
            Automaton::decode(&mut reader, limits)?
        } else {
            Automaton::anything()?
        };
        let edges = if has_edges {
            Automaton::decode(&mut reader, limits)?
        } else {
            Automaton::anything()?
        };
        reader.require(reader.is_empty() && !via.has_inverse_steps())?;

        let two_way = edges.has_inverse_steps();
        let lanes = edges.lane_count();
        let pairs = via.positions().len() as u64 * u64::from(lanes);
        let states = if has_via && two_way { 2 * pairs } else { pairs };
        limits.check(Limit::ProductSize, states.saturating_sub(1))?;
        Ok(Self {
            measure,
            form,
            via,
            edges,
            has_via,
            has_edges,
            two_way,
            lanes,
            pairs: pairs as u32,
            states: states as u32,
        })
    }

    pub fn is_plain(&self) -> bool {
        !self.has_via && !self.has_edges
    }

    /// Whether a node reaches itself without a step.
    pub fn takes_empty_walk(&self) -> bool {
        self.via.accepts_empty_word() && self.edges.accepts_empty_word()
    }

    pub fn heap_bytes(&self) -> usize {
        self.via.heap_bytes() + self.edges.heap_bytes()
    }
}

/// Lengths.
impl Plan {
    pub fn is_measured(&self) -> bool {
        self.measure != Measure::Nothing
    }

    /// The length of an edge of weight 1 in whole units.
    pub fn unit(&self) -> u64 {
        self.is_measured().into()
    }

    /// The decimal places of the unit that a site counts this plan's lengths in.
    pub fn places(&self, view: View<'_>) -> u8 {
        if self.measure == Measure::Weight {
            view.places()
        } else {
            0
        }
    }

    /// A bound from the wire, in a site's units.
    pub fn decode_bound(&self, bound: Option<u128>, view: View<'_>) -> u64 {
        let Some(bound) = bound else { return TOO_FAR };
        match self.measure {
            Measure::Weight => Length::from_billionths(bound).to_units(view.places()),
            Measure::Nothing | Measure::Edges => bound.min(TOO_FAR.into()) as u64,
        }
    }
}

/// States and variables.
impl Plan {
    /// Whether each position and lane has two states, one for arriving and one for leaving.
    ///
    /// With a backward step, a walk can come to a node at one site and leave it at a second, while
    /// only a third has the node's labels. Were there one variable, the first two sites' equations
    /// would join there and skip the test of the labels. So the first names the arriving twin, the
    /// second the leaving one, and the owner alone links the two.
    pub fn has_twins(&self) -> bool {
        self.has_via && self.two_way
    }

    pub fn state_count(&self) -> u32 {
        self.states
    }

    /// How many pairs of position and lane there are. The states that are not leaving have the
    /// numbers below this.
    pub fn pair_count(&self) -> u32 {
        self.pairs
    }

    pub fn lanes(&self) -> impl ExactSizeIterator<Item = SetId> + Clone + use<> {
        SetId::all(self.lanes as usize)
    }

    /// The lane of a walk's first step. It need not be one of [`Self::lanes`].
    pub fn first_lane(&self) -> SetId {
        self.edges.state(StateId::START).next
    }

    /// The states that a node has for one position and lane.
    pub fn phases(&self) -> &'static [Phase] {
        if self.has_twins() {
            &[Phase::Arriving, Phase::Leaving]
        } else {
            &[Phase::Passing]
        }
    }

    /// The phase of a walk that has just taken a step.
    pub fn first_phase(&self) -> Phase {
        self.phases()[0]
    }

    #[inline]
    pub fn number(&self, state: WalkState) -> StateNumber {
        debug_assert!(state.position != StateId::START && u32::from(state.lane.0) < self.lanes);
        let pair = u32::from(state.position.0 - 1) * self.lanes + u32::from(state.lane.0);
        StateNumber(if state.phase == Phase::Leaving {
            self.pairs + pair
        } else {
            pair
        })
    }

    pub fn state(&self, number: StateNumber) -> WalkState {
        let (phase, pair) = match number.0.checked_sub(self.pairs) {
            Some(pair) => (Phase::Leaving, pair),
            None => (self.first_phase(), number.0),
        };
        WalkState {
            position: StateId((pair / self.lanes + 1) as u16),
            lane: SetId((pair % self.lanes) as u16),
            phase,
        }
    }

    /// How many variables a site has, if they can all be numbered.
    pub fn variable_count(
        &self,
        boundary_nodes: usize,
        helpers: usize,
        limits: &Limits,
    ) -> Result<u32, LimitExceeded> {
        let count = boundary_nodes as u64 * u64::from(self.states) + helpers as u64;
        if count >= u32::MAX.into() {
            return Err(limits.exceeded(Limit::Terms));
        }
        Ok(count as u32)
    }

    #[inline]
    pub fn variable(&self, node: BoundaryIndex, state: StateNumber) -> VariableId {
        VariableId(node.0 * self.states + state.0)
    }

    /// The node and state of a variable that is not a helper.
    #[inline]
    pub fn node_and_state(&self, variable: VariableId) -> (BoundaryIndex, StateNumber) {
        // Most plans have one state, and division is slow.
        if self.states == 1 {
            return (BoundaryIndex(variable.0), StateNumber(0));
        }
        (
            BoundaryIndex(variable.0 / self.states),
            StateNumber(variable.0 % self.states),
        )
    }
}
