//! Reads N-Triples and Turtle. A triple is an edge labelled with its predicate.
//!
//! An IRI is named without its brackets, a blank node as `_:name`, and a literal in its N-Triples
//! form. No IRI starts with `_` or a quote, so the three never collide.

use std::collections::{HashMap, HashSet};
use std::error::Error;

use farreach_core::{Graph, NodeId};
use oxrdf::vocab::rdf;
use oxrdf::{TermRef, Triple};
use oxttl::ntriples::LowLevelNTriplesParser;
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{NTriplesParser, TurtleParser, TurtleSyntaxError};

use super::sink::{EdgeRecord, GraphSink};
use crate::error::Result;
use crate::location::Extent;
use crate::words::quote;
use crate::{ImportError, ImportErrorKind, Lines, NoticeKind};

/// Not the file's own address, so that names do not depend on where the file lies.
const DEFAULT_BASE: &str = "file:///";

/// Bounds what the parser holds of a string that never closes.
const MAX_BYTES_PER_TRIPLE: usize = 16 << 20;

/// With less than this waiting, the parser runs after every line.
const EAGER_BYTES: usize = 4096;

pub(super) fn read_ntriples(lines: Lines, sink: &mut GraphSink) -> Result<()> {
    let parser = NTriplesParser::new().low_level();
    read(lines, &mut RdfParser::NTriples(Box::new(parser)), sink)
}

pub(super) fn read_turtle(lines: Lines, base: Option<&str>, sink: &mut GraphSink) -> Result<()> {
    let parser = TurtleParser::new()
        .with_base_iri(base.unwrap_or(DEFAULT_BASE))
        .map_err(|error| bad_base(&error))?;
    let mut parser = RdfParser::Turtle(Box::new(parser.low_level()));
    read(lines, &mut parser, sink)?;

    if base.is_none()
        && parser.base() == Some(DEFAULT_BASE)
        && let Some(example) = first_under_default_base(&sink.import.graph)
    {
        let remark = format!(
            "with no @base, any relative IRI resolves against {DEFAULT_BASE}, as in {}; \
             --base IRI sets another",
            quote(example)
        );
        sink.notice(NoticeKind::Names, remark);
    }
    Ok(())
}

fn bad_base(error: &dyn Error) -> ImportError {
    let mut reason = format!("--base is not an absolute IRI: {error}");
    if let Some(cause) = error.source() {
        reason += &format!(": {cause}");
    }
    ImportError::new(ImportErrorKind::Options, reason)
}

fn first_under_default_base(graph: &Graph) -> Option<&str> {
    let nodes = graph.nodes().map(|(_, name)| name);
    let predicates = graph.edges().filter_map(|(_, _, label, _)| label);
    nodes
        .chain(predicates)
        .find(|name| name.starts_with(DEFAULT_BASE))
}

fn read(mut lines: Lines, parser: &mut RdfParser, sink: &mut GraphSink) -> Result<()> {
    let mut names = TermNames::default();
    // Bytes since the last triple: now, and when the parser last ran.
    let mut pending = 0;
    let mut pending_when_tried = 0;
    while let Some(line) = lines.next_line()? {
        sink.at = Extent::Line(line.number);
        let text = line
            .text()
            .map_err(|fault| fault.to_error().at(&sink.here()))?;
        names.note_labels(text);
        parser.feed(text);
        pending += text.len() + 1;
        // The parser starts an unfinished string afresh each time, which at every line would be
        // quadratic. So a long one is tried again only when it has doubled.
        if pending < EAGER_BYTES || pending >= (2 * pending_when_tried).min(MAX_BYTES_PER_TRIPLE) {
            if add_triples(parser, &mut names, sink)? > 0 {
                pending = 0;
            }
            pending_when_tried = pending;
        }
        if pending >= MAX_BYTES_PER_TRIPLE {
            return Err(sink.error(
                ImportErrorKind::Limit,
                "there is no whole triple within the limit of 16 MiB; \
                 a string may lack its closing quotes",
            ));
        }
    }
    parser.end();
    add_triples(parser, &mut names, sink)?;
    if let Some(page) = lines.doubtful_code_page() {
        let remark = format!("it looks like UTF-8, but is read as {page} because of --encoding");
        sink.notice(NoticeKind::Encoding, remark);
    }
    Ok(())
}

