//! Regular patterns over node labels and edge labels, and the automata that they become.

mod automaton;
mod build;
mod draft;
mod lex;
mod parse;

use alloc::{string::String, vec::Vec};
use core::{fmt, ops::Range, str::FromStr};

use crate::base::{LimitExceeded, Limits, Shared};
pub(crate) use automaton::{Automaton, SetId, StateId, TestId};

/// A pattern over the labels of a walk's interior nodes, such as `DB* | HR*`. Cheap to clone.
///
/// | pattern | matches |
/// |---|---|
/// | `A`, `"two words"`, `<http://an/iri>` | a node that has this label |
/// | `_` | any node |
/// | `!A`, `!(A\|B)` | one that has none of these labels |
/// | `A B` or `A/B`; `A \| B` | one and then the other; either |
/// | `A*`, `A+`, `A?`, `A{2}`, `A{2,}`, `A{2,5}` | repeats |
/// | `()` | the empty word |
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NodePattern(Shared<Compiled>);

/// A pattern over the labels of a walk's edges, such as `knows+/^worksAt`. Cheap to clone.
///
/// It is written as a [`NodePattern`] is, and `^p` crosses an edge backwards.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EdgePattern(Shared<Compiled>);

/// What a pattern's labels are on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Over {
    Nodes,
    Edges,
}

#[derive(PartialEq, Eq)]
struct Compiled {
    text: String,
    /// The automaton as it travels.
    encoded: Vec<u8>,
}

impl Compiled {
    fn new(text: &str, over: Over, limits: &Limits) -> Result<Shared<Self>, PatternError> {
        let mut encoded = Vec::new();
        parse::parse(text, over, limits)?.encode(&mut encoded);
        Ok(Shared::new(Self {
            text: text.into(),
            encoded,
        }))
    }
}

impl fmt::Debug for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

impl NodePattern {
    /// Compiles a pattern. `str::parse` does the same under the default limits.
    pub fn new(text: &str, limits: &Limits) -> Result<Self, PatternError> {
        Compiled::new(text, Over::Nodes, limits).map(Self)
    }

    pub(super) fn encoded(&self) -> &[u8] {
        &self.0.encoded
    }
}

impl EdgePattern {
    /// Compiles a pattern. `str::parse` does the same under the default limits.
    pub fn new(text: &str, limits: &Limits) -> Result<Self, PatternError> {
        Compiled::new(text, Over::Edges, limits).map(Self)
    }

    pub(super) fn encoded(&self) -> &[u8] {
        &self.0.encoded
    }
}

impl FromStr for NodePattern {
    type Err = PatternError;

    fn from_str(text: &str) -> Result<Self, PatternError> {
        Self::new(text, &Limits::default())
    }
}

impl FromStr for EdgePattern {
    type Err = PatternError;

    fn from_str(text: &str) -> Result<Self, PatternError> {
        Self::new(text, &Limits::default())
    }
}

/// What is wrong with a pattern, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}")]
pub struct PatternError {
    problem: Problem,
    span: Range<usize>,
}

impl PatternError {
    /// The bytes of the pattern that are at fault. Empty where something is missing at the end.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The limit that the pattern is past, if that is what is wrong.
    pub fn limit(&self) -> Option<LimitExceeded> {
        match self.problem {
            Problem::Limit(limit) => Some(limit),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
enum Problem {
    #[error("expected a label, `_`, `!` or `(`")]
    ExpectedStep,
    #[error("expected a label")]
    ExpectedLabel,
    #[error("expected `|` or `)`")]
    ExpectedBarOrClose,
    #[error("this character has no meaning here; put a label that has it in double quotes")]
    Character,
    #[error("this `{0}` is never closed")]
    Unclosed(char),
    #[error("this `)` closes nothing")]
    Unopened,
    #[error("only `\\\"` and `\\\\` are escapes")]
    Escape,
    #[error("a label cannot be empty")]
    EmptyLabel,
    #[error("a repeat is written {{m}}, {{m,}} or {{m,n}}")]
    Repeat,
    #[error("the repeat's lower bound is above its upper bound")]
    RepeatOrder,
    #[error("`^` crosses an edge backwards, so it belongs in an edge pattern only")]
    Inverse,
    #[error("{0}")]
    Limit(LimitExceeded),
}

impl Problem {
    fn at(self, span: Range<usize>) -> PatternError {
        PatternError {
            problem: self,
            span,
        }
    }
}

#[cfg(test)]
mod tests;
