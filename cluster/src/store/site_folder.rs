//! A site's folder: its settings, its key, its fragment, and the edits made since.
//!
//! Anyone may read the folder at any time. Only the holder of its lock writes the fragment and the
//! journal; anyone else who has a new fragment *stages* it for the holder to take in.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    thread,
    time::{Duration, SystemTime},
};

use farreach_core::{Fragment, Limits, Site};
use farreach_transport_quic::{Access, SecretKey};
use serde::{Deserialize, Serialize};

use super::{
    CLUSTER_FILE, FileJournal, FolderLock, Image,
    files::{TOML_VERSION, if_found, read_toml, replace_file, sync_folder, write_toml},
    journal::{self, Checksum},
    keys::KeyText,
    read_key,
};
use crate::{
    ClusterNotice, Observer,
    error::{FileFlaw, IoResultExt, Result, Trouble},
};

pub const SETTINGS_FILE: &str = "site.toml";
const KEY_FILE: &str = "site.key";
pub const FRAGMENT_FILE: &str = "fragment";
pub const JOURNAL_FILE: &str = "journal";
const STAGED_FILE: &str = "fragment.new";

/// A running site gets a minute to take in a staged fragment: this many looks, this far apart.
const TAKE_IN_LOOKS: u32 = 1200;
const TAKE_IN_PAUSE: Duration = Duration::from_millis(50);

/// A site on disk, made by [`NewSite`](crate::NewSite) or [`NewCluster`](crate::NewCluster). To
/// serve it, see [`SiteHost`](crate::SiteHost).
#[derive(Clone, Debug)]
pub struct SiteFolder {
    path: PathBuf,
    settings: Settings,
}

/// `site.toml`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    #[serde(default)]
    version: u32,
    pub name: String,
    pub listen: String,
    #[serde(default)]
    pub private: bool,
    #[serde(default)]
    pub read_only: bool,
    #[serde(default)]
    pub query: Vec<KeyText>,
    #[serde(default)]
    pub admin: Vec<KeyText>,
}

/// A site as the holder of its folder's lock has it.
pub struct WritableSite {
    /// It stores its changes in the journal, or takes none if it is set to be read-only.
    pub site: Site<Image>,
    pub journal: FileJournal,
}

struct LoadedSite {
    site: Site<Image>,
    /// The fragment as it is on disk, without the journal's edits.
    image: Image,
    /// The bytes of the journal that hold those edits.
    journal_length: u64,
}

/// Differs whenever a folder's fragment or journal has changed.
#[derive(PartialEq, Eq)]
pub struct Stamp {
    fragment: Option<FileStamp>,
    journal: Option<FileStamp>,
}

#[derive(PartialEq, Eq)]
struct FileStamp {
    bytes: u64,
    modified: Option<SystemTime>,
}

