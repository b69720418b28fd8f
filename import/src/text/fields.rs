//! Splits a row into fields, with no allocation per row.
//!
//! Padding around a field is dropped, and what is inside quotes is kept exactly. `csv_core` reads
//! the quoted fields one at a time: given whole rows, it would take a quote after padding for text,
//! and accept a quote that never closes.

use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use super::lines::{LineFault, Lines, MAX_LINE_BYTES};
use crate::error::Result;
use crate::{Format, ImportError, ImportErrorKind};

/// Bounds the memory of a row's field list.
const MAX_COLUMNS: usize = 1 << 16;

/// Bounds how far a stray quote is followed.
const MAX_ROW_LINES: usize = 1000;

/// The fields of the row last split.
#[derive(Debug)]
pub(crate) struct Fields {
    separator: Separator,
    /// A copy of the line, and after it the values of the quoted fields.
    text: String,
    /// Where each field is in `text`.
    spans: Vec<Range<usize>>,
    /// Where in `text` a quoted field starts that the last line left open.
    open: Option<usize>,
    csv: Box<csv_core::Reader>,
    /// Where `csv` writes.
    unquoted: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Separator {
    Tab = b'\t',
    Semicolon = b';',
    Comma = b',',
    Pipe = b'|',
    /// Any run of spaces and tabs.
    Spaces = b' ',
}

/// Why one row cannot be split. The rows after it still can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum RowFault {
    #[error(transparent)]
    Line(#[from] LineFault),
    #[error("a quote is never closed; inside a quoted value, write a quote twice")]
    OpenQuote,
    #[error("text follows a closing quote; inside a quoted value, write a quote twice")]
    AfterQuote,
    #[error("the row has more than 65,536 columns")]
    TooWide,
}

/// What `csv_core` made of a quoted field, or of one line of it.
struct Unquoted {
    is_closed: bool,
    /// Bytes of input, with the separator or line end.
    used: usize,
    /// Bytes of the value.
    written: usize,
}

impl Fields {
    pub fn new(separator: Separator) -> Self {
        let csv = ReaderBuilder::new()
            .delimiter(separator as u8)
            .terminator(Terminator::Any(b'\n'))
            .build();
        Self {
            separator,
            text: String::new(),
            spans: Vec::new(),
            open: None,
            csv: Box::new(csv),
            unquoted: Vec::new(),
        }
    }

    pub fn separator(&self) -> Separator {
        self.separator
    }

    /// The number of fields, not counting empty ones at the end.
    pub fn width(&self) -> usize {
        let last = self.spans.iter().rposition(|span| !span.is_empty());
        last.map_or(0, |last| last + 1)
    }

    /// A field by its position from 0. Those past the last are empty.
    #[inline]
    pub fn get(&self, column: usize) -> &str {
        match self.spans.get(column) {
            Some(span) => &self.text[span.clone()],
            None => "",
        }
    }

    pub fn to_vec(&self) -> Vec<String> {
        (0..self.width())
            .map(|column| self.get(column).into())
            .collect()
    }

    /// Splits the row that starts at the current line, and goes on to later lines inside quotes.
    pub fn read(&mut self, lines: &mut Lines) -> Result<Result<(), RowFault>> {
        let first = lines.current();
        // Even a line with a fault is split, for a batch to find its `id`.
        let mut outcome = self.split(&first.text);
        if let Some(fault) = first.fault {
            return Ok(Err(fault.into()));
        }
        let mut bytes = first.text.len();
        let mut taken = Vec::new();
        while outcome == Err(RowFault::OpenQuote) && taken.len() < MAX_ROW_LINES {
            let Some(line) = lines.next_line()? else {
                break;
            };
            taken.push(line.clone());
            bytes += line.text.len();
            outcome = match line.fault {
                Some(fault) => Err(fault.into()),
                None if bytes > MAX_LINE_BYTES => break,
                None => self.resume(&line.text),
            };
        }
        if outcome.is_err() {
            // The quote may be a stray one, and the lines after it rows of their own.
            lines.put_back(taken);
        }
        Ok(outcome)
    }

    /// Splits one line. After a fault, the fields before it are still there.
    pub fn split(&mut self, line: &str) -> Result<(), RowFault> {
        self.text.clear();
        self.spans.clear();
        self.open = None;
        self.scan(line)
    }

    /// Splits a line with no quotes at its spaces, whatever the separator.
    pub fn split_words(&mut self, line: &str) -> Result<(), RowFault> {
        debug_assert!(!line.contains('"'), "`csv` keeps the other separator");
        let separator = std::mem::replace(&mut self.separator, Separator::Spaces);
        let outcome = self.split(line);
        self.separator = separator;
        outcome
    }

    /// Splits a line that starts inside a quoted field.
    fn resume(&mut self, line: &str) -> Result<(), RowFault> {
        debug_assert!(self.open.is_some());
        let used = self.read_quoted(line)?;
        match line.get(used..) {
            Some(rest) => self.scan(rest),
            // The field ended with the line.
            None => Ok(()),
        }
    }

    /// Adds the fields of text that starts outside quotes.
    fn scan(&mut self, line: &str) -> Result<(), RowFault> {
        let bytes = line.as_bytes();
        let separator = self.separator;
        // One copy serves all the plain fields.
        let base = self.text.len();
        self.text.push_str(line);
        let mut at = 0;
        while at < bytes.len() {
            if separator.pads(bytes[at]) {
                at += 1;
                continue;
            }
            if self.spans.len() >= MAX_COLUMNS {
                return Err(RowFault::TooWide);
            }
            if bytes[at] == b'"' && !self.is_literal(&line[at..]) {
                at += self.read_quoted(&line[at..])?;
                continue;
            }
            let start = at;
            while at < bytes.len() && !separator.ends_field(bytes[at]) {
                at += 1;
            }
            let end = at - separator.trailing_padding(&bytes[start..at]);
            self.spans.push(base + start..base + end);
            at += 1;
        }
        Ok(())
    }

