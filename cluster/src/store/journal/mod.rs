//! The edits made to a site since its fragment was last written, appended to one file.
//!
//! The file names the fragment that it continues, by that one's checksum. So renaming a new
//! fragment over the old retires the journal in the same atomic step, which is *compaction*.

mod format;
#[cfg(test)]
mod tests;

use std::{
    error::Error,
    fs::{self, File},
    io::{self, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use farreach_core::Journal;

use super::{
    FolderLock,
    files::{replace_file, sync_folder, write_and_rename},
    site_folder::{FRAGMENT_FILE, JOURNAL_FILE},
};
pub use format::{Checksum, parse};

/// The writing end. Its clones share one file.
#[derive(Clone)]
pub struct FileJournal(Arc<Mutex<Appender>>);

struct Appender {
    folder: PathBuf,
    /// Held here, so that it lasts for as long as anything could write. `None` once closed.
    lock: Option<FolderLock>,
    base: Checksum,
    /// Bytes of whole records, or 0 if the file is yet to be started.
    length: u64,
    /// The length at which compaction is due.
    due: u64,
}

impl FileJournal {
    /// `image` is the folder's fragment, and `length` the bytes of its journal that continue that.
    pub fn new(folder: &Path, lock: FolderLock, image: &[u8], length: u64) -> Self {
        Self(Arc::new(Mutex::new(Appender {
            folder: folder.into(),
            lock: Some(lock),
            base: Checksum::of_image(image),
            length,
            due: allowance(image),
        })))
    }

    /// The checksum of the fragment that is on disk, as far as this journal knows.
    pub fn base(&self) -> Checksum {
        self.appender().base
    }

    /// Waits for any write that is under way, refuses all later ones, and lets go of the lock.
    pub fn close(&self) {
        self.appender().lock = None;
    }

    fn appender(&self) -> MutexGuard<'_, Appender> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Journal for FileJournal {
    fn record(&self, edit: &[u8]) -> Result<(), Box<dyn Error + Send + Sync>> {
        let appended = self.appender().append(edit);
        if let Err(error) = &appended {
            tracing::error!("cannot store a change: {error}");
        }
        Ok(appended?)
    }

    fn wants_image(&self) -> bool {
        let appender = self.appender();
        appender.length >= appender.due
    }

    fn store_image(&self, image: &[u8]) {
        self.appender().compact(image, sync_folder);
    }
}

impl Appender {
    fn append(&mut self, edit: &[u8]) -> io::Result<()> {
        if self.lock.is_none() {
            return Err(io::Error::other("the site is shutting down"));
        }
        let path = self.folder.join(JOURNAL_FILE);
        if self.length == 0 {
            let start = format::start(self.base);
            replace_file(&path, &start)?;
            self.length = start.len() as u64;
        }
        let mut file = File::options().write(true).open(&path)?;
        // Cutting first takes away whatever a crash or a failed write left.
        file.set_len(self.length)?;
        file.seek(SeekFrom::End(0))?;
        let record = format::record(edit);
        if let Err(error) = file.write_all(&record).and_then(|()| file.sync_data()) {
            // The edit is refused, so it must not come back at the next start.
            _ = file.set_len(self.length);
            return Err(error);
        }
        self.length += record.len() as u64;
        Ok(())
    }

    /// Replaces the fragment with `image`, which has all the edits so far. Whichever step fails, the
    /// folder holds the old fragment with its journal or else the new fragment, and `base` says which.
    ///
    /// `sync` is [`sync_folder`], which tests have no other way to make fail.
    fn compact(&mut self, image: &[u8], sync: fn(&Path) -> io::Result<()>) {
        if self.lock.is_none() {
            return;
        }
        let fragment = self.folder.join(FRAGMENT_FILE);
        let checksum = Checksum::of_image(image);
        let renamed = write_and_rename(&fragment, image);
        // A network file system can report a failure of a rename that it did.
        let is_on_disk = renamed.is_ok() || Checksum::of_file(&fragment).ok() == Some(checksum);
        if let Err(error) = renamed.and_then(|()| sync(&self.folder)) {
            tracing::warn!("cannot write a new fragment, so the journal goes on: {error}");
            // Doubling keeps the cost of failed tries in proportion to the edits.
            self.due = 2 * self.length;
            let journal_still_counts = !is_on_disk || checksum == self.base;
            if journal_still_counts {
                return;
            }
        }
        // The next edit starts a new file and syncs the folder, which also makes the rename last.
        self.base = checksum;
        self.length = 0;
        self.due = allowance(image);
        // If this fails, the file is still either retired or harmless to replay.
        _ = fs::remove_file(self.folder.join(JOURNAL_FILE));
    }
}

/// How long the journal of an image may grow. A sixteenth keeps the bytes written per byte of edits
/// to about 17, and replay well below a rebuild's time.
fn allowance(image: &[u8]) -> u64 {
    const LEAST_BYTES: u64 = 16 << 10;
    (image.len() as u64 / 16).max(LEAST_BYTES)
}
