//! Works out from the top of a table its separator, its header and which column is which.

use super::choice::ColumnChoice;
use super::roles::{Positions, TableKind};
use super::sample::{Sample, SampleRow};
use super::separator::{self, SeparatorGuess};
use crate::error::Result;
use crate::location::Location;
use crate::text::comments::MARKERS;
use crate::text::fields::{Fields, Separator};
use crate::text::source::extension;
use crate::words::quote_all;
use crate::{Format, Header, ImportErrorKind, Notice, NoticeKind};

/// The most rows of titles and notes above a header.
const MAX_TITLE_ROWS: usize = 20;

pub(crate) struct TableLayout {
    pub separator: Separator,
    /// The data starts after its line.
    pub header: Option<SampleRow>,
    pub positions: Positions,
    /// The first rows of data.
    pub rows: Vec<SampleRow>,
}

/// What the user has said about a table.
#[derive(Clone, Copy)]
pub(crate) struct TableHints<'a> {
    pub kind: &'static TableKind,
    pub columns: Option<&'a ColumnChoice>,
    pub format: Option<Format>,
    pub header: Option<Header>,
}

/// The evidence for a [`TableLayout`], and the notices about what it leaves in doubt.
pub(super) struct Survey<'a> {
    pub file: &'a Location,
    pub sample: &'a Sample,
    pub hints: TableHints<'a>,
    pub notices: &'a mut Vec<Notice>,
}

enum FoundHeader {
    /// Known by its words, which must then name the columns.
    Worded(SampleRow),
    /// Known to be a header in some other way, so its words may be any.
    Presumed(SampleRow),
}

impl TableHints<'_> {
    /// Nothing but the kind of table.
    pub fn of_kind(kind: &'static TableKind) -> Self {
        Self {
            kind,
            columns: None,
            format: None,
            header: None,
        }
    }

    fn uses_headers(&self) -> bool {
        self.columns.is_some_and(ColumnChoice::uses_headers)
    }

    /// Whether a row names the columns, as the user did or in the usual words.
    fn names_columns(&self, row: &[String]) -> bool {
        match self.columns {
            Some(columns) if columns.uses_headers() => row.len() >= 2 && columns.is_in(row),
            _ => self.kind.is_header(row),
        }
    }
}

