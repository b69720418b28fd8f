//! What DIMACS, Matrix Market and METIS share: lines of numbers, and nodes numbered from 1 to a declared count.
//!
//! A node's name is its number. Nothing is allocated by a declared count until the file has borne it out.

use std::fmt::Write;

use anyhow::{Result, ensure};
use farreach_core::NodeId;

use super::sink::Sink;
use crate::input::lines::{LineFault, Lines};
use crate::input::{is_digits, quote};

const MAX_NODES: u64 = u32::MAX as u64 - 1;

/// Declared nodes that no edge has cost memory but no input. A file may have this many, and one more per edge.
const MAX_UNUSED_NODES: u64 = 1_000_000;

/// Moves to the next line that is not a comment, and gives it without its padding.
pub(super) fn next_line<'a>(
    lines: &'a mut Lines,
    is_comment: fn(&str) -> bool,
    sink: &mut Sink,
) -> Result<Option<&'a str>> {
    while lines.advance()? {
        let line = lines.line();
        sink.at = line.number;
        match line.fault {
            // A comment may be in any encoding.
            fault if fault != Some(LineFault::TooLong) && is_comment(trim(&line.text)) => {}
            Some(fault) => return Err(sink.error(fault.explain())),
            None => return Ok(Some(trim(&lines.line().text))),
        }
    }
    Ok(None)
}

/// Old Windows programs end a file with Ctrl-Z.
fn trim(line: &str) -> &str {
    line.trim().trim_end_matches('\x1a')
}

/// The words of a line that has exactly `N`.
pub(super) fn words<const N: usize>(line: &str) -> Option<[&str; N]> {
    let mut words = line.split_whitespace();
    let found = [(); N].map(|()| words.next().unwrap_or(""));
    (words.next().is_none() && !found.contains(&"")).then_some(found)
}

pub(super) fn number(word: &str, sink: &Sink) -> Result<u64> {
    ensure!(
        is_digits(word),
        sink.error(format_args!("expected a whole number, not {}", quote(word)))
    );
    word.parse()
        .map_err(|_| sink.error(format_args!("the number {} is too large", quote(word))))
}

pub(super) fn check_count(what: &str, declared: u64, found: u64, sink: &Sink) -> Result<()> {
    let cause = if found < declared {
        "it may be cut short"
    } else {
        "correct the count"
    };
    ensure!(
        found == declared,
        "{} declares {declared} {what} but has {found}; {cause}",
        sink.name
    );
    Ok(())
}

/// The nodes from 1 to a count.
pub(super) struct Nodes {
    /// `None` if the file does not say.
    count: Option<u64>,
    name: String,
}

impl Nodes {
    pub fn declared(count: u64, sink: &Sink) -> Result<Self> {
        ensure!(
            count <= MAX_NODES,
            sink.error(format_args!(
                "{count} nodes are over the limit of 4,294,967,294"
            ))
        );
        Ok(Self {
            count: Some(count),
            name: String::new(),
        })
    }

    pub fn undeclared() -> Self {
        Self {
            count: None,
            name: String::new(),
        }
    }

    pub fn read(&mut self, word: &str, sink: &mut Sink) -> Result<NodeId> {
        self.add(number(word, sink)?, sink)
    }

    pub fn add(&mut self, number: u64, sink: &mut Sink) -> Result<NodeId> {
        if let Some(count) = self.count.filter(|&count| !(1..=count).contains(&number)) {
            return Err(sink.error(format_args!(
                "there is no node {number}; nodes are numbered from 1 to {count}"
            )));
        }
        self.name.clear();
        write!(self.name, "{number}")?;
        sink.node(&self.name)
    }

    /// Adds the declared nodes that no edge has.
    pub fn finish(mut self, sink: &mut Sink) -> Result<()> {
        let graph = &sink.import.graph;
        let (count, used) = (self.count.unwrap_or(0), graph.nodes().len() as u64);
        ensure!(
            count <= used + MAX_UNUSED_NODES + graph.edges().len() as u64,
            "{} declares {count} nodes but uses {used}; the limit on unused nodes is 1,000,000, and one more per edge",
            sink.name
        );
        if count > used {
            (1..=count).try_for_each(|number| self.add(number, sink).map(drop))?;
        }
        Ok(())
    }
}
