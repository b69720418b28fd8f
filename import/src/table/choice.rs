//! A user's choice of columns, as in `from=Source,to=3`.

use std::fmt::Display;
use std::str::FromStr;

use super::roles::{ColumnRole, EDGES, LABELS, Positions, TableKind, normalise};
use crate::error::Result;
use crate::words::{is_digits, quote, quote_all};
use crate::{ImportError, ImportErrorKind};

/// Which columns of an edge file hold what. It parses from text such as `from=Source,to=3`, which
/// gives any of `from`, `to`, `label` and `weight` by header or by 1-based position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EdgeColumns(ColumnChoice);

/// Which columns of a label file hold what. It parses from text such as `node=id,label=4`, which
/// gives `node`, `label` or both by header or by 1-based position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelColumns(ColumnChoice);

/// In the order written. No role is there twice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ColumnChoice(Vec<(ColumnRole, ChosenColumn)>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ChosenColumn {
    /// From 0.
    Position(usize),
    Header(String),
}

impl FromStr for EdgeColumns {
    type Err = ImportError;

    fn from_str(text: &str) -> Result<Self, ImportError> {
        ColumnChoice::parse(text, &EDGES).map(Self)
    }
}

impl FromStr for LabelColumns {
    type Err = ImportError;

    fn from_str(text: &str) -> Result<Self, ImportError> {
        ColumnChoice::parse(text, &LABELS).map(Self)
    }
}

impl EdgeColumns {
    pub(crate) fn choice(&self) -> &ColumnChoice {
        &self.0
    }
}

impl LabelColumns {
    pub(crate) fn choice(&self) -> &ColumnChoice {
        &self.0
    }
}

impl ColumnChoice {
    fn parse(text: &str, kind: &TableKind) -> Result<Self> {
        let roles = || kind.headings.iter().map(|heading| heading.role);
        let mut choice = Self(Vec::new());
        for part in text.split(',') {
            let (key, column) = part.split_once('=').unwrap_or((part, ""));
            let key = key.trim();
            let Some(role) = roles().find(|role| role.name().eq_ignore_ascii_case(key)) else {
                let names: Vec<_> = roles().map(ColumnRole::name).collect();
                let names = names.join(", ");
                return Err(bad_option(format!("{} is not one of {names}", quote(key))));
            };
            if choice.get(role).is_some() {
                return Err(bad_option(format!("{key:?} is given twice")));
            }
            choice
                .0
                .push((role, ChosenColumn::parse(key, column.trim())?));
        }
        Ok(choice)
    }

    pub fn get(&self, role: ColumnRole) -> Option<&ChosenColumn> {
        let (_, column) = self.0.iter().find(|(chosen, _)| *chosen == role)?;
        Some(column)
    }

    /// Whether either end of an edge is chosen.
    pub fn has_an_end(&self) -> bool {
        self.get(ColumnRole::From).is_some() || self.get(ColumnRole::To).is_some()
    }

    pub fn uses_headers(&self) -> bool {
        self.headers().next().is_some()
    }

    /// Whether `row` has every header that is asked for.
    pub fn is_in(&self, row: &[String]) -> bool {
        self.headers()
            .all(|name| row.iter().any(|field| is_same_header(field, name)))
    }

    /// Where the chosen columns are. An error has no location yet.
    pub fn locate(&self, header: &[String]) -> Result<Positions> {
        let mut positions = Positions::default();
        for (role, column) in &self.0 {
            positions[*role] = Some(match column {
                ChosenColumn::Position(position) => *position,
                ChosenColumn::Header(name) => find_named(name, header)?,
            });
        }
        Ok(positions)
    }

    fn headers(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|(_, column)| match column {
            ChosenColumn::Header(name) => Some(name.as_str()),
            ChosenColumn::Position(_) => None,
        })
    }
}

impl ChosenColumn {
    fn parse(key: &str, text: &str) -> Result<Self> {
        let needs = |what: &str| Err(bad_option(format!("{key:?} needs {what}")));
        if text.is_empty() {
            return needs("\"=\" and a header or position");
        }
        if !is_digits(text) {
            return Ok(Self::Header(text.into()));
        }
        match text.parse::<u16>() {
            Ok(number @ 1..) => Ok(Self::Position(usize::from(number) - 1)),
            _ => needs("a position from 1 to 65535"),
        }
    }
}

/// The column that is spelt just as `name` is, or failing that the one that is spelt much like it.
fn find_named(name: &String, header: &[String]) -> Result<usize> {
    let mut found: Vec<usize> = (0..header.len())
        .filter(|&column| is_same_header(&header[column], name))
        .collect();
    if header.contains(name) {
        found.retain(|&column| header[column] == *name);
    }
    let name = quote(name);
    let reason = match found[..] {
        [column] => return Ok(column),
        [] if header.is_empty() => format!("there is no header to find {name} in"),
        [] => format!(
            "no column is named {name}; the row has {}",
            quote_all(header)
        ),
        _ => format!("several columns are named {name}; give a position"),
    };
    Err(ImportError::new(ImportErrorKind::Columns, reason))
}

fn is_same_header(field: &str, name: &str) -> bool {
    normalise(field) == normalise(name)
}

fn bad_option(reason: impl Display) -> ImportError {
    ImportError::new(ImportErrorKind::Options, reason)
}
