//! Reads a batch of queries, a line at a time: JSON Lines, or a table with the same names in its header.

mod json;
mod table;

use std::path::Path;

use anyhow::Result;
use farreach_core::{Length, LengthError};
use serde_json::value::RawValue;

use super::fields::{RowFault, Separator};
use super::lines::{Line, LineFault, Lines};
use super::{quote, source};
use table::Header;

/// The keys of a query. Both forms gather their values in this order.
const KEYS: [&str; 7] = ["id", "from", "to", "within", "weighted", "via", "edges"];

const MAX_TITLE_LINES: usize = 20;

/// A file of queries.
pub struct Batch {
    lines: Lines,
    /// `None` for JSON Lines.
    header: Option<Header>,
}

/// One query. A condition that the line leaves out, or gives as null or an empty cell, is `None`.
#[derive(Clone, Debug)]
pub struct Record {
    /// To be echoed. A table's cell becomes a JSON string.
    pub id: Option<Box<RawValue>>,
    /// The name of the node where the walk starts.
    pub from: String,
    /// The name of the node where the walk ends.
    pub to: String,
    /// The bound on the walk's length.
    pub within: Option<Length>,
    /// Whether length is the sum of weights.
    pub weighted: Option<bool>,
    /// The pattern of the interior nodes' labels.
    pub via: Option<String>,
    /// The pattern of the edges' labels.
    pub edges: Option<String>,
}

/// A line that is not a query.
#[derive(Clone, Debug)]
pub struct BadLine {
    /// Its `id`, if that could be read.
    pub id: Option<Box<RawValue>>,
    /// What is wrong, without the file's name or the line's number.
    pub reason: String,
}

impl Batch {
    /// Opens a file, or standard input for `-`. Waits for the first line that is not blank.
    pub fn open(path: &Path) -> Result<Self> {
        let mut lines = Lines::open(path)?;
        skip_title(&mut lines)?;
        let mut declared = None;
        while lines.advance()? {
            let line = lines.line();
            if let Some(separator) = Separator::declared(&line.text) {
                declared = Some(separator);
            } else if !is_blank(line.text.as_bytes()) {
                if declared.is_some() || is_header(line.text.trim(), &source::extension(path)) {
                    let header = Some(Header::read(&lines, declared)?);
                    return Ok(Self { lines, header });
                }
                lines.put_back(vec![line.clone()]);
                break;
            }
        }
        Ok(Self {
            lines,
            header: None,
        })
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        self.lines.name()
    }

    /// The next query and the number of its line. An outer error means that the file cannot be read further.
    #[allow(
        clippy::should_implement_trait,
        reason = "it reads as `Lines::next` does"
    )]
    pub fn next(&mut self) -> Result<Option<(u64, Result<Record, BadLine>)>> {
        while self.lines.advance()? {
            let line = self.lines.line();
            let number = line.number;
            let record = match &mut self.header {
                _ if line.fault.is_none() && is_blank(line.text.as_bytes()) => None,
                Some(header) => header.record(&mut self.lines)?,
                None => Some(json::record(line)),
            };
            if let Some(record) = record {
                return Ok(Some((number, record)));
            }
        }
        Ok(None)
    }

    /// Whether [`Batch::next`] is sure to return without waiting on another program.
    /// That is always so for a regular file.
    pub fn has_buffered_line(&self) -> bool {
        self.lines.never_blocks()
            || match &self.header {
                Some(header) => header.has_row(self.lines.buffered()),
                None => self.lines.buffered().any(|line| !is_blank(line)),
            }
    }
}

/// Skips comments and one-cell lines if a header follows them. Looking ahead in a pipe could block.
fn skip_title(lines: &mut Lines) -> Result<()> {
    let mut above = Vec::new();
    while lines.never_blocks() && above.len() < MAX_TITLE_LINES && lines.advance()? {
        let line = lines.line();
        let text = line
            .text
            .trim_matches(|c: char| c.is_whitespace() || c == ',' || c == ';');
        let is_cells =
            text.contains(Separator::SINGLE.map(Separator::char)) && !text.starts_with('#');
        if is_cells && Header::read(lines, None).is_ok() {
            above.retain(|line: &Line| Separator::declared(&line.text).is_some());
        }
        above.push(line.clone());
        if is_cells || line.fault == Some(LineFault::TooLong) {
            break;
        }
    }
    lines.put_back(above);
    Ok(())
}

fn is_blank(line: &[u8]) -> bool {
    line.trim_ascii().is_empty()
}

/// A first line that is neither JSON nor like a header counts as a bad query, so that the rest is still read.
fn is_header(line: &str, extension: &str) -> bool {
    let is_key = |word: &str| {
        KEYS.iter()
            .any(|key| word.trim_matches('"').eq_ignore_ascii_case(key))
    };
    let separators = Separator::SINGLE.map(Separator::char);
    match extension {
        _ if line.starts_with(['{', '[']) || line.ends_with('}') => false,
        _ if line
            .split(separators)
            .flat_map(str::split_whitespace)
            .any(is_key) =>
        {
            true
        }
        "jsonl" | "ndjson" | "json" => false,
        "csv" | "tsv" => true,
        _ => line.contains(separators),
    }
}

/// A bound has the same walks within it as the nearest length below it.
fn bound(text: &str) -> Result<Length, String> {
    match text.parse() {
        Ok(length) | Err(LengthError::TooPrecise { floor: length, .. }) => Ok(length),
        Err(why) => Err(format!("\"within\" is {why}: {}", quote(text))),
    }
}

/// `--encoding` is about the graph's files, so a batch has only one remedy.
fn describe(fault: impl Into<RowFault>) -> String {
    match fault.into() {
        fault @ RowFault::Line(LineFault::NotUtf8) => format!("{fault}; save the batch as UTF-8"),
        fault => fault.to_string(),
    }
}

fn required(key: &str, name: Option<String>) -> Result<String, String> {
    name.filter(|name| !name.is_empty())
        .ok_or_else(|| format!("{key:?} is missing or empty"))
}

fn unknown(what: &str, name: &str) -> String {
    format!(
        "unknown {what} {}; expected {}",
        quote(name),
        KEYS.join(", ")
    )
}

/// Gives the `id` to whichever of the two the line turned out to be.
fn with_id(id: Option<Box<RawValue>>, record: Result<Record, String>) -> Result<Record, BadLine> {
    match record {
        Ok(record) => Ok(Record { id, ..record }),
        Err(reason) => Err(BadLine { id, reason }),
    }
}
