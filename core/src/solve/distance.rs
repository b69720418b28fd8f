//! The solver for min-plus equations (the paper's evalDG_d): Dijkstra's search from both ends at
//! once, cut off at the bound.

use super::{Solver, System};
use crate::{
    digraph::{Digraph, Meeting, meet},
    meter::Meter,
};

impl Solver {
    pub(super) fn shortest(&mut self, system: &System, backward: &Digraph, meeting: &mut Meeting) {
        self.begin_searches(system, meeting);
        meet(
            [&system.forward, backward],
            [&mut self.ahead, &mut self.behind],
            meeting,
            &mut Meter::endless(),
        )
        .expect("an endless meter never stops");
    }
}
