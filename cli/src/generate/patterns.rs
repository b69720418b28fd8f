//! Random patterns of a given size. The size is that of the paper's query automaton, which has a
//! state for each label in the pattern, a start state and a final one.

use fastrand::Rng;

use super::edges::distinct;

/// Shapes tried in search of one with the right number of transitions.
const TRIES: usize = 2_000;

/// The size of a pattern.
#[derive(clap::Args, Clone, Copy, Debug)]
pub struct Size {
    /// States of each pattern's automaton, the start and the final one included
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u32).range(3..=64))]
    pub states: u32,

    /// Its transitions [default: twice the states]
    #[arg(long, value_name = "N")]
    pub transitions: Option<u32>,

    /// The labels that it mentions, if there are so many
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    pub pattern_labels: u32,
}

impl Size {
    pub(super) fn transitions(self) -> u32 {
        self.transitions.unwrap_or(2 * self.states)
    }
}

/// A pattern and its automaton. Sets of states are bit masks, without the start and the final state.
pub struct Shape {
    pub text: String,
    /// Per state, the numbers of the labels that it takes.
    #[cfg_attr(
        not(feature = "unstable"),
        expect(dead_code, reason = "the benchmarks read it")
    )]
    pub tests: Vec<Vec<u32>>,
    pub first: u64,
    pub follow: Vec<u64>,
    pub last: u64,
    pub nullable: bool,
}

impl Shape {
    pub(super) fn transitions(&self) -> u32 {
        self.follow
            .iter()
            .chain([&self.first, &self.last])
            .map(|states| states.count_ones())
            .sum::<u32>()
            + u32::from(self.nullable)
    }
}

/// A pattern over the labels `L0` to `L{labels - 1}`, as near to the size as could be found.
pub fn pattern(size: Size, labels: u32, random: &mut Rng) -> Shape {
    let mut chosen = Vec::from_iter(distinct(
        size.pattern_labels.min(labels).into(),
        labels.into(),
        |bound| random.u64(..bound),
    ));
    random.shuffle(&mut chosen);
    // With more labels than states, a state takes any of several.
    let count = size.states as usize - 2;
    let test = |state: usize| {
        chosen
            .iter()
            .skip(state % chosen.len())
            .step_by(count)
            .map(|&label| label as u32)
            .collect()
    };
    let tests: Vec<Vec<u32>> = (0..count).map(test).collect();
    let texts = tests.iter().map(|test| {
        match Vec::from_iter(test.iter().map(|label| format!("L{label}"))) {
            one if one.len() == 1 => one.concat(),
            several => format!("({})", several.join("|")),
        }
    });
    let texts: Vec<String> = texts.collect();

    let mut draw = || {
        let mut shaper = Shaper {
            follow: vec![0; count],
            odds: [random.f64(), random.f64() / 2.0],
            random,
            tests: &texts,
        };
        let Part {
            text,
            first,
            last,
            nullable,
        } = shaper.part(0, count);
        Shape {
            text,
            tests: Vec::new(),
            first,
            follow: shaper.follow,
            last,
            nullable,
        }
    };
    let (mut best, miss) = (draw(), |shape: &Shape| {
        shape.transitions().abs_diff(size.transitions())
    });
    for _ in 0..TRIES {
        if miss(&best) > 0 {
            best = std::cmp::min_by_key(best, draw(), miss);
        }
    }
    Shape { tests, ..best }
}

struct Shaper<'a> {
    tests: &'a [String],
    /// Per state, a bit for each that may follow it.
    follow: Vec<u64>,
    /// The chances of an alternative and of a star.
    odds: [f64; 2],
    random: &'a mut Rng,
}

struct Part {
    text: String,
    first: u64,
    last: u64,
    nullable: bool,
}

impl Shaper<'_> {
    /// A pattern over the states from `start` to `end`. There are at most 62, which bounds the depth.
    fn part(&mut self, start: usize, end: usize) -> Part {
        let part = if end - start == 1 {
            Part {
                text: self.tests[start].clone(),
                first: 1 << start,
                last: 1 << start,
                nullable: false,
            }
        } else {
            let middle = self.random.u32(start as u32 + 1..end as u32) as usize;
            let (left, right) = (self.part(start, middle), self.part(middle, end));
            let either = self.random.f64() < self.odds[0];
            if !either {
                self.connect(left.last, right.first);
            }
            Part {
                text: format!(
                    "({}{}{})",
                    left.text,
                    if either { " | " } else { " " },
                    right.text
                ),
                first: left.first
                    | if either || left.nullable {
                        right.first
                    } else {
                        0
                    },
                last: right.last
                    | if either || right.nullable {
                        left.last
                    } else {
                        0
                    },
                nullable: if either {
                    left.nullable || right.nullable
                } else {
                    left.nullable && right.nullable
                },
            }
        };
        if self.random.f64() >= self.odds[1] {
            return part;
        }
        self.connect(part.last, part.first);
        Part {
            text: part.text + "*",
            nullable: true,
            ..part
        }
    }

    fn connect(&mut self, from: u64, to: u64) {
        self.follow
            .iter_mut()
            .enumerate()
            .filter(|(state, _)| from >> state & 1 != 0)
            .for_each(|(_, next)| *next |= to);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn patterns_have_the_size_asked_for() {
        for states in 4..=18 {
            let size = Size {
                states,
                transitions: None,
                pattern_labels: 8,
            };
            let shape = pattern(size, 50, &mut Rng::with_seed(states.into()));
            let (text, transitions) = (&shape.text, shape.transitions());
            let labels: HashSet<_> = text
                .split(|c: char| !c.is_alphanumeric())
                .filter(|word| !word.is_empty())
                .collect();
            assert_eq!((transitions, labels.len()), (2 * states, 8), "{text}");
            assert!(text.parse::<farreach_core::NodePattern>().is_ok());
        }
        // One state that loops has the paper's three transitions, and a fourth for the empty word.
        assert_eq!(
            pattern(
                Size {
                    states: 3,
                    transitions: Some(4),
                    pattern_labels: 1
                },
                1,
                &mut Rng::with_seed(0)
            )
            .text,
            "L0*"
        );
    }
}
