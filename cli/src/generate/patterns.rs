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

/// A pattern over the labels `L0` to `L{labels - 1}`, and its number of transitions.
pub fn pattern(size: Size, labels: u32, random: &mut Rng) -> (String, u32) {
    let mut chosen =
        Vec::from_iter(distinct(size.pattern_labels.min(labels).into(), labels.into(), |bound| {
            random.u64(..bound)
        }));
    random.shuffle(&mut chosen);
    // With more labels than states, a state takes any of several.
    let count = size.states as usize - 2;
    let test = |state: usize| match Vec::from_iter(
        chosen.iter().skip(state % chosen.len()).step_by(count.max(1)).map(|label| format!("L{label}")),
    ) {
        one if one.len() == 1 => one.concat(),
        several => format!("({})", several.join("|")),
    };
    let tests: Vec<String> = (0..count).map(test).collect();

    let mut best = (String::new(), u32::MAX);
    for _ in 0..TRIES {
        let mut shaper = Shaper {
            follow: vec![0; count],
            odds: [random.f64(), random.f64() / 2.0],
            random,
            tests: &tests,
        };
        let whole = shaper.part(0, count);
        let inner: u32 = shaper.follow.iter().map(|next| next.count_ones()).sum();
        let transitions =
            whole.first.count_ones() + inner + whole.last.count_ones() + u32::from(whole.nullable);
        if best.0.is_empty() || transitions.abs_diff(size.transitions()) < best.1.abs_diff(size.transitions())
        {
            best = (whole.text, transitions);
        }
        if transitions == size.transitions() {
            break;
        }
    }
    best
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
            Part { text: self.tests[start].clone(), first: 1 << start, last: 1 << start, nullable: false }
        } else {
            let middle = self.random.u32(start as u32 + 1..end as u32) as usize;
            let (left, right) = (self.part(start, middle), self.part(middle, end));
            let either = self.random.f64() < self.odds[0];
            if !either {
                self.connect(left.last, right.first);
            }
            Part {
                text: format!("({}{}{})", left.text, if either { " | " } else { " " }, right.text),
                first: left.first | if either || left.nullable { right.first } else { 0 },
                last: right.last | if either || right.nullable { left.last } else { 0 },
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
        Part { text: part.text + "*", nullable: true, ..part }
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
            let size = Size { states, transitions: None, pattern_labels: 8 };
            let (text, transitions) = pattern(size, 50, &mut Rng::with_seed(states.into()));
            let labels: HashSet<_> =
                text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
            assert_eq!((transitions, labels.len()), (2 * states, 8), "{text}");
            assert!(text.parse::<farreach_core::NodePattern>().is_ok());
        }
        // One state that loops has the paper's three transitions, and a fourth for the empty word.
        assert_eq!(
            pattern(Size { states: 3, transitions: Some(4), pattern_labels: 1 }, 1, &mut Rng::with_seed(0)),
            ("L0*".into(), 4)
        );
    }
}
