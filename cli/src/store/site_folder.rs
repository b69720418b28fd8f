//! A site's folder: its settings, its key, its fragment, and the changes made since.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::{Context, Result, bail};
use farreach_core::{Fragment, Limits, Site};
use farreach_transport_quic::{Access, SecretKey};
use serde::{Deserialize, Serialize};

use super::{
    Image, Key, VERSION, if_found,
    journal::{self, Checksum, FileJournal},
    read_key, read_toml, replace_file, sync_folder,
};

pub const SETTINGS: &str = "site.toml";
const KEY: &str = "site.key";
const FRAGMENT: &str = "fragment";
const JOURNAL: &str = "journal";
/// A rebuilt fragment that waits for whoever holds the lock to take it in.
const STAGED: &str = "fragment.new";

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    #[serde(default)]
    version: u32,
    pub name: String,
    pub listen: String,
    #[serde(default)]
    pub private: bool,
    #[serde(default)]
    pub read_only: bool,
    #[serde(default)]
    pub query: Vec<Key>,
    #[serde(default)]
    pub admin: Vec<Key>,
}

impl Settings {
    pub fn new(name: &str, listen: String) -> Self {
        Self {
            version: VERSION,
            name: name.into(),
            listen,
            private: false,
            read_only: false,
            query: Vec::new(),
            admin: Vec::new(),
        }
    }

    pub fn access(&self) -> Access {
        let access = self
            .query
            .iter()
            .fold(Access::new(), |access, key| access.query(key.0));
        self.admin
            .iter()
            .fold(access, |access, key| access.administer(key.0))
    }
}

pub struct SiteFolder {
    pub path: PathBuf,
    pub settings: Settings,
}

