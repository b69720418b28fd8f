//! A column headed `type`, which in Gephi's files is each edge's direction, and in others its label.

use crate::error::Result;
use crate::location::Location;
use crate::options::EdgeDirection;
use crate::table::roles::{ColumnRole, Positions, normalise};
use crate::words::quote;
use crate::{ImportError, ImportErrorKind, Notice, NoticeKind};

pub(super) struct TypeColumn {
    pub column: usize,
    meaning: TypeMeaning,
    /// Another column has the labels, so this one's are of no use.
    has_label_column: bool,
    has_undirected: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum TypeMeaning {
    /// No value has told yet.
    Unknown,
    Directions,
    Labels,
}

/// What a row's type says of its edge.
#[derive(Default)]
pub(super) struct EdgeType<'a> {
    pub label: Option<&'a str>,
    pub direction: EdgeDirection,
}

impl TypeColumn {
    /// The header's `type` column, unless it has been given some role.
    pub fn find(header: &[String], positions: &Positions) -> Option<Self> {
        let column = header.iter().position(|name| normalise(name) == "type")?;
        if positions.uses(column) {
            return None;
        }
        Some(Self {
            column,
            meaning: TypeMeaning::Unknown,
            has_label_column: positions[ColumnRole::Label].is_some(),
            has_undirected: false,
        })
    }

    /// Lets the first rows decide together. Otherwise the first value does.
    pub fn decide_by<'a>(&mut self, values: impl IntoIterator<Item = &'a str>) {
        let values: Vec<_> = values.into_iter().filter(|v| !v.is_empty()).collect();
        let are_directions = values.iter().all(|value| direction_of(value).is_some());
        // On its own, this word is as likely to be a label.
        let are_mutual = values.iter().all(|v| v.eq_ignore_ascii_case("mutual"));
        self.meaning = if values.is_empty() {
            TypeMeaning::Unknown
        } else if are_directions && !are_mutual {
            TypeMeaning::Directions
        } else {
            TypeMeaning::Labels
        };
    }

    /// An error has no location yet.
    pub fn read<'a>(&mut self, value: Option<&'a str>) -> Result<EdgeType<'a>> {
        let mut edge_type = EdgeType::default();
        let Some(value) = value else {
            return Ok(edge_type);
        };
        if self.meaning == TypeMeaning::Unknown {
            self.decide_by([value]);
        }
        if self.meaning == TypeMeaning::Directions {
            let Some(direction) = direction_of(value) else {
                return Err(misfit(value, "neither Directed nor Undirected"));
            };
            self.has_undirected |= direction == EdgeDirection::BothWays;
            edge_type.direction = direction;
        } else if value.eq_ignore_ascii_case("undirected") {
            return Err(misfit(value, "a direction, but other rows have none there"));
        } else if !self.has_label_column {
            edge_type.label = Some(value);
        }
        Ok(edge_type)
    }

    /// Whether the graph depends on the column.
    pub fn is_used(&self) -> bool {
        self.meaning == TypeMeaning::Directions || !self.has_label_column
    }

    pub fn notice(&self, file: &Location) -> Option<Notice> {
        if !self.has_undirected {
            return None;
        }
        Some(file.notice(
            NoticeKind::Direction,
            "edges whose type is Undirected or Mutual go both ways; \
             --columns label=type reads it as a label",
        ))
    }
}

fn direction_of(value: &str) -> Option<EdgeDirection> {
    let is = |word| value.eq_ignore_ascii_case(word);
    if is("directed") {
        Some(EdgeDirection::OneWay)
    } else if is("undirected") || is("mutual") {
        Some(EdgeDirection::BothWays)
    } else {
        None
    }
}

fn misfit(value: &str, what: &str) -> ImportError {
    let reason = format!(
        "the type {} is {what}; if the column holds labels, pass --columns label=type",
        quote(value)
    );
    ImportError::new(ImportErrorKind::Malformed, reason)
}
