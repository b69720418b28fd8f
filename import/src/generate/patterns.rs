//! Random node patterns of a given size.
//!
//! The size is that of the paper's query automaton, which has a start state, a state for each test
//! of a label in the pattern, and a final state. Shapes are drawn until one has the right number of
//! transitions.

use std::ops::{Range, RangeInclusive};

use fastrand::Rng;

use super::{Random, distinct};
use crate::{ImportError, ImportErrorKind};

/// Shapes tried after the first, in search of one with the right number of transitions.
const TRIES: usize = 2_000;

/// At least one test, and no more than a [`StateBits`] holds.
const STATES: RangeInclusive<u32> = 3..=64;

const DEFAULT_MENTIONED: u32 = 8;

const START: usize = 0;

/// A set of states, with a bit for each.
type StateBits = u64;

/// Draws patterns over the labels `L0`, `L1` and so on.
#[derive(Clone, Debug)]
#[must_use]
pub struct PatternGenerator {
    states: u32,
    labels: u32,
    transitions: u32,
    mentioned: u32,
}

/// A pattern and its automaton, whose first state is the start and whose last is the final one.
#[derive(Clone, Debug)]
pub struct GeneratedPattern {
    text: String,
    /// Per state, the numbers of the labels that it takes.
    labels: Vec<Vec<u32>>,
    /// Per state, those that may follow it.
    successors: Vec<StateBits>,
    is_exact: bool,
}

impl PatternGenerator {
    /// Patterns whose automata have from 3 to 64 `states`, for a graph that has this many `labels`.
    pub fn new(states: u32, labels: u32) -> Result<Self, ImportError> {
        if !STATES.contains(&states) || labels == 0 {
            return Err(ImportError::new(
                ImportErrorKind::Options,
                "a pattern needs from 3 to 64 states, and at least one label",
            ));
        }
        Ok(Self {
            states,
            labels,
            transitions: 2 * states,
            mentioned: DEFAULT_MENTIONED,
        })
    }

    /// Sets the number of transitions to aim for. The default is twice the states.
    pub fn with_transitions(mut self, transitions: u32) -> Self {
        self.transitions = transitions;
        self
    }

    /// Sets how many labels each pattern mentions, from one to as many as there are. The default
    /// is 8.
    pub fn mentioning(mut self, labels: u32) -> Self {
        self.mentioned = labels;
        self
    }

    /// A pattern as near to the size as could be found.
    pub fn draw(&self, random: &mut Random) -> GeneratedPattern {
        let Random(random) = random;
        let labels = self.draw_labels(random);
        let tests: Vec<String> = labels.iter().map(|labels| text_of_test(labels)).collect();
        let miss = |shape: &PatternShape| shape.transitions().abs_diff(self.transitions);
        let mut best = PatternShape::draw(&tests, random);
        for _ in 0..TRIES {
            if miss(&best) == 0 {
                break;
            }
            let other = PatternShape::draw(&tests, random);
            if miss(&other) < miss(&best) {
                best = other;
            }
        }
        GeneratedPattern {
            is_exact: miss(&best) == 0,
            text: best.text,
            labels,
            successors: best.successors,
        }
    }

    /// Per state, the labels that it takes. With more labels than tests, a test takes any of
    /// several, and with fewer they come round again.
    fn draw_labels(&self, random: &mut Rng) -> Vec<Vec<u32>> {
        let mentioned = self.mentioned.clamp(1, self.labels);
        let draw = |bound| random.u64(..bound);
        let chosen = distinct(mentioned.into(), self.labels.into(), draw);
        let mut chosen: Vec<u32> = chosen.into_iter().map(|label| label as u32).collect();
        random.shuffle(&mut chosen);

        let tests = self.states as usize - 2;
        let mut labels = vec![Vec::new(); self.states as usize];
        for test in 0..tests {
            let own = chosen.iter().skip(test % chosen.len()).step_by(tests);
            labels[START + 1 + test].extend(own);
        }
        labels
    }
}

impl GeneratedPattern {
    /// The pattern, as [`farreach_core::NodePattern`] parses it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it has just the number of transitions that was asked for.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The numbers of the labels on which a state is entered. The first and last states have none.
    pub fn labels(&self, state: usize) -> &[u32] {
        self.labels.get(state).map_or(&[], Vec::as_slice)
    }

    /// The states that may follow one, in order.
    pub fn successors(&self, state: usize) -> Vec<usize> {
        let bits = self.successors.get(state).copied().unwrap_or(0);
        let states = 0..self.successors.len();
        states.filter(|&next| bits & only(next) != 0).collect()
    }
}

fn text_of_test(labels: &[u32]) -> String {
    let names: Vec<String> = labels.iter().map(|label| format!("L{label}")).collect();
    match &names[..] {
        [only] => only.clone(),
        several => format!("({})", several.join("|")),
    }
}

fn only(state: usize) -> StateBits {
    1 << state
}

/// The tests in their order, joined at random by sequence, choice and repetition.
struct PatternShape {
    text: String,
    successors: Vec<StateBits>,
}

