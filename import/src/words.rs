//! Small tests of a user's text, and quoting it in messages.

/// A user's text for a message: quoted, escaped, and cut short of filling the screen.
pub(crate) fn quote(text: &str) -> String {
    const SHOWN_CHARS: usize = 100;
    match text.char_indices().nth(SHOWN_CHARS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few of `texts`, quoted, with commas between them.
pub(crate) fn quote_all<'a>(texts: impl IntoIterator<Item = &'a String>) -> String {
    const SHOWN_TEXTS: usize = 12;
    let mut list = Vec::new();
    for text in texts {
        if list.len() == SHOWN_TEXTS {
            list.push("...".into());
            break;
        }
        list.push(quote(text));
    }
    list.join(", ")
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the digits on the two sides of a mark could be a whole number in groups of three.
pub(crate) fn may_be_thousands(before: &str, after: &str) -> bool {
    let is_first_group = before.len() <= 3 && is_digits(before) && !before.starts_with('0');
    is_first_group && after.len() == 3 && is_digits(after)
}

pub(crate) fn non_empty(text: &str) -> Option<&str> {
    if text.is_empty() { None } else { Some(text) }
}
