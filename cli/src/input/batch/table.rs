//! Queries as the rows of a table. The header alone gives the separator, so no row waits for the next.

use anyhow::{Result, anyhow};
use farreach_core::Length;

use super::{BadLine, KEYS, Record, bound, describe, required, unknown, with_id};
use crate::input::fields::{Fields, Separator, count_quotes};
use crate::input::lines::Lines;
use crate::input::quote;
use crate::input::weights::may_be_thousands;

pub(super) struct Header {
    /// The column of each key.
    places: [Option<usize>; KEYS.len()],
    fields: Fields,
}

impl Header {
    /// Reads the current line as the header.
    pub fn read(lines: &Lines, declared: Option<Separator>) -> Result<Self> {
        let line = lines.line();
        let text = line.text.trim_ascii();
        // Tabs last: no key has punctuation in it, and tabs may be padding.
        let found = Separator::SINGLE
            .into_iter()
            .rfind(|separator| text.contains(separator.char()));
        let fields = Fields::new(declared.or(found).unwrap_or(Separator::Spaces));
        let mut header = Self {
            places: Default::default(),
            fields,
        };
        let located = line
            .fault
            .map_or_else(|| header.locate(&line.text), |fault| Err(describe(fault)));
        located.map_err(|why| anyhow!("{} line {}: {why}", lines.name(), line.number))?;
        Ok(header)
    }

    fn locate(&mut self, line: &str) -> Result<(), String> {
        self.fields.split(line).map_err(|fault| fault.to_string())?;
        for (column, name) in self
            .fields
            .to_vec()
            .iter()
            .enumerate()
            .filter(|(_, name)| !name.is_empty())
        {
            let key = KEYS
                .iter()
                .position(|key| name.trim().eq_ignore_ascii_case(key));
            let key = key.ok_or_else(|| {
                unknown("header", name) + ", in the first line of a table of queries"
            })?;
            if self.places[key].replace(column).is_some() {
                return Err(format!("the header {name:?} is repeated"));
            }
        }
        match self.places {
            [_, Some(_), Some(_), ..] => Ok(()),
            _ => Err("the header needs both \"from\" and \"to\"".into()),
        }
    }

    /// Reads the row that starts at the current line, unless it has only separators.
    pub fn record(&mut self, lines: &mut Lines) -> Result<Option<Result<Record, BadLine>>> {
        let split = self.fields.read(lines)?;
        if split.is_ok() && self.fields.width() == 0 {
            return Ok(None);
        }
        let cells = self
            .places
            .map(|place| Some(self.fields.get(place?)).filter(|cell| !cell.is_empty()));
        let id = cells[0].filter(|id| split.is_ok() || !id.contains(char::REPLACEMENT_CHARACTER));
        let id = id.map(serde_json::value::to_raw_value).transpose()?;
        Ok(Some(with_id(
            id,
            split.map_err(describe).and_then(|()| self.convert(cells)),
        )))
    }

    /// Whether a whole row is surely among `lines`. An odd quote may carry the row on to later ones.
    pub fn has_row<'a>(&self, mut lines: impl Iterator<Item = &'a [u8]>) -> bool {
        let separator = self.fields.separator() as u8;
        let is_filler = |byte: &u8| byte.is_ascii_whitespace() || [separator, b'"'].contains(byte);
        let mut open = false;
        let found = lines.any(|line| {
            let ends_field = |byte: &u8| *byte == separator || *byte == b'\t';
            open |= line
                .split(ends_field)
                .any(|piece| !count_quotes(piece).is_multiple_of(2));
            open || !line.iter().all(is_filler)
        });
        found && !open
    }

    fn convert(&self, cells: [Option<&str>; KEYS.len()]) -> Result<Record, String> {
        let is_stray = |&column: &usize| {
            !self.places.contains(&Some(column)) && !self.fields.get(column).is_empty()
        };
        if let Some(column) = (0..self.fields.width()).find(is_stray) {
            let mend = format!(
                "put quotes around a value that has {} in it",
                self.fields.separator().plural()
            );
            return Err(format!(
                "column {} has a value but no header; {mend}",
                column + 1
            ));
        }
        let [_, from, to, within, weighted, via, edges] = cells;
        Ok(Record {
            id: None,
            from: required("from", from.map(Into::into))?,
            to: required("to", to.map(Into::into))?,
            within: within.map(|cell| self.bound(cell)).transpose()?,
            weighted: weighted.map(flag).transpose()?,
            via: via.map(Into::into),
            edges: edges.map(Into::into),
        })
    }

    fn bound(&self, cell: &str) -> Result<Length, String> {
        let grouped = cell
            .split_once('.')
            .is_some_and(|(whole, rest)| may_be_thousands(whole, rest));
        match self.fields.separator() {
            Separator::Semicolon if grouped => Err(format!(
                "\"within\" is {cell:?}, which may be in thousands; use a decimal comma or no mark"
            )),
            Separator::Semicolon => bound(&cell.replacen(',', ".", 1)).or_else(|_| bound(cell)),
            _ => bound(cell),
        }
    }
}

fn flag(cell: &str) -> Result<bool, String> {
    match cell.to_ascii_lowercase().as_str() {
        "true" | "yes" | "1" => Ok(true),
        "false" | "no" | "0" => Ok(false),
        _ => Err(format!(
            "\"weighted\" must be true or false, not {}",
            quote(cell)
        )),
    }
}
