//! The flags that put conditions on a walk.

use farreach_cluster::{ConditionSpec, parse_bound};
use farreach_core::Length;

#[derive(clap::Args)]
#[command(next_help_heading = "Conditions, which all hold of one walk")]
pub struct ConditionArgs {
    /// At most N edges, or with --weighted a total weight of at most N
    #[arg(long, value_name = "N", value_parser = bound, allow_negative_numbers = true)]
    within: Option<Length>,

    /// Measure a walk by the sum of its edges' weights
    #[arg(long)]
    weighted: bool,

    /// The labels of the nodes between the ends must match
    #[arg(long, value_name = "PATTERN")]
    via: Option<String>,

    /// The labels of the edges must match
    #[arg(long, value_name = "PATTERN")]
    edges: Option<String>,
}

impl ConditionArgs {
    pub fn spec(&self) -> ConditionSpec {
        let mut spec = ConditionSpec::new();
        if let Some(bound) = self.within {
            spec = spec.within(bound);
        }
        if self.weighted {
            spec = spec.weighted();
        }
        if let Some(pattern) = &self.via {
            spec = spec.via(pattern);
        }
        if let Some(pattern) = &self.edges {
            spec = spec.edges(pattern);
        }
        spec
    }

    pub fn has_pattern(&self) -> bool {
        self.via.is_some() || self.edges.is_some()
    }
}

fn bound(text: &str) -> Result<Length, String> {
    parse_bound(text).map_err(|error| format!("it is {error}"))
}
