//! Glushkov's construction: one state per test in the pattern, and no empty transitions.
//!
//! The parser works on the pieces in stack order, so the newest piece's positions and transitions
//! are always the tails of the builder's lists. That makes copying and inverting a piece simple.

use alloc::{string::String, vec, vec::Vec};
use core::mem;

use super::{
    Automaton, StateId,
    draft::{Draft, DraftState},
};
use crate::base::{Id, Limit, LimitExceeded, Limits};

/// Transitions may be written or moved this many times over before that counts as past their limit.
const WORK_PER_TRANSITION: u64 = 16;

pub(super) struct Builder<'a> {
    limits: &'a Limits,
    tests: Vec<Test>,
    positions: Vec<Position>,
    transitions: Vec<(StateId, StateId)>,
    /// Transitions written or moved so far. It bounds the time that a short pattern can take.
    work: u64,
}

/// What one step must have.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Test {
    pub labels: Vec<String>,
    pub negated: bool,
}

impl Test {
    pub fn one_of(labels: Vec<String>) -> Self {
        Self {
            labels,
            negated: false,
        }
    }

    pub fn none_of(labels: Vec<String>) -> Self {
        Self {
            labels,
            negated: true,
        }
    }

    pub fn wildcard() -> Self {
        Self::none_of(Vec::new())
    }

    fn is_wildcard(&self) -> bool {
        self.negated && self.labels.is_empty()
    }
}

#[derive(Clone, Copy)]
struct Position {
    test: usize,
    inverse: bool,
}

/// A finished piece of the pattern.
pub(super) struct Piece {
    /// The positions that its words can start with, and end with.
    first: Vec<StateId>,
    last: Vec<StateId>,
    /// It accepts the empty word.
    nullable: bool,
    /// Where its own positions and transitions start in the builder's lists.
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

    pub fn empty(&self) -> Piece {
        Piece {
            first: Vec::new(),
            last: Vec::new(),
            nullable: true,
            positions_from: self.positions.len(),
            transitions_from: self.transitions.len(),
        }
    }

    /// One step.
    pub fn test(&mut self, test: Test) -> Result<Piece, LimitExceeded> {
        self.limits.check(Limit::States, self.positions.len())?;
        let position = StateId::new(self.positions.len());
        let piece = Piece {
            first: vec![position],
            last: vec![position],
            nullable: false,
            ..self.empty()
        };
        self.positions.push(Position {
            test: self.tests.len(),
            inverse: false,
        });
        self.tests.push(test);
        Ok(piece)
    }

    pub fn concatenate(
        &mut self,
        mut left: Piece,
        mut right: Piece,
    ) -> Result<Piece, LimitExceeded> {
        self.connect(&left.last, &right.first)?;
        if left.nullable {
            left.first.append(&mut right.first);
        }
        if right.nullable {
            right.last.append(&mut left.last);
        }
        Ok(Piece {
            last: right.last,
            nullable: left.nullable && right.nullable,
            ..left
        })
    }

    pub fn alternate(&mut self, mut left: Piece, mut right: Piece) -> Piece {
        if !self.merge_tests(&left, &right) {
            left.first.append(&mut right.first);
            left.last.append(&mut right.last);
        }
        Piece {
            nullable: left.nullable || right.nullable,
            ..left
        }
    }

    /// Makes `a | b` one position where both are single steps, since every position multiplies
    /// the work of every site.
    fn merge_tests(&mut self, left: &Piece, right: &Piece) -> bool {
        let single_steps = right.positions_from == left.positions_from + 1
            && left.transitions_from == self.transitions.len();
        let &[a, b] = &self.positions[left.positions_from..] else {
            return false;
        };
        if !single_steps || a.inverse != b.inverse {
            return false;
        }
        let [kept, other] = self
            .tests
            .get_disjoint_mut([a.test, b.test])
            .expect("neither is a copy of the other");
        if kept.is_wildcard() || other.is_wildcard() {
            *kept = Test::wildcard();
        } else if kept.negated || other.negated {
            return false;
        } else {
            // Moving the shorter list keeps a long alternation from taking quadratic time.
            if other.labels.len() > kept.labels.len() {
                mem::swap(&mut other.labels, &mut kept.labels);
            }
            kept.labels.append(&mut other.labels);
        }
        self.positions.pop();
        true
    }

