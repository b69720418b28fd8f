//! `explain`: each site's equations, in the paper's notation, and the chain that solves them.

use std::io::{self, Write};

use anyhow::{Result, anyhow};
use farreach_core::{
    Answer, Form, Length, Query,
    explain::{Equations, Explanation, Term, Variable},
};

use super::{
    conditions::{Compiler, ConditionArgs},
    dot,
    report::Report,
    target::TargetArgs,
};
use crate::{
    Status,
    connect::SiteNames,
    console::{self, count},
};

#[derive(clap::Args)]
pub struct ExplainArgs {
    #[command(flatten)]
    target: TargetArgs,

    /// The node that the walk starts at
    #[arg(allow_negative_numbers = true, help_heading = None)]
    from: String,

    /// The node that it ends at
    #[arg(allow_negative_numbers = true, help_heading = None)]
    to: String,

    /// Ask for the paper's form, over boundary nodes only [default: whichever form is smaller]
    #[arg(long, help_heading = None)]
    flat: bool,

    /// Ask for the reduced form, with helper variables
    #[arg(long, conflicts_with = "flat", help_heading = None)]
    reduced: bool,

    /// Print the dependency graph for Graphviz
    #[arg(long, help_heading = None)]
    dot: bool,

    /// The most terms to show of each site
    #[arg(long, value_name = "N", default_value_t = 200, help_heading = None)]
    limit: usize,

    #[command(flatten)]
    conditions: ConditionArgs,
}

pub fn explain(args: &ExplainArgs) -> Result<Status> {
    let conditions = Compiler::default()
        .compile(&args.conditions)
        .map_err(anyhow::Error::msg)?;
    let mut target = args.target.open()?;
    target
        .cluster
        .coordinator
        .set_form(match (args.flat, args.reduced) {
            (true, _) => Form::Flat,
            (_, true) => Form::Reduced,
            _ => Form::Smaller,
        });
    let explanation = target.cluster.coordinator.explain(
        &Query::new(&args.from, &args.to).with_conditions(conditions.clone()),
        args.limit,
    );
    let explanation = explanation.map_err(|error| anyhow!(target.describe_error(&error)))?;
    target.remark_on(&conditions, args.conditions.weighted);

    let has_states = args.conditions.via.is_some() || args.conditions.edges.is_some();
    let notation = Notation {
        from: &args.from,
        to: &args.to,
        has_states,
        sites: &target.cluster.sites,
    };
    let mut out = Report::new(false).out;
    if args.dot {
        dot::write(&mut out, &explanation, &notation)
    } else {
        notation.write(&mut out, &explanation)
    }?;
    out.flush()?;
    Ok(match &explanation.answer {
        Answer::True => Status::Yes,
        Answer::False => Status::No,
        Answer::Unknown(unknown) => {
            console::notice(target.cluster.sites.describe(unknown));
            Status::Unknown
        }
    })
}

pub struct Notation<'a> {
    pub from: &'a str,
    pub to: &'a str,
    has_states: bool,
    pub sites: &'a SiteNames,
}

impl Notation<'_> {
    fn write(&self, out: &mut impl Write, explanation: &Explanation) -> io::Result<()> {
        for site in &explanation.sites {
            self.write_site(out, site)?;
        }
        let chain: Vec<&Term> = explanation
            .chain
            .iter()
            .filter(|term| !self.is_trivial(term))
            .collect();
        match &explanation.answer {
            Answer::True => writeln!(out, "Solved by")?,
            Answer::False => writeln!(
                out,
                "No chain of terms that meets the conditions leads from {} to the target.",
                self.variable(&Variable::Source)
            )?,
            Answer::Unknown(_) => writeln!(
                out,
                "These equations do not settle {}.",
                self.variable(&Variable::Source)
            )?,
        }
        for term in &chain {
            let relation = if term.length.is_some() { "≤" } else { "⇐" };
            let site = console::plain(self.sites.name(term.site));
            writeln!(
                out,
                "  {} {relation} {}  at {site}",
                self.variable(&term.left),
                self.right(term)
            )?;
        }
        if let Some(total) = chain
            .iter()
            .filter_map(|term| term.length)
            .map(Length::billionths)
            .reduce(u128::saturating_add)
        {
            writeln!(out, "  length {}", Length::from_billionths(total))?;
        }
        writeln!(out, "\n{}", explanation.answer)
    }

    fn write_site(&self, out: &mut impl Write, site: &Equations) -> io::Result<()> {
        let (name, boundary) = (
            console::plain(self.sites.name(site.site)),
            count(site.boundary_nodes, "boundary node"),
        );
        writeln!(
            out,
            "Site {name}: {boundary}, {}, summary of {}",
            count(site.helpers, "helper"),
            count(site.summary_bytes, "byte")
        )?;
        let terms: Vec<&Term> = site
            .terms
            .iter()
            .filter(|term| !self.is_trivial(term))
            .collect();
        for equation in terms.chunk_by(|a, b| a.left == b.left) {
            let rights: Vec<String> = equation.iter().map(|term| self.right(term)).collect();
            let right = match equation[0].length {
                None => rights.join(" ∨ "),
                Some(_) => format!("min({})", rights.join(", ")),
            };
            writeln!(out, "  {} = {right}", self.variable(&equation[0].left))?;
        }
        if site.terms.len() < site.term_count {
            writeln!(
                out,
                "  ... and {} (see --limit)",
                count(site.term_count - site.terms.len(), "more term")
            )?;
        }
        writeln!(out)
    }

    /// In a plain query, a source on the boundary is its own variable.
    pub fn is_trivial(&self, term: &Term) -> bool {
        term.right != Variable::Target
            && term.left == Variable::Source
            && self.variable(&term.left) == self.variable(&term.right)
    }

    fn right(&self, term: &Term) -> String {
        match (&term.right, term.length) {
            (Variable::Target, Some(length)) => length.to_string(),
            (right, Some(length)) => format!("{} + {length}", self.variable(right)),
            (right, None) => self.variable(right),
        }
    }

    pub fn variable(&self, variable: &Variable) -> String {
        match variable {
            Variable::Source => {
                format!(
                    "x({}{})",
                    console::plain(self.from),
                    if self.has_states { ", start" } else { "" }
                )
            }
            Variable::Boundary { node, state, .. } if state.is_empty() => {
                format!("x({})", console::plain(node))
            }
            Variable::Boundary { node, state, .. } => {
                format!("x({}, {})", console::plain(node), console::plain(state))
            }
            Variable::Helper(site, number) => {
                format!("h{number}@{}", console::plain(self.sites.name(*site)))
            }
            _ => "true".into(),
        }
    }
}
