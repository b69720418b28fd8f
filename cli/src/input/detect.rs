//! Recognises text formats that are not tables, most of which would read as a table of wrong edges.

use anyhow::Result;

use super::columns::{EDGES, LABELS, SITES};
use super::fields::Separator;
use super::lines::Lines;
use super::sample::Sample;
use super::source::{CHUNK_BYTES, Source};
use super::{Format, is_digits};

/// Lines enough to tell DIMACS arcs from a table.
const DIMACS_LINES: usize = 200;

#[derive(Clone, Copy)]
pub(super) enum Found {
    Known(Format),
    Foreign(&'static str),
}

impl Found {
    pub fn title(self) -> &'static str {
        match self {
            Self::Known(format) => format.title(),
            Self::Foreign(title) => title,
        }
    }
}

/// The format of an edge file, unless it is to be tried as a table. Uses up nothing of `source`.
pub(super) fn format_of(source: &mut Source) -> Result<Option<Format>> {
    if source.is_parquet {
        return Ok(Some(Format::Parquet));
    }
    let mut head = source.peek()?;
    let is_whole = head.len() < CHUNK_BYTES;
    if let Some(end) = memchr::memrchr2(b'\n', b'\r', &head).filter(|_| !is_whole) {
        // Half a line would mislead, unless it is most of the evidence, as in XML on one line.
        head.truncate(if end > CHUNK_BYTES / 64 {
            end
        } else {
            CHUNK_BYTES
        });
    }
    let mut sample = Sample::take(&mut Lines::new(source.with_bytes(head.clone()))?, None)?;
    sample.is_whole &= is_whole;
    Ok(match recognise(&sample, &source.extension) {
        Some(Found::Known(format)) => Some(format),
        // DIMACS comments count as rows, and may fill the sample.
        None if is_dimacs(String::from_utf8_lossy(&head).lines()) => Some(Format::Dimacs),
        _ => None,
    })
}

/// The file's format, unless it is a table. What it holds counts before what it is called.
pub(super) fn recognise(sample: &Sample, extension: &str) -> Option<Found> {
    use Found::{Foreign, Known};
    let lines: Vec<_> = sample.row_lines().map(|line| line.text.trim()).collect();
    let first = lines
        .first()
        .map(|line| line.to_lowercase())
        .unwrap_or_default();
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| first.starts_with(prefix));
    Some(match extension {
        _ if sample.marked_lines().any(|line| is_banner(&line.text)) => Known(Format::Mtx),
        _ if starts(&["<?xml", "<graphml", "<gexf", "<!--", "<!doctype", "<html"]) => {
            Known(Format::Graphml)
        }
        _ if sample.declared.is_some() || has_header(sample) => return None,
        _ if is_dimacs(lines.iter().copied()) => Known(Format::Dimacs),
        // Turtle takes in N-Triples, so only the name can ask for the stricter of the two.
        "nt" => Known(Format::Ntriples),
        "ttl" | "n3" => Known(Format::Turtle),
        "nq" | "trig" => Foreign("N-Quads or TriG"),
        _ if starts(&["@prefix", "@base"]) || is_rdf(&first) => Known(Format::Turtle),
        _ if starts(&["{\"", "{ \"", "[{", "[[", "[\""]) || first == "{" || first == "[" => {
            Foreign("JSON")
        }
        _ if starts(&["digraph", "graph", "strict "]) && first.contains('{') => Foreign("Graphviz"),
        _ if starts(&["graph [", "creator \""]) => Foreign("GML"),
        _ if starts(&["*vertices", "*network"]) => Foreign("Pajek"),
        "mtx" => Known(Format::Mtx),
        "gr" | "dimacs" => Known(Format::Dimacs),
        "graphml" => Known(Format::Graphml),
        "metis" | "mgraph" => Known(Format::Metis),
        // Edge lists are called this too, but a damaged METIS file must not pass for one.
        "graph" if !first.is_empty() && first.split_whitespace().all(is_digits) => {
            Known(Format::Metis)
        }
        _ if is_metis(sample) => Known(Format::Metis),
        "gexf" => Foreign("GEXF"),
        "rdf" => Foreign("RDF/XML"),
        "dot" | "gv" => Foreign("Graphviz"),
        "gml" => Foreign("GML"),
        _ => return None,
    })
}

/// Network Repository writes the banner with one `%`.
pub(super) fn is_banner(line: &str) -> bool {
    line.trim_start().strip_prefix('%').is_some_and(|rest| {
        rest.trim_start_matches('%')
            .to_lowercase()
            .starts_with("matrixmarket")
    })
}

fn has_header(sample: &Sample) -> bool {
    let is_header = |fields: &[String]| {
        [&EDGES, &LABELS, &SITES]
            .iter()
            .any(|kind| kind.is_header(fields))
    };
    Separator::SINGLE.into_iter().any(|separator| {
        sample
            .rows(separator)
            .first()
            .is_some_and(|row| is_header(&row.fields))
    })
}

/// Some published files lack the problem line, and have only arcs.
fn is_dimacs<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    let words = |line: &str| {
        line.split_whitespace()
            .take(5)
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let rows = lines
        .map(words)
        .filter(|row| row.first().is_some_and(|tag| tag != "c"));
    let rows: Vec<_> = rows.take(DIMACS_LINES).collect();
    let is = |tag, row: &Vec<String>| row.len() == 4 && row[0] == tag && is_digits(&row[2]);
    let is_arc = |row| is("a", row) && is_digits(&row[1]);
    rows.first()
        .is_some_and(|first| is("p", first) || rows.iter().all(is_arc))
}

fn is_rdf(line: &str) -> bool {
    let is_directive =
        (line.starts_with("prefix ") && line.contains(": <")) || line.starts_with("base <http");
    let has_subject = line.starts_with('<') || line.starts_with("_:");
    let ends = line.ends_with(['.', ';']) || line.contains(" . #");
    is_directive
        || (has_subject && ends && line.matches('>').count() > usize::from(line.starts_with('<')))
}

/// A METIS file has its counts of nodes and edges, then each node's neighbours, numbered from 1.
fn is_metis(sample: &Sample) -> bool {
    let numbers = |fields: Vec<String>| fields.iter().map(|field| field.parse().ok()).collect();
    let rows: Option<Vec<Vec<u64>>> = sample
        .rows(Separator::Spaces)
        .into_iter()
        .map(|row| numbers(row.fields))
        .collect();
    let Some((counts, rows)) = rows.as_deref().and_then(<[_]>::split_first) else {
        return false;
    };
    let &[nodes, edges, ref options @ ..] = &counts[..] else {
        return false;
    };
    if options.len() > 2 || nodes < rows.len() as u64 || rows.is_empty() {
        return false;
    }
    let ragged = rows.iter().any(|row| row.len() != rows[0].len());
    if !options.is_empty() {
        // Weights stand among the neighbours, so only the shape can be checked.
        let is_flags =
            options[0].to_string().trim_matches(['0', '1']).is_empty() && options[0] <= 111;
        return is_flags && ragged && rows.iter().any(|row| row.len() > 4);
    }
    let ends = rows.iter().flatten().count() as u64;
    let in_range = rows.iter().flatten().all(|node| (1..=nodes).contains(node));
    // No edge list has rows of so many widths, so this may be a METIS file that is cut short.
    let widths: std::collections::BTreeSet<_> = rows.iter().map(Vec::len).collect();
    let adds_up = if sample.is_whole && widths.len() < 3 {
        ends / 2 == edges
    } else {
        ends / 2 <= edges
    };
    in_range && adds_up && widths.iter().any(|&width| width != 2)
}
