//! A position automaton in flat arrays, as it is held and as it travels.

use alloc::{format, string::String, vec::Vec};

use super::lex::write_label;
use crate::base::{DecodeError, Id, IdVec, Limit, Limits, Reader, Sink, Table, id};

/// Every state but the start is entered by a step that passes its test, whatever the state before.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Automaton {
    pub(super) labels: Table<PatternLabel, u8>,
    pub(super) tests: Table<TestId, PatternLabel>,
    /// Each row is in ascending order.
    pub(super) sets: Table<SetId, StateId>,
    pub(super) states: IdVec<StateId, State>,
}

id! {
    /// A state of an automaton.
    StateId(u16)
}

impl StateId {
    pub const START: Self = Self(0);
}

id! {
    /// A set of states that may follow some state. Those of an edge automaton are its lanes.
    SetId(u16)
}

id! {
    /// A set of labels that a step is tested for.
    TestId(u16)
}

id! {
    /// A label that a pattern mentions.
    PatternLabel(u32)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    pub test: TestId,
    /// The step must have none of the test's labels, not one of them.
    pub negated: bool,
    /// The step crosses its edge backwards.
    pub inverse: bool,
    pub accepting: bool,
    pub next: SetId,
}

/// A state travels as its test's number above these flags.
const NEGATED: u64 = 1;
const INVERSE: u64 = 2;
const ACCEPTING: u64 = 4;
const FLAG_BITS: u32 = 3;

impl Automaton {
    /// `_*`, which stands in for a pattern that a query does not have. Fails only for want of memory.
    pub fn anything() -> Result<Self, DecodeError> {
        const NEGATED_ACCEPTING: u8 = (NEGATED | ACCEPTING) as u8;
        #[rustfmt::skip]
        const ENCODED: &[u8] = &[
            0,       // No labels.
            1, 0,    // One test, of no labels.
            1, 1, 1, // One set, which has state 1.
            2, ACCEPTING as u8, 0, NEGATED_ACCEPTING, 0, // Two states, each followed by that set.
        ];
        Self::decode(&mut Reader::new(ENCODED), &Limits::default())
    }

    #[inline]
    pub fn state(&self, state: StateId) -> State {
        self.states[state]
    }

    /// All states but the start.
    pub fn positions(&self) -> impl ExactSizeIterator<Item = StateId> + Clone + use<> {
        (1..self.states.len()).map(StateId::new)
    }

    pub fn accepts_empty_word(&self) -> bool {
        self.state(StateId::START).accepting
    }

    /// The states of a set, in ascending order.
    #[inline]
    pub fn set(&self, set: SetId) -> &[StateId] {
        self.sets.row(set)
    }

    #[inline]
    pub fn next(&self, state: StateId) -> &[StateId] {
        self.set(self.state(state).next)
    }

    /// How many sets, from the first, cover all the ways to go on after a step. States with the
    /// same set have the same future, so over edges one variable serves them all.
    pub fn lane_count(&self) -> u32 {
        let sets = self.positions().map(|state| self.state(state).next);
        let last = sets.filter(|&set| !self.set(set).is_empty()).max();
        last.map_or(0, |last| u32::from(last.0) + 1)
    }

    pub fn transition_count(&self) -> usize {
        self.sets.items.len()
    }

    pub fn has_inverse_steps(&self) -> bool {
        self.states.iter().any(|state| state.inverse)
    }

    /// Whether the next step from a lane may cross its edge backwards.
    pub fn may_step_back(&self, lane: SetId) -> bool {
        self.set(lane)
            .iter()
            .any(|&state| self.state(state).inverse)
    }

