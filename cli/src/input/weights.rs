//! Reads a column of weights. A bad one spoils only the queries that use weights.

use farreach_core::{Graph, Length, LengthError};

use super::fields::Separator;
use super::{Import, is_digits, quote};

/// What a file's weights have shown so far. Each example is the first of its kind, with its place.
#[derive(Default)]
pub(super) struct Weights {
    rounded: Option<String>,
    /// Examples by decimal mark: point, then comma.
    marks: [Marked; 2],
    with_point: String,
}

#[derive(Default)]
struct Marked {
    /// Such as `1,5`.
    sure: Option<String>,
    /// Such as `1,500`, where the mark may group thousands.
    doubtful: Option<String>,
}

impl Weights {
    pub fn read(
        &mut self,
        text: &str,
        place: impl Fn() -> String,
        graph: &mut Graph,
    ) -> Option<Length> {
        let example = || format!("{}: the weight {}", place(), quote(text));
        let mut parsed = text.parse();
        if let Some((plain, mark)) = parsed.is_err().then(|| ungroup(text)).flatten() {
            parsed = plain.parse();
            mark.into_iter().for_each(|mark| {
                _ = self.marks[usize::from(mark == ',')]
                    .sure
                    .get_or_insert_with(example)
            });
        } else if let Some((whole, fraction)) = text.split_once(['.', ',']) {
            let comma = text.as_bytes()[whole.len()] == b',';
            if comma {
                self.with_point.clear();
                self.with_point.extend([whole, ".", fraction]);
                parsed = self.with_point.parse();
            }
            let marked = &mut self.marks[usize::from(comma)];
            let seen = if may_be_thousands(whole, fraction) {
                &mut marked.doubtful
            } else {
                &mut marked.sure
            };
            seen.get_or_insert_with(example);
        }
        match parsed {
            Ok(weight) => Some(weight),
            Err(LengthError::TooPrecise { nearest, .. }) => {
                self.rounded.get_or_insert_with(example);
                Some(nearest)
            }
            Err(why) => {
                if graph.weight_fault().is_none() {
                    graph.refuse_weights(&format!("{} is {why}", example()));
                }
                None
            }
        }
    }

    /// Settles what `1,500` and `1.500` meant, which only the whole column can tell.
    pub fn finish(self, separator: Separator, import: &mut Import) {
        const DOUBT: &str = "may have a decimal mark or a thousands separator; \
                             write weights with a decimal point and no thousands separator";
        let [point, comma] = self.marks;
        let semicolons = separator == Separator::Semicolon;
        let has_point = point.sure.is_some() || point.doubtful.is_some();
        let has_comma = comma.sure.is_some() || comma.doubtful.is_some();
        if let Some(example) = comma
            .doubtful
            .filter(|_| has_point || !(semicolons || comma.sure.is_some()))
        {
            import.graph.refuse_weights(&format!("{example} {DOUBT}"));
        }
        match point.doubtful {
            Some(example) if has_comma => {
                import.graph.refuse_weights(&format!("{example} {DOUBT}"))
            }
            Some(example) if semicolons && point.sure.is_none() => {
                import
                    .weight_notices
                    .push(format!("{example} is read as a decimal, not as thousands"));
            }
            _ => {}
        }
        if let Some(example) = self.rounded {
            import.weight_notices.push(format!(
                "{example} and any like it are rounded to 9 decimal places"
            ));
        }
    }
}

/// A number such as `1,200.25`, `1 200,25` or `1.200.000`, whose groups of thousands leave no doubt,
/// written plainly. Also gives the decimal mark that it has or implies.
fn ungroup(text: &str) -> Option<(String, Option<char>)> {
    let separator = text
        .chars()
        .find(|c| !c.is_ascii_digit())
        .filter(|&c| ".,' \u{a0}\u{202f}".contains(c))?;
    let mark = text.chars().find(|&c| c != separator && ".,".contains(c));
    let (whole, fraction) = mark
        .and_then(|mark| text.split_once(mark))
        .unwrap_or((text, "0"));
    let groups: Vec<&str> = whole.split(separator).collect();
    let implied = ".,"
        .contains(separator)
        .then_some(if separator == '.' { ',' } else { '.' });
    let is_sure = mark.is_some() || implied.is_none() || groups.len() > 2;
    let is_grouped = groups[1..]
        .iter()
        .all(|group| may_be_thousands(groups[0], group));
    (is_sure && is_grouped && is_digits(fraction))
        .then(|| (format!("{}.{fraction}", groups.concat()), mark.or(implied)))
}

/// Whether the digits on the two sides of a mark could be a whole number in groups of three.
pub(super) fn may_be_thousands(whole: &str, fraction: &str) -> bool {
    fraction.len() == 3
        && whole.len() <= 3
        && is_digits(fraction)
        && is_digits(whole)
        && !whole.starts_with('0')
}