impl Survey<'_> {
    pub fn layout(mut self) -> Result<TableLayout> {
        let separator = self.separator();
        let mut rows = self.sample.rows(separator);
        let header = self.take_header(&mut rows, separator)?;
        let positions = self.positions(header.as_ref(), &rows)?;
        Ok(TableLayout {
            separator,
            header: header.map(|(FoundHeader::Worded(row) | FoundHeader::Presumed(row))| row),
            positions,
            rows,
        })
    }

    fn separator(&mut self) -> Separator {
        let given = self.hints.format.and_then(Separator::of_format);
        given
            .or(self.sample.declared)
            .or_else(|| self.separator_of_header())
            .or_else(|| self.separator_of_list())
            .unwrap_or_else(|| self.guess_separator())
    }

    /// The separator under which a header stands highest.
    fn separator_of_header(&self) -> Option<Separator> {
        let with_index = |separator| {
            let index = self.find_header(&self.sample.rows(separator), separator)?;
            Some((separator, index))
        };
        let headed = Separator::SINGLE.into_iter().filter_map(with_index);
        let (separator, _) = headed.min_by_key(|&(_, index)| index)?;
        Some(separator)
    }

    /// A list of nodes has one column, whatever spaces and commas its names have.
    fn separator_of_list(&self) -> Option<Separator> {
        Separator::SINGLE.into_iter().find(|&separator| {
            let rows = self.sample.rows(separator);
            rows.first()
                .is_some_and(|row| self.hints.kind.is_list_header(&row.fields))
        })
    }

    fn guess_separator(&mut self) -> Separator {
        let SeparatorGuess { best, mut rival } = separator::guess(self.sample);
        // The name is no proof, but says which outcome would surprise the user.
        if extension(self.file.path()) == "csv" {
            if best == Separator::Spaces && self.sample.row_lines().next().is_some() {
                rival = Some(Separator::Comma);
            } else if rival == Some(Separator::Spaces) {
                rival = None;
            }
        }
        if let Some(rival) = rival {
            let remark = format!(
                "the columns are taken as separated by {}, not {}; {}",
                best.plural(),
                rival.plural(),
                self.hints.kind.separating
            );
            let notice = self.file.notice(NoticeKind::Separator, remark);
            self.notices.push(notice);
        }
        best
    }

    /// The index of the first row that names the columns.
    fn find_header(&self, rows: &[SampleRow], separator: Separator) -> Option<usize> {
        (0..rows.len().min(MAX_TITLE_ROWS + 1)).find(|&index| {
            let row = &rows[index].fields;
            let differs_from_next = rows
                .get(index + 1)
                .is_some_and(|next| next.fields.len() != row.len());
            // Spaces also split a title such as "Links from people to places".
            let is_prose = separator == Separator::Spaces
                && self.hints.kind.count_headers(row) < row.len()
                && differs_from_next;
            self.hints.names_columns(row) && !is_prose
        })
    }

    /// Removes the header and all above it. The surest evidence is tried first.
    fn take_header(
        &mut self,
        rows: &mut Vec<SampleRow>,
        separator: Separator,
    ) -> Result<Option<FoundHeader>> {
        let kind = self.hints.kind;
        if self.hints.header == Some(Header::Absent) || rows.is_empty() {
            return Ok(None);
        }
        if let Some(index) = self.find_header(rows, separator) {
            self.check_titles(&rows[..index], &rows[index])?;
            rows.drain(..index);
            return Ok(Some(FoundHeader::Worded(rows.remove(0))));
        }
        if kind.is_list_header(&rows[0].fields) {
            return Ok(Some(FoundHeader::Worded(rows.remove(0))));
        }
        if let Some(header) = self.commented_header(rows, separator) {
            rows.retain(|row| row.line > header.line);
            return Ok(Some(FoundHeader::Worded(header)));
        }
        if self.hints.header == Some(Header::Present) {
            return Ok(Some(FoundHeader::Presumed(rows.remove(0))));
        }
        let is_partial = separator != Separator::Spaces && kind.is_partial_header(&rows[0].fields);
        if is_partial || self.hints.uses_headers() {
            return Ok(Some(FoundHeader::Worded(rows.remove(0))));
        }
        if !is_words_over_numbers(rows) {
            return Ok(None);
        }
        let header = rows.remove(0);
        let remark = format!(
            "{} is taken as a header, since the rows below it are numbers; {}, or if it is data, {}",
            quote_all(&header.fields),
            kind.naming,
            kind.no_header
        );
        let line = self.file.at_line(header.line);
        self.notices.push(line.notice(NoticeKind::Header, remark));
        Ok(Some(FoundHeader::Presumed(header)))
    }

    /// Makes sure that the rows above a header are not data.
    fn check_titles(&mut self, titles: &[SampleRow], header: &SampleRow) -> Result<()> {
        let Some(first) = titles.first() else {
            return Ok(());
        };
        let line = self.file.at_line(header.line);
        let is_full = |row: &SampleRow| {
            row.fields.len() == header.fields.len() && !row.fields.contains(&String::new())
        };
        if self.hints.header.is_none() && titles.iter().all(is_full) {
            let reason = format!(
                "{} looks like a header, but line {} above it looks like data; \
                 remove what is above the header, or if all of it is data, {}",
                quote_all(&header.fields),
                first.line,
                self.hints.kind.no_header
            );
            return Err(line.error(ImportErrorKind::Columns, reason));
        }
        self.notices.push(line.notice(
            NoticeKind::Header,
            "this is the header, and the text above it is skipped",
        ));
        Ok(())
    }

    /// SNAP and NumPy write the header as the last comment above the data.
    fn commented_header(&self, rows: &[SampleRow], separator: Separator) -> Option<SampleRow> {
        let is_ruler = |text: &str| !text.contains(char::is_alphanumeric);
        let comment = self
            .sample
            .marked_lines()
            .filter(|line| !is_ruler(&line.text))
            .take_while(|line| line.number <= rows[0].line)
            .last()?;
        let text = comment.text.trim_start().trim_start_matches(MARKERS);
        let next_row = rows.iter().find(|row| row.line > comment.number)?;

        for separator in [separator, Separator::Spaces] {
            let mut splitter = Fields::new(separator);
            if splitter.split(text).is_err() {
                continue;
            }
            let fields = splitter.to_vec();
            if fields.len() != next_row.fields.len() || !self.hints.names_columns(&fields) {
                continue;
            }
            // A remark such as "from A to B" has the words of a header, but not at its start.
            let starts_as_header = fields
                .get(..2)
                .is_some_and(|start| self.hints.kind.count_headers(start) == 2);
            if separator != Separator::Spaces || starts_as_header || self.hints.uses_headers() {
                let line = comment.number;
                return Some(SampleRow { line, fields });
            }
        }
        None
    }

    fn positions(&self, header: Option<&FoundHeader>, rows: &[SampleRow]) -> Result<Positions> {
        let kind = self.hints.kind;
        let (top_line, names) = match (header, rows.first()) {
            (Some(FoundHeader::Worded(row) | FoundHeader::Presumed(row)), _) => {
                (row.line, &row.fields[..])
            }
            (None, Some(first)) => (first.line, &[][..]),
            (None, None) => return Ok(fill_in_order(Positions::default(), kind)),
        };
        let top = self.file.at_line(top_line);
        let positions = kind
            .locate(self.hints.columns, names)
            .map_err(|error| error.at(&top))?;

        let widths = rows.iter().map(|row| row.fields.len());
        let width = widths.fold(names.len(), usize::max);
        if let Some(column) = positions.columns().find(|&column| column >= width) {
            let reason = format!(
                "column {} is asked for, but the rows have only {width}; {}",
                column + 1,
                kind.separating
            );
            return Err(top.error(ImportErrorKind::Columns, reason));
        }

        let mut missing = kind.required().to_vec();
        missing.retain(|&role| positions[role].is_none());
        let goes_by_order = match (header, &missing[..]) {
            (None, _) | (Some(FoundHeader::Presumed(_)), [_, _]) => true,
            // In `node,department` the second column can only be the label.
            (Some(_), [_]) => kind.is_of_nodes() && names.len() <= 2,
            _ => false,
        };
        match missing.first() {
            Some(role) if !goes_by_order => {
                let reason = format!(
                    "the header {} has no {:?} column; {}, or if this row is data, {}",
                    quote_all(names),
                    role.name(),
                    kind.naming,
                    kind.no_header
                );
                Err(top.error(ImportErrorKind::Columns, reason))
            }
            _ => Ok(fill_in_order(positions, kind)),
        }
    }
}

/// Gives each role that needs a column and has none the first that is free.
fn fill_in_order(mut positions: Positions, kind: &TableKind) -> Positions {
    for role in kind.required() {
        if positions[role].is_none() {
            positions[role] = (0..).find(|&column| !positions.uses(column));
        }
    }
    positions
}

fn is_words_over_numbers(rows: &[SampleRow]) -> bool {
    let [first, rest @ ..] = rows else {
        return false;
    };
    let is_word = |field: &String| field.contains(char::is_alphabetic);
    let is_words = first.fields.len() >= 2 && first.fields.iter().all(is_word);
    is_words && rest.len() >= 2 && rest.iter().all(SampleRow::is_numbered)
}
