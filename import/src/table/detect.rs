//! Recognises text formats that are not tables, most of which would read as a table of wrong edges.

use std::collections::BTreeSet;

use super::roles::{EDGES, LABELS, SITES};
use super::sample::Sample;
use crate::error::Result;
use crate::text::fields::Separator;
use crate::text::source::{CHUNK_BYTES, Source, extension};
use crate::words::is_digits;
use crate::{Format, Lines};

/// Lines enough to tell DIMACS arcs from a table.
const DIMACS_LINES: usize = 200;

/// Whole lines enough to go by, without the part of a line that follows them.
const ENOUGH_BYTES: usize = CHUNK_BYTES / 64;

/// A format that is not a table.
#[derive(Clone, Copy)]
pub(super) enum Recognised {
    Known(Format),
    /// One that is not read, by its name.
    Foreign(&'static str),
}

use Recognised::{Foreign, Known};

impl Recognised {
    pub fn title(self) -> &'static str {
        match self {
            Known(format) => format.title(),
            Foreign(title) => title,
        }
    }
}

/// The format of an edge file, unless it is to be tried as a table. Uses up nothing of `source`.
pub(crate) fn format_of(source: &mut Source) -> Result<Option<Format>> {
    if source.is_parquet {
        return Ok(Some(Format::Parquet));
    }
    let mut head = source.peek()?;
    let is_whole = head.len() < CHUNK_BYTES;
    // Half a line would mislead, unless it is most of the evidence, as in XML on one line.
    if !is_whole
        && let Some(end) = memchr::memrchr2(b'\n', b'\r', &head)
        && end > ENOUGH_BYTES
    {
        head.truncate(end);
    }
    let mut lines = Lines::new(source.with_bytes(head.clone()))?;
    let mut sample = Sample::take(&mut lines, None)?;
    sample.is_whole &= is_whole;
    Ok(match recognise(&sample, &extension(source.file.path())) {
        Some(Known(format)) => Some(format),
        // DIMACS comments count as rows, and may fill the sample.
        None if is_dimacs(String::from_utf8_lossy(&head).lines()) => Some(Format::Dimacs),
        // A foreign format is refused by name when it is opened as a table.
        Some(Foreign(_)) | None => None,
    })
}

/// The file's format, unless it is a table. The surest evidence is tried first.
pub(super) fn recognise(sample: &Sample, extension: &str) -> Option<Recognised> {
    let lines = || sample.row_lines().map(|line| line.text.trim());
    let first = lines().next().unwrap_or("").to_lowercase();

    if sample.marked_lines().any(|line| is_banner(&line.text)) {
        return Some(Known(Format::Mtx));
    }
    let xml = ["<?xml", "<graphml", "<gexf", "<!--", "<!doctype", "<html"];
    if starts_with_any(&first, &xml) {
        return Some(Known(Format::Graphml));
    }
    if sample.declared.is_some() || has_header(sample) {
        return None;
    }
    if is_dimacs(lines()) {
        return Some(Known(Format::Dimacs));
    }
    by_rdf_extension(extension)
        .or_else(|| by_first_line(&first))
        .or_else(|| by_known_extension(extension, &first))
        .or_else(|| by_metis_shape(sample))
        .or_else(|| by_foreign_extension(extension))
}

/// Whether a line is Matrix Market's first. Network Repository writes it with one `%`.
pub(crate) fn is_banner(line: &str) -> bool {
    let Some(rest) = line.trim_start().strip_prefix('%') else {
        return false;
    };
    let words = rest.trim_start_matches('%').to_lowercase();
    words.starts_with("matrixmarket")
}

/// Turtle takes in N-Triples, so only the name can ask for the stricter of the two.
fn by_rdf_extension(extension: &str) -> Option<Recognised> {
    match extension {
        "nt" => Some(Known(Format::Ntriples)),
        "ttl" | "n3" => Some(Known(Format::Turtle)),
        "nq" | "trig" => Some(Foreign("N-Quads or TriG")),
        _ => None,
    }
}

/// `first` is in lower case.
fn by_first_line(first: &str) -> Option<Recognised> {
    let starts = |prefixes: &[&str]| starts_with_any(first, prefixes);
    if starts(&["@prefix", "@base"]) || is_rdf(first) {
        Some(Known(Format::Turtle))
    } else if starts(&["{\"", "{ \"", "[{", "[[", "[\""]) || first == "{" || first == "[" {
        Some(Foreign("JSON"))
    } else if starts(&["digraph", "graph", "strict "]) && first.contains('{') {
        Some(Foreign("Graphviz"))
    } else if starts(&["graph [", "creator \""]) {
        Some(Foreign("GML"))
    } else if starts(&["*vertices", "*network"]) {
        Some(Foreign("Pajek"))
    } else {
        None
    }
}

