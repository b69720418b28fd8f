//! Decides which of a GraphML file's keys hold names, labels and weights.

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};

use crate::input::columns::{Columns, EDGES, LABELS, Role, normalise};
use crate::input::formats::sink::Sink;
use crate::input::{edges, nodes, quote, quote_all};

/// As many as a table has columns.
const MAX_KEYS: usize = 1 << 16;

/// A node's name and label, or an edge's label and weight.
pub(super) type Values = [Option<String>; 2];

/// The keys of nodes, or those of edges.
pub(super) struct Keys {
    /// "node" or "edge".
    pub domain: &'static str,
    flag: &'static str,
    slots: [Slot; 2],
    /// In the order declared.
    keys: Vec<Key>,
    by_id: HashMap<String, usize>,
}

struct Key {
    name: String,
    default: Option<String>,
}

/// One of the two [`Values`].
struct Slot {
    role: &'static Role,
    /// The user's choice of key, by name or id.
    chosen: Option<String>,
    /// The names that need no flag, best first, as [`normalise`] writes them.
    usual: &'static [&'static str],
    /// The rank and name of the best key so far. NetworkX declares a name once for each type of value.
    best: Option<(usize, String)>,
}

impl Keys {
    pub fn of_nodes(columns: Option<&Columns>) -> Result<Self> {
        let slot = |role, usual| Slot::new(&LABELS.roles[role], role, columns, usual);
        let slots = [
            slot(nodes::NODE, &[])?,
            slot(nodes::VALUE, &["labelv", "labels", "label", "nodelabel"])?,
        ];
        Ok(Self {
            domain: "node",
            flag: "--label-columns",
            slots,
            keys: Vec::new(),
            by_id: HashMap::new(),
        })
    }

    pub fn of_edges(columns: Option<&Columns>) -> Result<Self> {
        let has_ends =
            columns.is_some_and(|columns| columns.has(edges::FROM) || columns.has(edges::TO));
        ensure!(
            !has_ends,
            "a GraphML edge has its own ends, so --columns takes only label and weight"
        );
        let slot = |role, usual| Slot::new(&EDGES.roles[role], role, columns, usual);
        let labels = &[
            "labele",
            "label",
            "edgelabel",
            "relation",
            "relationship",
            "predicate",
        ];
        let slots = [
            slot(edges::LABEL, labels)?,
            slot(edges::WEIGHT, &["weight", "edgeweight"])?,
        ];
        Ok(Self {
            domain: "edge",
            flag: "--columns",
            slots,
            keys: Vec::new(),
            by_id: HashMap::new(),
        })
    }

    /// Whether the user chose the key of the first value.
    pub fn is_first_chosen(&self) -> bool {
        self.slots[0].chosen.is_some()
    }

    pub fn declare(
        &mut self,
        id: &str,
        name: &str,
        default: Option<String>,
        sink: &Sink,
    ) -> Result<()> {
        ensure!(
            self.keys.len() < MAX_KEYS,
            sink.error("there are more keys than the limit of 65,536")
        );
        let is_new = self.by_id.insert(id.into(), self.keys.len()).is_none();
        ensure!(
            is_new,
            sink.error(format_args!("the key {} is declared twice", quote(id)))
        );
        self.keys.push(Key {
            name: name.into(),
            default,
        });
        self.slots
            .iter_mut()
            .for_each(|slot| slot.consider(id, name));
        Ok(())
    }

    /// Which values a key holds. Neo4j uses keys that it has not declared.
    pub fn uses(&mut self, id: &str, sink: &Sink) -> Result<[bool; 2]> {
        if !self.by_id.contains_key(id) {
            self.declare(id, id, None, sink)?;
        }
        let key = &self.keys[self.by_id[id]];
        Ok(self.slots.each_ref().map(|slot| slot.holds(key)))
    }

    pub fn defaults(&self) -> Values {
        let default = |slot: &Slot| {
            self.keys
                .iter()
                .filter(|key| slot.holds(key))
                .find_map(|key| key.default.clone())
        };
        self.slots.each_ref().map(default)
    }

    /// Makes sure that the chosen keys exist.
    pub fn check(&self, sink: &Sink) -> Result<()> {
        match self
            .slots
            .iter()
            .filter(|slot| slot.best.is_none())
            .find_map(|slot| Some((slot.chosen.as_ref()?, slot.role)))
        {
            None => Ok(()),
            Some((chosen, role)) => bail!(
                "{} has no {} key {} for {} {}; it has [{}]",
                sink.name,
                self.domain,
                quote(chosen),
                self.flag,
                role.name,
                quote_all(self.keys.iter().map(|key| &key.name))
            ),
        }
    }

    pub fn unused(&self) -> Vec<String> {
        let unused = self
            .keys
            .iter()
            .filter(|key| !self.slots.iter().any(|slot| slot.holds(key)));
        unused.map(|key| key.name.clone()).collect()
    }
}

impl Slot {
    fn new(
        role: &'static Role,
        index: usize,
        columns: Option<&Columns>,
        usual: &'static [&'static str],
    ) -> Result<Self> {
        let chosen = columns
            .and_then(|columns| columns.header_of(index))
            .map(String::from);
        let by_position = chosen.is_none() && columns.is_some_and(|columns| columns.has(index));
        ensure!(
            !by_position,
            "a GraphML key is chosen by its name or id, not by position"
        );
        Ok(Self {
            role,
            chosen,
            usual,
            best: None,
        })
    }

    fn consider(&mut self, id: &str, name: &str) {
        let plain = normalise(name);
        let rank = match &self.chosen {
            Some(chosen) => [chosen == name, chosen == id, normalise(chosen) == plain]
                .iter()
                .position(|&same| same),
            None => self.usual.iter().position(|usual| *usual == plain),
        };
        if let Some(rank) = rank.filter(|&rank| self.best.as_ref().is_none_or(|best| rank < best.0))
        {
            self.best = Some((rank, name.into()));
        }
    }

    fn holds(&self, key: &Key) -> bool {
        self.best
            .as_ref()
            .is_some_and(|(_, name)| *name == key.name)
    }
}
