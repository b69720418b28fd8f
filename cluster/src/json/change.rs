//! A change as a JSON object, as `docs/changes.md` describes it.

use farreach_core::{Change, Length, LengthError, SiteId};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::is_integer;
use crate::{
    ClusterError, ClusterNotice, Observer, SiteNames,
    error::{ChangeFlaw, Trouble},
};

/// Reads one JSON object, as a line of a file of changes has it: an `op`, and the keys that this takes.
///
/// ```
/// # use farreach_cluster::{SiteNames, change_from_json};
/// # use farreach_core::Change;
/// let text = r#"{"op": "add-edge", "from": "Ann", "to": 7, "label": "knows"}"#;
/// let change = change_from_json(text, &SiteNames::default(), &mut |notice| eprintln!("{notice}"))?;
/// assert_eq!(change, Change::add_edge("Ann", "7", Some("knows"), None));
/// # Ok::<(), farreach_cluster::ClusterError>(())
/// ```
pub fn change_from_json(
    text: &str,
    sites: &SiteNames,
    observer: &mut impl Observer,
) -> Result<Change, ClusterError> {
    let mut parser = ChangeParser::new(sites);
    let change = parser.parse(text).map_err(Trouble::Change)?;
    parser.finish(observer);
    Ok(change)
}

/// Reads any number of changes, with one notice for them all.
pub struct ChangeParser<'a> {
    sites: &'a SiteNames,
    has_rounded: bool,
}

/// Each op takes the fields that it needs, so any that are left do not belong.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with an \"op\"")]
struct ChangeFields<'a> {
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

impl<'a> ChangeParser<'a> {
    pub fn new(sites: &'a SiteNames) -> Self {
        Self {
            sites,
            has_rounded: false,
        }
    }

    pub fn parse(&mut self, text: &str) -> Result<Change, ChangeFlaw> {
        // A derived reader would also take an array of the values.
        if !text.trim_start().starts_with('{') {
            return Err(ChangeFlaw::NotAnObject);
        }
        let mut fields: ChangeFields<'_> = serde_json::from_str(text).map_err(ChangeFlaw::Json)?;
        let change = self.take_change(&mut fields)?;
        match fields.first_left() {
            Some(key) => Err(ChangeFlaw::Needless { op: fields.op, key }),
            None => Ok(change),
        }
    }

    pub fn finish(self, observer: &mut impl Observer) {
        if self.has_rounded {
            observer.notice(ClusterNotice::WeightsRounded);
        }
    }

    fn take_change(&mut self, fields: &mut ChangeFields<'_>) -> Result<Change, ChangeFlaw> {
        match fields.op.as_str() {
            "add-edge" => {
                let weight = self.weight(fields.weight.take())?;
                let from = needed("from", fields.from.take())?;
                let to = needed("to", fields.to.take())?;
                let label = optional(fields.label.take())?;
                Ok(Change::add_edge(&from, &to, label.as_deref(), weight))
            }
            "remove-edge" => {
                let from = needed("from", fields.from.take())?;
                let to = needed("to", fields.to.take())?;
                let label = optional(fields.label.take())?;
                Ok(Change::remove_edge(&from, &to, label.as_deref()))
            }
            "add-node" => {
                let site = self.site(fields.site.take())?;
                let node = needed("node", fields.node.take())?;
                let labels = names(fields.labels.take().unwrap_or_default())?;
                Ok(Change::add_node(&node, &borrowed(&labels), site))
            }
            "set-labels" => {
                let node = needed("node", fields.node.take())?;
                let labels = names(fields.labels.take().ok_or(ChangeFlaw::Missing("labels"))?)?;
                Ok(Change::set_labels(&node, &borrowed(&labels)))
            }
            "remove-node" => Ok(Change::remove_node(&needed("node", fields.node.take())?)),
            other => Err(ChangeFlaw::UnknownOp(other.into())),
        }
    }

    fn weight(&mut self, field: Option<&RawValue>) -> Result<Option<Length>, ChangeFlaw> {
        let Some(value) = field else {
            return Ok(None);
        };
        match value.get().trim_matches('"').parse() {
            Ok(weight) => Ok(Some(weight)),
            Err(LengthError::TooPrecise { nearest, .. }) => {
                self.has_rounded = true;
                Ok(Some(nearest))
            }
            Err(error) => Err(ChangeFlaw::Weight {
                text: value.get().into(),
                error,
            }),
        }
    }

    fn site(&self, field: Option<&RawValue>) -> Result<Option<SiteId>, ChangeFlaw> {
        let Some(name) = optional(field)? else {
            return Ok(None);
        };
        match self.sites.find(&name) {
            Some(site) => Ok(Some(site)),
            None => Err(ChangeFlaw::NoSuchSite(name)),
        }
    }
}

impl ChangeFields<'_> {
    fn first_left(&self) -> Option<&'static str> {
        let keys = [
            ("from", self.from.is_some()),
            ("to", self.to.is_some()),
            ("label", self.label.is_some()),
            ("weight", self.weight.is_some()),
            ("node", self.node.is_some()),
            ("site", self.site.is_some()),
            ("labels", self.labels.is_some()),
        ];
        let (key, _) = keys.into_iter().find(|&(_, is_left)| is_left)?;
        Some(key)
    }
}

fn needed(key: &'static str, field: Option<&RawValue>) -> Result<String, ChangeFlaw> {
    name(field.ok_or(ChangeFlaw::Missing(key))?)
}

fn optional(field: Option<&RawValue>) -> Result<Option<String>, ChangeFlaw> {
    field.map(name).transpose()
}

fn names(values: Vec<&RawValue>) -> Result<Vec<String>, ChangeFlaw> {
    values.into_iter().map(name).collect()
}

fn name(value: &RawValue) -> Result<String, ChangeFlaw> {
    let text = value.get();
    if is_integer(value) {
        return Ok(text.into());
    }
    serde_json::from_str(text).map_err(|_| ChangeFlaw::NotAString(text.into()))
}

fn borrowed(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}
