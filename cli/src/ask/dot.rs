//! An explanation as a Graphviz graph: a box for each site, and the proving chain in bold.

use std::{
    collections::{HashMap, HashSet},
    io::{self, Write},
};

use farreach_cluster::printable_name;
use farreach_core::{
    Length, SiteId,
    explain::{Explanation, Term, Variable},
};

use super::explain::Notation;

const GRAPH_STYLE: &str = "rankdir=LR; newrank=true; nodesep=0.7; fontname=Helvetica;";
const NODE_STYLE: &str =
    r#"shape=box, style="rounded,filled", fillcolor=white, fontname=Helvetica"#;
const EDGE_STYLE: &str = "color=gray45, fontname=Helvetica";
const SITE_STYLE: &str = r#"style="rounded,filled"; color=gray70; fillcolor=gray95;"#;
const PROOF_STYLE: &str = r##"color="#c2410c", fontcolor="#c2410c", penwidth=2.4"##;

pub fn write(
    out: &mut impl Write,
    explanation: &Explanation,
    notation: &Notation<'_>,
) -> io::Result<()> {
    let drawing = Drawing::new(explanation, notation);
    let title = quoted(&explanation.answer.to_string());
    writeln!(out, "digraph farreach {{")?;
    writeln!(out, "  {GRAPH_STYLE} label={title};")?;
    writeln!(out, "  node [{NODE_STYLE}];")?;
    writeln!(out, "  edge [{EDGE_STYLE}];")?;
    for equations in &explanation.sites {
        let site = equations.site;
        let name = quoted(&notation.site(site));
        writeln!(out, "  subgraph cluster_{site} {{")?;
        writeln!(out, "    label={name}; {SITE_STYLE}")?;
        drawing.write_variables(out, Some(site))?;
        writeln!(out, "  }}")?;
    }
    writeln!(out, "  {{")?;
    drawing.write_variables(out, None)?;
    writeln!(out, "  }}")?;
    drawing.write_terms(out)?;
    writeln!(out, "}}")
}

/// Variables that are written alike are drawn as one, so all of this goes by their labels.
#[derive(Default)]
struct Drawing {
    terms: Vec<DrawnTerm>,
    variables: Vec<DrawnVariable>,
    /// By label, an index in `variables`.
    indexes: HashMap<String, usize>,
    on_proof: HashSet<String>,
}

struct DrawnTerm {
    left: String,
    right: String,
    length: Option<Length>,
    style: &'static str,
}

struct DrawnVariable {
    label: String,
    site: Option<SiteId>,
}

impl Drawing {
    fn new(explanation: &Explanation, notation: &Notation<'_>) -> Self {
        let label = |variable: &Variable| match variable {
            Variable::Target => format!("{} reached", printable_name(notation.to)),
            _ => notation.variable(variable),
        };
        // The chain comes first, so that it is drawn whole even where a site's terms are cut short.
        let mut terms: Vec<&Term> = notation.worth_showing(&explanation.chain);
        let proof_length = terms.len();
        for equations in &explanation.sites {
            terms.extend(notation.worth_showing(&equations.terms));
        }
        let mut seen = HashSet::new();
        terms.retain(|term| seen.insert((label(&term.left), label(&term.right), term.length)));

        // A variable is drawn at the first site that defines it, and outside them all if none does.
        let mut drawing = Self::default();
        for term in &terms {
            drawing.add_variable(label(&term.left), Some(term.site));
            if term.right == Variable::Target {
                drawing.add_variable(label(&term.right), Some(term.site));
            }
        }
        for (index, term) in terms.iter().enumerate() {
            let left = label(&term.left);
            let right = label(&term.right);
            drawing.add_variable(right.clone(), None);
            let is_proof = index < proof_length;
            if is_proof {
                drawing.on_proof.extend([left.clone(), right.clone()]);
            }
            drawing.terms.push(DrawnTerm {
                left,
                right,
                length: term.length,
                style: if is_proof { PROOF_STYLE } else { "" },
            });
        }
        drawing
    }

    fn add_variable(&mut self, label: String, site: Option<SiteId>) {
        if !self.indexes.contains_key(&label) {
            self.indexes.insert(label.clone(), self.variables.len());
            self.variables.push(DrawnVariable { label, site });
        }
    }

    fn write_variables(&self, out: &mut impl Write, site: Option<SiteId>) -> io::Result<()> {
        for (index, variable) in self.variables.iter().enumerate() {
            if variable.site != site {
                continue;
            }
            let is_proof = self.on_proof.contains(&variable.label);
            let style = if is_proof { PROOF_STYLE } else { "" };
            let label = quoted(&variable.label);
            writeln!(out, "    v{index} [label={label} {style}];")?;
        }
        Ok(())
    }

    fn write_terms(&self, out: &mut impl Write) -> io::Result<()> {
        for term in &self.terms {
            let left = self.indexes[&term.left];
            let right = self.indexes[&term.right];
            let length = term.length.map(|length| length.to_string());
            let label = quoted(&length.unwrap_or_default());
            writeln!(out, "  v{left} -> v{right} [label={label} {}];", term.style)?;
        }
        Ok(())
    }
}

/// Graphviz reads both backslash escapes and HTML entities inside quotes.
fn quoted(text: &str) -> String {
    let escaped = text
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;");
    format!("\"{escaped}\"")
}
