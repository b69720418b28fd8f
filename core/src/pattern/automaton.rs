//! A position automaton in flat arrays, as it is held and as it travels.

use alloc::{string::String, vec::Vec};

use super::lex::write_label;
use crate::{
    Limit, Limits,
    table::Table,
    wire::{DecodeError, Reader, put_varint},
};

/// State 0 is the start. Every other state is entered by a step that passes its test.
pub(crate) type StateId = u16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    pub test: u16,
    /// The step must have none of the test's labels, not one of them.
    pub negated: bool,
    /// The step crosses its edge backwards.
    pub inverse: bool,
    pub accepting: bool,
    /// The set of states that may follow.
    pub next: u16,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Automaton {
    labels: Table<u8>,
    tests: Table<u32>,
    sets: Table<StateId>,
    states: Vec<State>,
}

impl Automaton {
    /// `_*`, encoded, which stands in for a pattern that a query does not have.
    pub const ANYTHING: &[u8] = &[0, 1, 0, 1, 1, 1, 2, 0b100, 0, 0b101, 0];

    pub fn states(&self) -> &[State] {
        &self.states
    }

    #[inline]
    pub fn state(&self, state: StateId) -> State {
        self.states[usize::from(state)]
    }

    /// The states of a set, in ascending order.
    #[inline]
    pub fn set(&self, set: u16) -> &[StateId] {
        self.sets.row(set.into())
    }

    #[inline]
    pub fn next(&self, state: StateId) -> &[StateId] {
        self.set(self.state(state).next)
    }

    /// How many sets, from the first, cover all the ways to go on after a step. States with the
    /// same set have the same future, so over edges one variable serves them all.
    pub fn lanes(&self) -> u32 {
        let going_on = self.states[1..]
            .iter()
            .filter(|state| !self.set(state.next).is_empty());
        going_on
            .map(|state| u32::from(state.next) + 1)
            .max()
            .unwrap_or(0)
    }

    pub fn transitions(&self) -> usize {
        self.sets.items.len()
    }

    pub fn turns_back(&self, set: u16) -> bool {
        self.set(set).iter().any(|&state| self.state(state).inverse)
    }

    pub fn labels(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        self.labels.rows()
    }

    pub fn label(&self, label: u32) -> &[u8] {
        self.labels.row(label as usize)
    }

    pub fn tests(&self) -> &Table<u32> {
        &self.tests
    }

    /// A state's test in pattern syntax, numbered where several states have that test.
    pub fn describe(&self, id: StateId) -> String {
        let state = self.state(id);
        let labels = self.tests.row(state.test.into());
        let mut text = String::from(if state.inverse { "^" } else { "" });
        text.push_str(match (state.negated, labels.len()) {
            (true, 0) => "_",
            (true, 1) => "!",
            (true, _) => "!(",
            (false, 1) => "",
            (false, _) => "(",
        });
        for (index, &label) in labels.iter().enumerate() {
            text.push_str(if index > 0 { "|" } else { "" });
            write_label(&String::from_utf8_lossy(self.label(label)), &mut text);
        }
        text.push_str(if labels.len() > 1 { ")" } else { "" });
        let alike = |other: &&State| (other.test, other.inverse) == (state.test, state.inverse);
        match self.states[1..].iter().filter(alike).count() {
            1 => text,
            _ => alloc::format!(
                "{text}#{}",
                self.states[1..=usize::from(id)]
                    .iter()
                    .filter(alike)
                    .count()
            ),
        }
    }

    pub(super) fn add_label(&mut self, label: &str) -> u32 {
        self.labels.push_row(label.bytes());
        self.labels.len() as u32 - 1
    }

    pub(super) fn add_test(&mut self, labels: &[u32]) -> u16 {
        self.tests.push_row(labels.iter().copied());
        (self.tests.len() - 1) as u16
    }

    pub(super) fn add_set(&mut self, states: &[StateId]) -> u16 {
        self.sets.push_row(states.iter().copied());
        (self.sets.len() - 1) as u16
    }

    pub(super) fn add_state(&mut self, state: State) {
        self.states.push(state);
    }

    pub fn heap_bytes(&self) -> usize {
        self.labels.heap_bytes()
            + self.tests.heap_bytes()
            + self.sets.heap_bytes()
            + crate::table::heap_bytes(&self.states)
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        put_varint(out, self.labels.len() as u64);
        for label in self.labels.rows() {
            put_varint(out, label.len() as u64);
            out.extend_from_slice(label);
        }
        put_table(out, &self.tests);
        put_table(out, &self.sets);
        put_varint(out, self.states.len() as u64);
        for state in &self.states {
            let flags = u64::from(state.negated)
                | u64::from(state.inverse) << 1
                | u64::from(state.accepting) << 2;
            put_varint(out, u64::from(state.test) << 3 | flags);
            put_varint(out, state.next.into());
        }
    }

    /// Takes at most 4 bytes of heap per byte read, and fails cleanly if there is none to take.
    pub fn decode(reader: &mut Reader<'_>, limits: &Limits) -> Result<Self, DecodeError> {
        let labels = take_table(reader, Reader::byte)?;
        let tests = take_table(reader, |reader| {
            reader.below(labels.len() as u64).map(|label| label as u32)
        })?;
        let sets = take_table(reader, |reader| {
            reader.below(1 << 16).map(|state| state as StateId)
        })?;
        let count = reader.count()?;
        limits.check(Limit::States, count.saturating_sub(1))?;
        let mut states = Vec::new();
        states.try_reserve_exact(count)?;
        for id in 0..count {
            let head = reader.below(if id == 0 {
                5
            } else {
                8 * tests.len().min(count) as u64
            })?;
            let (test, flags) = ((head >> 3) as u16, head & 7);
            let next = reader.below(sets.len().min(count) as u64)? as u16;
            reader.require(id > 0 || flags & 3 == 0)?;
            states.push(State {
                test,
                negated: flags & 1 != 0,
                inverse: flags & 2 != 0,
                accepting: flags & 4 != 0,
                next,
            });
        }
        reader.require(count > 0 && sets.rows().all(|set| set.is_sorted_by(|a, b| a < b)))?;
        reader.require(
            sets.items
                .iter()
                .all(|&state| (1..count).contains(&usize::from(state))),
        )?;
        limits.check(Limit::Transitions, sets.items.len().saturating_sub(count))?;
        Ok(Self {
            labels,
            tests,
            sets,
            states,
        })
    }
}

fn put_table<T: Copy + Into<u64>>(out: &mut Vec<u8>, table: &Table<T>) {
    put_varint(out, table.len() as u64);
    for row in table.rows() {
        put_varint(out, row.len() as u64);
        row.iter().for_each(|&item| put_varint(out, item.into()));
    }
}

fn take_table<'a, T>(
    reader: &mut Reader<'a>,
    item: impl Fn(&mut Reader<'a>) -> Result<T, DecodeError>,
) -> Result<Table<T>, DecodeError> {
    let mut table = Table::default();
    let rows = reader.count()?;
    table.try_reserve_rows(rows)?;
    for _ in 0..rows {
        let count = reader.count()?;
        table.items.try_reserve(count)?;
        for _ in 0..count {
            table.items.push(item(reader)?);
        }
        table.end_row();
    }
    Ok(table)
}
