//! Looking after an open graph: changing it, linking its sites, and asking how they are.

mod change_file;
mod status;

use std::{
    hash::{BuildHasher, RandomState},
    process, thread,
};

use farreach_core::{Change, ChangeError, Linked, Updated, Writer};

use crate::{
    Cluster, ClusterError,
    error::{Result, Trouble, WriterWork},
};
pub use change_file::ChangeFile;
pub use status::{SiteHealth, SiteReport};

/// What a link does with nodes that some site points to and none owns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UnownedNodes {
    /// It lists them. Queries that depend on them are unknown.
    Report,
    /// It gives each to a site that points to it, with no edges or labels.
    MakeLeaves,
}

impl Cluster {
    /// Applies changes, as if in order. Sites in this process must have been opened with
    /// [`Intent::Change`](crate::Intent::Change), and running ones need an administrator's key.
    ///
    /// All are checked before any is applied, and each site that has a folder has stored its share
    /// when this returns.
    /// Applying the same changes twice leaves the same graph as applying them once.
    pub fn update(&mut self, changes: &[Change]) -> Result<Updated> {
        let updated = self.timed(|coordinator| coordinator.update(&mut new_writer(), changes));
        updated.map_err(|error| self.writing_error(WriterWork::Update { origin: None }, error))
    }

    /// Like [`update`](Self::update), with the line of a change that does not fit in the error.
    pub fn update_from(&mut self, file: &ChangeFile) -> Result<Updated> {
        let changes = file.changes();
        let updated = self.timed(|coordinator| coordinator.update(&mut new_writer(), changes));
        updated.map_err(|error| {
            let origin = match error {
                ChangeError::Invalid { index, .. } => file.origin(index),
                _ => None,
            };
            self.writing_error(WriterWork::Update { origin }, error)
        })
    }

    /// Tells each site which of its nodes the others point to. It needs every site, and the same
    /// rights as [`update`](Self::update).
    pub fn link(&mut self, unowned: UnownedNodes) -> Result<Linked> {
        let linked = self.timed(|coordinator| match unowned {
            UnownedNodes::Report => coordinator.link(&mut new_writer()),
            UnownedNodes::MakeLeaves => coordinator.link_making_leaves(&mut new_writer()),
        });
        linked.map_err(|error| self.writing_error(WriterWork::Link, error))
    }

    fn writing_error(&self, work: WriterWork, error: ChangeError) -> ClusterError {
        let sites = self.sites.clone();
        Trouble::Writing { work, error, sites }.into()
    }
}

fn new_writer() -> Writer<'static> {
    // The standard library seeds this from the operating system, and differently each time.
    let id = RandomState::new().hash_one(process::id());
    Writer::new(id, thread::sleep)
}
