//! Text from files and sites, made safe to show on a terminal.

use std::borrow::Cow;

use crate::json;

/// A name as it is, or as a JSON string if it could break a line, drive a terminal, or be taken
/// for such a string.
pub fn printable_name(name: &str) -> Cow<'_, str> {
    if name.starts_with('"') || name.contains(is_hidden) {
        json::to_string(&name).into()
    } else {
        name.into()
    }
}

/// A message with whatever could drive a terminal escaped. Line breaks stay.
pub fn printable_message(message: &str) -> String {
    let mut printable = String::with_capacity(message.len());
    for c in message.chars() {
        if is_hidden(c) && c != '\n' {
            printable.extend(c.escape_default());
        } else {
            printable.push(c);
        }
    }
    printable
}

/// Control characters, line separators, and those that reorder the text around them.
pub(crate) fn is_hidden(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A user's text for a message: quoted, escaped, and cut short of filling the screen.
pub(crate) fn excerpt(text: &str) -> String {
    const SHOWN_CHARACTERS: usize = 100;
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
