//! Summaries kept between runs, a file for each cluster. Losing one costs only a cold start, so
//! nothing here fails.

use std::{
    env, fs,
    io::{self, Write},
    path::{Path, PathBuf},
    time::SystemTime,
};

use farreach_core::{Limits, Summaries};
use xxhash_rust::xxh64::xxh64;

use super::{ClusterFile, files::parent};

const EXTENSION: &str = "summaries";

/// All of a cluster's file is read at each start, so it is kept small.
const FILE_BYTES: usize = 128 << 20;

/// Beyond this, the files of the clusters that were written longest ago are removed.
const FOLDER_BYTES: u64 = 1 << 30;

/// Where the command keeps summaries: `$XDG_CACHE_HOME/farreach`, or else `~/.cache/farreach`.
pub fn default_cache_folder() -> Option<PathBuf> {
    let caches = match env::var_os("XDG_CACHE_HOME") {
        Some(folder) if !folder.is_empty() => folder.into(),
        _ => env::home_dir()?.join(".cache"),
    };
    Some(caches.join("farreach"))
}

pub struct SummaryCache {
    path: PathBuf,
    /// The revision of the summaries as they were read.
    revision: u64,
}

impl SummaryCache {
    /// The cache of one cluster, and the summaries in it.
    pub fn open(folder: &Path, cluster: &ClusterFile) -> (Self, Summaries) {
        // The keys, in order, say which cluster it is wherever its sites have moved to.
        let members = cluster.members().iter();
        let keys: String = members.map(|site| site.public_key().to_string()).collect();
        let path = folder.join(format!("{:016x}.{EXTENSION}", xxh64(keys.as_bytes(), 0)));
        let summaries = read(&path).unwrap_or_else(|| {
            _ = fs::remove_file(&path);
            Summaries::default()
        });
        let revision = summaries.revision();
        (Self { path, revision }, summaries)
    }

    pub fn save(&self, summaries: &Summaries) {
        if summaries.revision() == self.revision {
            return;
        }
        if write(&self.path, &summaries.to_bytes(FILE_BYTES)).is_ok() {
            _ = prune(parent(&self.path));
        }
    }
}

fn read(path: &Path) -> Option<Summaries> {
    if fs::metadata(path).ok()?.len() > FOLDER_BYTES {
        return None;
    }
    Summaries::from_bytes(&fs::read(path).ok()?, &Limits::default())
}

/// Only its owner can read the file, since it has the sites' boundary names.
fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    fs::create_dir_all(parent(path))?;
    let mut draft = tempfile::NamedTempFile::new_in(parent(path))?;
    draft.write_all(bytes)?;
    draft.persist(path)?;
    Ok(())
}

/// Sorts oldest first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct CacheFile {
    written: SystemTime,
    bytes: u64,
    path: PathBuf,
}

impl CacheFile {
    fn at(path: PathBuf) -> Option<Self> {
        if path.extension()? != EXTENSION {
            return None;
        }
        let metadata = fs::metadata(&path).ok()?;
        Some(Self {
            written: metadata.modified().ok()?,
            bytes: metadata.len(),
            path,
        })
    }
}

fn prune(folder: &Path) -> io::Result<()> {
    let mut files: Vec<_> = fs::read_dir(folder)?
        .flatten()
        .filter_map(|entry| CacheFile::at(entry.path()))
        .collect();
    files.sort_unstable();
    let mut total: u64 = files.iter().map(|file| file.bytes).sum();
    for file in &files {
        if total <= FOLDER_BYTES {
            break;
        }
        fs::remove_file(&file.path)?;
        total -= file.bytes;
    }
    Ok(())
}
