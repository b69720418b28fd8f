//! An explanation as a Graphviz graph: a cluster per site, and the proving chain in bold.

use std::{
    collections::{HashMap, HashSet},
    io::{self, Write},
};

use farreach_core::explain::{Explanation, Term, Variable};

use super::explain::Notation;
use crate::console;

const PROOF: &str = r##"color="#c2410c", fontcolor="#c2410c", penwidth=2.4"##;

pub fn write(
    out: &mut impl Write,
    explanation: &Explanation,
    notation: &Notation<'_>,
) -> io::Result<()> {
    let label = |variable: &Variable| match variable {
        Variable::Target => format!("{} reached", console::plain(notation.to)),
        _ => notation.variable(variable),
    };
    // The chain comes first, so that it is drawn whole even where a site's terms are cut short.
    let all = explanation
        .chain
        .iter()
        .chain(explanation.sites.iter().flat_map(|site| &site.terms));
    let mut drawn = HashSet::new();
    let terms: Vec<&Term> = all
        .filter(|term| {
            !notation.is_trivial(term)
                && drawn.insert((label(&term.left), label(&term.right), term.length))
        })
        .collect();
    let proof_length = explanation
        .chain
        .iter()
        .filter(|term| !notation.is_trivial(term))
        .count()
        .min(terms.len());
    let on_proof: HashSet<String> = terms[..proof_length]
        .iter()
        .flat_map(|term| [label(&term.left), label(&term.right)])
        .collect();

    // A variable is drawn at the first site that defines it, and outside them all if none does.
    let defined = terms.iter().flat_map(|term| {
        [
            Some(&term.left),
            Some(&term.right).filter(|right| **right == Variable::Target),
        ]
        .map(|own| Some((own?, Some(term.site))))
    });
    let (mut numbers, mut nodes) = (HashMap::new(), Vec::new());
    for (variable, site) in defined
        .flatten()
        .chain(terms.iter().map(|term| (&term.right, None)))
    {
        numbers.entry(label(variable)).or_insert_with_key(|label| {
            nodes.push((label.clone(), site));
            nodes.len() - 1
        });
    }

    writeln!(
        out,
        "digraph farreach {{\n  rankdir=LR; newrank=true; nodesep=0.7; fontname=Helvetica; label={};",
        quoted(&explanation.answer.to_string())
    )?;
    writeln!(
        out,
        "  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica];"
    )?;
    writeln!(out, "  edge [color=gray45, fontname=Helvetica];")?;
    for site in explanation
        .sites
        .iter()
        .map(|site| Some(site.site))
        .chain([None])
    {
        match site {
            Some(site) => {
                let name = quoted(&console::plain(notation.sites.name(site)));
                writeln!(
                    out,
                    "  subgraph cluster_{site} {{\n    label={name}; style=\"rounded,filled\"; color=gray70; fillcolor=gray95;"
                )?;
            }
            None => writeln!(out, "  {{")?,
        }
        for (number, (label, _)) in nodes.iter().enumerate().filter(|(_, node)| node.1 == site) {
            writeln!(
                out,
                "    v{number} [label={} {}];",
                quoted(label),
                if on_proof.contains(label) { PROOF } else { "" }
            )?;
        }
        writeln!(out, "  }}")?;
    }
    for (index, term) in terms.iter().enumerate() {
        let length = quoted(
            &term
                .length
                .map_or(String::new(), |length| length.to_string()),
        );
        let (left, right) = (numbers[&label(&term.left)], numbers[&label(&term.right)]);
        writeln!(
            out,
            "  v{left} -> v{right} [label={length} {}];",
            if index < proof_length { PROOF } else { "" }
        )?;
    }
    writeln!(out, "}}")
}

/// Graphviz reads both backslash escapes and HTML entities inside quotes.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
    )
}
