//! Patterns as trees, matched by Antimirov's partial derivatives.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Pattern {
    Empty,
    Any,
    Label(String),
    /// Labels to avoid, each with whether it is written `^label`.
    Not(Vec<(String, bool)>),
    Inverse(Box<Pattern>),
    Sequence(Vec<Pattern>),
    Either(Vec<Pattern>),
    /// At least so many times, and at most so many if there is a most.
    Repeat(Box<Pattern>, u32, Option<u32>),
}

/// What is left of a pattern: its parts in order, each with whether it is under a `^`.
pub type Rest = Vec<(Pattern, bool)>;

impl Pattern {
    pub fn anything() -> Self {
        Self::Repeat(Box::new(Self::Any), 0, None)
    }

    pub fn start(&self) -> Rest {
        vec![(self.clone(), false)]
    }

    /// Whether it matches the empty word.
    fn nullable(&self) -> bool {
        match self {
            Self::Empty => true,
            Self::Any | Self::Label(_) | Self::Not(_) => false,
            Self::Inverse(inner) => inner.nullable(),
            Self::Sequence(parts) => parts.iter().all(Self::nullable),
            Self::Either(parts) => parts.iter().any(Self::nullable),
            Self::Repeat(inner, least, _) => *least == 0 || inner.nullable(),
        }
    }

    /// Everything that can be left of this part after the step. `flipped` says that it is under a `^`.
    fn after(&self, flipped: bool, labels: &[String], backward: bool) -> Vec<Rest> {
        // A part that takes the step is used up. One that does not leaves no way on.
        let done_if = |matches: bool| {
            if matches {
                vec![Vec::new()]
            } else {
                Vec::new()
            }
        };
        match self {
            Self::Empty => Vec::new(),
            Self::Any => done_if(backward == flipped),
            Self::Label(label) => done_if(backward == flipped && labels.contains(label)),
            Self::Not(avoided) => {
                // As in SPARQL, a negated set goes only in the directions that it mentions.
                let mut this_way = Vec::new();
                for (label, inverse) in avoided {
                    if (*inverse != flipped) == backward {
                        this_way.push(label);
                    }
                }
                let is_avoided = labels.iter().any(|label| this_way.contains(&label));
                done_if(!this_way.is_empty() && !is_avoided)
            }
            Self::Inverse(inner) => inner.after(!flipped, labels, backward),
            Self::Either(parts) => parts
                .iter()
                .flat_map(|part| part.after(flipped, labels, backward))
                .collect(),
            Self::Sequence(parts) => {
                let mut rest: Rest = parts.iter().map(|part| (part.clone(), flipped)).collect();
                if flipped {
                    rest.reverse();
                }
                after(&rest, labels, backward)
            }
            Self::Repeat(_, _, Some(0)) => Vec::new(),
            Self::Repeat(inner, least, most) => {
                // The step begins one round. The rest of that is followed by one round fewer.
                let least = least.saturating_sub(1);
                let most = most.map(|most| most - 1);
                let mut rests = inner.after(flipped, labels, backward);
                for rest in &mut rests {
                    rest.push((Self::Repeat(inner.clone(), least, most), flipped));
                }
                rests
            }
        }
    }
}

/// Whether a walk may end with this left.
pub fn accepts(rest: &[(Pattern, bool)]) -> bool {
    rest.iter().all(|(part, _)| part.nullable())
}

/// Everything that can be left after one step with these labels.
pub fn after(rest: &[(Pattern, bool)], labels: &[String], backward: bool) -> Vec<Rest> {
    let Some(((first, flipped), tail)) = rest.split_first() else {
        return Vec::new();
    };
    let mut rests: Vec<Rest> = first
        .after(*flipped, labels, backward)
        .into_iter()
        .map(|head| [&head, tail].concat())
        .collect();
    if first.nullable() {
        rests.extend(after(tail, labels, backward));
    }
    rests.sort();
    rests.dedup();
    rests
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |parts: &[Self], by| {
            parts
                .iter()
                .map(Self::to_string)
                .collect::<Vec<_>>()
                .join(by)
        };
        match self {
            Self::Empty => write!(f, "()"),
            Self::Any => write!(f, "_"),
            Self::Label(label) => write!(f, "{label}"),
            Self::Not(labels) => {
                let labels: Vec<_> = labels
                    .iter()
                    .map(|(label, inverse)| format!("{}{label}", if *inverse { "^" } else { "" }))
                    .collect();
                write!(f, "!({})", labels.join("|"))
            }
            Self::Inverse(inner) => write!(f, "(^({inner}))"),
            Self::Sequence(parts) => write!(f, "({})", joined(parts, " ")),
            Self::Either(parts) => write!(f, "({})", joined(parts, " | ")),
            Self::Repeat(inner, 0, None) => write!(f, "{inner}*"),
            Self::Repeat(inner, 1, None) => write!(f, "{inner}+"),
            Self::Repeat(inner, 0, Some(1)) => write!(f, "{inner}?"),
            Self::Repeat(inner, least, None) => write!(f, "{inner}{{{least},}}"),
            Self::Repeat(inner, least, Some(most)) => write!(f, "{inner}{{{least},{most}}}"),
        }
    }
}
