//! Tells comments from rows whose first name starts with `#` or `%`.

use std::str::FromStr;

use crate::{ImportError, ImportErrorKind};

pub(crate) const MARKERS: [char; 2] = ['#', '%'];

/// Old Windows programs end a file with this.
pub(crate) const CTRL_Z: u8 = 0x1a;

/// The characters that start a comment line. It parses from punctuation such as `#%`, or `none`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Comments(String);

impl FromStr for Comments {
    type Err = ImportError;

    fn from_str(text: &str) -> Result<Self, ImportError> {
        if text == "none" {
            Ok(Self(String::new()))
        } else if text.chars().all(|marker| marker.is_ascii_punctuation()) {
            Ok(Self(text.into()))
        } else {
            Err(ImportError::new(
                ImportErrorKind::Options,
                "expected \"none\", or punctuation such as '#' or '#%'",
            ))
        }
    }
}

/// What a line is, going by its start alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LineStart {
    Blank,
    Row,
    /// `# text`, `%%` or a marker that the user gave.
    Comment,
    /// `%C3%85land`: a row, unless the other names are numbers.
    Escape,
    /// `#rust`: only the rest of the file can tell.
    Doubtful,
}

impl LineStart {
    pub fn of(line: &str, given: Option<&Comments>) -> Self {
        let line = line.trim_start_matches([' ', '\t']);
        match (line.as_bytes(), given) {
            ([] | [CTRL_Z], _) => Self::Blank,
            ([first, ..], Some(Comments(markers))) if markers.as_bytes().contains(first) => {
                Self::Comment
            }
            (_, Some(_)) => Self::Row,
            ([b'%', rest @ ..], None) if is_escape(rest) => Self::Escape,
            ([b'#' | b'%', ..], None) => match line.trim_start_matches(MARKERS).bytes().next() {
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
    let is_lower = high.is_ascii_lowercase() || low.is_ascii_lowercase();
    high.is_ascii_hexdigit() && low.is_ascii_hexdigit() && (!is_lower || after.starts_with(b"%"))
}
