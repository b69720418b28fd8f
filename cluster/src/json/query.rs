//! A query as a JSON object.

use std::{borrow::Cow, fmt};

use farreach_core::Length;
use serde::{
    Deserialize, Serialize,
    de::{Deserializer, MapAccess, Visitor},
};
use serde_json::value::RawValue;

use super::{ExactNumber, is_integer};
use crate::{
    BadQuery, ConditionSpec, QuerySpec,
    ask::{QueryFlaw, QueryId, parse_within, required_name},
    text::excerpt,
};

impl QuerySpec {
    /// Reads one JSON object, as a line of a batch has it. Its keys are `from` and `to`, and any of
    /// `within`, `weighted`, `via`, `edges` and `id`. The response echoes the `id`, also if the rest
    /// is at fault.
    pub fn from_json(text: &str) -> Result<Self, BadQuery> {
        let mut fields = QueryFields::default();
        let query = fields.read(text).and_then(|()| fields.to_query());
        match query {
            Ok(query) => Ok(query),
            Err(flaw) => Err(BadQuery::from(flaw).with_id(fields.id())),
        }
    }

    /// The query as [`from_json`](Self::from_json) reads it.
    pub fn to_json(&self) -> String {
        super::to_string(&QueryJson {
            id: self.id.as_deref(),
            from: &self.from,
            to: &self.to,
            within: self.conditions.within.map(ExactNumber),
            weighted: self.conditions.weighted,
            via: self.conditions.via.as_deref(),
            edges: self.conditions.edges.as_deref(),
        })
    }
}

/// The id in what is left of a damaged line.
pub fn id_of_query(text: &str) -> Option<QueryId> {
    let mut fields = QueryFields::default();
    _ = fields.read(text);
    fields.id()
}

#[derive(Serialize)]
struct QueryJson<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a RawValue>,
    from: &'a str,
    to: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    within: Option<ExactNumber>,
    #[serde(skip_serializing_if = "Option::is_none")]
    weighted: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    via: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    edges: Option<&'a str>,
}

/// A query's values, as text. They are filled in as the parser goes, not by a derived reader, so
/// that the `id` outlives any error before or after it.
#[derive(Default)]
struct QueryFields<'a> {
    id: Option<&'a RawValue>,
    from: Option<&'a RawValue>,
    to: Option<&'a RawValue>,
    within: Option<&'a RawValue>,
    weighted: Option<&'a RawValue>,
    via: Option<&'a RawValue>,
    edges: Option<&'a RawValue>,
    /// About the first key that is unknown or repeated.
    bad_key: Option<QueryFlaw>,
}

/// Borrowed unless it has an escape.
#[derive(Deserialize)]
struct FieldName<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> QueryFields<'a> {
    fn read(&mut self, text: &'a str) -> Result<(), QueryFlaw> {
        let mut parser = serde_json::Deserializer::from_str(text);
        let parsed = parser.deserialize_map(&mut *self);
        if let Err(error) = parsed.and_then(|()| parser.end()) {
            return Err(syntax_flaw(text, &error));
        }
        match self.bad_key.take() {
            Some(flaw) => Err(flaw),
            None => Ok(()),
        }
    }

    fn set(&mut self, key: &str, value: &'a RawValue) -> Result<(), QueryFlaw> {
        let field = match key {
            "id" => &mut self.id,
            "from" => &mut self.from,
            "to" => &mut self.to,
            "within" => &mut self.within,
            "weighted" => &mut self.weighted,
            "via" => &mut self.via,
            "edges" => &mut self.edges,
            _ => return Err(QueryFlaw::UnknownKey(excerpt(key))),
        };
        if field.is_some() {
            return Err(QueryFlaw::RepeatedKey(key.into()));
        }
        *field = Some(value);
        Ok(())
    }

    fn id(&self) -> Option<QueryId> {
        given(self.id).map(ToOwned::to_owned)
    }

    fn to_query(&self) -> Result<QuerySpec, QueryFlaw> {
        Ok(QuerySpec {
            from: node_name("from", self.from)?,
            to: node_name("to", self.to)?,
            conditions: ConditionSpec {
                within: given(self.within).map(bound).transpose()?,
                weighted: given(self.weighted).map(flag).transpose()?,
                via: optional_string("via", self.via)?,
                edges: optional_string("edges", self.edges)?,
            },
            id: self.id(),
        })
    }
}

impl<'a> Visitor<'a> for &mut QueryFields<'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<(), M::Error> {
        while let Some((FieldName(key), value)) = map.next_entry()? {
            if let Err(flaw) = self.set(&key, value) {
                self.bad_key.get_or_insert(flaw);
            }
        }
        Ok(())
    }
}

fn syntax_flaw(text: &str, error: &serde_json::Error) -> QueryFlaw {
    if !text.contains(['{', '}', '[']) {
        return QueryFlaw::NotJson;
    }
    if error.is_data() {
        return QueryFlaw::NotAnObject;
    }
    // The parser saw only this line, so its own line number would mislead.
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or(&message);
    QueryFlaw::Json {
        column: error.column(),
        cause: cause.into(),
    }
}

/// A null is the same as no value.
fn given(field: Option<&RawValue>) -> Option<&RawValue> {
    field.filter(|value| value.get() != "null")
}

fn node_name(key: &'static str, field: Option<&RawValue>) -> Result<String, QueryFlaw> {
    match field {
        Some(value) if is_integer(value) => Ok(value.get().into()),
        _ => required_name(key, optional_string(key, field)?),
    }
}

fn bound(value: &RawValue) -> Result<Length, QueryFlaw> {
    if value.get().starts_with('"') {
        parse_within(string("within", value)?.trim())
    } else {
        parse_within(value.get())
    }
}

fn flag(value: &RawValue) -> Result<bool, QueryFlaw> {
    let text = value.get();
    text.parse().map_err(|_| QueryFlaw::NotAFlag(excerpt(text)))
}

fn optional_string(
    key: &'static str,
    field: Option<&RawValue>,
) -> Result<Option<String>, QueryFlaw> {
    given(field).map(|value| string(key, value)).transpose()
}

fn string(key: &'static str, value: &RawValue) -> Result<String, QueryFlaw> {
    let text = value.get();
    let quoted = text.strip_prefix('"');
    match quoted.and_then(|rest| rest.strip_suffix('"')) {
        Some(plain) if !plain.contains('\\') => Ok(plain.into()),
        Some(_) => serde_json::from_str(text).map_err(|_| QueryFlaw::Escape(key)),
        None => Err(QueryFlaw::NotAString {
            key,
            excerpt: excerpt(text),
        }),
    }
}