/// Builds a shape's automaton along with its text, as in Glushkov's construction.
struct Shaper<'a> {
    /// Per state, the text of its test.
    tests: &'a [String],
    successors: Vec<StateBits>,
    chance_of_choice: f64,
    chance_of_star: f64,
    random: &'a mut Rng,
}

struct Subpattern {
    text: String,
    /// The states that a match can start with.
    first: StateBits,
    /// The states that a match can end with.
    last: StateBits,
    matches_empty: bool,
}

impl PatternShape {
    fn draw(tests: &[String], random: &mut Rng) -> Self {
        // Each shape has its own chances, so that the tries range from sparse to dense.
        let mut shaper = Shaper {
            tests,
            successors: vec![0; tests.len()],
            chance_of_choice: random.f64(),
            chance_of_star: random.f64() / 2.0,
            random,
        };
        let final_state = tests.len() - 1;
        let whole = shaper.subpattern(START + 1..final_state);
        shaper.connect(only(START), whole.first);
        shaper.connect(whole.last, only(final_state));
        if whole.matches_empty {
            shaper.connect(only(START), only(final_state));
        }
        Self {
            text: whole.text,
            successors: shaper.successors,
        }
    }

    fn transitions(&self) -> u32 {
        self.successors.iter().map(|bits| bits.count_ones()).sum()
    }
}

impl Shaper<'_> {
    /// A pattern of these states' tests. There are at most 62, which bounds the depth.
    fn subpattern(&mut self, states: Range<usize>) -> Subpattern {
        let Range { start, end } = states;
        let mut part = if states.len() == 1 {
            Subpattern {
                text: self.tests[start].clone(),
                first: only(start),
                last: only(start),
                matches_empty: false,
            }
        } else {
            let middle = self.random.u32(start as u32 + 1..end as u32) as usize;
            let left = self.subpattern(start..middle);
            let right = self.subpattern(middle..end);
            if self.random.f64() < self.chance_of_choice {
                choice(&left, &right)
            } else {
                self.sequence(&left, &right)
            }
        };
        if self.random.f64() < self.chance_of_star {
            self.connect(part.last, part.first);
            part.text.push('*');
            part.matches_empty = true;
        }
        part
    }

    fn sequence(&mut self, left: &Subpattern, right: &Subpattern) -> Subpattern {
        self.connect(left.last, right.first);
        let mut both = Subpattern {
            text: format!("({} {})", left.text, right.text),
            first: left.first,
            last: right.last,
            matches_empty: left.matches_empty && right.matches_empty,
        };
        if left.matches_empty {
            both.first |= right.first;
        }
        if right.matches_empty {
            both.last |= left.last;
        }
        both
    }

    /// Lets each of `to` follow each of `from`.
    fn connect(&mut self, from: StateBits, to: StateBits) {
        for (state, successors) in self.successors.iter_mut().enumerate() {
            if from & only(state) != 0 {
                *successors |= to;
            }
        }
    }
}

fn choice(left: &Subpattern, right: &Subpattern) -> Subpattern {
    Subpattern {
        text: format!("({} | {})", left.text, right.text),
        first: left.first | right.first,
        last: left.last | right.last,
        matches_empty: left.matches_empty || right.matches_empty,
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn patterns_have_the_size_asked_for() {
        for states in 4..=18 {
            let generator = PatternGenerator::new(states, 50).unwrap();
            let pattern = generator.draw(&mut Random::new(states.into()));
            let text = pattern.text();
            let transitions = (0..states as usize).flat_map(|state| pattern.successors(state));
            let labels: HashSet<_> = text
                .split(|c: char| !c.is_alphanumeric())
                .filter(|word| !word.is_empty())
                .collect();
            assert_eq!(transitions.count(), 2 * states as usize, "{text}");
            assert_eq!(labels.len(), 8, "{text}");
            assert!(pattern.is_exact());
            assert!(text.parse::<farreach_core::NodePattern>().is_ok());
        }
    }

    #[test]
    fn one_test_that_loops_has_four_transitions() {
        // The paper's three, and a fourth for the empty word.
        let generator = PatternGenerator::new(3, 1).unwrap().with_transitions(4);
        let pattern = generator.draw(&mut Random::new(0));
        assert_eq!(pattern.text(), "L0*");
        assert_eq!(pattern.labels(1), [0]);
        let successors = [0, 1, 2].map(|state| pattern.successors(state));
        assert_eq!(successors, [vec![1, 2], vec![1, 2], vec![]]);
        assert!(
            !generator
                .with_transitions(5)
                .draw(&mut Random::new(0))
                .is_exact()
        );
    }

    #[test]
    fn sizes_that_no_pattern_has_are_refused() {
        for (states, labels) in [(2, 1), (65, 1), (8, 0)] {
            assert!(PatternGenerator::new(states, labels).is_err());
        }
        let largest = PatternGenerator::new(64, 1).unwrap().mentioning(0);
        assert_eq!(largest.draw(&mut Random::new(0)).labels(62), [0]);
    }
}
