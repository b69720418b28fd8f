//! Decides which of a GraphML file's keys hold names, labels and weights.

use std::collections::HashMap;

use crate::error::Result;
use crate::location::Location;
use crate::read::sink::GraphSink;
use crate::table::choice::{ChosenColumn, ColumnChoice};
use crate::table::roles::{ColumnRole, normalise};
use crate::words::{quote, quote_all};
use crate::{ImportError, ImportErrorKind};

/// As many as a table has columns.
const MAX_KEYS: usize = 1 << 16;

// The names that need no option, best first, as `normalise` writes them.
const NODE_LABEL_KEYS: &[&str] = &["labelv", "labels", "label", "nodelabel"];
const EDGE_LABEL_KEYS: &[&str] = &[
    "labele",
    "label",
    "edgelabel",
    "relation",
    "relationship",
    "predicate",
];
const WEIGHT_KEYS: &[&str] = &["weight", "edgeweight"];

/// The keys of nodes, or those of edges.
pub(super) struct GraphmlKeys {
    /// `node` or `edge`, as a key's `for` says it.
    pub domain: &'static str,
    /// The flag that chooses among them.
    flag: &'static str,
    searches: [KeySearch; 2],
    /// In the order declared.
    declared: Vec<DeclaredKey>,
    by_id: HashMap<String, usize>,
    /// The values of an element that has no data.
    pub defaults: ElementValues,
}

/// What a node's or an edge's keys give it.
#[derive(Clone, Default)]
pub(super) struct ElementValues {
    pub name: Option<String>,
    pub label: Option<String>,
    pub weight: Option<String>,
}

struct DeclaredKey {
    name: String,
    default: Option<String>,
}

/// The search for the key that has one role.
struct KeySearch {
    role: ColumnRole,
    /// The user's choice of key, by name or id.
    chosen: Option<String>,
    usual: &'static [&'static str],
    best: Option<RankedKey>,
}

/// By name and not by id, since NetworkX declares a name once for each type of value.
struct RankedKey {
    /// The lower the better.
    rank: usize,
    name: String,
}

impl GraphmlKeys {
    pub fn of_nodes(choice: Option<&ColumnChoice>) -> Result<Self> {
        let name = KeySearch::new(ColumnRole::Node, choice, &[])?;
        let label = KeySearch::new(ColumnRole::Label, choice, NODE_LABEL_KEYS)?;
        Ok(Self::new("node", "--label-columns", [name, label]))
    }

    pub fn of_edges(choice: Option<&ColumnChoice>) -> Result<Self> {
        if choice.is_some_and(ColumnChoice::has_an_end) {
            return Err(ImportError::new(
                ImportErrorKind::Options,
                "a GraphML edge has its own ends, so --columns takes only label and weight",
            ));
        }
        let label = KeySearch::new(ColumnRole::Label, choice, EDGE_LABEL_KEYS)?;
        let weight = KeySearch::new(ColumnRole::Weight, choice, WEIGHT_KEYS)?;
        Ok(Self::new("edge", "--columns", [label, weight]))
    }

    fn new(domain: &'static str, flag: &'static str, searches: [KeySearch; 2]) -> Self {
        Self {
            domain,
            flag,
            searches,
            declared: Vec::new(),
            by_id: HashMap::new(),
            defaults: ElementValues::default(),
        }
    }

    pub fn declare(
        &mut self,
        id: &str,
        name: &str,
        default: Option<String>,
        sink: &GraphSink,
    ) -> Result<()> {
        if self.declared.len() >= MAX_KEYS {
            let reason = "there are more keys than the limit of 65,536";
            return Err(sink.error(ImportErrorKind::Limit, reason));
        }
        if self.by_id.insert(id.into(), self.declared.len()).is_some() {
            return Err(sink.malformed(format!("the key {} is declared twice", quote(id))));
        }
        self.declared.push(DeclaredKey {
            name: name.into(),
            default,
        });
        for search in &mut self.searches {
            search.consider(id, name);
        }
        Ok(())
    }

    /// Takes up the keys' defaults, once all have been declared.
    pub fn settle_defaults(&mut self) {
        for search in &self.searches {
            let mut keys = self.declared.iter().filter(|key| search.has_found(key));
            let default = keys.find_map(|key| key.default.clone());
            self.defaults.set(search.role, default);
        }
    }

    /// The roles of a key. Neo4j uses keys that it has not declared.
    pub fn roles_of(&mut self, id: &str, sink: &GraphSink) -> Result<Vec<ColumnRole>> {
        if !self.by_id.contains_key(id) {
            self.declare(id, id, None, sink)?;
        }
        let key = &self.declared[self.by_id[id]];
        let found = self.searches.iter().filter(|search| search.has_found(key));
        Ok(found.map(|search| search.role).collect())
    }

    /// Makes sure that the chosen keys exist.
    pub fn check(&self, file: &Location) -> Result<()> {
        for search in &self.searches {
            if let (Some(chosen), None) = (&search.chosen, &search.best) {
                let predicate = format!(
                    "has no {} key {} for {} {}; it has [{}]",
                    self.domain,
                    quote(chosen),
                    self.flag,
                    search.role.name(),
                    quote_all(self.declared.iter().map(|key| &key.name))
                );
                return Err(file.error_that(ImportErrorKind::Columns, predicate));
            }
        }
        Ok(())
    }

    /// The names of the keys that have no role.
    pub fn unused(&self) -> impl Iterator<Item = &String> {
        self.declared
            .iter()
            .filter(|key| !self.searches.iter().any(|search| search.has_found(key)))
            .map(|key| &key.name)
    }
}

impl ElementValues {
    pub fn set(&mut self, role: ColumnRole, value: Option<String>) {
        match role {
            ColumnRole::Node => self.name = value,
            ColumnRole::Label => self.label = value,
            ColumnRole::Weight => self.weight = value,
            _ => debug_assert!(false, "no key is searched for as {role:?}"),
        }
    }
}

impl KeySearch {
    fn new(
        role: ColumnRole,
        choice: Option<&ColumnChoice>,
        usual: &'static [&'static str],
    ) -> Result<Self> {
        let chosen = match choice.and_then(|choice| choice.get(role)) {
            None => None,
            Some(ChosenColumn::Header(name)) => Some(name.clone()),
            Some(ChosenColumn::Position(_)) => {
                return Err(ImportError::new(
                    ImportErrorKind::Options,
                    "a GraphML key is chosen by its name or id, not by position",
                ));
            }
        };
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
            Some(chosen) if chosen == name => Some(0),
            Some(chosen) if chosen == id => Some(1),
            Some(chosen) if normalise(chosen) == plain => Some(2),
            Some(_) => None,
            None => self.usual.iter().position(|usual| *usual == plain),
        };
        if let Some(rank) = rank
            && self.best.as_ref().is_none_or(|best| rank < best.rank)
        {
            let name = name.into();
            self.best = Some(RankedKey { rank, name });
        }
    }

    fn has_found(&self, key: &DeclaredKey) -> bool {
        self.best.as_ref().is_some_and(|best| best.name == key.name)
    }
}
