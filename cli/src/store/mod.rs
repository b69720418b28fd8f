//! What farreach keeps on disk: cluster files, site folders and cached summaries.

pub mod cache;
pub mod cluster_file;
mod image;
mod journal;
mod new_folder;
pub mod site_folder;

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use farreach_transport_quic::{KeyError, PublicKey, SecretKey};
pub use image::Image;
pub use journal::FileJournal;
pub use new_folder::NewFolder;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::console;

/// The version of `cluster.toml` and `site.toml` that this release reads and writes.
const VERSION: u32 = 1;
const MAX_TOML_BYTES: u64 = 32 << 20;

fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        version: Option<u32>,
    }
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?
            .take(MAX_TOML_BYTES + 1)
            .read_to_end(&mut bytes)?;
        ensure!(
            bytes.len() as u64 <= MAX_TOML_BYTES,
            "it is over the limit of 32 MiB"
        );
        // Windows PowerShell writes UTF-16, with a byte-order mark.
        let (text, encoding, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
        ensure!(
            !is_damaged,
            "it is not valid {}; save it as UTF-8",
            encoding.name()
        );
        let version = toml::from_str::<Versioned>(&text)?
            .version
            .unwrap_or(VERSION);
        ensure!(
            version == VERSION,
            "it has format version {version}, and this release reads version {VERSION}"
        );
        Ok(toml::from_str(&text)?)
    };
    read().with_context(|| format!("cannot read {path:?}"))
}

/// Replaces a file so that a crash leaves the old one or the new, and returns once it is on disk.
fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // One name, so that crashes cannot pile these up. Callers hold the folder's lock, or own it.
    let draft = path.with_added_extension("part");
    let written = File::create(&draft)
        .and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_all()));
    written
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| _ = fs::remove_file(&draft))?;
    sync_folder(parent(path))
}

/// Makes a folder's renames and removals last.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) {
        File::open(folder)?.sync_all()
    } else {
        Ok(())
    }
}

/// The folder that holds `path`.
pub fn parent(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Opens the file that a folder's lock is taken on, making it if need be.
pub fn open_lock(path: &Path) -> io::Result<File> {
    File::options().append(true).create(true).open(path)
}

/// `None` in place of the error that a file is not there.
fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Reads a secret key, with a notice if others can read it too.
pub fn read_key(path: &Path) -> Result<SecretKey> {
    let key = SecretKey::load(path).with_context(|| format!("cannot read the key {path:?}"))?;
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::mode(&fs::metadata(path)?) & 0o077 != 0 {
        console::notice(format_args!(
            "others can read the secret key {path:?}; run chmod 600 on it"
        ));
    }
    Ok(key)
}

/// A public key, written as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Key(pub PublicKey);

impl TryFrom<String> for Key {
    type Error = KeyError;

    fn try_from(text: String) -> Result<Self, KeyError> {
        text.parse().map(Self)
    }
}

impl From<Key> for String {
    fn from(key: Key) -> Self {
        key.0.to_string()
    }
}
