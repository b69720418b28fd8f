//! Hands out the rows of an edge, label or site table, with their fields by role.
//!
//! `sample` holds the top of the file. From it `detect` tells a table from other formats, and
//! `layout` finds its separator, header and columns.

pub(crate) mod choice;
pub(crate) mod detect;
pub(crate) mod layout;
pub(crate) mod roles;
mod sample;
mod separator;

use std::fmt::Display;

use crate::error::Result;
use crate::location::Location;
use crate::text::comments::LineStart;
use crate::text::fields::{Fields, RowFault, Separator};
use crate::text::source::{Source, extension};
use crate::words::{is_digits, quote, quote_all};
use crate::{Comments, ImportError, ImportErrorKind, Lines, Notice, NoticeKind};
use layout::{Survey, TableHints, TableLayout};
use roles::{ColumnRole, TableKind};
use sample::Sample;

/// How MySQL, PostgreSQL and Hive write a missing value. As a name, it would join unrelated nodes.
const NULL: &str = "\\N";

pub(crate) struct TableReader {
    pub layout: TableLayout,
    /// The first comment at the top, where some formats describe the graph.
    pub first_comment: String,
    kind: &'static TableKind,
    lines: Lines,
    fields: Fields,
    comments: Option<Comments>,
    /// The line on which the current row starts.
    line: u64,
    /// A row with more fields is an error under a header, and otherwise draws a notice.
    max_width: usize,
    /// Whether the first rows all start with a number, so that `#1` is not one of the names.
    is_numbered: bool,
    /// The most fields in any row so far.
    widest: usize,
    null_rows: Option<NullRows>,
    notices: Vec<Notice>,
    /// The oddities that have had their one notice.
    told: Vec<Oddity>,
}

/// The rows that were skipped for having a null instead of a node.
struct NullRows {
    first_line: u64,
    count: u64,
}

/// Something that draws a notice the first time that a table has it.
#[derive(Clone, Copy, PartialEq)]
enum Oddity {
    MoreColumns,
    HeaderAgain,
    NullCell,
    TakenAsRow,
    TakenAsComment,
}

impl TableReader {
    pub fn open(source: Source, hints: TableHints, comments: Option<&Comments>) -> Result<Self> {
        let mut lines = Lines::new(source)?;
        let sample = Sample::take(&mut lines, comments)?;
        let file = lines.file();
        if hints.format.is_none()
            && let Some(found) = detect::recognise(&sample, &extension(file.path()))
        {
            let predicate = format!(
                "is in the {} format, which is not supported here; \
                 convert it to CSV (if it is a plain table, {})",
                found.title(),
                hints.kind.separating
            );
            return Err(file.error_that(ImportErrorKind::Unsupported, predicate));
        }

        let mut notices = Vec::new();
        let survey = Survey {
            file,
            sample: &sample,
            hints,
            notices: &mut notices,
        };
        let layout = survey.layout()?;
        notices.extend(doubt_brackets(file, &layout));
        let first_comment = sample.marked_lines().next().map(|line| line.text.clone());

        let header_line = layout.header.as_ref().map_or(0, |header| header.line);
        let to_read = sample
            .into_body()
            .filter(|line| line.number > header_line || line.is_too_long());
        lines.put_back(to_read.collect());

        let rows = &layout.rows;
        Ok(Self {
            first_comment: first_comment.unwrap_or_default(),
            kind: hints.kind,
            lines,
            fields: Fields::new(layout.separator),
            comments: comments.cloned(),
            line: 0,
            max_width: max_width(&layout, hints),
            is_numbered: !rows.is_empty() && rows.iter().all(|row| is_digits(&row.fields[0])),
            widest: 0,
            null_rows: None,
            notices,
            told: Vec::new(),
            layout,
        })
    }

    /// Moves to the next row of data, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        while let Some(line) = self.lines.next_line()? {
            self.line = line.number;
            let is_row = match LineStart::of(&line.text, self.comments.as_ref()) {
                _ if line.is_too_long() => true,
                LineStart::Row => true,
                LineStart::Blank => false,
                marked => self.is_marked_row(marked),
            };
            if !is_row {
                continue;
            }
            let width = self.split()?;
            if width > 0 && !self.skips_header_again() && !self.skips_null() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The current row's value for a role, unless it is empty or null, or has no column.
    #[inline]
    pub fn get(&self, role: ColumnRole) -> Option<&str> {
        self.column(self.layout.positions[role]?)
    }

