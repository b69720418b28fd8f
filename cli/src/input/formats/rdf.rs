//! Reads N-Triples and Turtle. A triple is an edge labelled with its predicate.
//!
//! An IRI is named without its brackets, a blank node as `_:name`, and a literal in its N-Triples form.
//! No IRI starts with `_` or a quote, so the three never collide.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result, ensure};
use farreach_core::NodeId;
use oxrdf::vocab::rdf;
use oxrdf::{TermRef, Triple};
use oxttl::ntriples::LowLevelNTriplesParser;
use oxttl::turtle::LowLevelTurtleParser;
use oxttl::{NTriplesParser, TurtleParser, TurtleSyntaxError};

use super::sink::Sink;
use crate::input::lines::Lines;
use crate::input::quote;

/// Not the file's own address, so that names do not depend on where the file lies.
const DEFAULT_BASE: &str = "file:///";

/// Bounds what the parser holds of a string that never closes.
const MAX_BYTES_PER_TRIPLE: usize = 16 << 20;

pub(super) fn read_ntriples(lines: Lines, sink: &mut Sink) -> Result<()> {
    read(
        lines,
        &mut Parser::NTriples(Box::new(NTriplesParser::new().low_level())),
        sink,
    )
}

pub(super) fn read_turtle(lines: Lines, base: Option<&str>, sink: &mut Sink) -> Result<()> {
    let parser = TurtleParser::new().with_base_iri(base.unwrap_or(DEFAULT_BASE));
    let mut parser = Parser::Turtle(Box::new(
        parser.context("--base is not an absolute IRI")?.low_level(),
    ));
    read(lines, &mut parser, sink)?;
    if base.is_none()
        && matches!(&parser, Parser::Turtle(parser) if parser.base_iri() == Some(DEFAULT_BASE))
    {
        let graph = &sink.import.graph;
        let mut names = graph
            .nodes()
            .map(|(_, name)| name)
            .chain(graph.edges().filter_map(|edge| edge.2));
        let example = names.find(|name| name.starts_with(DEFAULT_BASE)).map(quote);
        drop(names);
        if let Some(example) = example {
            sink.notice(format_args!(
                "with no @base, any relative IRI resolves against {DEFAULT_BASE}, as in {example}; --base IRI sets another"
            ));
        }
    }
    Ok(())
}

fn read(mut lines: Lines, parser: &mut Parser, sink: &mut Sink) -> Result<()> {
    let mut names = Names::default();
    // Bytes since the last triple, now and when the parser last ran.
    let (mut pending, mut tried) = (0, 0);
    while let Some((number, line)) = lines.next()? {
        sink.at = number;
        let line = line.map_err(|fault| sink.error(fault.explain()))?;
        names.note_labels(line);
        parser.feed(line);
        pending += line.len() + 1;
        // The parser starts an unfinished string afresh each time, which at every line would be quadratic.
        if pending < 4096 || pending >= (2 * tried).min(MAX_BYTES_PER_TRIPLE) {
            if drain(parser, &mut names, sink)? {
                pending = 0;
            }
            tried = pending;
        }
        ensure!(
            pending < MAX_BYTES_PER_TRIPLE,
            sink.error(
                "there is no whole triple within the limit of 16 MiB; a string may lack its closing quotes"
            )
        );
    }
    parser.end();
    drain(parser, &mut names, sink)?;
    if let Some(page) = lines.doubtful_code_page() {
        sink.notice(format_args!(
            "it looks like UTF-8, but is read as {page} because of --encoding"
        ));
    }
    Ok(())
}

/// Adds the triples that are complete, and says whether there were any.
fn drain(parser: &mut Parser, names: &mut Names, sink: &mut Sink) -> Result<bool> {
    let mut found = false;
    while let Some(triple) = parser.next() {
        let triple = triple.map_err(|error| {
            sink.at = sink.at.min(error.location().start.line + 1);
            sink.foreign_error(error.message())
        })?;
        let from = names.node(triple.subject.as_ref().into(), sink)?;
        let to = names.node(triple.object.as_ref(), sink)?;
        sink.edge([from, to], Some(triple.predicate.as_str()), None, false)?;
        if triple.predicate == rdf::TYPE {
            sink.label(from, &names.last)?;
        }
        found = true;
    }
    Ok(found)
}

/// Names the terms. The parser gives `[]` a random number, which looks just like a label in hexadecimal.
#[derive(Default)]
struct Names {
    /// The hexadecimal labels that the file itself has.
    written: HashSet<u128>,
    /// The parser's random numbers, counted in the order of their first triples.
    anonymous: HashMap<u128, usize>,
    /// The name of the latest node.
    last: String,
}

impl Names {
    fn note_labels(&mut self, line: &str) {
        for rest in line.split("_:").skip(1) {
            let digits = rest.bytes().take_while(u8::is_ascii_hexdigit).count();
            self.written
                .extend(u128::from_str_radix(&rest[..digits], 16));
        }
    }

    fn node(&mut self, term: TermRef, sink: &mut Sink) -> Result<NodeId> {
        let random = match term {
            TermRef::BlankNode(node) => node.unique_id().filter(|id| !self.written.contains(id)),
            _ => None,
        };
        let next = self.anonymous.len() + 1;
        match (term, random) {
            (TermRef::NamedNode(iri), _) => iri.as_str().clone_into(&mut self.last),
            // A written label cannot have a colon.
            (_, Some(id)) => {
                self.last = format!("_:anon:{}", self.anonymous.entry(id).or_insert(next))
            }
            _ => self.last = term.to_string(),
        }
        sink.node(&self.last)
    }
}

enum Parser {
    NTriples(Box<LowLevelNTriplesParser>),
    Turtle(Box<LowLevelTurtleParser>),
}

impl Parser {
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
}
