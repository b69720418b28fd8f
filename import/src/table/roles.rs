//! What each kind of table has in its columns, and the headers that say so.

use std::ops::{Index, IndexMut};

use super::choice::ColumnChoice;
use crate::error::Result;
use crate::words::quote_all;
use crate::{ImportError, ImportErrorKind};

/// What a column holds. Those that name a node come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ColumnRole {
    From,
    To,
    Node,
    Label,
    Weight,
    Site,
}

/// The column of each role that has one, from 0.
#[derive(Clone, Copy, Default)]
pub(crate) struct Positions([Option<usize>; ColumnRole::COUNT]);

/// A kind of table: edges, labels or sites.
pub(crate) struct TableKind {
    /// The first two must have a column, and the others may.
    pub headings: &'static [Heading],
    /// How the user says which column is which.
    pub naming: &'static str,
    /// How the user says that the first row is data.
    pub no_header: &'static str,
    /// How the user says what separates the columns.
    pub separating: &'static str,
}

/// The headers that give a column a role.
pub(crate) struct Heading {
    pub role: ColumnRole,
    /// With spaces between them, as [`normalise`] writes them. They count if no header is the role's
    /// own name.
    synonyms: &'static str,
}

pub(crate) static EDGES: TableKind = TableKind {
    headings: &[
        Heading {
            role: ColumnRole::From,
            synonyms: "source src :startid ~from fromid fromnode fromnodeid sourceid sourcenode \
                       srcid origin sender node1 head subject",
        },
        Heading {
            role: ColumnRole::To,
            synonyms: "target dst :endid ~to toid tonode tonodeid targetid targetnode dstid \
                       dest destination recipient receiver node2 tail object",
        },
        Heading {
            role: ColumnRole::Label,
            synonyms: ":type ~label edgelabel relation relationship predicate",
        },
        Heading {
            role: ColumnRole::Weight,
            synonyms: "edgeweight",
        },
    ],
    naming: "name the columns with --columns from=A,to=B,label=C,weight=D, by header or position",
    no_header: "pass --header no",
    separating: "--format edges|csv|tsv|semicolon|pipe sets the separator",
};

pub(crate) static LABELS: TableKind = TableKind {
    headings: &[
        NODE,
        Heading {
            role: ColumnRole::Label,
            synonyms: "labels :label ~label nodelabel",
        },
    ],
    naming: "name the columns with --label-columns node=A,label=B, by header or position",
    no_header: "put the header node,label in the first line",
    separating: SEPARATING,
};

pub(crate) static SITES: TableKind = TableKind {
    headings: &[
        NODE,
        Heading {
            role: ColumnRole::Site,
            synonyms: "sitename siteid partition part fragment",
        },
    ],
    naming: "give the file a header that names the columns node and site",
    no_header: "put the header node,site in the first line",
    separating: SEPARATING,
};

const NODE: Heading = Heading {
    role: ColumnRole::Node,
    synonyms: "id :id ~id nodeid vertex vertexid",
};

const SEPARATING: &str = "a header, or a first line such as sep=; sets the separator";

/// Everyday words, which name an edge's end only when the header has both of a pair.
const PAIRS: [[&str; 2]; 2] = [["subject", "object"], ["head", "tail"]];

impl TableKind {
    /// The two roles that must have a column. With no header, they have the first two.
    pub fn required(&self) -> [ColumnRole; 2] {
        [self.headings[0].role, self.headings[1].role]
    }

    /// Whether each row says something of one node, and not of an edge.
    pub fn is_of_nodes(&self) -> bool {
        self.headings[0].role == ColumnRole::Node
    }

    /// Whether a row has a header for both of the roles that must have one.
    pub fn is_header(&self, row: &[String]) -> bool {
        let names = normalise_all(row);
        let is_there = |heading: &Heading| names.iter().any(|name| heading.is_called(name));
        self.headings[..2].iter().all(is_there)
    }

    /// Whether a row is the header of a file that only lists nodes.
    pub fn is_list_header(&self, row: &[String]) -> bool {
        self.is_of_nodes() && matches!(row, [name] if NODE.is_called(&normalise(name)))
    }

    /// How many fields of a row are headers of some role.
    pub fn count_headers(&self, row: &[String]) -> usize {
        let is_known = |name: &&String| self.headings.iter().any(|heading| heading.is_called(name));
        normalise_all(row).iter().filter(is_known).count()
    }