    pub fn invert(&mut self, piece: Piece) -> Result<Piece, LimitExceeded> {
        let positions = self.positions.len() - piece.positions_from;
        let transitions = self.transitions.len() - piece.transitions_from;
        self.charge(positions + transitions)?;
        for position in &mut self.positions[piece.positions_from..] {
            position.inverse = !position.inverse;
        }
        for (from, to) in &mut self.transitions[piece.transitions_from..] {
            mem::swap(from, to);
        }
        Ok(Piece {
            first: piece.last,
            last: piece.first,
            ..piece
        })
    }

    /// Writes `x{2,4}` as `x x (x (x)?)?`, so that transitions grow only as the copies do.
    pub fn repeat(
        &mut self,
        piece: Piece,
        least: u64,
        most: Option<u64>,
    ) -> Result<Piece, LimitExceeded> {
        let size = self.positions.len() - piece.positions_from;
        if size == 0 || most == Some(0) {
            self.positions.truncate(piece.positions_from);
            self.transitions.truncate(piece.transitions_from);
            return Ok(self.empty());
        }
        // Where `x` accepts the empty word, any number of the required copies can be that word.
        let least = if piece.nullable { 0 } else { least };
        let copies = most.unwrap_or(least.max(1));
        let others = piece.positions_from as u64 - 1;
        self.limits.check(
            Limit::States,
            copies.saturating_mul(size as u64).saturating_add(others),
        )?;

        let inner = piece.transitions_from..self.transitions.len();
        let in_copy =
            |state: StateId, copy: u64| StateId::new(state.index() + copy as usize * size);
        let first_of = |copy| Vec::from_iter(piece.first.iter().map(|&state| in_copy(state, copy)));
        let last_of = |copy| Vec::from_iter(piece.last.iter().map(|&state| in_copy(state, copy)));
        for copy in 1..copies {
            self.reserve(inner.len())?;
            self.positions
                .extend_from_within(piece.positions_from..piece.positions_from + size);
            for index in inner.clone() {
                let (from, to) = self.transitions[index];
                self.transitions
                    .push((in_copy(from, copy), in_copy(to, copy)));
            }
            self.connect(&last_of(copy - 1), &first_of(copy))?;
        }
        if most.is_none() {
            self.connect(&last_of(copies - 1), &first_of(copies - 1))?;
            // A star on a star adds the same transitions again.
            self.charge(self.transitions.len() - piece.transitions_from)?;
            let mut own = self.transitions.split_off(piece.transitions_from);
            own.sort_unstable();
            own.dedup();
            self.transitions.append(&mut own);
        }
        let last: Vec<_> = (least.max(1) - 1..copies).flat_map(last_of).collect();
        self.charge(last.len())?;
        Ok(Piece {
            last,
            nullable: least == 0,
            ..piece
        })
    }

    fn connect(&mut self, from: &[StateId], to: &[StateId]) -> Result<(), LimitExceeded> {
        self.reserve(from.len() * to.len())?;
        for &from in from {
            for &to in to {
                self.transitions.push((from, to));
            }
        }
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
        self.limits
            .check(Limit::Transitions, self.work / WORK_PER_TRANSITION)
    }

    pub fn finish(self, whole: Piece) -> Automaton {
        let state = |position: &Position| DraftState {
            test: position.test,
            inverse: position.inverse,
            accepting: false,
            next: Vec::new(),
        };
        let mut draft = Draft {
            tests: self.tests,
            states: self.positions.iter().map(state).collect(),
        };
        for (from, to) in self.transitions {
            draft.states[from].next.push(to);
        }
        for state in whole.last {
            draft.states[state].accepting = true;
        }
        let start = &mut draft.states[StateId::START];
        start.next = whole.first;
        start.accepting = whole.nullable;
        draft.into_automaton()
    }
}
