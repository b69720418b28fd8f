//! What DIMACS, Matrix Market and METIS share: lines of numbers, and nodes numbered from 1 to a
//! declared count.
//!
//! A node's name is its number. Nothing is allocated by a declared count until the file has borne
//! it out.

use std::fmt::Write;

use farreach_core::NodeId;

use super::sink::GraphSink;
use crate::error::Result;
use crate::location::Extent;
use crate::text::comments::CTRL_Z;
use crate::words::{is_digits, quote};
use crate::{ImportErrorKind, Lines};

const MAX_NODES: u64 = u32::MAX as u64 - 1;

/// Declared nodes that no edge has cost memory but no input. A file may have this many, and one
/// more per edge.
const MAX_UNUSED_NODES: u64 = 1_000_000;

/// The nodes from 1 to a count.
#[derive(Default)]
pub(super) struct NumberedNodes {
    /// `None` if the file does not say.
    count: Option<u64>,
    /// Room to write a name, kept from one node to the next.
    name: String,
}

impl NumberedNodes {
    pub fn declared(count: u64, sink: &GraphSink) -> Result<Self> {
        if count > MAX_NODES {
            let reason = format!("{count} nodes are over the limit of 4,294,967,294");
            return Err(sink.error(ImportErrorKind::Limit, reason));
        }
        Ok(Self {
            count: Some(count),
            name: String::new(),
        })
    }

    pub fn read(&mut self, word: &str, sink: &mut GraphSink) -> Result<NodeId> {
        self.add(number(word, sink)?, sink)
    }

    pub fn add(&mut self, number: u64, sink: &mut GraphSink) -> Result<NodeId> {
        if let Some(count) = self.count
            && !(1..=count).contains(&number)
        {
            return Err(sink.malformed(format_args!(
                "there is no node {number}; nodes are numbered from 1 to {count}"
            )));
        }
        self.name.clear();
        write!(self.name, "{number}").expect("a string takes any text");
        sink.node(&self.name)
    }

    /// Adds the declared nodes that no edge has.
    pub fn finish(mut self, sink: &mut GraphSink) -> Result<()> {
        let graph = &sink.import.graph;
        let count = self.count.unwrap_or(0);
        let used = graph.nodes().len() as u64;
        if count <= used {
            return Ok(());
        }
        if count - used > MAX_UNUSED_NODES + graph.edges().len() as u64 {
            let predicate = format!(
                "declares {count} nodes but uses {used}; \
                 the limit on unused nodes is 1,000,000, and one more per edge"
            );
            return Err(sink.file.error_that(ImportErrorKind::Limit, predicate));
        }
        for number in 1..=count {
            self.add(number, sink)?;
        }
        Ok(())
    }
}

/// Moves to the next line that is not to be skipped, and gives it without its padding.
pub(super) fn next_line<'a>(
    lines: &'a mut Lines,
    is_skipped: fn(&str) -> bool,
    sink: &mut GraphSink,
) -> Result<Option<&'a str>> {
    while let Some(line) = lines.next_line()? {
        sink.at = Extent::Line(line.number);
        // A comment may be in any encoding.
        if !line.is_too_long() && is_skipped(trim(&line.text)) {
            continue;
        }
        return match lines.current().text() {
            Ok(text) => Ok(Some(trim(text))),
            Err(fault) => Err(fault.to_error().at(&sink.here())),
        };
    }
    Ok(None)
}

fn trim(line: &str) -> &str {
    line.trim().trim_end_matches(char::from(CTRL_Z))
}

/// The words of a line that has exactly `N`.
pub(super) fn words<const N: usize>(line: &str) -> Option<[&str; N]> {
    let mut words = line.split_whitespace();
    let mut found = [""; N];
    for word in &mut found {
        *word = words.next()?;
    }
    match words.next() {
        None => Some(found),
        Some(_) => None,
    }
}

pub(super) fn number(word: &str, sink: &GraphSink) -> Result<u64> {
    if !is_digits(word) {
        return Err(sink.malformed(format!("expected a whole number, not {}", quote(word))));
    }
    word.parse().map_err(|_| {
        let reason = format!("the number {} is too large", quote(word));
        sink.error(ImportErrorKind::Limit, reason)
    })
}

pub(super) fn check_count(what: &str, declared: u64, found: u64, sink: &GraphSink) -> Result<()> {
    if found == declared {
        return Ok(());
    }
    let advice = if found < declared {
        "it may be cut short"
    } else {
        "correct the count"
    };
    let predicate = format!("declares {declared} {what} but has {found}; {advice}");
    Err(sink.file.error_that(ImportErrorKind::Damaged, predicate))
}
