//! Splits a row into fields, with no allocation per row.
//!
//! Padding around a field is dropped, and what is inside quotes is kept exactly. `csv_core` reads the
//! quoted fields one at a time: given whole rows, it would take a quote after padding for text, and
//! accept a quote that never closes.

use std::ops::Range;

use anyhow::Result;
use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use super::Format;
use super::lines::{LineFault, Lines, MAX_LINE_BYTES};

pub(super) const PADDING: [char; 2] = [' ', '\t'];

/// Bounds the memory of a row's field list.
const MAX_COLUMNS: usize = 1 << 16;

/// Bounds how far a stray quote is followed.
const MAX_ROW_LINES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Separator {
    Tab = b'\t',
    Semicolon = b';',
    Comma = b',',
    Pipe = b'|',
    /// Any run of spaces and tabs.
    Spaces = b' ',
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
        let bare = value.trim_matches([found.char(), ' ']).is_empty();
        (bare && key.eq_ignore_ascii_case("sep")).then_some(found)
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

    fn ends_field(self, byte: u8) -> bool {
        byte == self as u8 || (byte == b'\t' && self == Self::Spaces)
    }

    fn pads(self, byte: u8) -> bool {
        byte == b' ' || (byte == b'\t' && self != Self::Tab)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum RowFault {
    #[error(transparent)]
    Line(#[from] LineFault),
    #[error("a quote is never closed; inside a quoted value, write a quote twice")]
    OpenQuote,
    #[error("text follows a closing quote; inside a quoted value, write a quote twice")]
    AfterQuote,
    #[error("the row has more than 65,536 columns")]
    TooWide,
}

/// The fields of the row last split.
pub(super) struct Fields {
    separator: Separator,
    text: String,
    spans: Vec<Range<usize>>,
    /// Where in `text` a quoted field starts that the last line left open.
    open: Option<usize>,
    csv: Box<csv_core::Reader>,
    unquoted: Vec<u8>,
}

impl Fields {
    pub fn new(separator: Separator) -> Self {
        let csv = ReaderBuilder::new()
            .delimiter(separator as u8)
            .terminator(Terminator::Any(b'\n'))
            .build();
        let (text, spans, unquoted) = Default::default();
        Self {
            separator,
            text,
            spans,
            open: None,
            csv: Box::new(csv),
            unquoted,
        }
    }

    pub fn separator(&self) -> Separator {
        self.separator
    }

    /// The number of fields, not counting empty ones at the end.
    pub fn width(&self) -> usize {
        self.spans
            .iter()
            .rposition(|span| !span.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// A field by its place from 0. Those past the last are empty.
    #[inline]
    pub fn get(&self, column: usize) -> &str {
        self.spans
            .get(column)
            .map_or("", |span| &self.text[span.clone()])
    }

    pub fn to_vec(&self) -> Vec<String> {
        (0..self.width())
            .map(|column| self.get(column).into())
            .collect()
    }

    /// Splits the row that starts at the current line. After a fault, the next line is its second.
    pub fn read(&mut self, lines: &mut Lines) -> Result<Result<(), RowFault>> {
        let mut result = self.split(&lines.line().text);
        if let Some(fault) = lines.line().fault {
            return Ok(Err(fault.into()));
        }
        let (mut taken, mut bytes) = (Vec::new(), lines.line().text.len());
        while result == Err(RowFault::OpenQuote)
            && taken.len() < MAX_ROW_LINES
            && lines.advance()?
        {
            let line = lines.line();
            taken.push(line.clone());
            bytes += line.text.len();
            result = match line.fault {
                Some(fault) => Err(fault.into()),
                None if bytes > MAX_LINE_BYTES => break,
                None => self.scan(&line.text),
            };
        }
        if result.is_err() {
            lines.put_back(taken);
        }
        Ok(result)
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
        let separator = std::mem::replace(&mut self.separator, Separator::Spaces);
        let result = self.split(line);
        self.separator = separator;
        result
    }

    fn scan(&mut self, line: &str) -> Result<(), RowFault> {
        let (bytes, separator, base) = (line.as_bytes(), self.separator, self.text.len());
        let mut at = 0;
        if self.open.is_some() {
            at = self.quoted(line)?;
            return line.get(at..).map_or(Ok(()), |rest| self.scan(rest));
        }
        // One copy serves all the plain fields.
        self.text.push_str(line);
        while at < bytes.len() {
            if separator.pads(bytes[at]) {
                at += 1;
                continue;
            }
            if self.spans.len() >= MAX_COLUMNS {
                return Err(RowFault::TooWide);
            }
            if bytes[at] == b'"' && !self.is_literal(&line[at..]) {
                at += self.quoted(&line[at..])?;
                continue;
            }
            let start = at;
            while at < bytes.len() && !separator.ends_field(bytes[at]) {
                at += 1;
            }
            let padding = bytes[start..at]
                .iter()
                .rev()
                .take_while(|&&byte| separator.pads(byte))
                .count();
            self.spans.push(base + start..base + at - padding);
            at += 1;
        }
        Ok(())
    }

    /// Most programs write TSV with no quoting, so there `"Weird Al" Yankovic` is a name as it stands.
    fn is_literal(&self, rest: &str) -> bool {
        if self.separator != Separator::Tab {
            return false;
        }
        let field = rest
            .split('\t')
            .next()
            .unwrap_or(rest)
            .trim_end_matches(' ');
        !field.ends_with('"') && count_quotes(field.as_bytes()).is_multiple_of(2)
    }

    /// Reads a quoted field, or more of the open one. Returns the bytes used, with the separator or line end.
    fn quoted(&mut self, rest: &str) -> Result<usize, RowFault> {
        let opening = self.open.is_none();
        if opening {
            self.csv.reset();
        }
        let start = self.open.take().unwrap_or(self.text.len());
        let (closed, used, written) = self.unquote(rest.as_bytes());
        let (raw, value) = (&rest.as_bytes()[..used - 1], &self.unquoted[..written]);
        self.text.push_str(&String::from_utf8_lossy(value));
        if !closed {
            self.open = Some(start);
            return Err(RowFault::OpenQuote);
        }
        // `csv_core` copies what follows the closing quote, so make sure that it is only padding.
        let padding = raw
            .iter()
            .rev()
            .take_while(|&&byte| self.separator.pads(byte))
            .count();
        let paired = count_quotes(raw) == 2 * count_quotes(value) + 1 + usize::from(opening);
        if !paired || !raw[..raw.len() - padding].ends_with(b"\"") {
            return Err(RowFault::AfterQuote);
        }
        self.spans.push(start..self.text.len() - padding);
        Ok(used)
    }

    /// Feeds `rest` and a line end until the field ends. Returns whether it did, and the bytes in and out.
    fn unquote(&mut self, rest: &[u8]) -> (bool, usize, usize) {
        if self.unquoted.len() < rest.len() + 2 {
            self.unquoted.resize(rest.len() + 2, 0);
        }
        let (mut used, mut written) = (0, 0);
        // To `csv_core`, empty input means the end of the file.
        for input in [rest, b"\n"].into_iter().filter(|input| !input.is_empty()) {
            let (result, more_used, more_written) =
                self.csv.read_field(input, &mut self.unquoted[written..]);
            (used, written) = (used + more_used, written + more_written);
            if let ReadFieldResult::Field { .. } = result {
                return (true, used, written);
            }
        }
        (false, used, written)
    }
}

pub(super) fn count_quotes(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| byte == b'"').count()
}
