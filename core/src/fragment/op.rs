//! Edits to one fragment, as they travel and as a journal keeps them.

use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

use crate::base::{DecodeError, Reader, names};

/// An edit is a run of these, applied in order. One that does not fit the node's role does nothing.
// The order is the number on the wire: add new ones at the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(crate) enum Op<'a> {
    /// Makes the node owned. If it was not, it has no labels.
    Own { node: &'a str, in_node: bool },
    /// Replaces the labels of an owned node.
    Labels { node: &'a str, labels: Vec<&'a str> },
    /// Replaces the copy of a virtual node's labels, or drops it.
    Hint {
        node: &'a str,
        labels: Option<Vec<&'a str>>,
    },
    /// Removes the edges into and out of the node.
    Wipe { node: &'a str },
    /// Wipes the node and gives it up.
    Disown { node: &'a str },
    /// An edge that is there already keeps the lesser weight, in billionths.
    AddEdge {
        from: &'a str,
        to: &'a str,
        label: Option<&'a str>,
        weight: u128,
    },
    RemoveEdge {
        from: &'a str,
        to: &'a str,
        label: Option<&'a str>,
    },
    /// Marks the fragment as linked.
    Linked,
}

impl<'a> Op<'a> {
    pub fn read(reader: &mut Reader<'a>) -> Result<Self, DecodeError> {
        let op = reader.value()?;
        let valid = |texts: &[&str]| texts.iter().all(|text| names::is_valid(text));
        reader.require(match &op {
            Self::Own { node, .. }
            | Self::Wipe { node }
            | Self::Disown { node }
            | Self::Hint { node, labels: None } => valid(&[node]),
            Self::Labels { node, labels }
            | Self::Hint {
                node,
                labels: Some(labels),
            } => valid(&[node]) && valid(labels),
            Self::AddEdge {
                from, to, label, ..
            }
            | Self::RemoveEdge { from, to, label } => valid(&[from, to]) && valid(label.as_slice()),
            Self::Linked => true,
        })?;
        Ok(op)
    }

    pub fn check_all(edit: &'a [u8]) -> Result<(), DecodeError> {
        let mut reader = Reader::new(edit);
        while !reader.is_empty() {
            Self::read(&mut reader)?;
        }
        Ok(())
    }
}
