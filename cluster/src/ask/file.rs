//! A batch of queries in a file or a pipe, cut into rounds.

use std::{fmt, path::Path};

use farreach_import::{Batch, BatchContent, BatchLine, BatchRow};

use super::{
    BadQuery, Compiler, ConditionSpec, QUERY_KEYS, QueryFlaw, QueryId, QuerySpec, Round, RoundSize,
    parse_within, required_name,
};
use crate::{
    ClusterError,
    error::{Result, Trouble},
    json,
};

/// A batch of queries, for [`Cluster::ask_next`](crate::Cluster::ask_next): JSON Lines, or a table
/// with the same keys in its header.
pub struct QueryFile {
    batch: Batch,
    defaults: ConditionSpec,
    compiler: Compiler,
    round: Round,
    has_ended: bool,
    /// Why it ended early. This waits until the lines before it are answered.
    failure: Option<ClusterError>,
}

impl QueryFile {
    /// Opens a file, or standard input for `-`, and waits for its first line that is not blank.
    /// `defaults` are the conditions of the queries that leave them out.
    pub fn open(path: impl AsRef<Path>, defaults: &ConditionSpec) -> Result<Self> {
        let batch = Batch::open(path.as_ref(), &QUERY_KEYS, &["from", "to"])?;
        let mut compiler = Compiler::default();
        compiler.compile(defaults).map_err(Trouble::Defaults)?;
        Ok(Self {
            batch,
            defaults: defaults.clone(),
            compiler,
            round: Round::default(),
            has_ended: false,
            failure: None,
        })
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        self.batch.name()
    }

    /// As many lines as have arrived and fit.
    pub(crate) fn next_round(&mut self, size: RoundSize) -> Result<Option<&mut Round>> {
        self.round.clear();
        while !self.has_ended {
            self.read_line();
            // Whoever writes to a pipe may be waiting for these answers before it sends more.
            if self.round.is_full(size) || !self.batch.has_buffered_line() {
                break;
            }
        }
        if !self.round.is_empty() {
            return Ok(Some(&mut self.round));
        }
        debug_assert!(self.has_ended, "a line was read unless the file has ended");
        match self.failure.take() {
            Some(error) => Err(error),
            None => Ok(None),
        }
    }

    fn read_line(&mut self) {
        match self.batch.next_line() {
            Ok(Some(line)) => {
                let mut query = query_of_line(&line);
                if let Ok(query) = &mut query {
                    query.conditions.fill_in(&self.defaults);
                }
                self.round
                    .add(Some(line.number()), query, &mut self.compiler);
            }
            Ok(None) => self.has_ended = true,
            Err(error) => {
                self.has_ended = true;
                self.failure = Some(error.into());
            }
        }
    }
}

impl fmt::Debug for QueryFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueryFile")
            .field("name", &self.name())
            .finish_non_exhaustive()
    }
}

fn query_of_line(line: &BatchLine<'_>) -> Result<QuerySpec, BadQuery> {
    match line.content() {
        Ok(BatchContent::Json(text)) => QuerySpec::from_json(text),
        Ok(BatchContent::Row(row)) => match query_of_row(&row) {
            Ok(query) => Ok(query),
            Err(flaw) => Err(BadQuery::from(flaw).with_id(id_of_row(&row))),
        },
        Ok(_) => Err(QueryFlaw::NotJson.into()),
        Err(error) => Err(BadQuery::from(QueryFlaw::Line(error)).with_id(intact_id(line))),
    }
}

fn query_of_row(row: &BatchRow<'_>) -> Result<QuerySpec, QueryFlaw> {
    let text = |key| row.get(key).map(String::from);
    let from = required_name("from", text("from"))?;
    let to = required_name("to", text("to"))?;
    let within = row.decimal("within").map_err(QueryFlaw::Cell)?;
    Ok(QuerySpec {
        id: id_of_row(row),
        from,
        to,
        conditions: ConditionSpec {
            within: within.as_deref().map(parse_within).transpose()?,
            weighted: row.flag("weighted").map_err(QueryFlaw::Cell)?,
            via: text("via"),
            edges: text("edges"),
        },
    })
}

/// A cell is echoed as a JSON string.
fn id_of_row(row: &BatchRow<'_>) -> Option<QueryId> {
    serde_json::value::to_raw_value(row.get("id")?).ok()
}

/// The id of a line that cannot be read whole, unless the damage is in the id itself.
fn intact_id(line: &BatchLine<'_>) -> Option<QueryId> {
    let id = match line.remains() {
        BatchContent::Json(text) => json::id_of_query(text)?,
        BatchContent::Row(row) => id_of_row(&row)?,
        _ => return None,
    };
    if id.get().contains(char::REPLACEMENT_CHARACTER) {
        return None;
    }
    Some(id)
}
