//! The top of a file, held in memory so that its form can be worked out before any row is used.

use anyhow::Result;

use super::comments::{Comments, Start};
use super::fields::{Fields, Separator};
use super::is_digits;
use super::lines::{Line, LineFault, Lines};

const MAX_LINES: usize = 200;
const MAX_BYTES: usize = 256 << 10;
const MAX_COMMENTS: usize = 16;

pub(super) struct Sample {
    /// The first few comments above the rows, and the last.
    pub comments: Vec<Line>,
    /// The separator of a `sep=` line.
    pub declared: Option<Separator>,
    /// All lines from the first that may be a row.
    pub lines: Vec<Line>,
    /// Whether the file ends here.
    pub is_whole: bool,
    starts: Vec<Start>,
}

/// A line of the sample, split in one of the possible ways.
pub(super) struct Row {
    pub line: u64,
    pub fields: Vec<String>,
}

impl Sample {
    pub fn take(lines: &mut Lines, given: Option<&Comments>) -> Result<Self> {
        let mut sample = Self {
            comments: Vec::new(),
            declared: None,
            lines: Vec::new(),
            is_whole: false,
            starts: Vec::new(),
        };
        let mut bytes = 0;
        while sample.lines.len() < MAX_LINES && bytes < MAX_BYTES {
            if !lines.advance()? {
                sample.is_whole = true;
                break;
            }
            let line = lines.line();
            let start = Start::of(&line.text, given);
            if !sample.lines.is_empty() || !sample.take_preamble(line, start) {
                bytes += line.text.len();
                sample.lines.push(line.clone());
                sample.starts.push(start);
            }
        }
        Ok(sample)
    }

    /// Deals with a line above the rows. There may be any number of them, so most are not kept.
    fn take_preamble(&mut self, line: &Line, start: Start) -> bool {
        match (start, Separator::declared(&line.text)) {
            _ if line.fault == Some(LineFault::TooLong) => return false,
            (Start::Blank, _) => {}
            (Start::Comment, _) => {
                self.comments.truncate(MAX_COMMENTS - 1);
                self.comments.push(line.clone());
            }
            (_, Some(separator)) => self.declared = Some(separator),
            _ => return false,
        }
        true
    }

    /// The lines that are most surely rows.
    pub fn row_lines(&self) -> impl Iterator<Item = &Line> {
        let best = [Start::Row, Start::Escape]
            .into_iter()
            .find(|start| self.starts.contains(start));
        let best = best.unwrap_or(Start::Doubtful);
        self.lines
            .iter()
            .zip(&self.starts)
            .filter(move |&(_, &start)| start == best)
            .map(|(line, _)| line)
    }

    /// The lines above the first row that are or may be comments.
    pub fn marked_lines(&self) -> impl Iterator<Item = &Line> {
        let above = self
            .lines
            .iter()
            .zip(&self.starts)
            .take_while(|&(_, &start)| start != Start::Row);
        let marked = above.filter(|&(_, start)| matches!(start, Start::Comment | Start::Doubtful));
        self.comments.iter().chain(marked.map(|(line, _)| line))
    }

    /// The rows as `separator` splits them, less those with nothing in any field.
    pub fn rows(&self, separator: Separator) -> Vec<Row> {
        let mut fields = Fields::new(separator);
        let split = |line: &Line| {
            // A fault is reported when the row is read in earnest.
            let faulty = fields.split(&line.text).is_err();
            let mut fields = fields.to_vec();
            fields.extend(faulty.then(String::new));
            (!fields.is_empty()).then_some(Row {
                line: line.number,
                fields,
            })
        };
        self.row_lines().filter_map(split).collect()
    }

    /// The separator of a file with no known header, and another that fits it as well.
    pub fn guess_separator(&self) -> (Separator, Option<Separator>) {
        let spaced = self.rows(Separator::Spaces);
        let splits = Separator::SINGLE.map(|separator| (separator, self.rows(separator)));
        // Half the rows are enough, or more than spaces split, so that a bad row is reported instead of changing how the others are read.
        let enough = spaced
            .len()
            .div_ceil(2)
            .min(count_split(&spaced) + 1)
            .max(1);
        let likely = splits
            .iter()
            .filter(|(_, rows)| count_split(rows) >= enough);
        let likely = likely.filter(|(separator, rows)| !is_padding(*separator, rows));
        let Some((best, rows)) = likely.rev().max_by_key(|(_, rows)| count_split(rows)) else {
            return (Separator::Spaces, None);
        };
        let tabbed = *best == Separator::Tab;
        let has_gap = |row: &Row| row.fields.iter().any(String::is_empty);
        let is_numbered =
            |row: &Row| row.fields.len() >= 2 && row.fields[..2].iter().all(|f| is_digits(f));
        // `1 2 0,5`, and lists that mix spaces with tabs.
        let numbers = spaced.iter().all(is_numbered)
            && !(tabbed && rows.iter().all(|row| is_numbered(row) || has_gap(row)));
        if numbers || (tabbed && count_split(rows) < rows.len() && is_regular(&spaced)) {
            return (Separator::Spaces, None);
        }
        let mut rivals = splits
            .iter()
            .map(|(other, rows)| (*other, rows))
            .chain([(Separator::Spaces, &spaced)]);
        let rival =
            rivals.find(|&(other, rows)| other != *best && !tabbed && rivals_with(rows, *best));
        (*best, rival.map(|(other, _)| other))
    }
}

fn count_split(rows: &[Row]) -> usize {
    rows.iter().filter(|row| row.fields.len() >= 2).count()
}

fn is_regular(rows: &[Row]) -> bool {
    rows.iter()
        .all(|row| row.fields.len() >= 2 && row.fields.len() == rows[0].fields.len())
}

/// Whether tabs only line up the columns of a CSV file.
fn is_padding(separator: Separator, rows: &[Row]) -> bool {
    separator == Separator::Tab && rows.iter().all(|row| row.fields[0].ends_with([',', ';']))
}

/// Whether `rows` is a believable reading of a file that `best` also splits. `a,` and `b;1` `5` are not.
fn rivals_with(rows: &[Row], best: Separator) -> bool {
    let is_torn = |field: &String| field.starts_with(best.char()) || field.ends_with(best.char());
    let has_decimal_comma = |row: &Row| best == Separator::Semicolon && is_digits(&row.fields[1]);
    is_regular(rows)
        && !rows
            .iter()
            .any(|row| row.fields.iter().any(is_torn) || has_decimal_comma(row))
}
