//! `explain`: each site's equations, in the paper's notation, and the chain that solves them.

use std::io::{self, Write};

use anyhow::Result;
use farreach_cluster::{QuerySpec, SiteNames, printable_name};
use farreach_core::{
    Answer, Form, Length, SiteId,
    explain::{Equations, Explanation, Term, Variable},
};

use super::{ConditionArgs, dot, report::buffered_stdout, target::TargetArgs};
use crate::{
    Status,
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
    let conditions = args.conditions.spec();
    // A bad pattern is refused before a large graph is read.
    conditions.check()?;
    let mut cluster = args.target.open()?;
    if args.flat {
        cluster.set_form(Form::Flat);
    } else if args.reduced {
        cluster.set_form(Form::Reduced);
    }
    let query = QuerySpec::new(&args.from, &args.to).with_conditions(conditions);
    let explanation = cluster.explain(&query, args.limit)?;
    console::notices(cluster.take_notices());

    let notation = Notation {
        from: &args.from,
        to: &args.to,
        has_states: args.conditions.has_pattern(),
        sites: cluster.sites(),
    };
    let mut out = buffered_stdout();
    if args.dot {
        dot::write(&mut out, &explanation, &notation)?;
    } else {
        notation.write(&mut out, &explanation)?;
    }
    out.flush()?;
    Ok(match &explanation.answer {
        Answer::True => Status::Yes,
        Answer::False => Status::No,
        Answer::Unknown(unknown) => {
            console::notice(cluster.sites().describe(unknown));
            Status::Unknown
        }
    })
}

/// How the variables and terms of one query are written.
pub struct Notation<'a> {
    from: &'a str,
    pub to: &'a str,
    has_states: bool,
    sites: &'a SiteNames,
}

impl Notation<'_> {
    pub fn variable(&self, variable: &Variable) -> String {
        match variable {
            Variable::Source if self.has_states => {
                format!("x({}, start)", printable_name(self.from))
            }
            Variable::Source => format!("x({})", printable_name(self.from)),
            Variable::Boundary { node, state, .. } if state.is_empty() => {
                format!("x({})", printable_name(node))
            }
            Variable::Boundary { node, state, .. } => {
                format!("x({}, {})", printable_name(node), printable_name(state))
            }
            Variable::Helper(site, number) => format!("h{number}@{}", self.site(*site)),
            _ => "true".into(),
        }
    }

    pub fn site(&self, site: SiteId) -> String {
        printable_name(self.sites.name(site)).into_owned()
    }

    /// All but the terms that would read `x(v) = x(v)`. A plain query has one when its source is on
    /// the boundary, since both variables are then written alike.
    pub fn worth_showing<'t>(&self, terms: &'t [Term]) -> Vec<&'t Term> {
        let is_trivial = |term: &Term| {
            term.left == Variable::Source
                && term.right != Variable::Target
                && self.variable(&term.left) == self.variable(&term.right)
        };
        terms.iter().filter(|term| !is_trivial(term)).collect()
    }

    fn write(&self, out: &mut impl Write, explanation: &Explanation) -> io::Result<()> {
        for equations in &explanation.sites {
            self.write_site(out, equations)?;
        }
        let source = self.variable(&Variable::Source);
        match &explanation.answer {
            Answer::True => writeln!(out, "Solved by")?,
            Answer::False => writeln!(
                out,
                "No chain of terms that meets the conditions leads from {source} to the target."
            )?,
            Answer::Unknown(_) => writeln!(out, "These equations do not settle {source}.")?,
        }
        self.write_chain(out, &self.worth_showing(&explanation.chain))?;
        writeln!(out, "\n{}", explanation.answer)
    }

    fn write_site(&self, out: &mut impl Write, equations: &Equations) -> io::Result<()> {
        writeln!(
            out,
            "Site {}: {}, {}, summary of {}",
            self.site(equations.site),
            count(equations.boundary_nodes, "boundary node"),
            count(equations.helpers, "helper"),
            count(equations.summary_bytes, "byte")
        )?;
        let terms = self.worth_showing(&equations.terms);
        for equation in terms.chunk_by(|a, b| a.left == b.left) {
            let first = equation[0];
            let rights: Vec<String> = equation.iter().map(|term| self.right(term)).collect();
            let right = match first.length {
                None => rights.join(" ∨ "),
                Some(_) => format!("min({})", rights.join(", ")),
            };
            writeln!(out, "  {} = {right}", self.variable(&first.left))?;
        }
        if equations.terms.len() < equations.term_count {
            let more = count(equations.term_count - equations.terms.len(), "more term");
            writeln!(out, "  ... and {more} (see --limit)")?;
        }
        writeln!(out)
    }

    fn write_chain(&self, out: &mut impl Write, chain: &[&Term]) -> io::Result<()> {
        for term in chain {
            let relation = if term.length.is_some() { "≤" } else { "⇐" };
            writeln!(
                out,
                "  {} {relation} {}  at {}",
                self.variable(&term.left),
                self.right(term),
                self.site(term.site)
            )?;
        }
        let lengths = chain.iter().filter_map(|term| term.length);
        if let Some(total) = lengths.map(Length::billionths).reduce(u128::saturating_add) {
            writeln!(out, "  length {}", Length::from_billionths(total))?;
        }
        Ok(())
    }

    fn right(&self, term: &Term) -> String {
        match (&term.right, term.length) {
            (Variable::Target, Some(length)) => length.to_string(),
            (right, Some(length)) => format!("{} + {length}", self.variable(right)),
            (right, None) => self.variable(right),
        }
    }
}