/// Adds the triples that are complete, and counts them.
fn add_triples(
    parser: &mut RdfParser,
    names: &mut TermNames,
    sink: &mut GraphSink,
) -> Result<usize> {
    let mut count = 0;
    while let Some(triple) = parser.next() {
        let triple = triple.map_err(|error| syntax_error(&error, sink))?;
        let from = names.node(triple.subject.as_ref().into(), sink)?;
        let to = names.node(triple.object.as_ref(), sink)?;
        sink.edge(EdgeRecord {
            label: Some(triple.predicate.as_str()),
            ..EdgeRecord::bare(from, to)
        })?;
        if triple.predicate == rdf::TYPE {
            sink.label(from, &names.latest)?;
        }
        count += 1;
    }
    Ok(count)
}

fn syntax_error(error: &TurtleSyntaxError, sink: &mut GraphSink) -> ImportError {
    // The parser counts lines from 0, and finds an early end one past the last.
    if let Extent::Line(last_fed) = sink.at {
        sink.at = Extent::Line(last_fed.min(error.location().start.line + 1));
    }
    sink.foreign_error(ImportErrorKind::Malformed, error.message())
}

/// Names the terms. The parser gives `[]` a random number, which looks just like a label in
/// hexadecimal.
#[derive(Default)]
struct TermNames {
    /// The hexadecimal labels that the file itself has.
    written: HashSet<u128>,
    /// The parser's random numbers, counted from 1 in the order of their first triples.
    anonymous: HashMap<u128, usize>,
    /// The name of the latest node.
    latest: String,
}

impl TermNames {
    fn note_labels(&mut self, line: &str) {
        for rest in line.split("_:").skip(1) {
            let digits = rest.bytes().take_while(u8::is_ascii_hexdigit).count();
            if let Ok(label) = u128::from_str_radix(&rest[..digits], 16) {
                self.written.insert(label);
            }
        }
    }

    fn node(&mut self, term: TermRef, sink: &mut GraphSink) -> Result<NodeId> {
        if let TermRef::NamedNode(iri) = term {
            iri.as_str().clone_into(&mut self.latest);
        } else if let TermRef::BlankNode(node) = term
            && let Some(random) = node.unique_id()
            && !self.written.contains(&random)
        {
            let next = self.anonymous.len() + 1;
            let number = self.anonymous.entry(random).or_insert(next);
            // A written label cannot have a colon.
            self.latest = format!("_:anon:{number}");
        } else {
            self.latest = term.to_string();
        }
        sink.node(&self.latest)
    }
}

/// The two parsers have the same methods, but no trait in common.
enum RdfParser {
    NTriples(Box<LowLevelNTriplesParser>),
    Turtle(Box<LowLevelTurtleParser>),
}

impl RdfParser {
    fn feed(&mut self, line: &str) {
        for bytes in [line.as_bytes(), b"\n"] {
            match self {
                Self::NTriples(parser) => parser.extend_from_slice(bytes),
                Self::Turtle(parser) => parser.extend_from_slice(bytes),
            }
        }
    }

    fn end(&mut self) {
        match self {
            Self::NTriples(parser) => parser.end(),
            Self::Turtle(parser) => parser.end(),
        }
    }

    fn next(&mut self) -> Option<Result<Triple, TurtleSyntaxError>> {
        match self {
            Self::NTriples(parser) => parser.parse_next(),
            Self::Turtle(parser) => parser.parse_next(),
        }
    }

    fn base(&self) -> Option<&str> {
        match self {
            Self::NTriples(_) => None,
            Self::Turtle(parser) => parser.base_iri(),
        }
    }
}
