//! Reads a file of changes whole, so that a bad line stops all of them.

use std::path::Path;

use farreach_core::Change;
use farreach_import::Lines;

use crate::{
    Observer, SiteNames,
    error::{ChangeFlaw, Result, Trouble},
    json::ChangeParser,
};

/// A site's share must fit in one request in any case.
const MAX_BYTES: usize = 1 << 30;

/// The changes in a file, for [`Cluster::update_from`](crate::Cluster::update_from).
#[derive(Clone, Debug)]
pub struct ChangeFile {
    name: String,
    changes: Vec<Change>,
    /// For each change, the number of its line.
    lines: Vec<u64>,
}

impl ChangeFile {
    /// Reads a file, or standard input for `-`, with [a change](crate::change_from_json) on each line.
    pub fn read(
        path: impl AsRef<Path>,
        sites: &SiteNames,
        observer: &mut impl Observer,
    ) -> Result<Self> {
        let mut lines = Lines::open(path.as_ref())?;
        let mut file = Self {
            name: lines.name().into(),
            changes: Vec::new(),
            lines: Vec::new(),
        };
        let mut parser = ChangeParser::new(sites);
        let mut bytes = 0;
        while let Some(line) = lines.next_line()? {
            let bad_line = |flaw| Trouble::ChangeAt {
                origin: file.name_line(line.number()),
                flaw,
            };
            let text = line.text().map_err(ChangeFlaw::Line).map_err(bad_line)?;
            if text.trim().is_empty() {
                continue;
            }
            let change = parser.parse(text).map_err(bad_line)?;
            bytes += text.len();
            if bytes > MAX_BYTES {
                return Err(Trouble::TooManyChanges(file.name).into());
            }
            file.changes.push(change);
            file.lines.push(line.number());
        }
        parser.finish(observer);
        Ok(file)
    }

    /// The changes, in order.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// The file and line of the change with this index, for a message.
    pub fn origin(&self, index: usize) -> Option<String> {
        Some(self.name_line(*self.lines.get(index)?))
    }

    fn name_line(&self, number: u64) -> String {
        format!("{} line {number}", self.name)
    }
}
