//! What each kind of file has in its columns, the headers that say so, and `--columns`.

use super::{is_digits, quote, quote_all};

/// A kind of table. Its first two roles must have a column, and the others may.
pub(super) struct Kind {
    pub roles: &'static [Role],
    /// How the user says which column is which.
    pub naming: &'static str,
    /// How the user says that the first row is data.
    pub no_header: &'static str,
    /// How the user says what separates the columns.
    pub separating: &'static str,
    /// How many roles, from the first, make a row pointless if they are null.
    pub subjects: usize,
}

pub(super) struct Role {
    pub name: &'static str,
    /// Other headers for it, as [`normalise`] writes them. They count if no header is `name`.
    synonyms: &'static str,
}

/// The column of each role of a [`Kind`], from 0.
pub(super) type Places = [Option<usize>; 4];

pub(super) static EDGES: Kind = Kind {
    roles: &[
        Role {
            name: "from",
            synonyms: "source src :startid ~from fromid fromnode fromnodeid sourceid sourcenode srcid \
                       origin sender node1 head subject",
        },
        Role {
            name: "to",
            synonyms: "target dst :endid ~to toid tonode tonodeid targetid targetnode dstid \
                       dest destination recipient receiver node2 tail object",
        },
        Role {
            name: "label",
            synonyms: ":type ~label edgelabel relation relationship predicate",
        },
        Role {
            name: "weight",
            synonyms: "edgeweight",
        },
    ],
    naming: "name the columns with --columns from=A,to=B,label=C,weight=D, by header or position",
    no_header: "pass --header no",
    separating: "--format edges|csv|tsv|semicolon|pipe sets the separator",
    subjects: 2,
};

/// Everyday words, which name an edge's end only when the header has both of a pair.
const PAIRS: [[&str; 2]; 2] = [["subject", "object"], ["head", "tail"]];

const NODE: Role = Role {
    name: "node",
    synonyms: "id :id ~id nodeid vertex vertexid",
};
const SEPARATING: &str = "a header, or a first line such as sep=; sets the separator";

pub(super) static LABELS: Kind = Kind {
    roles: &[
        NODE,
        Role {
            name: "label",
            synonyms: "labels :label ~label nodelabel",
        },
    ],
    naming: "name the columns with --label-columns node=A,label=B, by header or position",
    no_header: "put the header node,label in the first line",
    subjects: 1,
    separating: SEPARATING,
};

pub(super) static SITES: Kind = Kind {
    roles: &[
        NODE,
        Role {
            name: "site",
            synonyms: "sitename siteid partition part fragment",
        },
    ],
    naming: "give the file a header that names the columns node and site",
    no_header: "put the header node,site in the first line",
    subjects: 1,
    separating: SEPARATING,
};

impl Kind {
    /// Whether a row has a header for both of the roles that must have one.
    pub fn is_header(&self, row: &[String]) -> bool {
        let names: Vec<_> = row.iter().map(|field| normalise(field)).collect();
        self.roles[..2]
            .iter()
            .all(|role| names.iter().any(|name| role.is_called(name)))
    }

    /// Whether a row is the header of a file that only lists nodes.
    pub fn is_list_header(&self, row: &[String]) -> bool {
        self.subjects == 1 && matches!(row, [name] if self.roles[0].is_called(&normalise(name)))
    }

    /// How many fields of a row are headers of some role.
    pub fn count_headers(&self, row: &[String]) -> usize {
        let names = row.iter().map(|field| normalise(field));
        names
            .filter(|name| self.roles.iter().any(|role| role.is_called(name)))
            .count()
    }

    /// Whether a row that is not a whole header has too much of one to pass for data.
    pub fn is_partial_header(&self, row: &[String]) -> bool {
        let is_own_name =
            |field: &String| self.roles.iter().any(|role| normalise(field) == role.name);
        row.iter().any(is_own_name) || self.count_headers(row) >= 2
    }

    /// Finds the roles that `chosen` or the header names.
    pub fn locate(&self, chosen: Option<&Columns>, header: &[String]) -> Result<Places, String> {
        let mut places = Places::default();
        for (role, column) in chosen.iter().flat_map(|chosen| &chosen.0) {
            places[*role] = Some(column.locate(header)?);
        }
        let (taken, names) = (
            places,
            header
                .iter()
                .map(|field| normalise(field))
                .collect::<Vec<_>>(),
        );
        let has = |word: &&str| names.iter().any(|name| name == word);
        let is_stray = |name: &str| {
            PAIRS
                .iter()
                .any(|pair| pair.contains(&name) && !pair.iter().all(has))
        };
        let free = |column: &usize| !taken.contains(&Some(*column)) && !is_stray(&names[*column]);
        for (role, place) in self
            .roles
            .iter()
            .zip(&mut places)
            .filter(|(_, place)| place.is_none())
        {
            let mut found: Vec<_> = (0..names.len())
                .filter(free)
                .filter(|&c| role.is_called(&names[c]))
                .collect();
            if found.iter().any(|&column| names[column] == role.name) {
                found.retain(|&column| names[column] == role.name);
            }
            if found.len() > 1 {
                let found = quote_all(found.iter().map(|&column| &header[column]));
                return Err(format!(
                    "any of the columns {found} could be {:?}; {}",
                    role.name, self.naming
                ));
            }
            *place = found.pop();
        }
        Ok(places)
    }
}

