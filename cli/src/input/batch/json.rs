//! One query as a JSON object. Values are kept as text, so that no number passes through a float.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{BadLine, KEYS, Record, bound, describe, required, unknown, with_id};
use crate::input::lines::Line;
use crate::input::{is_digits, quote};

const NOT_JSON: &str =
    "the line is not JSON; a table of queries needs a header such as from,to in its first line";

pub(super) fn record(line: &Line) -> Result<Record, BadLine> {
    let mut object = Object::default();
    let mut parser = serde_json::Deserializer::from_str(&line.text);
    let parsed = parser
        .deserialize_map(&mut object)
        .and_then(|()| parser.end());
    let values = object
        .values
        .map(|value| value.filter(|value| value.get() != "null"));
    let record = match (line.fault, parsed, object.fault) {
        (Some(fault), ..) => Err(describe(fault)),
        (_, Err(_), _) if !line.text.contains(['{', '}', '[']) => Err(NOT_JSON.into()),
        (_, Err(error), _) => Err(explain(&error)),
        (.., Some(fault)) => Err(fault),
        _ => convert(values.map(|value| value.map(RawValue::get))),
    };
    let is_intact =
        |id: &&RawValue| line.fault.is_none() || !id.get().contains(char::REPLACEMENT_CHARACTER);
    with_id(values[0].filter(is_intact).map(ToOwned::to_owned), record)
}

/// Filled in as the parser goes, so that the `id` outlives a later error.
#[derive(Default)]
struct Object<'a> {
    values: [Option<&'a RawValue>; KEYS.len()],
    fault: Option<String>,
}

#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Visitor<'a> for &mut Object<'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<(), M::Error> {
        while let Some((Key(key), value)) = map.next_entry()? {
            match KEYS.iter().position(|known| *known == key) {
                Some(place) if self.values[place].is_none() => self.values[place] = Some(value),
                _ if self.fault.is_some() => {}
                Some(_) => self.fault = Some(format!("the key {key:?} is repeated")),
                None => self.fault = Some(unknown("key", &key)),
            }
        }
        Ok(())
    }
}

fn explain(error: &serde_json::Error) -> String {
    if error.is_data() {
        return "the line is not a JSON object; write one object per line".into();
    }
    // The parser saw only this line, so its own line number would mislead.
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or(&message);
    format!("bad JSON at column {}: {cause}", error.column())
}

fn convert(
    [_, from, to, within, weighted, via, edges]: [Option<&str>; KEYS.len()],
) -> Result<Record, String> {
    let number = |raw: &str| {
        if raw.starts_with('"') {
            bound(string("within", raw)?.trim())
        } else {
            bound(raw)
        }
    };
    let flag = |raw: &str| {
        raw.parse()
            .map_err(|_| format!("\"weighted\" must be true or false, not {}", quote(raw)))
    };
    Ok(Record {
        id: None,
        from: required("from", from.map(|raw| name("from", raw)).transpose()?)?,
        to: required("to", to.map(|raw| name("to", raw)).transpose()?)?,
        within: within.map(number).transpose()?,
        weighted: weighted.map(flag).transpose()?,
        via: via.map(|raw| string("via", raw)).transpose()?,
        edges: edges.map(|raw| string("edges", raw)).transpose()?,
    })
}

fn name(key: &str, raw: &str) -> Result<String, String> {
    if is_digits(raw.strip_prefix('-').unwrap_or(raw)) {
        Ok(raw.into())
    } else {
        string(key, raw)
    }
}

fn string(key: &str, raw: &str) -> Result<String, String> {
    match raw
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
    {
        Some(text) if !text.contains('\\') => Ok(text.into()),
        Some(_) => serde_json::from_str(raw)
            .map_err(|_| format!("{key:?} has an escape that is not a character")),
        None => Err(format!("{key:?} must be a string, not {}", quote(raw))),
    }
}