impl SiteFolder {
    /// Reads the folder's settings. It takes no lock, so the site may be running.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let settings_file = path.join(SETTINGS_FILE);
        if !settings_file.exists() && path.join(CLUSTER_FILE).exists() {
            return Err(Trouble::WholeCluster(path.into()).into());
        }
        Ok(Self {
            path: path.into(),
            settings: read_toml(&settings_file)?,
        })
    }

    /// The site's name.
    pub fn name(&self) -> &str {
        &self.settings.name
    }

    /// Writes the site's fragment, with its links and changes, as one image for a device.
    pub fn export(&self, mut out: impl Write) -> Result<()> {
        let mut site = self.read(Limits::default())?;
        out.write_all(site.fragment().image()).system()?;
        out.flush().system()
    }

    /// Gives the site a new graph, instead of its old one and all changes to that. If the site is
    /// running, this waits up to a minute for it to take the graph in. The cluster then needs a
    /// [link](crate::Cluster::link).
    pub fn replace(&self, fragment: Fragment, observer: &mut impl Observer) -> Result<()> {
        let fragment = match self.read(Limits::default()) {
            Ok(mut old) => fragment.with_in_nodes_of(&old.fragment()),
            // A damaged old fragment is one reason to rebuild.
            Err(_) => fragment,
        };
        self.stage(fragment.image()).at(&self.path)?;
        drop(fragment);
        for _ in 0..TAKE_IN_LOOKS {
            // The lock is tried each time, since a running site may stop before it has looked.
            if let Some(lock) = self.try_lock()? {
                self.load_to_write(&lock, Limits::default())?;
            }
            if !self.has_staged() {
                observer.notice(ClusterNotice::NeedsLink);
                return Ok(());
            }
            thread::sleep(TAKE_IN_PAUSE);
        }
        Err(Trouble::NotTakenIn(self.path.clone()).into())
    }

    pub(crate) fn listen(&self) -> &str {
        &self.settings.listen
    }

    pub(crate) fn key(&self, observer: &mut impl Observer) -> Result<SecretKey> {
        read_key(self.path.join(KEY_FILE), observer)
    }

    pub(crate) fn access(&self) -> Access {
        let mut access = Access::new();
        for client in &self.settings.query {
            access = access.query(client.key);
        }
        for client in &self.settings.admin {
            access = access.administer(client.key);
        }
        access
    }

    /// `None` if someone else has the lock.
    pub(crate) fn try_lock(&self) -> Result<Option<FolderLock>> {
        FolderLock::try_take(&self.path)
    }

    pub(crate) fn stamp(&self) -> Stamp {
        let stamp = |file| {
            let metadata = fs::metadata(self.path.join(file)).ok()?;
            Some(FileStamp {
                bytes: metadata.len(),
                modified: metadata.modified().ok(),
            })
        };
        Stamp {
            fragment: stamp(FRAGMENT_FILE),
            journal: stamp(JOURNAL_FILE),
        }
    }

    /// The site as it is now, read-only and with its fragment mapped. Needs no lock.
    pub(crate) fn read(&self, limits: Limits) -> Result<Site<Image>> {
        Ok(self.load(Image::map, limits)?.site)
    }

    /// Takes in any staged fragment, and loads the site. The fragment is copied, so that a site that
    /// runs for long cannot be harmed through the file.
    pub(crate) fn load_to_write(&self, lock: &FolderLock, limits: Limits) -> Result<WritableSite> {
        self.take_in_staged()?;
        let loaded = self.load(Image::copy, limits)?;
        let image = loaded.image.as_ref();
        let journal = FileJournal::new(&self.path, lock.clone(), image, loaded.journal_length);
        let mut site = loaded.site;
        if !self.settings.read_only {
            site = site.with_journal(journal.clone());
        }
        Ok(WritableSite { site, journal })
    }

    /// Whether the fragment has been replaced since the site of this journal was loaded.
    pub(crate) fn is_rebuilt(&self, journal: &FileJournal) -> bool {
        if self.has_staged() {
            return true;
        }
        let on_disk = Checksum::of_file(&self.path.join(FRAGMENT_FILE));
        on_disk.is_ok_and(|checksum| checksum != journal.base())
    }

    fn stage(&self, image: &[u8]) -> io::Result<()> {
        // A draft of its own, since the caller has no lock.
        let mut draft = tempfile::NamedTempFile::new_in(&self.path)?;
        draft.write_all(image)?;
        draft.as_file().sync_all()?;
        draft.persist(self.path.join(STAGED_FILE))?;
        sync_folder(&self.path)
    }

    /// Fails if a replacement is waiting. Taking it in will discard whatever is stored until then.
    pub(crate) fn check_nothing_staged(&self) -> Result<()> {
        if self.has_staged() {
            return Err(Trouble::Replaced(self.path.clone()).into());
        }
        Ok(())
    }

    fn has_staged(&self) -> bool {
        self.path.join(STAGED_FILE).exists()
    }

    fn take_in_staged(&self) -> Result<()> {
        let staged = self.path.join(STAGED_FILE);
        let Some(image) = if_found(Image::map(&staged)).at(&staged)? else {
            return Ok(());
        };
        let checksum = Checksum::of_image(open_fragment(image, &staged)?.image());

        // The rename retires the journal, unless that is damaged or continues a fragment with the
        // very same bytes. Then it has to go first.
        let journal_path = self.path.join(JOURNAL_FILE);
        if let Some(bytes) = if_found(fs::read(&journal_path)).at(&journal_path)? {
            let is_retired = journal::parse(&bytes, checksum).is_ok_and(|kept| kept.is_void());
            if !is_retired {
                fs::remove_file(&journal_path).at(&journal_path)?;
                sync_folder(&self.path).at(&self.path)?;
            }
        }
        fs::rename(&staged, self.path.join(FRAGMENT_FILE)).at(&staged)?;
        sync_folder(&self.path).at(&self.path)
    }

    fn load(&self, read: fn(&Path) -> io::Result<Image>, limits: Limits) -> Result<LoadedSite> {
        // The journal first: if a writer compacts it meanwhile, the new fragment has all its edits.
        let journal_path = self.path.join(JOURNAL_FILE);
        let journal = if_found(fs::read(&journal_path)).cannot("read", &journal_path)?;
        let image_path = self.path.join(FRAGMENT_FILE);
        let image = read(&image_path).cannot("read", &image_path)?;

        let mut loaded = LoadedSite {
            site: Site::new(open_fragment(image.clone(), &image_path)?)
                .with_limits(limits)
                .with_private_interior(self.settings.private),
            image,
            journal_length: 0,
        };
        if let Some(bytes) = journal {
            loaded
                .replay(&bytes, &journal_path)
                .map_err(|flaw| flaw.in_file(&journal_path))?;
        }
        Ok(loaded)
    }
}

impl LoadedSite {
    fn replay(&mut self, bytes: &[u8], path: &Path) -> Result<(), FileFlaw> {
        let kept = journal::parse(bytes, Checksum::of_image(self.image.as_ref()))?;
        if !kept.is_void() && kept.length < bytes.len() as u64 {
            tracing::warn!(
                "the last record of {path:?} is not whole, as after a crash, and is dropped"
            );
        }
        for edit in kept.edits {
            self.site.replay(edit)?;
        }
        self.journal_length = kept.length;
        Ok(())
    }
}

impl Settings {
    pub fn new(name: &str, listen: String) -> Self {
        Self {
            version: TOML_VERSION,
            name: name.into(),
            listen,
            private: false,
            read_only: false,
            query: Vec::new(),
            admin: Vec::new(),
        }
    }
}

/// Makes a site folder of one that nobody else uses yet.
pub(super) fn fill(
    folder: &Path,
    settings: &Settings,
    key: &SecretKey,
    fragment: &Fragment,
) -> Result<()> {
    let key_path = folder.join(KEY_FILE);
    key.save(&key_path).at(&key_path)?;
    let image_path = folder.join(FRAGMENT_FILE);
    replace_file(&image_path, fragment.image()).at(&image_path)?;
    write_toml(&folder.join(SETTINGS_FILE), settings)
}

fn open_fragment(image: Image, path: &Path) -> Result<Fragment<Image>> {
    Fragment::open(image).map_err(|error| FileFlaw::from(error).in_file(path))
}
