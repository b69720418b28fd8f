//! Summaries kept between runs, a file for each cluster. Losing one costs only a cold start, so
//! nothing here fails.

use std::{
    env, fs,
    io::{self, Write},
    path::PathBuf,
};

use farreach_core::{Limits, Summaries};
use xxhash_rust::xxh64::xxh64;

use super::{cluster_file::ClusterFile, parent};

/// All of a cluster's file is read at each start, so it is kept small.
const FILE_BYTES: usize = 128 << 20;

/// Beyond this, the files of the clusters that were written longest ago are removed.
const FOLDER_BYTES: u64 = 1 << 30;

pub struct SummaryCache {
    path: PathBuf,
    /// The revision of the summaries as they were read.
    revision: u64,
}

impl SummaryCache {
    /// `None` if there is no folder for caches.
    pub fn open(cluster: &ClusterFile) -> Option<(Self, Summaries)> {
        let variable = |name| {
            env::var_os(name)
                .filter(|value| !value.is_empty())
                .map(PathBuf::from)
        };
        let folder =
            variable("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")))?;
        let keys: String = cluster
            .sites
            .iter()
            .map(|site| site.public_key.0.to_string())
            .collect();
        let path = folder
            .join("farreach")
            .join(format!("{:016x}.summaries", xxh64(keys.as_bytes(), 0)));
        let small = fs::metadata(&path).is_ok_and(|file| file.len() <= FOLDER_BYTES);
        let stored = small
            .then(|| Summaries::from_bytes(&fs::read(&path).ok()?, &Limits::default()))
            .flatten();
        let summaries = stored.unwrap_or_else(|| {
            _ = fs::remove_file(&path);
            Summaries::default()
        });
        Some((
            Self {
                path,
                revision: summaries.revision(),
            },
            summaries,
        ))
    }

    pub fn save(&self, summaries: &Summaries) {
        if summaries.revision() != self.revision {
            _ = self
                .write(&summaries.to_bytes(FILE_BYTES))
                .and_then(|()| self.prune());
        }
    }

    /// Only its owner can read the file, since it has the sites' boundary names.
    fn write(&self, bytes: &[u8]) -> io::Result<()> {
        fs::create_dir_all(parent(&self.path))?;
        let mut draft = tempfile::NamedTempFile::new_in(parent(&self.path))?;
        draft.write_all(bytes)?;
        Ok(draft.persist(&self.path).map(drop)?)
    }

    fn prune(&self) -> io::Result<()> {
        let paths = fs::read_dir(parent(&self.path))?
            .flatten()
            .map(|entry| entry.path());
        let ours = paths.filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "summaries")
        });
        let mut files: Vec<_> = ours
            .filter_map(|path| {
                fs::metadata(&path)
                    .and_then(|file| Ok((file.modified()?, file.len(), path)))
                    .ok()
            })
            .collect();
        files.sort_unstable();
        let mut total: u64 = files.iter().map(|file| file.1).sum();
        for (_, bytes, path) in &files {
            if total > FOLDER_BYTES {
                fs::remove_file(path)?;
                total -= bytes;
            }
        }
        Ok(())
    }
}
