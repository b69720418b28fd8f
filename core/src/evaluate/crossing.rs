//! The rule for where a walk passes from one site to another.
//!
//! An edge is stored with the node that it leaves, so of a boundary node:
//!
//! - the owner has the edges out of it, and takes a walk on *forwards*;
//! - each site that has it as a virtual node has edges into it, and can take a walk on *backwards*.
//!
//! A variable is an *entry* at a site that takes walks on from it, and an *exit* at a site from which
//! another may. It can be both, or neither. With "back" for a lane whose next step may be backwards:
//!
//! | phase | at the owner | where the node is virtual |
//! |---|---|---|
//! | passing | entry; also exit if back | exit; also entry if back |
//! | arriving | entry | exit |
//! | leaving | exit if back | entry if back |

use crate::{
    base::Direction,
    query::{Phase, Plan, WalkState},
};

/// What a boundary variable is to one site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Crossing {
    /// Another site can bring a walk here, for this one to take on.
    pub entry: bool,
    /// Another site can take a walk on from here.
    pub exit: bool,
}

impl Crossing {
    /// `steps_back` says whether the state's lane lets the next edge be crossed backwards.
    #[inline]
    pub fn new(is_owned: bool, phase: Phase, steps_back: bool) -> Self {
        // The owner gets every arrival: even if the walk goes on backwards, the labels must be tested.
        let to_owner = phase != Phase::Leaving;
        // And the others get a walk only once no test is pending.
        let to_others = phase != Phase::Arriving && steps_back;
        if is_owned {
            Self {
                entry: to_owner,
                exit: to_others,
            }
        } else {
            Self {
                entry: to_others,
                exit: to_owner,
            }
        }
    }

    /// The same, in time linear in the state's lane.
    pub fn of_state(is_owned: bool, plan: &Plan, state: WalkState) -> Self {
        Self::new(is_owned, state.phase, plan.edges.may_step_back(state.lane))
    }

    /// For a plan that crosses no edge backwards.
    #[inline]
    pub fn one_way(is_owned: bool) -> Self {
        Self::new(is_owned, Phase::Passing, false)
    }

    /// Whether a search in this direction comes into the site here.
    #[inline]
    pub fn starts(self, direction: Direction) -> bool {
        match direction {
            Direction::Forward => self.entry,
            Direction::Backward => self.exit,
        }
    }

    /// Whether a search in this direction goes out of the site here.
    #[inline]
    pub fn ends(self, direction: Direction) -> bool {
        self.starts(direction.opposite())
    }
}
