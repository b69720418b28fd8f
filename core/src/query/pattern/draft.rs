//! Shrinks an automaton as it was built, and puts it in its flat form.

use alloc::{collections::BTreeMap, vec::Vec};

use super::{Automaton, StateId, automaton::State, build::Test};
use crate::base::{Id, IdVec};

/// Merging can make more states alike. So many rounds find nearly all of them.
const MERGE_ROUNDS: usize = 8;

pub(super) struct Draft {
    pub tests: Vec<Test>,
    pub states: IdVec<StateId, DraftState>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct DraftState {
    /// An index in `tests`. That of the start state means nothing.
    pub test: usize,
    pub inverse: bool,
    pub accepting: bool,
    pub next: Vec<StateId>,
}

impl Draft {
    pub fn into_automaton(mut self) -> Automaton {
        self.merge_alike_tests();
        for _ in 0..MERGE_ROUNDS {
            self.merge_alike_states();
        }
        self.flatten()
    }

    fn merge_alike_tests(&mut self) {
        for test in &mut self.tests {
            test.labels.sort_unstable();
            test.labels.dedup();
        }
        let mut first_of_kind = BTreeMap::new();
        let mut stand_ins = Vec::with_capacity(self.tests.len());
        for (index, test) in self.tests.iter().enumerate() {
            stand_ins.push(*first_of_kind.entry(test).or_insert(index));
        }
        for state in self.states.iter_mut().skip(1) {
            state.test = stand_ins[state.test];
        }
    }

    /// Merges states that have the same test and the same future. The start state stays alone.
    fn merge_alike_states(&mut self) {
        let mut kinds = BTreeMap::new();
        let mut merged: IdVec<StateId, StateId> = IdVec::default();
        merged.push(StateId::START);
        for state in self.states.iter().skip(1) {
            let fresh = StateId::new(kinds.len() + 1);
            merged.push(*kinds.entry(state).or_insert(fresh));
        }

        let old = core::mem::take(&mut self.states).into_vec();
        for (mut state, &id) in old.into_iter().zip(merged.iter()) {
            // Ids were given out in order, so only the first state of a kind has the next one.
            if id.index() == self.states.len() {
                for next in &mut state.next {
                    *next = merged[*next];
                }
                state.next.sort_unstable();
                state.next.dedup();
                self.states.push(state);
            }
        }
    }

    fn flatten(&self) -> Automaton {
        let mut automaton = Automaton::default();
        // The sets that a walk can go on from come first: they are its lanes.
        let mut sets = BTreeMap::new();
        let going_on = self
            .states
            .iter()
            .skip(1)
            .filter(|state| !state.next.is_empty());
        for state in going_on.chain(self.states.iter()) {
            sets.entry(&state.next)
                .or_insert_with(|| automaton.sets.push_row(state.next.iter().copied()));
        }

        let mut labels = BTreeMap::new();
        let mut tests = BTreeMap::new();
        for (id, draft) in self.states.entries() {
            let mut state = State {
                next: sets[&draft.next],
                accepting: draft.accepting,
                ..State::default()
            };
            if id != StateId::START {
                let test = &self.tests[draft.test];
                state.test = *tests.entry(draft.test).or_insert_with(|| {
                    for label in &test.labels {
                        let id = labels
                            .entry(label)
                            .or_insert_with(|| automaton.labels.push_row(label.bytes()));
                        automaton.tests.items.push(*id);
                    }
                    automaton.tests.end_row()
                });
                state.negated = test.negated;
                state.inverse = draft.inverse;
            }
            automaton.states.push(state);
        }
        automaton
    }
}
