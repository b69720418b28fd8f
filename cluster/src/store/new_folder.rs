//! A folder that appears whole or not at all.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use tempfile::TempDir;

use super::files::{parent, sync_folder};
use crate::error::{IoResultExt, Result};

/// A folder that appears whole or not at all. Its files are made in a hidden draft, which is removed
/// unless it is published.
#[derive(Debug)]
pub struct NewFolder {
    draft: TempDir,
    path: PathBuf,
    existed: bool,
}

impl NewFolder {
    /// Makes the draft of the folder at `path`, which may be there already.
    pub fn begin(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        // A folder that is there may be a mount point or someone's working folder, so it stays.
        let existed = path.exists();
        let home = if existed { path } else { parent(path) };
        fs::create_dir_all(home).cannot("write in", home)?;
        let draft = tempfile::Builder::new()
            .prefix(".farreach-")
            .tempdir_in(home)
            .cannot("write in", home)?;
        Ok(Self {
            draft,
            path: path.into(),
            existed,
        })
    }

    /// Where to make the files.
    pub fn draft(&self) -> &Path {
        self.draft.path()
    }

    /// Turns the draft into the folder. In a folder that was there, only what the draft has is
    /// replaced, and `marker`, the file that makes the folder usable, goes first and comes last.
    pub fn publish(mut self, marker: &str) -> Result<()> {
        if self.existed {
            return self.move_entries(marker).at(&self.path);
        }
        fs::rename(self.draft(), &self.path).cannot("make", &self.path)?;
        self.draft.disable_cleanup(true);
        sync_folder(parent(&self.path)).at(&self.path)
    }

    fn move_entries(&self, marker: &str) -> io::Result<()> {
        let mut names = Vec::new();
        for entry in fs::read_dir(self.draft())? {
            names.push(entry?.file_name());
        }
        names.sort_by_key(|name| name != marker);
        let discarded = tempfile::tempdir_in(self.draft())?;
        for name in &names {
            let old = self.path.join(name);
            if old.symlink_metadata().is_ok() {
                fs::rename(old, discarded.path().join(name))?;
            }
        }
        for name in names.iter().rev() {
            fs::rename(self.draft().join(name), self.path.join(name))?;
        }
        sync_folder(&self.path)
    }
}

/// Whether something other than an empty folder is at `path`.
pub fn is_occupied(path: &Path) -> bool {
    match fs::read_dir(path) {
        Ok(mut entries) => entries.next().is_some(),
        Err(_) => path.exists(),
    }
}
