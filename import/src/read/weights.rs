//! Reads a column of weights. A bad one spoils only the queries that use weights.

use std::fmt::{self, Display};

use farreach_core::{Graph, Length, LengthError};

use crate::location::Location;
use crate::text::fields::Separator;
use crate::words::{is_digits, may_be_thousands, quote};
use crate::{Import, Notice, NoticeKind};

/// What a file's weights have shown so far. Each example is the first of its kind.
#[derive(Default)]
pub(super) struct Weights {
    rounded: Option<WeightExample>,
    point: MarkEvidence,
    comma: MarkEvidence,
    /// Room to rewrite a decimal comma, kept from one weight to the next.
    rewritten: String,
}

/// The weights that have one decimal mark.
#[derive(Default)]
struct MarkEvidence {
    /// There is one such as `1,5`.
    is_sure: bool,
    /// One such as `1,500`, where the mark may group thousands.
    doubtful: Option<WeightExample>,
}

struct WeightExample {
    location: Location,
    quoted: String,
}

/// A number with its groups of thousands joined.
struct Ungrouped {
    plain: String,
    /// The decimal mark that it has or implies.
    mark: Option<char>,
}

impl Weights {
    /// A bad weight gives `None`, and is recorded in `graph`.
    pub fn read(
        &mut self,
        text: &str,
        here: impl Fn() -> Location,
        graph: &mut Graph,
    ) -> Option<Length> {
        let example = || WeightExample {
            location: here(),
            quoted: quote(text),
        };
        match self.parse(text, example) {
            Ok(weight) => Some(weight),
            Err(LengthError::TooPrecise { nearest, .. }) => {
                self.rounded.get_or_insert_with(example);
                Some(nearest)
            }
            Err(fault) => {
                if graph.weight_fault().is_none() {
                    graph.refuse_weights(&format!("{} is {fault}", example()));
                }
                None
            }
        }
    }

    /// Takes a lone point or comma for a decimal mark, and notes it if it might not be one.
    fn parse(
        &mut self,
        text: &str,
        example: impl Fn() -> WeightExample,
    ) -> Result<Length, LengthError> {
        let as_written = text.parse();
        if as_written.is_err()
            && let Some(ungrouped) = ungroup(text)
        {
            self.point.is_sure |= ungrouped.mark == Some('.');
            self.comma.is_sure |= ungrouped.mark == Some(',');
            return ungrouped.plain.parse();
        }
        let Some((whole, fraction)) = text.split_once(['.', ',']) else {
            return as_written;
        };
        if text.as_bytes()[whole.len()] == b'.' {
            self.point.note(whole, fraction, example);
            return as_written;
        }
        self.comma.note(whole, fraction, example);
        self.rewritten.clear();
        self.rewritten.extend([whole, ".", fraction]);
        self.rewritten.parse()
    }

    /// Settles what `1,500` and `1.500` meant, which only the whole column can tell.
    pub fn finish(self, separator: Separator, import: &mut Import) {
        const DOUBT: &str = "may have a decimal mark or a thousands separator; \
                             write weights with a decimal point and no thousands separator";
        // Spreadsheets write semicolons where the decimal mark is a comma.
        let has_semicolons = separator == Separator::Semicolon;
        let comma_is_decimal = !self.point.is_seen() && (self.comma.is_sure || has_semicolons);
        if let Some(example) = &self.comma.doubtful
            && !comma_is_decimal
        {
            import.graph.refuse_weights(&format!("{example} {DOUBT}"));
        }
        if let Some(example) = &self.point.doubtful {
            if self.comma.is_seen() {
                import.graph.refuse_weights(&format!("{example} {DOUBT}"));
            } else if has_semicolons && !self.point.is_sure {
                let notice = example.notice("is read as a decimal, not as thousands");
                import.weight_notices.push(notice);
            }
        }
        if let Some(example) = &self.rounded {
            let notice = example.notice("and any like it are rounded to 9 decimal places");
            import.weight_notices.push(notice);
        }
    }
}

impl MarkEvidence {
    fn note(&mut self, whole: &str, fraction: &str, example: impl Fn() -> WeightExample) {
        if may_be_thousands(whole, fraction) {
            self.doubtful.get_or_insert_with(example);
        } else {
            self.is_sure = true;
        }
    }

    fn is_seen(&self) -> bool {
        self.is_sure || self.doubtful.is_some()
    }
}

impl WeightExample {
    fn notice(&self, predicate: &str) -> Notice {
        let remark = format!("the weight {} {predicate}", self.quoted);
        self.location.notice(NoticeKind::Weights, remark)
    }
}

impl Display for WeightExample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: the weight {}", self.location, self.quoted)
    }
}

/// Reads a number such as `1,200.25`, `1 200,25` or `1.200.000`, whose groups of thousands leave no
/// doubt.
fn ungroup(text: &str) -> Option<Ungrouped> {
    let separator = text.chars().find(|c| !c.is_ascii_digit())?;
    let implied_mark = match separator {
        '.' => Some(','),
        ',' => Some('.'),
        '\'' | ' ' | '\u{a0}' | '\u{202f}' => None,
        _ => return None,
    };
    let mark = text.chars().find(|&c| c != separator && ".,".contains(c));
    let (whole, fraction) = match mark {
        Some(mark) => text.split_once(mark)?,
        None => (text, "0"),
    };
    let groups: Vec<&str> = whole.split(separator).collect();
    let (first, rest) = groups.split_first()?;
    let is_grouped = rest.iter().all(|group| may_be_thousands(first, group));
    // One point or comma, and nothing else, could as well be a decimal mark.
    let is_doubtful = mark.is_none() && implied_mark.is_some() && rest.len() == 1;
    if is_doubtful || !is_grouped || !is_digits(fraction) {
        return None;
    }
    Some(Ungrouped {
        plain: format!("{}.{fraction}", groups.concat()),
        mark: mark.or(implied_mark),
    })
}
