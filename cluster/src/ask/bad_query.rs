//! Why a query is at fault, whatever the sites' health.

use farreach_core::{LengthError, PatternError, QueryError};
use farreach_import::ImportError;

use super::{QUERY_KEYS, QueryId};

/// Why a query is at fault, whatever the sites' health. It displays as a whole message.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{flaw}")]
pub struct BadQuery {
    flaw: Box<QueryFlaw>,
    /// That of a line which is no query, if it could be made out. Its response echoes it.
    pub(super) id: Option<QueryId>,
}

/// The kinds of [`BadQuery`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BadQueryKind {
    /// The text is not a JSON object, or not a row of its table.
    Syntax,
    /// A key is unknown, repeated or missing, or its value is not what it takes.
    Field,
    /// A pattern cannot be compiled. See [`BadQuery::pattern_error`].
    Pattern,
    /// Every site replied, and none knows one of the nodes.
    NoSuchNode,
    /// The query uses weights, and the graph's could not all be read.
    Weights,
    /// The graph cannot answer the query, for another reason.
    Refused,
}

impl BadQuery {
    /// The kind of fault.
    pub fn kind(&self) -> BadQueryKind {
        match &*self.flaw {
            QueryFlaw::Line(_)
            | QueryFlaw::NotJson
            | QueryFlaw::NotAnObject
            | QueryFlaw::Json { .. } => BadQueryKind::Syntax,
            QueryFlaw::Cell(_)
            | QueryFlaw::UnknownKey(_)
            | QueryFlaw::RepeatedKey(_)
            | QueryFlaw::Missing(_)
            | QueryFlaw::NotAString { .. }
            | QueryFlaw::Escape(_)
            | QueryFlaw::NotAFlag(_)
            | QueryFlaw::Bound { .. } => BadQueryKind::Field,
            QueryFlaw::Pattern { .. } => BadQueryKind::Pattern,
            QueryFlaw::Refused { error, .. } => match error {
                QueryError::NoSuchNode(_) => BadQueryKind::NoSuchNode,
                QueryError::Weights(_) => BadQueryKind::Weights,
                _ => BadQueryKind::Refused,
            },
        }
    }

    /// What is wrong with the pattern and where, for [`BadQueryKind::Pattern`].
    pub fn pattern_error(&self) -> Option<&PatternError> {
        match &*self.flaw {
            QueryFlaw::Pattern { error, .. } => Some(error),
            _ => None,
        }
    }

    pub(crate) fn with_id(mut self, id: Option<QueryId>) -> Self {
        self.id = id;
        self
    }
}

impl From<QueryFlaw> for BadQuery {
    fn from(flaw: QueryFlaw) -> Self {
        Self {
            flaw: Box::new(flaw),
            id: None,
        }
    }
}

/// Everything that can be wrong with a query, with its message. An excerpt is quoted already.
#[derive(Clone, Debug, thiserror::Error)]
pub enum QueryFlaw {
    #[error("{}", .0.reason())]
    Line(ImportError),
    #[error(
        "the line is not JSON; a table of queries needs a header such as from,to in its first line"
    )]
    NotJson,
    #[error("the line is not a JSON object; write one object per line")]
    NotAnObject,
    #[error("bad JSON at column {column}: {cause}")]
    Json { column: usize, cause: String },

    #[error("{}", .0.reason())]
    Cell(ImportError),
    #[error("unknown key {}; expected {}", .0, QUERY_KEYS.join(", "))]
    UnknownKey(String),
    #[error("the key {0:?} is repeated")]
    RepeatedKey(String),
    #[error("{0:?} is missing or empty")]
    Missing(&'static str),
    #[error("{key:?} must be a string, not {excerpt}")]
    NotAString { key: &'static str, excerpt: String },
    #[error("{0:?} has an escape that is not a character")]
    Escape(&'static str),
    #[error("\"weighted\" must be true or false, not {0}")]
    NotAFlag(String),
    #[error("\"within\" is {error}: {excerpt}")]
    Bound { error: LengthError, excerpt: String },

    #[error("bad {key} pattern: {error}\n{underlined}")]
    Pattern {
        key: &'static str,
        error: PatternError,
        underlined: String,
    },
    /// `alike` is a node whose name is much like one that no site knows.
    #[error("{error}{}", suggestion(.alike.as_deref()))]
    Refused {
        error: QueryError,
        alike: Option<String>,
    },
}

fn suggestion(alike: Option<&str>) -> String {
    match alike {
        Some(name) => format!("; did you mean {name:?}?"),
        None => String::new(),
    }
}
