//! Steps that all stored files share: replacing one safely, locking a folder, and reading TOML.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    path::Path,
    sync::Arc,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::error::{FileFlaw, IoResultExt, Result, Trouble};

/// The version of `cluster.toml` and `site.toml` that this release reads and writes.
pub const TOML_VERSION: u32 = 1;
const MAX_TOML_BYTES: u64 = 32 << 20;
const LOCK_FILE: &str = "lock";

/// Replaces a file so that a crash leaves the old one or the new, and returns once it is on disk.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_and_rename(path, bytes)?;
    sync_folder(parent(path))
}

/// The first half of [`replace_file`]. A crash may undo the rename until the folder is synced.
pub fn write_and_rename(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // One name, so that crashes cannot pile these up. Callers hold the folder's lock, or own it.
    let draft = path.with_added_extension("part");
    let renamed = write_synced(&draft, bytes).and_then(|()| fs::rename(&draft, path));
    if renamed.is_err() {
        _ = fs::remove_file(&draft);
    }
    renamed
}

fn write_synced(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(bytes)?;
    file.sync_all()
}

/// Makes a folder's renames and removals last.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}

/// The folder that holds `path`.
pub fn parent(path: &Path) -> &Path {
    match path.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    }
}

/// `None` instead of the error that a file is not there.
pub fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// The right to write a folder. It ends with its last clone, or with the process.
#[derive(Clone, Debug)]
pub struct FolderLock {
    _file: Arc<File>,
}

impl FolderLock {
    /// `None` if someone else has the lock.
    pub fn try_take(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(LOCK_FILE);
        let file = open_lock_file(&path).cannot("open", &path)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Self { _file: file })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error).cannot("lock", &path),
        }
    }

    /// Waits for as long as someone else has the lock.
    pub fn wait_for(folder: &Path) -> Result<Self> {
        let file = open_lock_file(&folder.join(LOCK_FILE)).cannot("lock", folder)?;
        file.lock().cannot("lock", folder)?;
        Ok(Self { _file: file })
    }
}

fn open_lock_file(path: &Path) -> io::Result<Arc<File>> {
    let file = File::options().append(true).create(true).open(path)?;
    Ok(Arc::new(file))
}

pub fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let file = File::open(path).cannot("read", path)?;
    let mut bytes = Vec::new();
    file.take(MAX_TOML_BYTES + 1)
        .read_to_end(&mut bytes)
        .cannot("read", path)?;
    parse_toml(&bytes).map_err(|flaw| flaw.in_file(path))
}

fn parse_toml<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, FileFlaw> {
    #[derive(Deserialize)]
    struct Versioned {
        version: Option<u32>,
    }

    if bytes.len() as u64 > MAX_TOML_BYTES {
        return Err(FileFlaw::TooLarge);
    }
    // Windows PowerShell writes UTF-16, with a byte-order mark, which this follows.
    let (text, encoding, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    if is_damaged {
        return Err(FileFlaw::Encoding(encoding.name()));
    }
    // The version comes first, so that a later release's file is refused by that, not by a new key.
    match toml::from_str::<Versioned>(&text)?.version {
        None | Some(TOML_VERSION) => Ok(toml::from_str(&text)?),
        Some(found) => Err(FileFlaw::Version {
            found,
            read: TOML_VERSION,
        }),
    }
}

pub fn write_toml(path: &Path, value: &impl Serialize) -> Result<()> {
    let text = toml::to_string_pretty(value).map_err(Trouble::Unwritable)?;
    replace_file(path, text.as_bytes()).at(path)
}