    pub fn labels(&self) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
        self.labels.rows()
    }

    pub fn label(&self, label: PatternLabel) -> &[u8] {
        self.labels.row(label)
    }

    pub fn tests(&self) -> &Table<TestId, PatternLabel> {
        &self.tests
    }

    /// A state's test in pattern syntax, numbered where several states have that test.
    pub fn describe(&self, id: StateId) -> String {
        let state = self.state(id);
        let labels = self.tests.row(state.test);
        let mut text = String::from(if state.inverse { "^" } else { "" });
        text.push_str(match (state.negated, labels.len()) {
            (true, 0) => "_",
            (true, 1) => "!",
            (true, _) => "!(",
            (false, 1) => "",
            (false, _) => "(",
        });
        for (index, &label) in labels.iter().enumerate() {
            if index > 0 {
                text.push('|');
            }
            write_label(&String::from_utf8_lossy(self.label(label)), &mut text);
        }
        if labels.len() > 1 {
            text.push(')');
        }
        let alike = self.positions().filter(|&other| {
            let other = self.state(other);
            other.test == state.test && other.inverse == state.inverse
        });
        if alike.clone().count() == 1 {
            return text;
        }
        format!("{text}#{}", alike.filter(|&other| other <= id).count())
    }

    pub fn heap_bytes(&self) -> usize {
        self.labels.heap_bytes()
            + self.tests.heap_bytes()
            + self.sets.heap_bytes()
            + self.states.heap_bytes()
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.put_varint(self.labels.len() as u64);
        for label in self.labels.rows() {
            out.put_varint(label.len() as u64);
            out.put(label);
        }
        put_table(out, &self.tests);
        put_table(out, &self.sets);
        out.put_varint(self.states.len() as u64);
        for state in self.states.iter() {
            let mut head = u64::from(state.test.0) << FLAG_BITS;
            for (is_set, flag) in [
                (state.negated, NEGATED),
                (state.inverse, INVERSE),
                (state.accepting, ACCEPTING),
            ] {
                if is_set {
                    head |= flag;
                }
            }
            out.put_varint(head);
            out.put_varint(state.next.0.into());
        }
    }

    /// Takes at most 4 bytes of heap per byte read, and fails cleanly if there is none to take.
    pub fn decode(reader: &mut Reader<'_>, limits: &Limits) -> Result<Self, DecodeError> {
        let labels = take_table(reader, Reader::byte)?;
        let tests = take_table(reader, |reader| take_id(reader, labels.len()))?;
        let sets = take_table(reader, |reader| take_id(reader, StateId::CAPACITY))?;
        let count = reader.count()?;
        limits.check(Limit::States, count.saturating_sub(1))?;
        reader.require(count > 0)?;

        let mut states = Vec::new();
        states.try_reserve_exact(count)?;
        for id in StateId::all(count) {
            let head = reader.varint()?;
            let test = head >> FLAG_BITS;
            // No step enters the start, so it has no test.
            reader.require(match id {
                StateId::START => head & !ACCEPTING == 0,
                _ => test < tests.len().min(count) as u64,
            })?;
            states.push(State {
                test: TestId(test as u16),
                negated: head & NEGATED != 0,
                inverse: head & INVERSE != 0,
                accepting: head & ACCEPTING != 0,
                next: take_id(reader, sets.len().min(count))?,
            });
        }
        reader.require(sets.rows().all(|set| set.is_sorted_by(|a, b| a < b)))?;
        reader.require(
            sets.items
                .iter()
                .all(|state: &StateId| (1..count).contains(&state.index())),
        )?;
        limits.check(Limit::Transitions, sets.items.len().saturating_sub(count))?;
        Ok(Self {
            labels,
            tests,
            sets,
            states: states.into(),
        })
    }
}

fn put_table(out: &mut Vec<u8>, table: &Table<impl Id, impl Id>) {
    out.put_varint(table.len() as u64);
    for row in table.rows() {
        out.put_varint(row.len() as u64);
        for item in row {
            out.put_varint(item.index() as u64);
        }
    }
}

fn take_table<'a, I: Id, T>(
    reader: &mut Reader<'a>,
    item: impl Fn(&mut Reader<'a>) -> Result<T, DecodeError>,
) -> Result<Table<I, T>, DecodeError> {
    let mut table = Table::default();
    let rows = reader.count()?;
    reader.require(rows <= I::CAPACITY)?;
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

fn take_id<I: Id>(reader: &mut Reader<'_>, count: usize) -> Result<I, DecodeError> {
    Ok(I::new(reader.below(count as u64)? as usize))
}
