//! Queries as the rows of a table. The header alone gives the separator, so no row waits for the
//! next.

use std::borrow::Cow;

use farreach_core::{Length, LengthError};

use super::explain;
use crate::error::Result;
use crate::location::Location;
use crate::text::fields::{Fields, Separator, count_quotes};
use crate::words::{may_be_thousands, non_empty, quote};
use crate::{ImportError, ImportErrorKind, Lines, TextLine};

/// A row of a table of queries, whose cells are found by the keys that the
/// [`Batch`](crate::Batch) was opened with.
#[derive(Clone, Copy, Debug)]
pub struct BatchRow<'a> {
    table: &'a BatchTable,
    file: &'a Location,
    line: u64,
}

impl<'a> BatchRow<'a> {
    /// The cell under a key, unless it is empty or the table has no such column.
    pub fn get(&self, key: &str) -> Option<&'a str> {
        let table = self.table;
        let heading = table.headings.iter().find(|heading| heading.key == key)?;
        let cell = table.fields.get(heading.column);
        if table.is_garbled && cell.contains(char::REPLACEMENT_CHARACTER) {
            return None;
        }
        non_empty(cell)
    }

    /// A cell that is to be parsed as a number. Between semicolons a number may have a decimal
    /// comma, which becomes a point, and so one such as `1.200` is refused as doubtful.
    pub fn decimal(&self, key: &str) -> Result<Option<Cow<'a, str>>, ImportError> {
        let Some(cell) = self.get(key) else {
            return Ok(None);
        };
        if self.table.fields.separator() != Separator::Semicolon {
            return Ok(Some(cell.into()));
        }
        if let Some((whole, fraction)) = cell.split_once('.')
            && may_be_thousands(whole, fraction)
        {
            return Err(self.bad_cell(format!(
                "{key:?} is {cell:?}, which may be in thousands; use a decimal comma or no mark"
            )));
        }
        let with_point = cell.replacen(',', ".", 1);
        match with_point.parse::<Length>() {
            Ok(_) | Err(LengthError::TooPrecise { .. }) => Ok(Some(with_point.into())),
            // The caller's error should quote what the user wrote.
            Err(_) => Ok(Some(cell.into())),
        }
    }

    /// A cell that says `true`, `yes` or `1`, or else `false`, `no` or `0`, in any case.
    pub fn flag(&self, key: &str) -> Result<Option<bool>, ImportError> {
        let Some(cell) = self.get(key) else {
            return Ok(None);
        };
        match cell.to_ascii_lowercase().as_str() {
            "true" | "yes" | "1" => Ok(Some(true)),
            "false" | "no" | "0" => Ok(Some(false)),
            _ => {
                let cell = quote(cell);
                Err(self.bad_cell(format!("{key:?} must be true or false, not {cell}")))
            }
        }
    }

    fn bad_cell(&self, reason: String) -> ImportError {
        let line = self.file.at_line(self.line);
        line.error(ImportErrorKind::Malformed, reason)
    }
}

/// The keys that a header may have, and those that it must.
#[derive(Clone, Copy)]
pub(super) struct BatchKeys<'a> {
    pub known: &'a [&'a str],
    pub required: &'a [&'a str],
}

impl<'a> BatchKeys<'a> {
    /// The key that `word` is, in any case.
    pub fn find(self, word: &str) -> Option<&'a str> {
        let mut keys = self.known.iter().copied();
        keys.find(|key| word.eq_ignore_ascii_case(key))
    }

    fn list_required(self) -> String {
        let quoted: Vec<_> = self.required.iter().map(|key| quote(key)).collect();
        let both = if quoted.len() == 2 { "both " } else { "" };
        format!("{both}{}", quoted.join(" and "))
    }
}

/// A header, and the row last read under it.
#[derive(Debug)]
pub(super) struct BatchTable {
    headings: Vec<KeyColumn>,
    fields: Fields,
    /// The row could not be split, so U+FFFD in it may stand for bytes that were not text.
    is_garbled: bool,
}

#[derive(Debug)]
struct KeyColumn {
    key: String,
    column: usize,
}

impl BatchTable {
    /// An error has no location yet.
    pub fn from_header(
        line: &TextLine,
        declared: Option<Separator>,
        keys: BatchKeys,
    ) -> Result<Self> {
        let text = line.text().map_err(|fault| explain(fault.into()))?;
        // Tabs last: no key has punctuation in it, and tabs may be padding.
        let found = Separator::SINGLE
            .into_iter()
            .rfind(|separator| text.trim_ascii().contains(separator.char()));
        let mut fields = Fields::new(declared.or(found).unwrap_or(Separator::Spaces));
        fields.split(text).map_err(explain)?;

        let refuse = |reason: String| Err(ImportError::new(ImportErrorKind::Columns, reason));
        let mut headings: Vec<KeyColumn> = Vec::new();
        for column in 0..fields.width() {
            let Some(name) = non_empty(fields.get(column)) else {
                continue;
            };
            let Some(key) = keys.find(name.trim()) else {
                return refuse(format!(
                    "unknown header {}; expected {}, in the first line of a table of queries",
                    quote(name),
                    keys.known.join(", ")
                ));
            };
            if headings.iter().any(|earlier| earlier.key == key) {
                return refuse(format!("the header {name:?} is repeated"));
            }
            let key = key.into();
            headings.push(KeyColumn { key, column });
        }
        let has = |key: &&str| headings.iter().any(|heading| heading.key == *key);
        if !keys.required.iter().all(has) {
            return refuse(format!("the header needs {}", keys.list_required()));
        }
        Ok(Self {
            headings,
            fields,
            is_garbled: false,
        })
    }

    /// Reads the row that starts at the current line. Gives its fault, with no location yet.
    pub fn read_row(&mut self, lines: &mut Lines) -> Result<Option<ImportError>> {
        let split = self.fields.read(lines)?;
        self.is_garbled = split.is_err();
        if let Err(fault) = split {
            return Ok(Some(explain(fault)));
        }
        for column in 0..self.fields.width() {
            let has_heading = self.headings.iter().any(|known| known.column == column);
            if !has_heading && !self.fields.get(column).is_empty() {
                let reason = format!(
                    "column {} has a value but no header; {}",
                    column + 1,
                    self.fields.separator().quoting_advice()
                );
                return Ok(Some(ImportError::new(ImportErrorKind::Malformed, reason)));
            }
        }
        Ok(None)
    }

    /// Whether the row last read has only separators.
    pub fn row_is_empty(&self) -> bool {
        self.fields.width() == 0
    }

    pub fn row<'a>(&'a self, file: &'a Location, line: u64) -> BatchRow<'a> {
        BatchRow {
            table: self,
            file,
            line,
        }
    }

    /// Whether a whole row is surely among `lines`.
    pub fn has_row<'a>(&self, lines: impl Iterator<Item = &'a [u8]>) -> bool {
        let separator = self.fields.separator() as u8;
        let ends_field = |byte: &u8| *byte == separator || *byte == b'\t';
        let is_filler = |byte: &u8| byte.is_ascii_whitespace() || [separator, b'"'].contains(byte);
        for line in lines {
            // An odd quote may carry the row on to lines that have not arrived.
            let mut pieces = line.split(ends_field);
            if pieces.any(|piece| !count_quotes(piece).is_multiple_of(2)) {
                return false;
            }
            if !line.iter().all(is_filler) {
                return true;
            }
        }
        false
    }
}