impl Role {
    fn is_called(&self, name: &str) -> bool {
        name == self.name || self.synonyms.split(' ').any(|synonym| synonym == name)
    }
}

/// A header without its case, word breaks and type: `From Node` is `fromnode`, `weight:int` is
/// `weight`, and Neo4j's `person:START_ID(People)` is `:startid`.
pub(super) fn normalise(header: &str) -> String {
    let name = header.to_lowercase().replace([' ', '_', '-', '\u{a0}'], "");
    let Some((property, kind)) = name.split_once(':') else {
        return name;
    };
    match kind.split('(').next().unwrap_or(kind) {
        kind @ ("id" | "startid" | "endid" | "type" | "label") => format!(":{kind}"),
        "int" | "long" | "float" | "double" | "string" => property.into(),
        _ => name,
    }
}

/// A choice of columns, as in `from=Source,to=3`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Columns(Vec<(usize, Column)>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Column {
    /// From 0.
    Place(usize),
    Header(String),
}

impl Columns {
    /// Reads the value of `--columns`.
    pub fn of_edges(text: &str) -> Result<Self, String> {
        Self::parse(text, &EDGES)
    }

    /// Reads the value of `--label-columns`.
    pub fn of_labels(text: &str) -> Result<Self, String> {
        Self::parse(text, &LABELS)
    }

    fn parse(text: &str, kind: &Kind) -> Result<Self, String> {
        let mut chosen = Vec::new();
        for part in text.split(',') {
            let (key, column) = part.split_once('=').unwrap_or((part, ""));
            let key = key.trim();
            let Some(role) = kind
                .roles
                .iter()
                .position(|role| role.name.eq_ignore_ascii_case(key))
            else {
                let names: Vec<_> = kind.roles.iter().map(|role| role.name).collect();
                return Err(format!("{} is not one of {}", quote(key), names.join(", ")));
            };
            if chosen.iter().any(|&(earlier, _)| earlier == role) {
                return Err(format!("{key:?} is given twice"));
            }
            chosen.push((
                role,
                Column::parse(column.trim()).map_err(|why| format!("{key:?} {why}"))?,
            ));
        }
        Ok(Self(chosen))
    }

    pub(super) fn has(&self, role: usize) -> bool {
        self.0.iter().any(|&(chosen, _)| chosen == role)
    }

    /// The header that is chosen for a role, if it is not chosen by position.
    pub(super) fn header_of(&self, role: usize) -> Option<&str> {
        self.0.iter().find_map(|(chosen, column)| match column {
            Column::Header(name) if *chosen == role => Some(name.as_str()),
            _ => None,
        })
    }

    pub(super) fn uses_headers(&self) -> bool {
        self.headers().next().is_some()
    }

    /// Whether `row` has every header that is asked for.
    pub(super) fn are_in(&self, row: &[String]) -> bool {
        self.headers()
            .all(|name| row.iter().any(|field| same_header(field, name)))
    }

    fn headers(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|(_, column)| match column {
            Column::Header(name) => Some(name.as_str()),
            Column::Place(_) => None,
        })
    }
}

impl Column {
    fn parse(text: &str) -> Result<Self, &'static str> {
        match text.parse::<u16>() {
            _ if text.is_empty() => Err("needs \"=\" and a header or position"),
            _ if !is_digits(text) => Ok(Self::Header(text.into())),
            Ok(place @ 1..) => Ok(Self::Place(usize::from(place) - 1)),
            _ => Err("needs a position from 1 to 65535"),
        }
    }

    fn locate(&self, header: &[String]) -> Result<usize, String> {
        let name = match self {
            Self::Place(place) => return Ok(*place),
            Self::Header(name) => name,
        };
        let exact = header.contains(name);
        let matches = |&c: &usize| {
            if exact {
                header[c] == *name
            } else {
                same_header(&header[c], name)
            }
        };
        match (0..header.len()).filter(matches).collect::<Vec<_>>()[..] {
            [place] => Ok(place),
            [] if header.is_empty() => {
                Err(format!("there is no header to find {} in", quote(name)))
            }
            [] => Err(format!(
                "no column is named {}; the row has {}",
                quote(name),
                quote_all(header)
            )),
            _ => Err(format!(
                "several columns are named {}; give a position",
                quote(name)
            )),
        }
    }
}

fn same_header(field: &str, name: &str) -> bool {
    normalise(field) == normalise(name)
}
