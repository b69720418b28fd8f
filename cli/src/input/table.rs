//! Hands out the rows of an edge, label or site file, with their fields by role.

use std::fmt::Display;

use anyhow::{Error, Result, anyhow, bail};

use super::columns::{Kind, normalise};
use super::comments::{Comments, Start};
use super::fields::{Fields, RowFault, Separator};
use super::layout::{Layout, Survey, Wanted};
use super::lines::{Line, LineFault, Lines};
use super::sample::Sample;
use super::source::Source;
use super::{TextOptions, detect, is_digits, quote, quote_all};

/// How MySQL, PostgreSQL and Hive write a missing value. As a name, it would join unrelated nodes.
const NULL: &str = "\\N";

pub(super) struct Table {
    pub layout: Layout,
    /// The comments at the top, where some formats describe the graph.
    pub preamble: Vec<String>,
    kind: &'static Kind,
    lines: Lines,
    fields: Fields,
    comments: Option<Comments>,
    /// The line on which the current row starts.
    line: u64,
    /// A row with more fields is an error under a header, and otherwise draws a notice.
    max_width: usize,
    /// Whether the first rows all start with a number, so that `#1` is not one of the names.
    numbered: bool,
    /// The most fields in any row so far.
    widest: usize,
    /// The first line skipped for a null, and how many were.
    skipped: Option<(u64, u64)>,
    notices: Vec<String>,
    /// The doubts that have had their one notice.
    told: Vec<Doubt>,
}

#[derive(Clone, Copy, PartialEq)]
enum Doubt {
    MoreColumns,
    HeaderAgain,
    Null,
    TakenAsRow,
    TakenAsComment,
}

impl Table {
    pub fn open(source: Source, wanted: Wanted, text: &TextOptions) -> Result<Self> {
        let extension = &source.extension.clone();
        let mut lines = Lines::new(source)?;
        let sample = Sample::take(&mut lines, text.comments.as_ref())?;
        let name = lines.name();
        if let Some(found) =
            detect::recognise(&sample, extension).filter(|_| wanted.format.is_none())
        {
            bail!(
                "{name} is in the {} format, which is not supported here; convert it to CSV (if it is a plain table, {})",
                found.title(),
                wanted.kind.separating
            );
        }
        let mut notices = Vec::new();
        let layout = Survey {
            name,
            extension,
            sample: &sample,
            wanted,
            notices: &mut notices,
        }
        .layout()?;
        notices.extend(doubt_brackets(name, &layout));
        let preamble = sample
            .marked_lines()
            .map(|line| line.text.clone())
            .collect();
        let above = layout.header.as_ref().map_or(0, |header| header.line);
        // A line over the limit is an error wherever it stands.
        let is_read = |line: &Line| line.number > above || line.fault == Some(LineFault::TooLong);
        lines.put_back(sample.lines.into_iter().filter(is_read).collect());
        Ok(Self {
            preamble,
            kind: wanted.kind,
            lines,
            fields: Fields::new(layout.separator),
            comments: text.comments.clone(),
            line: 0,
            max_width: max_width(&layout, wanted.columns.is_some()),
            numbered: !layout.rows.is_empty()
                && layout.rows.iter().all(|row| is_digits(&row.fields[0])),
            widest: 0,
            skipped: None,
            notices,
            told: Vec::new(),
            layout,
        })
    }

    pub fn name(&self) -> &str {
        self.lines.name()
    }

    /// The current row's place, for a message.
    pub fn here(&self) -> String {
        format!("{} line {}", self.name(), self.line)
    }

    pub fn error(&self, why: impl Display) -> Error {
        anyhow!("{}: {why}", self.here())
    }

    /// The header of a role's column, as [`normalise`] writes it.
    pub fn header_of(&self, role: usize) -> Option<String> {
        Some(normalise(
            self.layout
                .header
                .as_ref()?
                .fields
                .get(self.layout.places[role]?)?,
        ))
    }

    /// The current row's value for a role, unless it is empty or null, or has no column.
    #[inline]
    pub fn get(&self, role: usize) -> Option<&str> {
        Some(self.fields.get(self.layout.places[role]?))
            .filter(|&value| !value.is_empty() && value != NULL)
    }

