//! Reads a batch a line at a time: JSON Lines, or a table with the same keys in its header.
//!
//! What the keys mean is the caller's business. This only tells the two forms apart, and cuts them
//! into lines and rows.

mod row;

use std::path::Path;

use crate::error::Result;
use crate::text::fields::{RowFault, Separator};
use crate::text::source::extension;
use crate::{ImportError, ImportErrorKind, LineFault, Lines, TextLine};
pub use row::BatchRow;
use row::{BatchKeys, BatchTable};

/// The most lines of titles and notes above a header.
const MAX_TITLE_LINES: usize = 20;

/// A file of queries: JSON Lines, or a table with a header.
///
/// ```
/// # use farreach_import::{Batch, BatchContent};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("queries.csv");
/// std::fs::write(&path, "From;To;Within\nAnn;Mark;2,5\n")?;
///
/// let mut batch = Batch::open(&path, &["from", "to", "within"], &["from", "to"])?;
/// let line = batch.next_line()?.expect("there is a row");
/// let BatchContent::Row(row) = line.content()? else { panic!("it is a table") };
/// assert_eq!((line.number(), row.get("to")), (2, Some("Mark")));
/// assert_eq!(row.decimal("within")?.as_deref(), Some("2.5"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Batch {
    lines: Lines,
    /// `None` for JSON Lines.
    table: Option<BatchTable>,
}

/// A line of a [`Batch`] that is not blank, or a row that starts at one.
#[derive(Clone, Debug)]
pub struct BatchLine<'a> {
    number: u64,
    content: BatchContent<'a>,
    fault: Option<ImportError>,
}

/// What a [`BatchLine`] holds.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum BatchContent<'a> {
    /// A line of a file that is not a table. It has not been parsed, and so may not be JSON.
    Json(&'a str),
    /// A row of a table.
    Row(BatchRow<'a>),
}

impl Batch {
    /// Opens a file, or standard input for `-`. Waits for the first line that is not blank.
    ///
    /// A table's header may have only `keys`, in any case and order, and must have those of them
    /// that are `required`.
    pub fn open(
        path: impl AsRef<Path>,
        keys: &[&str],
        required: &[&str],
    ) -> Result<Self, ImportError> {
        let keys = BatchKeys {
            known: keys,
            required,
        };
        let mut lines = Lines::open(path)?;
        skip_title(&mut lines, keys)?;
        let table = read_header(&mut lines, keys)?;
        Ok(Self { lines, table })
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        self.lines.name()
    }

    /// The next line or row that has anything in it. An error means that the file cannot be read
    /// further; a line that is merely bad says so in [`BatchLine::content`].
    pub fn next_line(&mut self) -> Result<Option<BatchLine<'_>>, ImportError> {
        let (number, fault) = loop {
            let Some(line) = self.lines.next_line()? else {
                return Ok(None);
            };
            let number = line.number;
            if line.fault.is_none() && is_blank(line.text.as_bytes()) {
                continue;
            }
            let Some(table) = &mut self.table else {
                break (number, line.fault.map(|fault| explain(fault.into())));
            };
            let fault = table.read_row(&mut self.lines)?;
            if fault.is_some() || !table.row_is_empty() {
                break (number, fault);
            }
        };
        let file = self.lines.file();
        let content = match &self.table {
            Some(table) => BatchContent::Row(table.row(file, number)),
            None => BatchContent::Json(&self.lines.current().text),
        };
        Ok(Some(BatchLine {
            number,
            content,
            fault: fault.map(|fault| fault.at(&file.at_line(number))),
        }))
    }

    /// Whether [`Batch::next_line`] is sure to return without waiting on another program. That is
    /// always so for a regular file.
    pub fn has_buffered_line(&self) -> bool {
        if self.lines.never_blocks() {
            return true;
        }
        match &self.table {
            Some(table) => table.has_row(self.lines.buffered()),
            None => self.lines.buffered().any(|line| !is_blank(line)),
        }
    }
}

impl<'a> BatchLine<'a> {
    /// The number of the line, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// What it holds, unless it is too long, is not text, or does not fit the table. The lines
    /// after a bad one can still be read.
    pub fn content(&self) -> Result<BatchContent<'a>, ImportError> {
        match &self.fault {
            None => Ok(self.content),
            Some(fault) => Err(fault.clone()),
        }
    }

    /// As much as could be made out, even of a bad line, to tell the user which query it was.
    ///
    /// It may be cut short. Bytes that were not text are U+FFFD in JSON, and a cell that had any is
    /// absent.
    pub fn remains(&self) -> BatchContent<'a> {
        self.content
    }
}

/// Skips comments and one-cell lines if a header follows them. Looking ahead in a pipe could block.
fn skip_title(lines: &mut Lines, keys: BatchKeys) -> Result<()> {
    let is_filler = |c: char| c.is_whitespace() || c == ',' || c == ';';
    let mut kept: Vec<TextLine> = Vec::new();
    while lines.never_blocks() && kept.len() < MAX_TITLE_LINES && lines.advance()? {
        let line = lines.current();
        let text = line.text.trim_matches(is_filler);
        let has_cells =
            text.contains(Separator::SINGLE.map(Separator::char)) && !text.starts_with('#');
        if has_cells && BatchTable::from_header(line, None, keys).is_ok() {
            kept.retain(|above| Separator::declared(&above.text).is_some());
        }
        kept.push(line.clone());
        if has_cells || line.is_too_long() {
            break;
        }
    }
    lines.put_back(kept);
    Ok(())
}

/// Reads the header, unless the first line shows that the file is not a table.
fn read_header(lines: &mut Lines, keys: BatchKeys) -> Result<Option<BatchTable>> {
    let file = lines.file().clone();
    let mut declared = None;
    while let Some(line) = lines.next_line()? {
        if let Some(separator) = Separator::declared(&line.text) {
            declared = Some(separator);
        } else if is_blank(line.text.as_bytes()) {
            continue;
        } else if declared.is_some() || is_header(line.text.trim(), file.path(), keys) {
            return match BatchTable::from_header(line, declared, keys) {
                Ok(table) => Ok(Some(table)),
                Err(error) => Err(error.at(&file.at_line(line.number))),
            };
        } else {
            let first = line.clone();
            lines.put_back(vec![first]);
            break;
        }
    }
    Ok(None)
}

/// A first line that is neither JSON nor like a header counts as a bad query, so that the rest is
/// still read.
fn is_header(line: &str, path: &Path, keys: BatchKeys) -> bool {
    if line.starts_with(['{', '[']) || line.ends_with('}') {
        return false;
    }
    let separators = Separator::SINGLE.map(Separator::char);
    let mut words = line.split(separators).flat_map(str::split_whitespace);
    if words.any(|word| keys.find(word.trim_matches('"')).is_some()) {
        return true;
    }
    match extension(path).as_str() {
        "jsonl" | "ndjson" | "json" => false,
        "csv" | "tsv" => true,
        _ => line.contains(separators),
    }
}

fn is_blank(line: &[u8]) -> bool {
    line.trim_ascii().is_empty()
}

/// `--encoding` is about the graph's files, so a batch has only one remedy.
fn explain(fault: RowFault) -> ImportError {
    match fault {
        RowFault::Line(LineFault::NotUtf8) => ImportError::new(
            ImportErrorKind::Encoding,
            format_args!("{fault}; save the batch as UTF-8"),
        ),
        _ => fault.to_error(),
    }
}
