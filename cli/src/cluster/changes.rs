//! Reads a file of changes whole.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use farreach_core::{Change, Length, LengthError, SiteId};
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::{console, input::Lines};

/// A site's share must fit in one request in any case.
const MAX_BYTES: usize = 1 << 30;

pub struct ChangeFile {
    pub changes: Vec<Change>,
    name: String,
    lines: Vec<u64>,
}

/// Values stay text, so that no number passes through a float.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with an \"op\"")]
struct Fields<'a> {
    op: String,
    #[serde(borrow)]
    from: Option<&'a RawValue>,
    to: Option<&'a RawValue>,
    label: Option<&'a RawValue>,
    weight: Option<&'a RawValue>,
    node: Option<&'a RawValue>,
    labels: Option<Vec<&'a RawValue>>,
    site: Option<&'a RawValue>,
}

impl ChangeFile {
    pub fn read(path: &Path, sites: &[String]) -> Result<Self> {
        let mut lines = Lines::open(path)?;
        let (mut file, mut bytes, mut rounded) = (
            Self {
                changes: Vec::new(),
                name: lines.name().into(),
                lines: Vec::new(),
            },
            0,
            false,
        );
        while let Some((number, line)) = lines.next()? {
            if !line.is_ok_and(|line| line.trim().is_empty()) {
                file.lines.push(number);
                let change = line
                    .map_err(Into::into)
                    .and_then(|line| parse(line, sites, &mut rounded));
                file.changes.push(change.map_err(|error| {
                    anyhow!(
                        "{}: {error}; nothing was applied",
                        file.place(file.changes.len())
                    )
                })?);
                bytes += line.map_or(0, str::len);
                ensure!(
                    bytes <= MAX_BYTES,
                    "{} is over the limit of 1 GiB of changes; nothing was applied",
                    file.name
                );
            }
        }
        if rounded {
            console::notice("some weights have more than 9 decimal places, and are rounded");
        }
        Ok(file)
    }

    /// Where a change stands in the file.
    pub fn place(&self, index: usize) -> String {
        format!("{} line {}", self.name, self.lines[index])
    }
}

fn parse(line: &str, sites: &[String], rounded: &mut bool) -> Result<Change> {
    ensure!(
        line.trim_start().starts_with('{'),
        "write one JSON object per line"
    );
    // The parser saw only this line, so its own line number would mislead.
    let mut fields: Fields<'_> = serde_json::from_str(line)
        .map_err(|error| anyhow!("{}", error.to_string().replace("line 1 ", "")))?;
    let needed = |key: &str, value: &mut Option<&RawValue>| {
        text(
            value
                .take()
                .with_context(|| format!("{key:?} is missing"))?,
        )
    };
    let optional = |value: &mut Option<&RawValue>| value.take().map(text).transpose();
    let texts = |values: Vec<&RawValue>| values.into_iter().map(text).collect::<Result<Vec<_>>>();
    let change = match fields.op.as_str() {
        "add-edge" => {
            let weight = fields
                .weight
                .take()
                .map(|raw| weight(raw, rounded))
                .transpose()?;
            Change::add_edge(
                &needed("from", &mut fields.from)?,
                &needed("to", &mut fields.to)?,
                optional(&mut fields.label)?.as_deref(),
                weight,
            )
        }
        "remove-edge" => Change::remove_edge(
            &needed("from", &mut fields.from)?,
            &needed("to", &mut fields.to)?,
            optional(&mut fields.label)?.as_deref(),
        ),
        "add-node" => {
            let index = |name: String| {
                sites
                    .iter()
                    .position(|site| *site == name)
                    .map(SiteId::new)
                    .with_context(|| format!("there is no site named {name:?}"))
            };
            let site = optional(&mut fields.site)?.map(index).transpose()?;
            Change::add_node(
                &needed("node", &mut fields.node)?,
                &borrowed(&texts(fields.labels.take().unwrap_or_default())?),
                site,
            )
        }
        "set-labels" => Change::set_labels(
            &needed("node", &mut fields.node)?,
            &borrowed(&texts(
                fields.labels.take().context("\"labels\" is missing")?,
            )?),
        ),
        "remove-node" => Change::remove_node(&needed("node", &mut fields.node)?),
        other => {
            bail!("{other:?} is not add-edge, remove-edge, add-node, set-labels or remove-node")
        }
    };
    let Fields {
        op,
        from,
        to,
        label,
        weight,
        node,
        labels,
        site,
    } = fields;
    let left = [
        ("from", from),
        ("to", to),
        ("label", label),
        ("weight", weight),
        ("node", node),
        ("site", site),
    ];
    match left
        .iter()
        .find(|field| field.1.is_some())
        .map(|field| field.0)
        .or(labels.map(|_| "labels"))
    {
        Some(key) => bail!("{op} takes no {key:?}"),
        None => Ok(change),
    }
}

fn borrowed(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

/// A string, or an integer by its exact digits.
fn text(raw: &RawValue) -> Result<String> {
    match raw.get() {
        digits
            if digits
                .trim_start_matches('-')
                .bytes()
                .all(|byte| byte.is_ascii_digit()) =>
        {
            Ok(digits.into())
        }
        other => serde_json::from_str(other).map_err(|_| anyhow!("{other:.100} is not a string")),
    }
}

fn weight(raw: &RawValue, rounded: &mut bool) -> Result<Length> {
    match raw.get().trim_matches('"').parse() {
        Err(LengthError::TooPrecise { nearest, .. }) => {
            *rounded = true;
            Ok(nearest)
        }
        parsed => parsed.map_err(|error| anyhow!("the weight {:.100} is {error}", raw.get())),
    }
}
