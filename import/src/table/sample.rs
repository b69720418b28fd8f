//! The top of a file, held in memory so that its form can be worked out before any row is used.

use crate::error::Result;
use crate::text::comments::LineStart;
use crate::text::fields::{Fields, Separator};
use crate::words::is_digits;
use crate::{Comments, Lines, TextLine};

const MAX_LINES: usize = 200;
const MAX_BYTES: usize = 256 << 10;
const MAX_COMMENTS: usize = 16;

#[derive(Default)]
pub(crate) struct Sample {
    /// The separator of a `sep=` line.
    pub declared: Option<Separator>,
    /// Whether the file ends here.
    pub is_whole: bool,
    /// The first few comments above the rows, and the last.
    comments: Vec<TextLine>,
    /// All lines from the first that may be a row.
    body: Vec<(LineStart, TextLine)>,
}

/// A line of the sample, split in one of the possible ways. It has at least one field.
pub(crate) struct SampleRow {
    pub line: u64,
    pub fields: Vec<String>,
}

impl Sample {
    pub fn take(lines: &mut Lines, given: Option<&Comments>) -> Result<Self> {
        let mut sample = Self::default();
        let mut bytes = 0;
        while sample.body.len() < MAX_LINES && bytes < MAX_BYTES {
            let Some(line) = lines.next_line()? else {
                sample.is_whole = true;
                break;
            };
            let start = LineStart::of(&line.text, given);
            if sample.body.is_empty() && sample.take_preamble(line, start) {
                continue;
            }
            bytes += line.text.len();
            sample.body.push((start, line.clone()));
        }
        Ok(sample)
    }

    /// Deals with a line if it stands above the rows, and says whether it does. There may be any
    /// number of them, so most are not kept.
    fn take_preamble(&mut self, line: &TextLine, start: LineStart) -> bool {
        if line.is_too_long() {
            return false;
        }
        match (start, Separator::declared(&line.text)) {
            (LineStart::Blank, _) => {}
            (LineStart::Comment, _) => {
                self.comments.truncate(MAX_COMMENTS - 1);
                self.comments.push(line.clone());
            }
            (_, Some(separator)) => self.declared = Some(separator),
            (_, None) => return false,
        }
        true
    }

    /// The lines that are most surely rows.
    pub fn row_lines(&self) -> impl Iterator<Item = &TextLine> {
        let surest = [LineStart::Row, LineStart::Escape]
            .into_iter()
            .find(|wanted| self.body.iter().any(|(start, _)| start == wanted))
            .unwrap_or(LineStart::Doubtful);
        self.body
            .iter()
            .filter(move |(start, _)| *start == surest)
            .map(|(_, line)| line)
    }

    /// The lines above the first row that are or may be comments.
    pub fn marked_lines(&self) -> impl Iterator<Item = &TextLine> {
        let in_body = self
            .body
            .iter()
            .take_while(|(start, _)| *start != LineStart::Row)
            .filter(|(start, _)| matches!(start, LineStart::Comment | LineStart::Doubtful))
            .map(|(_, line)| line);
        self.comments.iter().chain(in_body)
    }

    /// The rows as `separator` splits them, less those with nothing in any field.
    pub fn rows(&self, separator: Separator) -> Vec<SampleRow> {
        let mut splitter = Fields::new(separator);
        let mut rows = Vec::new();
        for line in self.row_lines() {
            let outcome = splitter.split(&line.text);
            let mut fields = splitter.to_vec();
            if outcome.is_err() {
                // It stands for the field at fault, which is reported when the row is read in earnest.
                fields.push(String::new());
            }
            if !fields.is_empty() {
                let line = line.number;
                rows.push(SampleRow { line, fields });
            }
        }
        rows
    }

    /// All lines from the first that may be a row.
    pub fn into_body(self) -> impl Iterator<Item = TextLine> {
        self.body.into_iter().map(|(_, line)| line)
    }
}

impl SampleRow {
    /// Whether its first two fields are whole numbers.
    pub fn is_numbered(&self) -> bool {
        matches!(&self.fields[..], [from, to, ..] if is_digits(from) && is_digits(to))
    }
}
