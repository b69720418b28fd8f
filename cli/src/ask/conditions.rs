//! Conditions as the user writes them, and their compiled form.

use std::{collections::HashMap, str::FromStr};

use farreach_core::{Conditions, EdgePattern, Length, LengthError, NodePattern, PatternError};

/// Compiled patterns kept at once. A stream with more than this compiles some again.
const REMEMBERED: usize = 1024;

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Conditions, which all hold of one walk")]
pub struct ConditionArgs {
    /// At most N edges, or with --weighted a total weight of at most N
    #[arg(long, value_name = "N", value_parser = bound, allow_negative_numbers = true)]
    pub within: Option<Length>,

    /// Measure a walk by the sum of its edges' weights
    #[arg(long)]
    pub weighted: bool,

    /// The labels of the nodes between the ends must match
    #[arg(long, value_name = "PATTERN")]
    pub via: Option<String>,

    /// The labels of the edges must match
    #[arg(long, value_name = "PATTERN")]
    pub edges: Option<String>,
}

fn bound(text: &str) -> Result<Length, String> {
    match text.parse() {
        Ok(bound) | Err(LengthError::TooPrecise { floor: bound, .. }) => Ok(bound),
        Err(error) => Err(format!("it is {error}")),
    }
}

/// Compiles each pattern once.
#[derive(Default)]
pub struct Compiler {
    via: HashMap<String, Result<NodePattern, String>>,
    edges: HashMap<String, Result<EdgePattern, String>>,
}

impl Compiler {
    pub fn compile(&mut self, args: &ConditionArgs) -> Result<Conditions, String> {
        let mut conditions = if args.weighted {
            Conditions::new().weighted()
        } else {
            Conditions::new()
        };
        if let Some(bound) = args.within {
            conditions = conditions.within(bound);
        }
        if let Some(text) = &args.via {
            conditions = conditions.via(pattern(&mut self.via, "via", text)?);
        }
        if let Some(text) = &args.edges {
            conditions = conditions.edges(pattern(&mut self.edges, "edges", text)?);
        }
        Ok(conditions)
    }
}

fn pattern<P>(
    known: &mut HashMap<String, Result<P, String>>,
    kind: &str,
    text: &str,
) -> Result<P, String>
where
    P: FromStr<Err = PatternError> + Clone,
{
    if let Some(pattern) = known.get(text) {
        return pattern.clone();
    }
    if known.len() == REMEMBERED {
        known.clear();
    }
    let pattern = text
        .parse()
        .map_err(|error| format!("bad {kind} pattern: {error}\n{}", underline(text, &error)));
    known.insert(text.into(), pattern.clone());
    pattern
}

/// The pattern around the error, and under it a line that marks the error's place.
fn underline(text: &str, error: &PatternError) -> String {
    const AROUND: usize = 60;
    let span = error.span();
    let visible = |c: char| if c.is_control() { ' ' } else { c };
    let skipped = text[..span.start].chars().count().saturating_sub(AROUND);
    let before: String = text[..span.start]
        .chars()
        .skip(skipped)
        .map(visible)
        .collect();
    let marked: String = text[span.clone()]
        .chars()
        .take(AROUND)
        .map(visible)
        .collect();
    let after: String = text[span.start..]
        .chars()
        .skip(marked.chars().count())
        .take(AROUND)
        .map(visible)
        .collect();
    let width = unicode_width::UnicodeWidthStr::width;
    format!(
        "  {before}{marked}{after}\n  {}{}",
        " ".repeat(width(before.as_str())),
        "^".repeat(width(marked.as_str()).max(1))
    )
}