/// The right to write a site folder. The system takes it back when the process ends.
pub struct Lock(#[expect(dead_code, reason = "it is held, not read")] File);

/// Differs whenever a folder's fragment or journal has changed.
#[derive(PartialEq, Eq)]
pub struct Stamp([Option<(u64, Option<SystemTime>)>; 2]);

impl SiteFolder {
    /// Fills a folder that nobody else uses yet.
    pub fn create(path: &Path, settings: &Settings, key: &SecretKey, image: &[u8]) -> Result<()> {
        key.save(path.join(KEY))?;
        replace_file(&path.join(FRAGMENT), image)?;
        Ok(replace_file(
            &path.join(SETTINGS),
            toml::to_string_pretty(settings)?.as_bytes(),
        )?)
    }

    pub fn open(path: &Path) -> Result<Self> {
        if !path.join(SETTINGS).exists() && path.join(super::cluster_file::NAME).exists() {
            bail!(
                "{path:?} is a whole cluster's folder; its sites' folders are in {:?}, and `farreach up` serves them all",
                path.join("sites")
            );
        }
        Ok(Self {
            path: path.into(),
            settings: read_toml(&path.join(SETTINGS))?,
        })
    }

    pub fn key(&self) -> Result<SecretKey> {
        read_key(&self.path.join(KEY))
    }

    /// `None` if another process has the lock.
    pub fn try_lock(&self) -> Result<Option<Lock>> {
        let path = self.path.join("lock");
        let file = super::open_lock(&path).with_context(|| format!("cannot open {path:?}"))?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Lock(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => {
                Err(error).with_context(|| format!("cannot lock {path:?}"))
            }
        }
    }

    pub fn stamp(&self) -> Stamp {
        Stamp([FRAGMENT, JOURNAL].map(|file| {
            fs::metadata(self.path.join(file))
                .ok()
                .map(|file| (file.len(), file.modified().ok()))
        }))
    }

    /// The site as it is now, read-only and with its fragment mapped. Needs no lock.
    pub fn read(&self, limits: Limits) -> Result<Site<Image>> {
        self.load(Image::map, limits).map(|(site, _)| site)
    }

    /// The site with a journal for its changes, unless it is set to be read-only. The fragment is
    /// copied, so that a site that runs for long cannot be harmed through the file.
    pub fn serve(&self, _: &Lock, limits: Limits) -> Result<(Site<Image>, FileJournal)> {
        self.take_in_staged()?;
        let (site, journal) = self.load(|path| fs::read(path).map(Image::from), limits)?;
        Ok((
            if self.settings.read_only {
                site
            } else {
                site.with_journal(journal.clone())
            },
            journal,
        ))
    }

    /// Whether the fragment has been replaced since the site of this journal was loaded.
    pub fn is_rebuilt(&self, journal: &FileJournal) -> bool {
        self.has_staged()
            || checksum_of(&self.path.join(FRAGMENT))
                .is_ok_and(|checksum| checksum != journal.base())
    }

    /// Leaves a new fragment for the lock's holder to take in. It replaces all changes made so far.
    pub fn stage(&self, image: &[u8]) -> Result<()> {
        // A draft of its own, since the caller has no lock.
        let mut draft = tempfile::NamedTempFile::new_in(&self.path)?;
        io::Write::write_all(&mut draft, image)?;
        draft.as_file().sync_all()?;
        draft.persist(self.path.join(STAGED))?;
        Ok(sync_folder(&self.path)?)
    }

    pub fn has_staged(&self) -> bool {
        self.path.join(STAGED).exists()
    }

    fn take_in_staged(&self) -> Result<()> {
        let [staged, fragment, journal] =
            [STAGED, FRAGMENT, JOURNAL].map(|file| self.path.join(file));
        let Some(image) = if_found(Image::map(&staged))? else {
            return Ok(());
        };
        let new = journal::checksum(
            Fragment::open(image)
                .with_context(|| format!("cannot read {staged:?}"))?
                .image(),
        );
        // The rename retires the journal, unless that continues a fragment with the very same bytes.
        let retired =
            |bytes: Vec<u8>| journal::parse(&bytes, new).is_ok_and(|(_, length)| length == 0);
        if !if_found(fs::read(&journal))?.is_none_or(retired) {
            fs::remove_file(&journal)?;
            sync_folder(&self.path)?;
        }
        fs::rename(&staged, &fragment)?;
        Ok(sync_folder(&self.path)?)
    }

    fn load(
        &self,
        read: impl Fn(&Path) -> io::Result<Image>,
        limits: Limits,
    ) -> Result<(Site<Image>, FileJournal)> {
        let [image_path, journal_path] = [FRAGMENT, JOURNAL].map(|file| self.path.join(file));
        let failed = |path: &Path| format!("cannot read {path:?}");
        // The journal first: if a writer folds it into a new fragment meanwhile, that has all its edits.
        let records = if_found(fs::read(&journal_path)).with_context(|| failed(&journal_path))?;
        let image = read(&image_path).with_context(|| failed(&image_path))?;
        let fragment = Fragment::open(image.clone()).with_context(|| failed(&image_path))?;
        let mut site = Site::new(fragment)
            .with_limits(limits)
            .with_private_interior(self.settings.private);
        let replay = |records: Vec<u8>| -> Result<u64> {
            let (edits, length) = journal::parse(&records, journal::checksum(image.as_ref()))?;
            if (1..records.len() as u64).contains(&length) {
                tracing::warn!(
                    "the last record of {journal_path:?} is not whole, as after a crash, and is dropped"
                );
            }
            edits.into_iter().try_for_each(|edit| site.replay(edit))?;
            Ok(length)
        };
        let length = records
            .map_or(Ok(0), replay)
            .with_context(|| failed(&journal_path))?;
        Ok((
            site,
            FileJournal::new(journal_path, image_path, image.as_ref(), length),
        ))
    }
}

pub(super) fn checksum_of(fragment: &Path) -> io::Result<Checksum> {
    let (mut file, mut checksum) = (File::open(fragment)?, Checksum::default());
    file.seek(SeekFrom::End(-8))?;
    file.read_exact(&mut checksum).map(|()| checksum)
}