    /// Most programs write TSV with no quoting, so there `"Weird Al" Yankovic` is a name as it
    /// stands.
    fn is_literal(&self, rest: &str) -> bool {
        if self.separator != Separator::Tab {
            return false;
        }
        let field = rest.split('\t').next().unwrap_or(rest);
        let field = field.trim_end_matches(' ');
        !field.ends_with('"') && count_quotes(field.as_bytes()).is_multiple_of(2)
    }

    /// Reads a quoted field, or more of the open one. Returns the bytes used, with the separator or
    /// line end.
    fn read_quoted(&mut self, rest: &str) -> Result<usize, RowFault> {
        // The quotes that delimit the field on this line: the closing one, and maybe the opening one.
        let (start, delimiters) = match self.open.take() {
            Some(start) => (start, 1),
            None => {
                self.csv.reset();
                (self.text.len(), 2)
            }
        };
        let unquoted = self.unquote(rest.as_bytes());
        let raw = &rest.as_bytes()[..unquoted.used - 1];
        let value = &self.unquoted[..unquoted.written];
        self.text.push_str(&String::from_utf8_lossy(value));
        if !unquoted.is_closed {
            self.open = Some(start);
            return Err(RowFault::OpenQuote);
        }
        // `csv_core` copies what follows the closing quote, so make sure that it is only padding.
        let padding = self.separator.trailing_padding(raw);
        let are_doubled = count_quotes(raw) == 2 * count_quotes(value) + delimiters;
        if !are_doubled || !raw[..raw.len() - padding].ends_with(b"\"") {
            return Err(RowFault::AfterQuote);
        }
        self.spans.push(start..self.text.len() - padding);
        Ok(unquoted.used)
    }

    /// Feeds `rest` and a line end to `csv_core`, until the field ends.
    fn unquote(&mut self, rest: &[u8]) -> Unquoted {
        // Room for the line end, and a byte to spare so that the output is never full.
        if self.unquoted.len() < rest.len() + 2 {
            self.unquoted.resize(rest.len() + 2, 0);
        }
        let mut total = Unquoted {
            is_closed: false,
            used: 0,
            written: 0,
        };
        for input in [rest, b"\n"] {
            // To `csv_core`, empty input means the end of the file.
            if input.is_empty() {
                continue;
            }
            let out = &mut self.unquoted[total.written..];
            let (outcome, used, written) = self.csv.read_field(input, out);
            total.used += used;
            total.written += written;
            if let ReadFieldResult::Field { .. } = outcome {
                total.is_closed = true;
                break;
            }
        }
        total
    }
}

impl Separator {
    /// The separators of one character, those least likely to be part of a value first.
    pub const SINGLE: [Self; 4] = [Self::Tab, Self::Semicolon, Self::Comma, Self::Pipe];

    /// `None` unless the format is a table of text.
    pub fn of_format(format: Format) -> Option<Self> {
        match format {
            Format::Edges => Some(Self::Spaces),
            Format::Csv => Some(Self::Comma),
            Format::Tsv => Some(Self::Tab),
            Format::Semicolon => Some(Self::Semicolon),
            Format::Pipe => Some(Self::Pipe),
            _ => None,
        }
    }

    /// The separator that a line such as Excel's `sep=;` declares.
    pub fn declared(line: &str) -> Option<Self> {
        let (key, value) = line.trim_matches('"').split_once('=')?;
        let found = Self::SINGLE
            .into_iter()
            .find(|single| value.starts_with(single.char()))?;
        let is_bare = value.trim_matches([found.char(), ' ']).is_empty();
        if is_bare && key.eq_ignore_ascii_case("sep") {
            Some(found)
        } else {
            None
        }
    }

    pub fn char(self) -> char {
        char::from(self as u8)
    }

    pub fn plural(self) -> &'static str {
        match self {
            Self::Tab => "tabs",
            Self::Semicolon => "semicolons",
            Self::Comma => "commas",
            Self::Pipe => "\"|\"",
            Self::Spaces => "spaces",
        }
    }

    /// The remedy for a row with too many fields.
    pub fn quoting_advice(self) -> String {
        format!("put quotes around a value that has {} in it", self.plural())
    }

    fn ends_field(self, byte: u8) -> bool {
        byte == self as u8 || (byte == b'\t' && self == Self::Spaces)
    }

    fn pads(self, byte: u8) -> bool {
        byte == b' ' || (byte == b'\t' && self != Self::Tab)
    }

    fn trailing_padding(self, field: &[u8]) -> usize {
        let from_end = field.iter().rev();
        from_end.take_while(|&&byte| self.pads(byte)).count()
    }
}

impl RowFault {
    /// The fault and its remedy, for a file that `--encoding` applies to.
    pub fn to_error(self) -> ImportError {
        match self {
            Self::Line(fault) => fault.to_error(),
            Self::TooWide => ImportError::new(ImportErrorKind::Limit, self),
            Self::OpenQuote | Self::AfterQuote => {
                ImportError::new(ImportErrorKind::Malformed, self)
            }
        }
    }
}

pub(crate) fn count_quotes(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'"').count()
}
