//! A folder that appears whole or not at all.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::{parent, sync_folder};

/// Files are made in a hidden draft, which is removed unless it is published.
pub struct NewFolder {
    draft: TempDir,
    path: PathBuf,
    existed: bool,
}

impl NewFolder {
    pub fn is_occupied(path: &Path) -> bool {
        path.exists() && !fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none())
    }

    pub fn begin(path: &Path) -> Result<Self> {
        // A folder that is there may be a mount point or someone's working folder, so it stays.
        let (existed, beside) = (path.exists(), parent(path));
        let home = if existed { path } else { beside };
        let draft = fs::create_dir_all(home).and_then(|()| {
            tempfile::Builder::new()
                .prefix(".farreach-")
                .tempdir_in(home)
        });
        Ok(Self {
            draft: draft.with_context(|| format!("cannot write in {home:?}"))?,
            path: path.into(),
            existed,
        })
    }

    pub fn draft(&self) -> &Path {
        self.draft.path()
    }

    /// Moves the draft into place. In a folder that was there, only what the draft has is replaced,
    /// and `marker`, the file that makes the folder usable, goes first and comes last.
    pub fn publish(mut self, marker: &str) -> Result<()> {
        if !self.existed {
            fs::rename(self.draft(), &self.path)
                .with_context(|| format!("cannot make {:?}", self.path))?;
            self.draft.disable_cleanup(true);
            return Ok(sync_folder(parent(&self.path))?);
        }
        let mut names: Vec<_> = fs::read_dir(self.draft())?
            .map(|entry| Ok(entry?.file_name()))
            .collect::<Result<_>>()?;
        names.sort_by_key(|name| name != marker);
        let old = tempfile::tempdir_in(self.draft())?;
        for name in names
            .iter()
            .filter(|name| self.path.join(name).symlink_metadata().is_ok())
        {
            fs::rename(self.path.join(name), old.path().join(name))?;
        }
        names
            .iter()
            .rev()
            .try_for_each(|name| fs::rename(self.draft().join(name), self.path.join(name)))?;
        Ok(sync_folder(&self.path)?)
    }
}
