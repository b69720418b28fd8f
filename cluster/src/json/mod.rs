//! The one JSON form of queries, changes and answers, as `docs/commands.md` describes it.
//!
//! No number passes through a float, in either direction. Values are read as their text, and
//! lengths are written as theirs.

mod answer;
mod change;
mod query;

use std::io::{self, Write};

use farreach_core::Length;
use serde::{Serialize, Serializer, ser::Error};
use serde_json::{ser::Formatter, value::RawValue};

use crate::text::is_hidden;
pub use answer::listed_node_json;
pub(crate) use change::ChangeParser;
pub use change::change_from_json;
pub(crate) use query::id_of_query;

/// One line of JSON, with a space after each comma and colon, and nothing in its strings that could
/// drive a terminal.
pub(crate) fn to_string(value: &impl Serialize) -> String {
    /// Most lines fit in this many bytes.
    const USUAL_BYTES: usize = 64;

    let mut bytes = Vec::with_capacity(USUAL_BYTES);
    let mut serializer = serde_json::Serializer::with_formatter(&mut bytes, SpacedFormatter);
    value
        .serialize(&mut serializer)
        .expect("our values have only text for keys, and memory takes any write");
    String::from_utf8(bytes).expect("JSON is UTF-8")
}

struct SpacedFormatter;

impl Formatter for SpacedFormatter {
    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        if first { Ok(()) } else { out.write_all(b", ") }
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.begin_array_value(out, first)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }

    /// Gets the runs of a string that JSON itself does not need escaped.
    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        run: &str,
    ) -> io::Result<()> {
        let mut written = 0;
        for (offset, c) in run.char_indices() {
            if is_hidden(c) {
                write!(out, "{}\\u{:04x}", &run[written..offset], u32::from(c))?;
                written = offset + c.len_utf8();
            }
        }
        out.write_all(&run.as_bytes()[written..])
    }
}

/// A length, written as a JSON number with all its digits.
struct ExactNumber(Length);

impl Serialize for ExactNumber {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let digits = RawValue::from_string(self.0.to_string()).map_err(S::Error::custom)?;
        digits.serialize(serializer)
    }
}

/// Whether a JSON value is an integer, which stands for the name that has its exact digits.
fn is_integer(value: &RawValue) -> bool {
    let text = value.get();
    let digits = text.strip_prefix('-').unwrap_or(text);
    digits.bytes().all(|byte| byte.is_ascii_digit())
}
