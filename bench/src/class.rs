//! Classes of queries, each as farreach takes it and as the rivals do.

use farreach_core::Conditions;
use farreach_import::generate::{PatternGenerator, Random};

/// Every node has one of the labels `L0` to `L49`.
pub const LABELS: u32 = 50;

#[derive(Clone)]
pub struct Class {
    pub name: &'static str,
    pub bound: Option<u64>,
    pub length: LengthKind,
    pub automaton: Option<BitAutomaton>,
    pub conditions: Conditions,
}

/// What the length of a walk is.
#[derive(Clone, Copy, PartialEq)]
pub enum LengthKind {
    Edges,
    Weight,
}

/// A position automaton, whose sets of states are bit masks.
#[derive(Clone)]
pub struct BitAutomaton {
    /// Per state, those that may follow it.
    pub next: Vec<u64>,
    /// Per label, the states that it may take.
    pub takes: Vec<u64>,
    pub accepting: u64,
}

impl Class {
    pub fn reach() -> Self {
        Self {
            name: "reach",
            bound: None,
            length: LengthKind::Edges,
            automaton: None,
            conditions: Conditions::new(),
        }
    }

    pub fn bounded() -> Self {
        const BOUND: u64 = 10;
        Self {
            name: "bounded",
            bound: Some(BOUND),
            conditions: Conditions::new().within(BOUND),
            ..Self::reach()
        }
    }

    pub fn weighted(bound: u64) -> Self {
        Self {
            name: "weighted",
            bound: Some(bound),
            length: LengthKind::Weight,
            automaton: None,
            conditions: Conditions::new().weighted().within(bound),
        }
    }

    /// The paper's three, with a pattern of 8 states.
    pub fn of_the_paper() -> Vec<Self> {
        vec![Self::reach(), Self::bounded(), Self::regular(8)]
    }

    pub fn is_reach(&self) -> bool {
        self.bound.is_none() && self.automaton.is_none()
    }

    /// The paper's kind of pattern: twice as many transitions as states, and 8 of the 50 labels.
    /// Few walks match it.
    pub fn regular(states: u32) -> Self {
        let generator = PatternGenerator::new(states, LABELS).expect("the size is in range");
        let pattern = generator.mentioning(8).draw(&mut Random::new(1));
        // The rivals' automaton has no final state, but says which states accept.
        let final_state = states as usize - 1;
        let mut automaton = BitAutomaton {
            next: vec![0; final_state],
            takes: vec![0; LABELS as usize],
            accepting: 0,
        };
        for state in 0..final_state {
            for &label in pattern.labels(state) {
                automaton.takes[label as usize] |= 1 << state;
            }
            for successor in pattern.successors(state) {
                if successor == final_state {
                    automaton.accepting |= 1 << state;
                } else {
                    automaton.next[state] |= 1 << successor;
                }
            }
        }
        Self::of_pattern("regular", pattern.text(), automaton)
    }

    /// `(A B?)*`, where A is 35 of the labels and B the others. Long walks match it.
    pub fn broad() -> Self {
        const LABELS_IN_A: u32 = 35;
        const A: u64 = 0b010;
        const B: u64 = 0b100;
        let state_of = |label| if label < LABELS_IN_A { A } else { B };
        let automaton = BitAutomaton {
            next: vec![A, A | B, A],
            takes: (0..LABELS).map(state_of).collect(),
            accepting: BitAutomaton::START | A | B,
        };
        let [a, b] = [0..LABELS_IN_A, LABELS_IN_A..LABELS].map(|labels| {
            let names: Vec<_> = labels.map(|label| format!("L{label}")).collect();
            names.join("|")
        });
        Self::of_pattern("broad", &format!("(({a}) ({b})?)*"), automaton)
    }

    fn of_pattern(name: &'static str, text: &str, automaton: BitAutomaton) -> Self {
        Self {
            name,
            automaton: Some(automaton),
            conditions: Conditions::new().via(text.parse().expect("the pattern is valid")),
            ..Self::reach()
        }
    }
}

impl BitAutomaton {
    /// The set that has only the start state.
    pub const START: u64 = 1;

    #[inline]
    pub fn accepts(&self, states: u64) -> bool {
        states & self.accepting != 0
    }

    /// The states after a node with this label.
    #[inline]
    pub fn step(&self, states: u64, label: u8) -> u64 {
        match self.takes[usize::from(label)] {
            0 => 0,
            takes => self.after(states) & takes,
        }
    }

    /// The states that may follow any of these, whatever the label.
    #[inline]
    pub fn after(&self, mut states: u64) -> u64 {
        let mut next = 0;
        while states != 0 {
            next |= self.next[states.trailing_zeros() as usize];
            // Clears the lowest bit.
            states &= states - 1;
        }
        next
    }
}