    /// Whether a row that is not a whole header has too much of one to pass for data.
    pub fn is_partial_header(&self, row: &[String]) -> bool {
        let is_own_name = |name: &String| self.headings.iter().any(|h| name == h.role.name());
        normalise_all(row).iter().any(is_own_name) || self.count_headers(row) >= 2
    }

    /// Finds the roles that the user or else the header names. An error has no location yet.
    pub fn locate(&self, choice: Option<&ColumnChoice>, header: &[String]) -> Result<Positions> {
        let chosen = match choice {
            Some(choice) => choice.locate(header)?,
            None => Positions::default(),
        };
        let names = normalise_all(header);
        let is_free = |column: usize| !chosen.uses(column) && !is_half_a_pair(&names, column);
        let mut positions = chosen;
        for heading in self.headings {
            let role = heading.role;
            if chosen[role].is_some() {
                continue;
            }
            let mut found: Vec<usize> = (0..names.len())
                .filter(|&column| is_free(column) && heading.is_called(&names[column]))
                .collect();
            if found.iter().any(|&column| names[column] == role.name()) {
                found.retain(|&column| names[column] == role.name());
            }
            if found.len() > 1 {
                let reason = format!(
                    "any of the columns {} could be {:?}; {}",
                    quote_all(found.iter().map(|&column| &header[column])),
                    role.name(),
                    self.naming
                );
                return Err(ImportError::new(ImportErrorKind::Columns, reason));
            }
            positions[role] = found.pop();
        }
        Ok(positions)
    }
}

impl Heading {
    fn is_called(&self, name: &str) -> bool {
        name == self.role.name() || self.synonyms.split(' ').any(|synonym| synonym == name)
    }
}

impl ColumnRole {
    const COUNT: usize = Self::Site as usize + 1;

    pub fn name(self) -> &'static str {
        match self {
            Self::From => "from",
            Self::To => "to",
            Self::Node => "node",
            Self::Label => "label",
            Self::Weight => "weight",
            Self::Site => "site",
        }
    }

    /// Without such a value, a row says nothing.
    pub fn names_a_node(self) -> bool {
        matches!(self, Self::From | Self::To | Self::Node)
    }
}

impl Positions {
    /// The columns that have a role, in the order of the roles.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flatten().copied()
    }

    pub fn uses(&self, column: usize) -> bool {
        self.0.contains(&Some(column))
    }

    pub fn swap_ends(&mut self) {
        self.0
            .swap(ColumnRole::From as usize, ColumnRole::To as usize);
    }

    /// A role's field in a header or a row.
    pub fn field<'a>(&self, role: ColumnRole, fields: &'a [String]) -> Option<&'a String> {
        fields.get(self[role]?)
    }
}

impl Index<ColumnRole> for Positions {
    type Output = Option<usize>;

    fn index(&self, role: ColumnRole) -> &Option<usize> {
        &self.0[role as usize]
    }
}

impl IndexMut<ColumnRole> for Positions {
    fn index_mut(&mut self, role: ColumnRole) -> &mut Option<usize> {
        &mut self.0[role as usize]
    }
}

/// A header without its case, word breaks and type: `From Node` is `fromnode`, `weight:int` is
/// `weight`, and Neo4j's `person:START_ID(People)` is `:startid`.
pub(crate) fn normalise(header: &str) -> String {
    let name = header.to_lowercase().replace([' ', '_', '-', '\u{a0}'], "");
    let Some((property, suffix)) = name.split_once(':') else {
        return name;
    };
    match suffix.split('(').next().unwrap_or(suffix) {
        role @ ("id" | "startid" | "endid" | "type" | "label") => format!(":{role}"),
        "int" | "long" | "float" | "double" | "string" => property.into(),
        _ => name,
    }
}

fn normalise_all(row: &[String]) -> Vec<String> {
    row.iter().map(|field| normalise(field)).collect()
}

fn is_half_a_pair(names: &[String], column: usize) -> bool {
    let is_there = |word: &&str| names.iter().any(|name| name == word);
    PAIRS
        .iter()
        .any(|pair| pair.contains(&names[column].as_str()) && !pair.iter().all(is_there))
}