    /// The current row's value in a column that has no role.
    pub fn column(&self, column: usize) -> &str {
        Some(self.fields.get(column))
            .filter(|&value| value != NULL)
            .unwrap_or("")
    }

    pub fn require(&self, role: usize) -> Result<&str> {
        self.get(role).ok_or_else(|| {
            self.error(format_args!(
                "the row {} has no {:?} in column {}; write {NULL} there to skip the row. Columns are taken as separated by {} ({})",
                quote_all(&self.fields.to_vec()),
                self.kind.roles[role].name,
                self.layout.places[role].map_or(0, |place| place + 1),
                self.layout.separator.plural(),
                self.kind.separating
            ))
        })
    }

    /// Moves to the next row of data, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        while self.lines.advance()? {
            let line = self.lines.line();
            self.line = line.number;
            let is_row = match Start::of(&line.text, self.comments.as_ref()) {
                _ if line.fault == Some(LineFault::TooLong) => true,
                Start::Row => true,
                Start::Blank => false,
                start => self.is_marked_row(start),
            };
            if is_row && self.split()? && !self.skips_null() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The columns that no role has, by header or else by position.
    pub fn unused_columns(&self, also_used: Option<usize>) -> Vec<String> {
        let header = self
            .layout
            .header
            .as_ref()
            .map_or(&[][..], |header| &header.fields);
        let is_unused = |&column: &usize| {
            !self.layout.places.contains(&Some(column)) && also_used != Some(column)
        };
        let name = |column: usize| {
            header
                .get(column)
                .filter(|name| !name.is_empty())
                .cloned()
                .unwrap_or_else(|| (column + 1).to_string())
        };
        (0..self.widest.max(header.len()))
            .filter(is_unused)
            .map(name)
            .collect()
    }

    /// Gives up the notices, once the rows have been read.
    pub fn finish(mut self) -> Vec<String> {
        if let Some((line, count)) = self.skipped {
            let name = self.lines.name();
            self.notices.push(format!(
                "{name} line {line}: rows with {NULL} (null) for a node are skipped, {count} in all"
            ));
        }
        if let Some(page) = self.lines.doubtful_code_page() {
            let name = self.lines.name();
            self.notices.push(format!(
                "{name} looks like UTF-8, but is read as {page} because of --encoding"
            ));
        }
        self.notices
    }

    /// Whether the current row has a null in place of a node.
    fn skips_null(&mut self) -> bool {
        let is_null =
            |place: &Option<usize>| place.is_some_and(|column| self.fields.get(column) == NULL);
        match self.layout.places.iter().position(is_null) {
            Some(role) if role < self.kind.subjects => {
                self.skipped.get_or_insert((self.line, 0)).1 += 1;
                return true;
            }
            Some(_) => self.tell(Doubt::Null, |_| {
                format!("{NULL} (null) is read as an empty cell wherever it is")
            }),
            None => {}
        }
        false
    }

    /// Splits the current line, and says whether it is data.
    fn split(&mut self) -> Result<bool> {
        let text = &self.lines.line().text;
        if text.as_bytes().contains(&0) {
            return Err(self.error(
                "the line has a NUL byte, so this is not plain text; for UTF-16, pass --encoding",
            ));
        }
        self.fields
            .read(&mut self.lines)?
            .map_err(|fault| self.explain(fault))?;
        let mut width = self.fields.width();
        if self.numbered
            && self.layout.separator == Separator::Tab
            && self.fields.get(0).as_bytes().contains(&b' ')
        {
            width = self.split_spaced_numbers()?;
        }
        self.widest = self.widest.max(width);
        if width > self.max_width {
            self.too_wide(width)?;
        }
        Ok(width > 0 && !self.is_header_again())
    }

