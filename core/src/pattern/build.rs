//! Glushkov's construction: one state per test in the pattern, and no empty transitions.
//!
//! The parser works on the parts in stack order, so the newest part's positions and transitions
//! are always the tails of the builder's lists. That makes copying and inverting a part simple.

use alloc::{collections::BTreeMap, string::String, vec, vec::Vec};
use core::mem;

use super::automaton::{Automaton, State, StateId};
use crate::{Limit, LimitExceeded, Limits};

pub(super) struct Builder<'a> {
    limits: &'a Limits,
    tests: Vec<Test>,
    positions: Vec<Position>,
    transitions: Vec<(StateId, StateId)>,
    /// Transitions written or moved so far. It bounds the time that a short pattern can take.
    work: u64,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Test {
    labels: Vec<String>,
    negated: bool,
}

#[derive(Clone, Copy)]
struct Position {
    test: usize,
    inverse: bool,
}

/// A finished piece of the pattern.
pub(super) struct Part {
    first: Vec<StateId>,
    last: Vec<StateId>,
    nullable: bool,
    positions_from: usize,
    transitions_from: usize,
}

impl<'a> Builder<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        // Position 0 is the start state. Nothing leads to it, so its test is never used.
        let start = Position {
            test: 0,
            inverse: false,
        };
        Self {
            limits,
            tests: Vec::new(),
            positions: vec![start],
            transitions: Vec::new(),
            work: 0,
        }
    }

    pub fn empty(&self) -> Part {
        let (positions_from, transitions_from) = (self.positions.len(), self.transitions.len());
        Part {
            first: Vec::new(),
            last: Vec::new(),
            nullable: true,
            positions_from,
            transitions_from,
        }
    }

    /// One step that has one of `labels`, or if `negated` none of them.
    pub fn test(&mut self, labels: Vec<String>, negated: bool) -> Result<Part, LimitExceeded> {
        self.limits.check(Limit::States, self.positions.len())?;
        let position = vec![self.positions.len() as StateId];
        let part = Part {
            first: position.clone(),
            last: position,
            nullable: false,
            ..self.empty()
        };
        self.positions.push(Position {
            test: self.tests.len(),
            inverse: false,
        });
        self.tests.push(Test { labels, negated });
        Ok(part)
    }

    pub fn concatenate(&mut self, mut left: Part, mut right: Part) -> Result<Part, LimitExceeded> {
        self.connect(&left.last, &right.first)?;
        if left.nullable {
            left.first.append(&mut right.first);
        }
        if right.nullable {
            right.last.append(&mut left.last);
        }
        Ok(Part {
            last: right.last,
            nullable: left.nullable && right.nullable,
            ..left
        })
    }

    pub fn alternate(&mut self, mut left: Part, mut right: Part) -> Part {
        if !self.merge_tests(&left, &right) {
            left.first.append(&mut right.first);
            left.last.append(&mut right.last);
        }
        Part {
            nullable: left.nullable || right.nullable,
            ..left
        }
    }

    /// Makes `a | b` one position where both are single steps, since every position multiplies
    /// the work of every site.
    fn merge_tests(&mut self, left: &Part, right: &Part) -> bool {
        let single_steps = right.positions_from == left.positions_from + 1
            && left.transitions_from == self.transitions.len();
        let (true, &[a, b]) = (single_steps, &self.positions[left.positions_from..]) else {
            return false;
        };
        let is_wildcard = |test: &Test| test.negated && test.labels.is_empty();
        let (one, other) = (&self.tests[a.test], &self.tests[b.test]);
        if a.inverse != b.inverse {
            return false;
        } else if is_wildcard(one) || is_wildcard(other) {
            self.tests[a.test] = Test {
                labels: Vec::new(),
                negated: true,
            };
        } else if !one.negated && !other.negated {
            let mut labels = mem::take(&mut self.tests[b.test].labels);
            if labels.len() > self.tests[a.test].labels.len() {
                mem::swap(&mut labels, &mut self.tests[a.test].labels);
            }
            self.tests[a.test].labels.append(&mut labels);
        } else {
            return false;
        }
        self.positions.pop();
        true
    }

    pub fn invert(&mut self, part: Part) -> Result<Part, LimitExceeded> {
        self.charge(
            self.positions.len() - part.positions_from + self.transitions.len()
                - part.transitions_from,
        )?;
        self.positions[part.positions_from..]
            .iter_mut()
            .for_each(|position| position.inverse ^= true);
        self.transitions[part.transitions_from..]
            .iter_mut()
            .for_each(|(from, to)| mem::swap(from, to));
        Ok(Part {
            first: part.last,
            last: part.first,
            ..part
        })
    }

    /// Writes `x{2,4}` as `x x (x (x)?)?`, so that transitions grow only as the copies do.
    pub fn repeat(
        &mut self,
        part: Part,
        least: u64,
        most: Option<u64>,
    ) -> Result<Part, LimitExceeded> {
        let size = self.positions.len() - part.positions_from;
        if size == 0 || most == Some(0) {
            self.positions.truncate(part.positions_from);
            self.transitions.truncate(part.transitions_from);
            return Ok(self.empty());
        }
        // Where `x` accepts the empty word, any number of the required copies can be that word.
        let least = if part.nullable { 0 } else { least };
        let copies = most.unwrap_or(least.max(1));
        self.limits.check(
            Limit::States,
            copies
                .saturating_mul(size as u64)
                .saturating_add(part.positions_from as u64 - 1),
        )?;

        let inner = part.transitions_from..self.transitions.len();
        let shifted = |states: &[StateId], copy: u64| -> Vec<StateId> {
            states
                .iter()
                .map(|state| state + (copy as usize * size) as StateId)
                .collect()
        };
        for copy in 1..copies {
            self.reserve(inner.len())?;
            self.positions
                .extend_from_within(part.positions_from..part.positions_from + size);
            let (start, shift) = (self.transitions.len(), (copy as usize * size) as StateId);
            self.transitions.extend_from_within(inner.clone());
            self.transitions[start..]
                .iter_mut()
                .for_each(|(from, to)| (*from, *to) = (*from + shift, *to + shift));
            self.connect(&shifted(&part.last, copy - 1), &shifted(&part.first, copy))?;
        }
        if most.is_none() {
            self.connect(
                &shifted(&part.last, copies - 1),
                &shifted(&part.first, copies - 1),
            )?;
            self.charge(self.transitions.len() - part.transitions_from)?;
            let mut own = self.transitions.split_off(part.transitions_from);
            own.sort_unstable();
            own.dedup();
            self.transitions.append(&mut own);
        }
        let last: Vec<_> = (least.max(1) - 1..copies)
            .flat_map(|copy| shifted(&part.last, copy))
            .collect();
        self.charge(last.len())?;
        Ok(Part {
            last,
            nullable: least == 0,
            ..part
        })
    }

    fn connect(&mut self, from: &[StateId], to: &[StateId]) -> Result<(), LimitExceeded> {
        self.reserve(from.len() * to.len())?;
        self.transitions.extend(
            from.iter()
                .flat_map(|&from| to.iter().map(move |&to| (from, to))),
        );
        Ok(())
    }

    fn reserve(&mut self, transitions: usize) -> Result<(), LimitExceeded> {
        self.limits.check(
            Limit::Transitions,
            self.transitions.len().saturating_add(transitions),
        )?;
        self.charge(transitions)
    }

    fn charge(&mut self, work: usize) -> Result<(), LimitExceeded> {
        self.work += work as u64;
        self.limits.check(Limit::Transitions, self.work / 16)
    }

    pub fn finish(mut self, whole: Part) -> Automaton {
        for test in &mut self.tests {
            test.labels.sort_unstable();
            test.labels.dedup();
        }
        let mut alike = BTreeMap::new();
        let tests: Vec<usize> = self
            .tests
            .iter()
            .enumerate()
            .map(|(id, test)| *alike.entry(test).or_insert(id))
            .collect();

        let draft = |position: &Position| Draft {
            test: tests.get(position.test).copied().unwrap_or(0),
            inverse: position.inverse,
            accepting: false,
            next: Vec::new(),
        };
        let mut drafts: Vec<Draft> = self.positions.iter().map(draft).collect();
        self.transitions
            .iter()
            .for_each(|&(from, to)| drafts[usize::from(from)].next.push(to));
        whole
            .last
            .iter()
            .for_each(|&state| drafts[usize::from(state)].accepting = true);
        (drafts[0].next, drafts[0].accepting) = (whole.first, whole.nullable);
        // Merging can make more states alike. A few rounds find nearly all of them.
        for _ in 0..8 {
            merge_alike(&mut drafts);
        }
        self.assemble(&drafts)
    }

    fn assemble(&self, drafts: &[Draft]) -> Automaton {
        let mut automaton = Automaton::default();
        // The sets that a walk can go on from come first: they are its lanes.
        let mut sets = BTreeMap::new();
        let lanes = drafts[1..].iter().filter(|draft| !draft.next.is_empty());
        for draft in lanes.chain(drafts) {
            sets.entry(&draft.next)
                .or_insert_with(|| automaton.add_set(&draft.next));
        }
        let (mut labels, mut tests) = (BTreeMap::new(), BTreeMap::new());
        for (id, draft) in drafts.iter().enumerate() {
            let mut state = State {
                next: sets[&draft.next],
                accepting: draft.accepting,
                ..State::default()
            };
            if id > 0 {
                let test = &self.tests[draft.test];
                state.test = *tests.entry(draft.test).or_insert_with(|| {
                    let ids = test.labels.iter().map(|label| {
                        *labels
                            .entry(label)
                            .or_insert_with(|| automaton.add_label(label))
                    });
                    let ids: Vec<u32> = ids.collect();
                    automaton.add_test(&ids)
                });
                (state.negated, state.inverse) = (test.negated, draft.inverse);
            }
            automaton.add_state(state);
        }
        automaton
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Draft {
    test: usize,
    inverse: bool,
    accepting: bool,
    next: Vec<StateId>,
}

/// Merges states that have the same test and the same future. The start state stays alone.
fn merge_alike(drafts: &mut Vec<Draft>) {
    let mut seen = BTreeMap::new();
    let merged = drafts[1..].iter().map(|draft| {
        let fresh = seen.len() as StateId + 1;
        *seen.entry(draft).or_insert(fresh)
    });
    let numbers: Vec<StateId> = [0].into_iter().chain(merged).collect();
    let (mut old, mut kept) = (numbers.iter(), 0);
    drafts.retain_mut(|draft| {
        let is_first = old
            .next()
            .is_some_and(|&number| usize::from(number) == kept);
        kept += usize::from(is_first);
        draft
            .next
            .iter_mut()
            .for_each(|state| *state = numbers[usize::from(*state)]);
        draft.next.sort_unstable();
        draft.next.dedup();
        is_first
    });
}