fn by_known_extension(extension: &str, first: &str) -> Option<Recognised> {
    let is_numbers = !first.is_empty() && first.split_whitespace().all(is_digits);
    match extension {
        "mtx" => Some(Known(Format::Mtx)),
        "gr" | "dimacs" => Some(Known(Format::Dimacs)),
        "graphml" => Some(Known(Format::Graphml)),
        "metis" | "mgraph" => Some(Known(Format::Metis)),
        // Edge lists are called this too, but a damaged METIS file must not pass for one.
        "graph" if is_numbers => Some(Known(Format::Metis)),
        _ => None,
    }
}

/// A METIS file has its counts of nodes and edges, then each node's neighbours, numbered from 1.
fn by_metis_shape(sample: &Sample) -> Option<Recognised> {
    let mut rows: Vec<Vec<u64>> = Vec::new();
    for row in sample.rows(Separator::Spaces) {
        let numbers = row.fields.iter().map(|field| field.parse().ok());
        rows.push(numbers.collect::<Option<_>>()?);
    }
    let (counts, lists) = rows.split_first()?;
    let &[nodes, edges, ref options @ ..] = &counts[..] else {
        return None;
    };
    if options.len() > 2 || lists.is_empty() || nodes < lists.len() as u64 {
        return None;
    }
    let widths: BTreeSet<usize> = lists.iter().map(Vec::len).collect();
    let fits = if let Some(&flags) = options.first() {
        // Weights stand among the neighbours, so only the shape can be checked.
        let are_flags = matches!(flags, 0 | 1 | 10 | 11 | 100 | 101 | 110 | 111);
        are_flags && widths.len() > 1 && widths.iter().any(|&width| width > 4)
    } else {
        let are_nodes = lists.iter().flatten().all(|n| (1..=nodes).contains(n));
        let listed_edges = lists.iter().flatten().count() as u64 / 2;
        // No edge list has rows of three widths, so that may be a METIS file that is cut short.
        let adds_up = if sample.is_whole && widths.len() < 3 {
            listed_edges == edges
        } else {
            listed_edges <= edges
        };
        are_nodes && adds_up && widths.iter().any(|&width| width != 2)
    };
    fits.then_some(Known(Format::Metis))
}

fn by_foreign_extension(extension: &str) -> Option<Recognised> {
    match extension {
        "gexf" => Some(Foreign("GEXF")),
        "rdf" => Some(Foreign("RDF/XML")),
        "dot" | "gv" => Some(Foreign("Graphviz")),
        "gml" => Some(Foreign("GML")),
        _ => None,
    }
}

fn has_header(sample: &Sample) -> bool {
    let kinds = [&EDGES, &LABELS, &SITES];
    Separator::SINGLE.into_iter().any(|separator| {
        let rows = sample.rows(separator);
        rows.first()
            .is_some_and(|row| kinds.iter().any(|kind| kind.is_header(&row.fields)))
    })
}

/// Some published files lack the problem line, and have only arcs.
fn is_dimacs<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    // Five words are enough to tell that there are more than four.
    let rows: Vec<Vec<&str>> = lines
        .map(|line| line.split_whitespace().take(5).collect::<Vec<_>>())
        .filter(|words| words.first().is_some_and(|&tag| tag != "c"))
        .take(DIMACS_LINES)
        .collect();
    let is_arc = |words: &Vec<&str>| match words[..] {
        ["a", from, to, _] => is_digits(from) && is_digits(to),
        _ => false,
    };
    match rows.first().map(Vec::as_slice) {
        None => false,
        Some(["p", _, nodes, _]) => is_digits(nodes),
        Some(_) => rows.iter().all(is_arc),
    }
}

/// Whether a line in lower case is a SPARQL-style directive or a triple.
fn is_rdf(line: &str) -> bool {
    if (line.starts_with("prefix ") && line.contains(": <")) || line.starts_with("base <http") {
        return true;
    }
    // A predicate is an IRI, besides the subject if that is one.
    let fewest_iris = if line.starts_with('<') {
        2
    } else if line.starts_with("_:") {
        1
    } else {
        return false;
    };
    let ends_triple = line.ends_with(['.', ';']) || line.contains(" . #");
    ends_triple && line.matches('>').count() >= fewest_iris
}

fn starts_with_any(text: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| text.starts_with(prefix))
}