    /// An edge list may change from tabs to spaces. Numbers have no spaces inside, so they are safe to split.
    fn split_spaced_numbers(&mut self) -> Result<usize> {
        let text = &self.lines.line().text;
        if text
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b" \t.".contains(&byte))
        {
            self.fields
                .split_words(text)
                .map_err(|fault| self.explain(fault))?;
        }
        Ok(self.fields.width())
    }

    fn explain(&self, fault: RowFault) -> Error {
        match fault {
            RowFault::Line(fault) => self.error(fault.explain()),
            _ => self.error(fault),
        }
    }

    fn too_wide(&mut self, width: usize) -> Result<()> {
        let (max, separator) = (self.max_width, self.layout.separator.plural());
        if self.layout.header.is_some() {
            let mend = format!("put quotes around a value that has {separator} in it");
            return Err(self.error(format_args!(
                "the row has {width} columns and the header has {max}; {mend}"
            )));
        }
        self.tell(Doubt::MoreColumns, |table| {
            let used = |role: usize| format!("{:?} is {}", table.kind.roles[role].name, quote(table.get(role).unwrap_or("")));
            let (first, second, how) = (used(0), used(1), table.kind.naming);
            format!("of {width} columns with no header, {first}, {second}, and those past {max} are ignored; {how}")
        });
        Ok(())
    }

    /// Files joined end to end repeat their header.
    fn is_header_again(&mut self) -> bool {
        let same = |(column, name): (usize, &String)| self.fields.get(column) == name;
        let again = self
            .layout
            .header
            .as_ref()
            .is_some_and(|header| header.fields.iter().enumerate().all(same));
        if again {
            self.tell(Doubt::HeaderAgain, |_| {
                "the header is repeated, and skipped wherever it is".into()
            });
        }
        again
    }

    /// Decides on a line that starts with `#` or `%`, by whether it has the shape of the rows.
    fn is_marked_row(&mut self, start: Start) -> bool {
        let delimited = self.layout.separator != Separator::Spaces;
        if start == Start::Escape && !self.numbered {
            return true;
        }
        if self.comments.is_some() || (start == Start::Comment && !delimited) {
            return false;
        }
        let open = self.fields.split(&self.lines.line().text) == Err(RowFault::OpenQuote);
        let width = self.fields.width() + usize::from(open);
        let fits = width >= 2
            && (delimited || self.layout.rows.iter().any(|row| row.fields.len() == width));
        let headed = delimited && self.layout.header.is_some();
        let is_row = fits && start != Start::Comment && !self.numbered;
        let line = |table: &Self| quote(&table.lines.line().text);
        if is_row && !headed {
            self.tell(Doubt::TakenAsRow, |table| {
                format!(
                    "{} and lines like it are read as rows; to skip them, pass --comments '#%'",
                    line(table)
                )
            });
        } else if !is_row && (fits || (width >= 2 && !self.numbered)) {
            self.tell(Doubt::TakenAsComment, |table| {
                format!(
                    "{} and lines like it are skipped as comments; to read them, pass --comments none",
                    line(table)
                )
            });
        }
        is_row
    }

    fn tell(&mut self, doubt: Doubt, notice: impl FnOnce(&Self) -> String) {
        if !self.told.contains(&doubt) {
            self.told.push(doubt);
            self.notices
                .push(format!("{}: {}", self.here(), notice(self)));
        }
    }
}

/// RDF files and patterns both drop an IRI's brackets, so a cell that keeps them matches neither.
fn doubt_brackets(name: &str, layout: &Layout) -> Option<String> {
    let is_iri =
        |cell: &&String| cell.starts_with('<') && cell.ends_with('>') && cell.contains(':');
    layout.rows.iter().find_map(|row| {
        let cell =
            layout.places.iter().flatten().filter_map(|&column| row.fields.get(column)).find(is_iri)?;
        Some(format!(
            "{name} line {}: {} keeps its angle brackets, unlike an IRI in a pattern or an RDF file; \
             remove them, or in a pattern put the whole label in double quotes",
            row.line,
            quote(cell)
        ))
    })
}

/// Whoever chose columns has seen the first rows, and needs no notice of the others there.
fn max_width(layout: &Layout, chosen: bool) -> usize {
    match &layout.header {
        Some(header) => header.fields.len(),
        None if chosen => {
            let used = layout.places.iter().flatten().map(|place| place + 1);
            used.chain(layout.rows.first().map(|row| row.fields.len()))
                .fold(2, usize::max)
        }
        None => 2,
    }
}