    /// The current row's value in a column, unless it is empty or null.
    #[inline]
    pub fn column(&self, column: usize) -> Option<&str> {
        match self.fields.get(column) {
            "" | NULL => None,
            value => Some(value),
        }
    }

    pub fn require(&self, role: ColumnRole) -> Result<&str> {
        self.get(role).ok_or_else(|| {
            let reason = format!(
                "the row {} has no {:?} in column {}; write {NULL} there to skip the row. \
                 Columns are taken as separated by {} ({})",
                quote_all(&self.fields.to_vec()),
                role.name(),
                self.layout.positions[role].map_or(0, |column| column + 1),
                self.layout.separator.plural(),
                self.kind.separating
            );
            self.error(ImportErrorKind::Malformed, reason)
        })
    }

    /// The fields of the header, or none if there is no header.
    pub fn header(&self) -> &[String] {
        match &self.layout.header {
            Some(header) => &header.fields,
            None => &[],
        }
    }

    pub fn kind(&self) -> &'static TableKind {
        self.kind
    }

    /// The number of columns in the header or in any row so far.
    pub fn width(&self) -> usize {
        self.widest.max(self.header().len())
    }

    pub fn file(&self) -> &Location {
        self.lines.file()
    }

    /// Where the current row starts.
    pub fn here(&self) -> Location {
        self.file().at_line(self.line)
    }

    /// An error of the current row.
    pub fn error(&self, kind: ImportErrorKind, reason: impl Display) -> ImportError {
        self.here().error(kind, reason)
    }

    /// Gives up the notices, once the rows have been read.
    pub fn finish(mut self) -> Vec<Notice> {
        let file = self.lines.file();
        if let Some(NullRows { first_line, count }) = self.null_rows {
            let remark = format!("rows with {NULL} (null) for a node are skipped, {count} in all");
            let line = file.at_line(first_line);
            self.notices.push(line.notice(NoticeKind::Nulls, remark));
        }
        if let Some(page) = self.lines.doubtful_code_page() {
            self.notices.push(file.notice_that(
                NoticeKind::Encoding,
                format_args!("looks like UTF-8, but is read as {page} because of --encoding"),
            ));
        }
        self.notices
    }

    /// Splits the row that starts at the current line, and gives its width.
    fn split(&mut self) -> Result<usize> {
        if self.lines.current().text.as_bytes().contains(&0) {
            return Err(self.error(
                ImportErrorKind::Encoding,
                "the line has a NUL byte, so this is not plain text; for UTF-16, pass --encoding",
            ));
        }
        let mut outcome = self.fields.read(&mut self.lines)?;
        if outcome.is_ok() && self.has_spaced_numbers() {
            outcome = self.fields.split_words(&self.lines.current().text);
        }
        outcome.map_err(|fault| fault.to_error().at(&self.here()))?;

        let width = self.fields.width();
        self.widest = self.widest.max(width);
        if width > self.max_width {
            self.report_width(width)?;
        }
        Ok(width)
    }

    /// An edge list may change from tabs to spaces. Numbers have no spaces inside, so they are safe
    /// to split.
    fn has_spaced_numbers(&self) -> bool {
        let is_numeric = |byte: u8| byte.is_ascii_digit() || b" \t.".contains(&byte);
        self.is_numbered
            && self.layout.separator == Separator::Tab
            && self.fields.get(0).as_bytes().contains(&b' ')
            && self.lines.current().text.bytes().all(is_numeric)
    }

    /// Reports a row that has more fields than it should.
    fn report_width(&mut self, width: usize) -> Result<()> {
        let max = self.max_width;
        if self.layout.header.is_some() {
            let advice = self.layout.separator.quoting_advice();
            let reason = format!("the row has {width} columns and the header has {max}; {advice}");
            return Err(self.error(ImportErrorKind::Malformed, reason));
        }
        self.tell(Oddity::MoreColumns, |table| {
            let [first, second] = table.kind.required().map(|role| {
                let value = quote(table.get(role).unwrap_or(""));
                format!("{:?} is {value}", role.name())
            });
            format!(
                "of {width} columns with no header, {first}, {second}, \
                 and those past {max} are ignored; {}",
                table.kind.naming
            )
        });
        Ok(())
    }

    /// Files joined end to end repeat their header.
    fn skips_header_again(&mut self) -> bool {
        let Some(header) = &self.layout.header else {
            return false;
        };
        let mut names = header.fields.iter().enumerate();
        let is_repeat = names.all(|(column, name)| self.fields.get(column) == name);
        if is_repeat {
            self.tell(Oddity::HeaderAgain, |_| {
                "the header is repeated, and skipped wherever it is".into()
            });
        }
        is_repeat
    }

    /// Whether the current row has a null instead of a node.
    fn skips_null(&mut self) -> bool {
        let is_null = |role: &ColumnRole| {
            self.layout.positions[*role].is_some_and(|column| self.fields.get(column) == NULL)
        };
        // The roles that name a node come first, so such a null is the one found.
        let mut roles = self.kind.headings.iter().map(|heading| heading.role);
        let Some(role) = roles.find(is_null) else {
            return false;
        };
        if role.names_a_node() {
            let null_rows = self.null_rows.get_or_insert(NullRows {
                first_line: self.line,
                count: 0,
            });
            null_rows.count += 1;
            return true;
        }
        self.tell(Oddity::NullCell, |_| {
            format!("{NULL} (null) is read as an empty cell wherever it is")
        });
        false
    }

    /// Decides on a line that starts with `#` or `%`, by whether it has the shape of the rows.
    fn is_marked_row(&mut self, start: LineStart) -> bool {
        let is_delimited = self.layout.separator != Separator::Spaces;
        if start == LineStart::Escape && !self.is_numbered {
            return true;
        }
        // Spaces split any remark into fields, so its shape is no evidence.
        if self.comments.is_some() || (start == LineStart::Comment && !is_delimited) {
            return false;
        }
        let is_open = self.fields.split(&self.lines.current().text) == Err(RowFault::OpenQuote);
        let width = self.fields.width() + usize::from(is_open);
        let is_usual_width = || self.layout.rows.iter().any(|row| row.fields.len() == width);
        let fits = width >= 2 && (is_delimited || is_usual_width());

        if fits && start != LineStart::Comment && !self.is_numbered {
            // A delimited file with a header is an export, which has no comments to be mistaken.
            if !is_delimited || self.layout.header.is_none() {
                self.tell_of_marked_line(
                    Oddity::TakenAsRow,
                    "read as rows; to skip them, pass --comments '#%'",
                );
            }
            return true;
        }
        if fits || (width >= 2 && !self.is_numbered) {
            self.tell_of_marked_line(
                Oddity::TakenAsComment,
                "skipped as comments; to read them, pass --comments none",
            );
        }
        false
    }

    fn tell_of_marked_line(&mut self, oddity: Oddity, treatment: &str) {
        self.tell(oddity, |table| {
            let line = quote(&table.lines.current().text);
            format!("{line} and lines like it are {treatment}")
        });
    }

    /// Gives a notice about the current row, unless this oddity has had one.
    fn tell(&mut self, oddity: Oddity, remark: impl FnOnce(&Self) -> String) {
        if self.told.contains(&oddity) {
            return;
        }
        self.told.push(oddity);
        let kind = match oddity {
            Oddity::MoreColumns => NoticeKind::Columns,
            Oddity::HeaderAgain => NoticeKind::Header,
            Oddity::NullCell => NoticeKind::Nulls,
            Oddity::TakenAsRow | Oddity::TakenAsComment => NoticeKind::Comments,
        };
        self.notices.push(self.here().notice(kind, remark(self)));
    }
}

/// RDF files and patterns both drop an IRI's brackets, so a cell that keeps them matches neither.
fn doubt_brackets(file: &Location, layout: &TableLayout) -> Option<Notice> {
    for row in &layout.rows {
        let columns = layout.positions.columns();
        for cell in columns.filter_map(|column| row.fields.get(column)) {
            if cell.starts_with('<') && cell.ends_with('>') && cell.contains(':') {
                let remark = format!(
                    "{} keeps its angle brackets, unlike an IRI in a pattern or an RDF file; \
                     remove them, or in a pattern put the whole label in double quotes",
                    quote(cell)
                );
                return Some(file.at_line(row.line).notice(NoticeKind::Names, remark));
            }
        }
    }
    None
}

fn max_width(layout: &TableLayout, hints: TableHints) -> usize {
    if let Some(header) = &layout.header {
        return header.fields.len();
    }
    let required = hints.kind.required().len();
    if hints.columns.is_none() {
        return required;
    }
    // Whoever chose columns has seen the first row, and needs no notice of the others there.
    let seen = layout.rows.first().map_or(0, |row| row.fields.len());
    let used = layout.positions.columns().map(|column| column + 1);
    used.fold(required.max(seen), usize::max)
}
