//! From conditions as text to the engine's, with each pattern compiled once.

use std::{collections::HashMap, ops::Range, str::FromStr};

use farreach_core::{Conditions, EdgePattern, NodePattern, PatternError};
use unicode_width::UnicodeWidthStr;

use super::{BadQuery, ConditionSpec, QueryFlaw};

/// Compiled patterns of each kind kept at once. A stream with more than this compiles some again.
const REMEMBERED: usize = 1024;

#[derive(Default)]
pub struct Compiler {
    via: HashMap<String, Result<NodePattern, BadQuery>>,
    edges: HashMap<String, Result<EdgePattern, BadQuery>>,
}

#[derive(Clone)]
pub struct CompiledConditions {
    pub conditions: Conditions,
    pub is_weighted: bool,
}

impl Compiler {
    pub fn compile(&mut self, spec: &ConditionSpec) -> Result<CompiledConditions, BadQuery> {
        let mut conditions = Conditions::new();
        if spec.is_weighted() {
            conditions = conditions.weighted();
        }
        if let Some(bound) = spec.within {
            conditions = conditions.within(bound);
        }
        if let Some(text) = &spec.via {
            conditions = conditions.via(pattern(&mut self.via, "via", text)?);
        }
        if let Some(text) = &spec.edges {
            conditions = conditions.edges(pattern(&mut self.edges, "edges", text)?);
        }
        Ok(CompiledConditions {
            conditions,
            is_weighted: spec.is_weighted(),
        })
    }
}

fn pattern<P>(
    known: &mut HashMap<String, Result<P, BadQuery>>,
    key: &'static str,
    text: &str,
) -> Result<P, BadQuery>
where
    P: FromStr<Err = PatternError> + Clone,
{
    if let Some(pattern) = known.get(text) {
        return pattern.clone();
    }
    if known.len() == REMEMBERED {
        known.clear();
    }
    let pattern = text.parse().map_err(|error: PatternError| {
        BadQuery::from(QueryFlaw::Pattern {
            key,
            underlined: underline(text, error.span()),
            error,
        })
    });
    known.insert(text.into(), pattern.clone());
    pattern
}

/// The pattern around `span`, and under it a line that marks the span.
fn underline(text: &str, span: Range<usize>) -> String {
    /// The most characters shown before the span, of it, and after those.
    const SHOWN: usize = 60;

    let head = &text[..span.start];
    let skipped = head.chars().count().saturating_sub(SHOWN);
    let before = visible(head.chars().skip(skipped));
    let marked_count = text[span.clone()].chars().count().min(SHOWN);
    let mut tail = text[span.start..].chars();
    let marked = visible(tail.by_ref().take(marked_count));
    let after = visible(tail.take(SHOWN));

    let indent = " ".repeat(before.width());
    let marks = "^".repeat(marked.width().max(1));
    format!("  {before}{marked}{after}\n  {indent}{marks}")
}

fn visible(characters: impl Iterator<Item = char>) -> String {
    characters
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect()
}
