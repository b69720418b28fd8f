//! Tells comments from rows whose first name starts with `#` or `%`.

use std::str::FromStr;

use super::fields::PADDING;

pub(super) const MARKERS: [char; 2] = ['#', '%'];

/// The characters that start a comment line, when the user gives them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Comments(String);

impl FromStr for Comments {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "none" => Ok(Self(String::new())),
            _ if text.chars().all(|marker| marker.is_ascii_punctuation()) => Ok(Self(text.into())),
            _ => Err("expected \"none\", or punctuation such as '#' or '#%'".into()),
        }
    }
}

/// What a line is, going by its start alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    Blank,
    Row,
    /// `# text`, `%%` or a marker that the user gave.
    Comment,
    /// `%C3%85land`: a row, unless the other names are numbers.
    Escape,
    /// `#rust`: only the rest of the file can tell.
    Doubtful,
}

impl Start {
    pub fn of(line: &str, given: Option<&Comments>) -> Self {
        let line = line.trim_start_matches(PADDING);
        match (line.as_bytes(), given) {
            // Old Windows programs end a file with Ctrl-Z.
            ([] | [0x1a], _) => Self::Blank,
            ([first, ..], Some(given)) if given.0.as_bytes().contains(first) => Self::Comment,
            (_, Some(_)) => Self::Row,
            ([b'%', rest @ ..], _) if is_escape(rest) => Self::Escape,
            ([b'#' | b'%', ..], _) => match line.trim_start_matches(MARKERS).bytes().next() {
                None | Some(b' ') => Self::Comment,
                Some(_) => Self::Doubtful,
            },
            _ => Self::Row,
        }
    }
}

/// `%Date` starts with two hex digits too, so lower case counts only before another escape.
fn is_escape(rest: &[u8]) -> bool {
    let [high, low, after @ ..] = rest else {
        return false;
    };
    let lower = high.is_ascii_lowercase() || low.is_ascii_lowercase();
    high.is_ascii_hexdigit() && low.is_ascii_hexdigit() && (!lower || after.starts_with(b"%"))
}
