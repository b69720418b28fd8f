//! Works out from the top of a table its separator, its header and which column is which.

use anyhow::{Result, anyhow, bail};

use super::columns::{Columns, Kind, Places};
use super::comments::MARKERS;
use super::fields::{Fields, Separator};
use super::sample::{Row, Sample};
use super::{Format, is_digits, quote_all};

/// The most rows of titles and notes above a header.
const MAX_TITLE_ROWS: usize = 20;

/// What the user has said about a table.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub kind: &'static Kind,
    pub columns: Option<&'a Columns>,
    pub format: Option<Format>,
    pub header: Option<bool>,
}

pub(super) struct Layout {
    pub separator: Separator,
    /// The data starts after its line.
    pub header: Option<Row>,
    pub places: Places,
    /// The first rows of data.
    pub rows: Vec<Row>,
}

/// The evidence for a [`Layout`], and the notices about what it leaves in doubt.
pub(super) struct Survey<'a> {
    pub name: &'a str,
    pub extension: &'a str,
    pub sample: &'a Sample,
    pub wanted: Wanted<'a>,
    pub notices: &'a mut Vec<String>,
}

impl Survey<'_> {
    pub fn layout(mut self) -> Result<Layout> {
        let separator = self.separator();
        let mut rows = self.sample.rows(separator);
        let header = self.take_header(&mut rows, separator)?;
        let places = self.places(header.as_ref(), &rows)?;
        Ok(Layout {
            separator,
            header: header.map(|(row, _)| row),
            places,
            rows,
        })
    }

    fn separator(&mut self) -> Separator {
        if let Some(given) = self
            .wanted
            .format
            .and_then(Separator::of_format)
            .or(self.sample.declared)
        {
            return given;
        }
        let headed = |separator| {
            Some((
                self.find_header(&self.sample.rows(separator), separator)?,
                separator,
            ))
        };
        if let Some((_, separator)) = Separator::SINGLE
            .into_iter()
            .filter_map(headed)
            .min_by_key(|h| h.0)
        {
            return separator;
        }
        // A list of nodes has one column, whatever spaces and commas its names have.
        let is_list = |separator: &Separator| {
            self.sample
                .rows(*separator)
                .first()
                .is_some_and(|row| self.wanted.kind.is_list_header(&row.fields))
        };
        if let Some(separator) = Separator::SINGLE.into_iter().find(is_list) {
            return separator;
        }
        let (best, rival) = self.sample.guess_separator();
        let rival = match (self.extension, best, rival) {
            ("csv", Separator::Spaces, _) if self.sample.row_lines().next().is_some() => {
                Some(Separator::Comma)
            }
            ("csv", _, Some(Separator::Spaces)) => None,
            _ => rival,
        };
        if let Some(rival) = rival {
            let (name, best, rival, how) = (
                self.name,
                best.plural(),
                rival.plural(),
                self.wanted.kind.separating,
            );
            self.notices.push(format!(
                "{name}: the columns are taken as separated by {best}, not {rival}; {how}"
            ));
        }
        best
    }

    /// The first row that names the columns, as the user did or in the usual words.
    fn find_header(&self, rows: &[Row], separator: Separator) -> Option<usize> {
        let kind = self.wanted.kind;
        (0..rows.len().min(MAX_TITLE_ROWS + 1)).find(|&index| {
            let row = &rows[index].fields;
            // Spaces also split a title such as "Links from people to places".
            let is_prose = separator == Separator::Spaces
                && kind.count_headers(row) < row.len()
                && rows
                    .get(index + 1)
                    .is_some_and(|next| next.fields.len() != row.len());
            self.names_columns(row) && !is_prose
        })
    }

    fn names_columns(&self, row: &[String]) -> bool {
        match self.wanted.columns.filter(|columns| columns.uses_headers()) {
            Some(columns) => row.len() >= 2 && columns.are_in(row),
            None => self.wanted.kind.is_header(row),
        }
    }

    /// Removes the header and all above it. Also says whether its words may be unknown ones.
    fn take_header(
        &mut self,
        rows: &mut Vec<Row>,
        separator: Separator,
    ) -> Result<Option<(Row, bool)>> {
        let Wanted {
            kind,
            columns,
            header,
            ..
        } = self.wanted;
        if header == Some(false) || rows.is_empty() {
            return Ok(None);
        }
        if let Some(index) = self.find_header(rows, separator) {
            self.check_titles(&rows[..index], &rows[index])?;
            return Ok(rows.drain(..=index).next_back().map(|row| (row, false)));
        }
        if kind.is_list_header(&rows[0].fields) {
            return Ok(Some((rows.remove(0), false)));
        }
        if let Some(row) = self.commented_header(rows, separator) {
            rows.retain(|data| data.line > row.line);
            return Ok(Some((row, false)));
        }
        let partial = separator != Separator::Spaces && kind.is_partial_header(&rows[0].fields);
        if header == Some(true) || partial || columns.is_some_and(Columns::uses_headers) {
            return Ok(Some((rows.remove(0), header == Some(true))));
        }
        if is_words_over_numbers(rows) {
            let (row, name) = (rows.remove(0), self.name);
            self.notices.push(format!(
                "{name} line {}: {} is taken as a header, since the rows below it are numbers; {}, or if it is data, {}",
                row.line,
                quote_all(&row.fields),
                kind.naming,
                kind.no_header
            ));
            return Ok(Some((row, true)));
        }
        Ok(None)
    }

    fn check_titles(&mut self, titles: &[Row], header: &Row) -> Result<()> {
        let (name, line) = (self.name, header.line);
        let Some(first) = titles.first() else {
            return Ok(());
        };
        let is_full = |row: &Row| {
            row.fields.len() == header.fields.len() && !row.fields.contains(&String::new())
        };
        if self.wanted.header.is_none() && titles.iter().all(is_full) {
            bail!(
                "{name} line {line}: {} looks like a header, but line {} above it looks like data; \
                 remove what is above the header, or if all of it is data, {}",
                quote_all(&header.fields),
                first.line,
                self.wanted.kind.no_header
            );
        }
        self.notices.push(format!(
            "{name} line {line}: this is the header, and the text above it is skipped"
        ));
        Ok(())
    }

    /// SNAP and NumPy write the header as the last comment above the data.
    fn commented_header(&self, rows: &[Row], separator: Separator) -> Option<Row> {
        let is_ruler = |text: &str| !text.contains(char::is_alphanumeric);
        let line = self
            .sample
            .marked_lines()
            .filter(|line| !is_ruler(&line.text));
        let line = line.take_while(|line| line.number <= rows[0].line).last()?;
        let text = line.text.trim_start().trim_start_matches(MARKERS);
        let width = rows.iter().find(|row| row.line > line.number)?.fields.len();
        [separator, Separator::Spaces]
            .into_iter()
            .find_map(|separator| {
                let mut fields = Fields::new(separator);
                fields.split(text).ok()?;
                let fields = fields.to_vec();
                // A remark such as "from A to B" has the words of a header, but not at its start.
                let is_prose = separator == Separator::Spaces
                    && self.wanted.kind.count_headers(fields.get(..2)?) < 2;
                let asked_for = self.wanted.columns.is_some_and(Columns::uses_headers);
                let fits = fields.len() == width
                    && self.names_columns(&fields)
                    && (asked_for || !is_prose);
                fits.then_some(Row {
                    line: line.number,
                    fields,
                })
            })
    }

    fn places(&self, header: Option<&(Row, bool)>, rows: &[Row]) -> Result<Places> {
        let Wanted { kind, columns, .. } = self.wanted;
        let Some(top) = header.map(|(row, _)| row).or(rows.first()) else {
            return Ok([Some(0), Some(1), None, None]);
        };
        let fault = |why: String| anyhow!("{} line {}: {why}", self.name, top.line);
        let names = header.map_or(&[][..], |(row, _)| &row.fields);
        let mut places = kind.locate(columns, names).map_err(fault)?;
        let width = rows
            .iter()
            .map(|row| row.fields.len())
            .fold(names.len(), usize::max);
        if let Some(place) = places.iter().flatten().find(|&&place| place >= width) {
            let split = format!("the rows have only {width}; {}", kind.separating);
            return Err(fault(format!(
                "column {} is asked for, but {split}",
                place + 1
            )));
        }
        let found = places[..2].iter().flatten().count();
        // In `node,department` the second column can only be the label.
        let is_forced = kind.roles.len() == 2 && names.len() <= 2 && found == 1;
        let by_order = header.is_none_or(|&(_, unknown)| unknown && found == 0) || is_forced;
        for role in 0..2 {
            if places[role].is_none() && by_order {
                places[role] = (0..).find(|&column| !places.contains(&Some(column)));
            } else if places[role].is_none() {
                let (
                    role,
                    names,
                    Kind {
                        naming, no_header, ..
                    },
                ) = (kind.roles[role].name, quote_all(names), kind);
                let mend = format!("{naming}, or if this row is data, {no_header}");
                return Err(fault(format!(
                    "the header {names} has no {role:?} column; {mend}"
                )));
            }
        }
        Ok(places)
    }
}

fn is_words_over_numbers(rows: &[Row]) -> bool {
    let [first, rest @ ..] = rows else {
        return false;
    };
    let is_numbered =
        |row: &Row| row.fields.len() >= 2 && row.fields[..2].iter().all(|field| is_digits(field));
    let is_words = first.fields.len() >= 2
        && first
            .fields
            .iter()
            .all(|field| field.contains(char::is_alphabetic));
    is_words && rest.len() >= 2 && rest.iter().all(is_numbered)
}
