//! Guesses the separator of a table that has no known header, from how each one splits its rows.

use super::sample::{Sample, SampleRow};
use crate::text::fields::Separator;
use crate::words::is_digits;

pub(super) struct SeparatorGuess {
    pub best: Separator,
    /// Another that fits the rows as well.
    pub rival: Option<Separator>,
}

/// The sample as one separator splits it.
struct Reading {
    separator: Separator,
    rows: Vec<SampleRow>,
}

pub(super) fn guess(sample: &Sample) -> SeparatorGuess {
    let read = |separator| Reading {
        separator,
        rows: sample.rows(separator),
    };
    let spaced = read(Separator::Spaces);
    let singles = Separator::SINGLE.map(read);

    // Half the rows are enough, or more than spaces split, so that a bad row is reported instead of
    // changing how the others are read.
    let half = spaced.rows.len().div_ceil(2);
    let enough = half.min(spaced.count_split() + 1).max(1);
    // `max_by_key` takes the last of equals, and the first in `SINGLE` should win.
    let best = singles
        .iter()
        .rev()
        .filter(|reading| reading.count_split() >= enough && !reading.is_only_padding())
        .max_by_key(|reading| reading.count_split());

    match best {
        Some(best) if !spaced.is_better_than(best) => {
            let mut others = singles.iter().chain([&spaced]);
            let rival = others.find(|other| other.rivals(best.separator));
            SeparatorGuess {
                best: best.separator,
                rival: rival.map(|rival| rival.separator),
            }
        }
        _ => SeparatorGuess {
            best: Separator::Spaces,
            rival: None,
        },
    }
}

impl Reading {
    /// How many rows have several fields.
    fn count_split(&self) -> usize {
        self.rows.iter().filter(|row| row.fields.len() >= 2).count()
    }

    /// Whether all rows have the same number of fields, and more than one.
    fn is_regular(&self) -> bool {
        let fits = |width: usize| width >= 2 && width == self.rows[0].fields.len();
        self.rows.iter().all(|row| fits(row.fields.len()))
    }

    /// Whether tabs only line up the columns of a CSV file.
    fn is_only_padding(&self) -> bool {
        let follows_separator = |row: &SampleRow| row.fields[0].ends_with([',', ';']);
        self.separator == Separator::Tab && self.rows.iter().all(follows_separator)
    }

    /// Whether this reading by spaces beats the best of the others.
    fn is_better_than(&self, other: &Self) -> bool {
        debug_assert_eq!(self.separator, Separator::Spaces);
        let is_numbers = self.rows.iter().all(SampleRow::is_numbered);
        if other.separator != Separator::Tab {
            // As in `1 2 0,5`.
            return is_numbers;
        }
        // Spaces take in tabs, but would lose an empty cell between two. So they win only in a list
        // that mixes the two.
        let suits_tabs = |row: &SampleRow| row.is_numbered() || row.fields.contains(&String::new());
        let tabs_miss_rows = other.count_split() < other.rows.len();
        (is_numbers && !other.rows.iter().all(suits_tabs)) || (tabs_miss_rows && self.is_regular())
    }

    /// Whether this is a believable reading of a file that `best` also splits. `a,` and `b;1` `5`
    /// are not.
    fn rivals(&self, best: Separator) -> bool {
        // Nobody puts a tab inside a name.
        if self.separator == best || best == Separator::Tab || !self.is_regular() {
            return false;
        }
        let mark = best.char();
        let is_torn = |field: &String| field.starts_with(mark) || field.ends_with(mark);
        let has_decimal_comma =
            |row: &SampleRow| best == Separator::Semicolon && is_digits(&row.fields[1]);
        !self
            .rows
            .iter()
            .any(|row| row.fields.iter().any(is_torn) || has_decimal_comma(row))
    }
}
