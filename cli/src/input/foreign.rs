//! Recognises text formats that are not tables, most of which would read as a table of wrong edges.

use super::fields::Separator;
use super::is_digits;
use super::sample::Sample;

/// The name of the file's format, if it is one of these. What it holds counts before what it is called.
pub(super) fn recognise(sample: &Sample, extension: &str) -> Option<&'static str> {
    let lines: Vec<_> = sample.row_lines().map(|line| line.text.trim()).collect();
    let first = lines.first().map(|line| line.to_lowercase()).unwrap_or_default();
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| first.starts_with(prefix));
    let is_banner = |line: &str| line.to_lowercase().starts_with("%%matrixmarket");
    Some(match extension {
        _ if sample.marked_lines().any(|line| is_banner(&line.text)) => "Matrix Market",
        _ if is_dimacs(&lines) => "DIMACS",
        _ if starts(&["<?xml", "<graphml", "<gexf", "<!--", "<!doctype", "<html"]) => "GraphML or other XML",
        _ if starts(&["@prefix", "@base"]) || is_rdf(&first) => "RDF",
        _ if starts(&["{\"", "{ \"", "[{", "[[", "[\""]) || first == "{" || first == "[" => "JSON",
        _ if starts(&["digraph", "graph", "strict "]) && first.contains('{') => "Graphviz",
        _ if starts(&["graph [", "creator \""]) => "GML",
        _ if starts(&["*vertices", "*network"]) => "Pajek",
        _ if is_metis(sample, matches!(extension, "graph" | "mgraph" | "metis")) => "METIS",
        "mtx" => "Matrix Market",
        "gr" | "dimacs" => "DIMACS",
        "graphml" | "gexf" => "GraphML or other XML",
        "nt" | "nq" | "ttl" | "n3" | "rdf" => "RDF",
        "dot" | "gv" => "Graphviz",
        "gml" => "GML",
        _ => return None,
    })
}

/// Some published files lack the problem line, and have only arcs.
fn is_dimacs(lines: &[&str]) -> bool {
    let words = |line: &&str| line.split_whitespace().take(5).map(String::from).collect::<Vec<_>>();
    let rows: Vec<_> =
        lines.iter().map(words).filter(|row| row.first().is_some_and(|tag| tag != "c")).collect();
    let is = |tag, row: &Vec<String>| row.len() == 4 && row[0] == tag && is_digits(&row[2]);
    let is_arc = |row| is("a", row) && is_digits(&row[1]);
    rows.first().is_some_and(|first| is("p", first) || rows.iter().all(is_arc))
}

fn is_rdf(line: &str) -> bool {
    let is_directive =
        (line.starts_with("prefix ") && line.contains(": <")) || line.starts_with("base <http");
    let has_subject = line.starts_with('<') || line.starts_with("_:");
    let ends = line.ends_with(['.', ';']) || line.contains(" . #");
    is_directive || (has_subject && ends && line.matches('>').count() > usize::from(line.starts_with('<')))
}

/// A METIS file has its counts of nodes and edges, then each node's neighbours, numbered from 1.
fn is_metis(sample: &Sample, named_so: bool) -> bool {
    let numbers = |fields: Vec<String>| fields.iter().map(|field| field.parse().ok()).collect();
    let rows: Option<Vec<Vec<u64>>> =
        sample.rows(Separator::Spaces).into_iter().map(|row| numbers(row.fields)).collect();
    let Some((counts, rows)) = rows.as_deref().and_then(<[_]>::split_first) else { return false };
    let &[nodes, edges, ref options @ ..] = &counts[..] else { return false };
    if options.len() > 2 || nodes < rows.len() as u64 || rows.is_empty() {
        return false;
    }
    let ragged = rows.iter().any(|row| row.len() != rows[0].len());
    if !options.is_empty() {
        // Weights stand among the neighbours, so only the shape can be checked.
        let is_flags = options[0].to_string().trim_matches(['0', '1']).is_empty() && options[0] <= 111;
        return is_flags && (named_so || (ragged && rows.iter().any(|row| row.len() > 4)));
    }
    let ends = rows.iter().flatten().count() as u64;
    let in_range = rows.iter().flatten().all(|node| (1..=nodes).contains(node));
    let adds_up = if sample.is_whole { ends / 2 == edges } else { ends / 2 <= edges };
    in_range && adds_up && (named_so || rows.iter().any(|row| row.len() != 2))
}
