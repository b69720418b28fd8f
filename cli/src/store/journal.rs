//! The edits made to a site since its fragment was last written, appended to one file.
//!
//! The file names the fragment that it continues, by that one's checksum. So renaming a new
//! fragment into place retires the journal in the same atomic step.

use std::{
    error::Error,
    fs::{self, File},
    io::{self, Seek, SeekFrom, Write},
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use anyhow::{Result, bail, ensure};
use xxhash_rust::xxh64::xxh64;

use super::replace_file;

const MAGIC: &[u8] = b"farreach journal 1\n";
const RECORD_HEAD: usize = 16;

/// A fragment's last eight bytes.
pub type Checksum = [u8; 8];

pub fn checksum(image: &[u8]) -> Checksum {
    image.last_chunk().copied().unwrap_or_default()
}

/// The edits of a journal that continues `base`, and the length of the part that holds them. A
/// last record that is not whole is taken for a write that a crash cut short, and is left out.
pub fn parse(bytes: &[u8], base: Checksum) -> Result<(Vec<&[u8]>, u64)> {
    let Some(mut rest) = bytes.strip_prefix(MAGIC) else {
        let line = bytes
            .split(|&byte| byte == b'\n')
            .next()
            .and_then(|line| str::from_utf8(line).ok());
        match line.and_then(|line| line.strip_prefix("farreach journal ")?.parse::<u32>().ok()) {
            Some(version @ 2..) => {
                bail!("it has format version {version}, and this release reads version 1")
            }
            _ => bail!("it is damaged at its start"),
        }
    };
    let mut records = Vec::new();
    while let Some((head, after)) = rest.split_first_chunk::<RECORD_HEAD>() {
        let length = u32::from_le_bytes([head[0], head[1], head[2], head[3]]) as usize;
        match after.split_at_checked(length) {
            Some((body, next)) if *head == record_head(body) => {
                records.push(body);
                rest = next;
            }
            cut => {
                // The length has a check of its own, so damage to it cannot pass for a short file.
                let is_last = head[4..8] == check(&head[..4])[..4]
                    && cut.is_none_or(|(_, next)| next.is_empty());
                ensure!(
                    is_last || rest.iter().all(|&byte| byte == 0),
                    "it is damaged at byte {}",
                    bytes.len() - rest.len()
                );
                break;
            }
        }
    }
    match records.split_first() {
        Some((&first, edits)) if first == base => {
            Ok((edits.to_vec(), (bytes.len() - rest.len()) as u64))
        }
        Some(_) => Ok((Vec::new(), 0)),
        None => bail!("it is damaged at its start"),
    }
}

fn check(bytes: &[u8]) -> [u8; 8] {
    xxh64(bytes, 0).to_le_bytes()
}

fn record_head(body: &[u8]) -> [u8; RECORD_HEAD] {
    let (mut head, length) = ([0; RECORD_HEAD], (body.len() as u32).to_le_bytes());
    head[..4].copy_from_slice(&length);
    head[4..8].copy_from_slice(&check(&length)[..4]);
    head[8..].copy_from_slice(&check(body));
    head
}

/// The writing end. Its holder has the site folder's lock.
#[derive(Clone)]
pub struct FileJournal(Arc<Mutex<State>>);

struct State {
    path: PathBuf,
    fragment: PathBuf,
    base: Checksum,
    /// Bytes of whole records, or 0 if the file is yet to be started.
    length: u64,
    /// The length at which a new fragment is due.
    due: u64,
}

impl FileJournal {
    pub fn new(path: PathBuf, fragment: PathBuf, image: &[u8], length: u64) -> Self {
        Self(Arc::new(Mutex::new(State {
            path,
            fragment,
            base: checksum(image),
            length,
            due: allowance(image),
        })))
    }

    /// The checksum of the fragment that is on disk, as far as this journal knows.
    pub fn base(&self) -> Checksum {
        self.state().base
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Keeps the bytes written per byte of edits to about 17, and replay well below a rebuild's time.
fn allowance(image: &[u8]) -> u64 {
    (image.len() as u64 / 16).max(16 << 10)
}

impl State {
    fn append(&mut self, edit: &[u8]) -> io::Result<()> {
        if self.length == 0 {
            let start = [MAGIC, &record_head(&self.base), &self.base].concat();
            replace_file(&self.path, &start)?;
            self.length = start.len() as u64;
        }
        let mut file = File::options().write(true).open(&self.path)?;
        // Cutting first takes away whatever a crash or a failed write left.
        file.set_len(self.length)?;
        file.seek(SeekFrom::End(0))?;
        let written = file
            .write_all(&[&record_head(edit), edit].concat())
            .and_then(|()| file.sync_data());
        written.inspect_err(|_| _ = file.set_len(self.length))?;
        self.length += (RECORD_HEAD + edit.len()) as u64;
        Ok(())
    }
}

impl farreach_core::Journal for FileJournal {
    fn record(&self, edit: &[u8]) -> Result<(), Box<dyn Error + Send + Sync>> {
        let appended = self.state().append(edit);
        Ok(appended.inspect_err(|error| tracing::error!("cannot store a change: {error}"))?)
    }

    fn wants_image(&self) -> bool {
        let state = self.state();
        state.length >= state.due
    }

    fn store_image(&self, image: &[u8]) {
        let mut state = self.state();
        if let Err(error) = replace_file(&state.fragment, image) {
            tracing::warn!("cannot write a new fragment, so the journal goes on: {error}");
            state.due = 2 * state.length;
            // The rename may have happened all the same.
            if checksum(image) == state.base
                || super::site_folder::checksum_of(&state.fragment).ok() != Some(checksum(image))
            {
                return;
            }
        }
        (state.base, state.length, state.due) = (checksum(image), 0, allowance(image));
        // If this fails, the file is still either retired or harmless to replay.
        _ = fs::remove_file(&state.path);
    }
}

#[cfg(test)]
mod tests {
    use farreach_core::Journal;

    use super::*;

    #[test]
    fn a_torn_end_is_dropped_and_damage_before_it_is_refused() {
        let (folder, image) = (tempfile::tempdir().unwrap(), b"an image");
        let path = folder.path().join("journal");
        let journal = FileJournal::new(path.clone(), PathBuf::new(), image, 0);
        journal.record(b"first").unwrap();
        let after_first = fs::read(&path).unwrap().len();
        journal.record(b"second").unwrap();
        let bytes = fs::read(&path).unwrap();

        assert_eq!(
            parse(&bytes, *image).unwrap(),
            (vec![&b"first"[..], b"second"], bytes.len() as u64)
        );
        assert_eq!(parse(&bytes, *b"another!").unwrap(), (vec![], 0));
        for cut in after_first..bytes.len() {
            assert_eq!(
                parse(&bytes[..cut], *image).unwrap(),
                (vec![&b"first"[..]], after_first as u64)
            );
        }
        for at in 0..after_first {
            let mut damaged = bytes.clone();
            damaged[at] ^= 0x40;
            assert!(parse(&damaged, *image).is_err(), "{at}");
        }
    }
}
