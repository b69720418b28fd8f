//! Everything about a query that a summary depends on: all but its ends and its bound.
//!
//! A plan fixes the *states* that a walk can be in while it stands on an interior node. A state is
//! the position of the node pattern that this node takes, and the lane of the edge pattern that
//! the walk goes on in. A plain query has one state.

use alloc::vec::Vec;

use crate::{
    Conditions, Length, Limit, LimitExceeded, Limits,
    fragment::View,
    length::TOO_FAR,
    pattern::{Automaton, StateId},
    wire::{DecodeError, Reader},
};

/// Which form a site's equations take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Whichever of the two is smaller.
    #[default]
    Smaller,
    /// Over boundary nodes only, as in the paper.
    Flat,
    /// With anonymous helper variables. A site that keeps its interior private stays flat.
    Reduced,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    /// Boolean equations.
    Nothing,
    Edges,
    Weight,
}

impl Measure {
    /// A bound as it travels.
    pub fn encode_bound(self, bound: Length) -> u128 {
        if self == Self::Weight {
            bound.billionths()
        } else {
            bound.to_units(0).into()
        }
    }
}

pub(crate) struct Plan {
    pub measure: Measure,
    pub form: Form,
    pub via: Automaton,
    pub edges: Automaton,
    pub has_via: bool,
    pub has_edges: bool,
    /// Some step crosses an edge backwards.
    pub two_way: bool,
    pub lanes: u32,
    /// Where the departure states start, or 0 if there are none.
    ///
    /// With a backward step, a walk can come to a node at one site and leave it at a second, while
    /// only a third has the node's labels. So with a node pattern too, each state has a twin for
    /// leaving, and the node's owner alone links the two.
    pub departures: u32,
    pub states: u32,
}

const HAS_VIA: u8 = 1 << 4;
const HAS_EDGES: u8 = 1 << 5;

impl Plan {
    pub fn encode(conditions: &Conditions, measure: Measure, form: Form, out: &mut Vec<u8>) {
        out.clear();
        out.push(measure as u8 | (form as u8) << 2);
        if let Some(via) = &conditions.via {
            out[0] |= HAS_VIA;
            out.extend_from_slice(&via.0.encoded);
        }
        if let Some(edges) = &conditions.edges {
            out[0] |= HAS_EDGES;
            out.extend_from_slice(&edges.0.encoded);
        }
    }

    pub fn decode(bytes: &[u8], limits: &Limits) -> Result<Self, DecodeError> {
        let mut reader = Reader::new(bytes);
        let flags = reader.below(1 << 6)? as u8;
        let measure =
            [Measure::Nothing, Measure::Edges, Measure::Weight].get(usize::from(flags & 3));
        let form = [Form::Smaller, Form::Flat, Form::Reduced].get(usize::from(flags >> 2 & 3));
        let (&measure, &form) = measure.zip(form).ok_or(reader.invalid())?;
        let (has_via, has_edges) = (flags & HAS_VIA != 0, flags & HAS_EDGES != 0);
        let mut automaton = |present| match present {
            true => Automaton::decode(&mut reader, limits),
            false => Automaton::decode(&mut Reader::new(Automaton::ANYTHING), &Limits::default()),
        };
        let (via, edges) = (automaton(has_via)?, automaton(has_edges)?);
        reader.require(reader.is_empty() && via.states().iter().all(|state| !state.inverse))?;

        let (lanes, two_way) = (
            edges.lanes(),
            edges.states().iter().any(|state| state.inverse),
        );
        let arrivals = (via.states().len() as u64 - 1) * u64::from(lanes);
        let departures = if has_via && two_way { arrivals } else { 0 };
        limits.check(
            Limit::ProductSize,
            (arrivals + departures).saturating_sub(1),
        )?;
        let (departures, states) = (departures as u32, (arrivals + departures) as u32);
        Ok(Self {
            measure,
            form,
            via,
            edges,
            has_via,
            has_edges,
            two_way,
            lanes,
            departures,
            states,
        })
    }

    pub fn is_plain(&self) -> bool {
        !self.has_via && !self.has_edges
    }

    /// Whether a node reaches itself without a step.
    pub fn takes_empty_walk(&self) -> bool {
        self.via.state(0).accepting && self.edges.state(0).accepting
    }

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
        bound.map_or(TOO_FAR, |bound| match self.measure {
            Measure::Weight => Length::from_billionths(bound).to_units(view.places()),
            _ => bound.min(TOO_FAR.into()) as u64,
        })
    }

    /// How many variables a site has, if they can all be numbered.
    pub fn variables(
        &self,
        boundary_nodes: usize,
        helpers: usize,
        limits: &Limits,
    ) -> Result<u32, LimitExceeded> {
        let count = boundary_nodes as u64 * u64::from(self.states) + helpers as u64;
        u32::try_from(count)
            .ok()
            .filter(|&count| count < u32::MAX)
            .ok_or(limits.exceeded(Limit::Terms))
    }

    #[inline]
    pub fn state(&self, position: StateId, lane: u16) -> u32 {
        u32::from(position - 1) * self.lanes + u32::from(lane)
    }

    /// A state's position and lane, and whether it is a departure.
    pub fn parts(&self, state: u32) -> (StateId, u16, bool) {
        let departs = self.departures != 0 && state >= self.departures;
        let state = state - if departs { self.departures } else { 0 };
        (
            (state / self.lanes + 1) as StateId,
            (state % self.lanes) as u16,
            departs,
        )
    }

    pub fn heap_bytes(&self) -> usize {
        self.via.heap_bytes() + self.edges.heap_bytes()
    }
}
