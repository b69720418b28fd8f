//! A column headed `type`, which in Gephi's files is each edge's direction, and in others its label.

use super::columns::{Places, normalise};
use super::quote;

pub(super) struct TypeColumn {
    pub place: usize,
    /// `None` until some value has told.
    gives_direction: Option<bool>,
    has_undirected: bool,
}

impl TypeColumn {
    /// The header's `type` column, unless it has been given some role.
    pub fn find(header: &[String], places: Places) -> Option<Self> {
        let place = header.iter().position(|name| normalise(name) == "type")?;
        (!places.contains(&Some(place))).then_some(Self {
            place,
            gives_direction: None,
            has_undirected: false,
        })
    }

    /// Lets the first rows decide together. Otherwise the first value does.
    pub fn sample<'a>(&mut self, values: impl Iterator<Item = &'a str>) {
        let values: Vec<_> = values
            .filter(|value| !value.is_empty())
            .map(str::to_ascii_lowercase)
            .collect();
        let all_fit = values.iter().all(|value| both_ways(value).is_some());
        self.gives_direction =
            (!values.is_empty()).then(|| all_fit && values.iter().any(|value| value != "mutual"));
    }

    pub fn gives_direction(&self) -> bool {
        self.gives_direction == Some(true)
    }

    /// A row's label, and whether its edge goes both ways.
    pub fn read<'a>(&mut self, value: &'a str) -> Result<(Option<&'a str>, bool), String> {
        if value.is_empty() {
            return Ok((None, false));
        }
        if self.gives_direction.is_none() {
            self.sample([value].into_iter());
        }
        let mend = "if the column holds labels, pass --columns label=type";
        match both_ways(value) {
            Some(both_ways) if self.gives_direction() => {
                self.has_undirected |= both_ways;
                Ok((None, both_ways))
            }
            None if self.gives_direction() => Err(format!(
                "the type {} is neither Directed nor Undirected; {mend}",
                quote(value)
            )),
            _ if value.eq_ignore_ascii_case("undirected") => Err(format!(
                "the type {} is a direction, but other rows have none there; {mend}",
                quote(value)
            )),
            _ => Ok((Some(value), false)),
        }
    }

    pub fn notice(&self) -> Option<&'static str> {
        self.has_undirected.then_some(
            "edges whose type is Undirected or Mutual go both ways; --columns label=type reads it as a label",
        )
    }
}

fn both_ways(value: &str) -> Option<bool> {
    let known = [("directed", false), ("undirected", true), ("mutual", true)];
    known
        .iter()
        .find(|(word, _)| value.eq_ignore_ascii_case(word))
        .map(|&(_, both_ways)| both_ways)
}
