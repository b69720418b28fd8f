use farreach_core::{Change, Coordinator, Graph, Limits, SiteId, Writer};
use farreach_transport_mem::MemTransport;
use tempfile::TempDir;

use super::{format::KeptEdits, *};
use crate::{NewSite, SiteFolder, store::Image};

#[test]
fn a_torn_end_is_dropped_and_damage_before_it_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(JOURNAL_FILE);
    let lock = FolderLock::wait_for(folder.path()).unwrap();
    let journal = FileJournal::new(folder.path(), lock, b"an image", 0);
    journal.record(b"first").unwrap();
    let after_first = fs::read(&path).unwrap().len();
    journal.record(b"second").unwrap();
    let bytes = fs::read(&path).unwrap();

    let base = journal.base();
    let both = KeptEdits {
        edits: vec![b"first", b"second"],
        length: bytes.len() as u64,
    };
    assert_eq!(parse(&bytes, base).unwrap(), both);
    let another = Checksum::of_image(b"another!");
    assert_eq!(parse(&bytes, another).unwrap(), KeptEdits::default());
    let first = KeptEdits {
        edits: vec![b"first"],
        length: after_first as u64,
    };
    for cut in after_first..bytes.len() {
        assert_eq!(parse(&bytes[..cut], base).unwrap(), first);
    }
    for offset in 0..after_first {
        let mut damaged = bytes.clone();
        damaged[offset] ^= 0x40;
        assert!(parse(&damaged, base).is_err(), "{offset}");
    }
}

#[test]
fn a_closed_journal_frees_its_folder_and_writes_nothing() {
    let mut site = TestSite::new();
    site.add("before");
    site.journal.close();
    assert!(site.folder.try_lock().unwrap().is_some());

    let stamp = site.folder.stamp();
    assert!(site.journal.record(b"an edit").is_err());
    site.compact(sync_folder);
    assert!(site.folder.stamp() == stamp);
}

#[test]
fn compaction_survives_a_draft_that_cannot_be_made() {
    survives(OnDisk::OldFragment, |site| {
        fs::create_dir(site.path(DRAFT)).unwrap();
        site.compact(sync_folder);
        fs::remove_dir(site.path(DRAFT)).unwrap();
    });
}

#[cfg(target_os = "linux")]
#[test]
fn compaction_survives_a_full_disk() {
    survives(OnDisk::OldFragment, |site| {
        std::os::unix::fs::symlink("/dev/full", site.path(DRAFT)).unwrap();
        site.compact(sync_folder);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn compaction_survives_a_draft_that_cannot_be_synced() {
    survives(OnDisk::OldFragment, |site| {
        // This takes every write, and refuses fsync.
        std::os::unix::fs::symlink("/dev/null", site.path(DRAFT)).unwrap();
        site.compact(sync_folder);
    });
}

#[test]
fn compaction_survives_a_failed_rename() {
    survives(OnDisk::OldFragment, |site| {
        // A file cannot be renamed over a folder.
        fs::rename(site.path(FRAGMENT_FILE), site.path("aside")).unwrap();
        fs::create_dir(site.path(FRAGMENT_FILE)).unwrap();
        site.compact(sync_folder);
        fs::remove_dir(site.path(FRAGMENT_FILE)).unwrap();
        fs::rename(site.path("aside"), site.path(FRAGMENT_FILE)).unwrap();
    });
}

#[test]
fn compaction_survives_a_folder_that_cannot_be_synced() {
    survives(OnDisk::NewFragment, |site| {
        site.compact(|_| Err(io::Error::other("the disk has failed")));
    });
}

#[test]
fn compaction_survives_an_old_journal_that_cannot_be_removed() {
    survives(OnDisk::NewFragment, |site| {
        // A folder cannot be removed as a file is.
        fs::rename(site.path(JOURNAL_FILE), site.path("aside")).unwrap();
        fs::create_dir(site.path(JOURNAL_FILE)).unwrap();
        site.compact(sync_folder);
        fs::remove_dir(site.path(JOURNAL_FILE)).unwrap();
        fs::rename(site.path("aside"), site.path(JOURNAL_FILE)).unwrap();
    });
}

const DRAFT: &str = "fragment.part";

#[derive(Debug, PartialEq)]
enum OnDisk {
    OldFragment,
    NewFragment,
}

/// Checks that a start at any time after a failed compaction finds every acknowledged change, and
/// that the site goes on taking changes and can compact later.
fn survives(expected: OnDisk, fail_to_compact: fn(&mut TestSite)) {
    let mut site = TestSite::new();
    site.add("before");
    let old_image = fs::read(site.path(FRAGMENT_FILE)).unwrap();

    fail_to_compact(&mut site);
    let on_disk = if fs::read(site.path(FRAGMENT_FILE)).unwrap() == old_image {
        OnDisk::OldFragment
    } else {
        OnDisk::NewFragment
    };
    assert_eq!(on_disk, expected);
    assert!(site.path(DRAFT).symlink_metadata().is_err());
    assert!(!site.folder.is_rebuilt(&site.journal));
    assert_eq!(site.stored_nodes(), ["before"]);

    site.add("after");
    assert_eq!(site.stored_nodes(), ["after", "before"]);

    site.compact(sync_folder);
    assert!(!site.path(JOURNAL_FILE).exists());
    site.add("last");
    assert_eq!(site.stored_nodes(), ["after", "before", "last"]);
}

/// A site that starts empty, with its folder.
struct TestSite {
    coordinator: Coordinator<MemTransport<Image>>,
    journal: FileJournal,
    folder: SiteFolder,
    home: TempDir,
}

impl TestSite {
    fn new() -> Self {
        let home = tempfile::tempdir().unwrap();
        let new = NewSite::at(home.path(), Some("north")).unwrap();
        let fragment = Graph::new().split(1, |_| 0).unwrap().fragment(0).unwrap();
        new.create(&fragment, &mut |_| {}).unwrap();
        let folder = SiteFolder::open(home.path()).unwrap();
        let lock = folder.try_lock().unwrap().unwrap();
        let writable = folder.load_to_write(&lock, Limits::default()).unwrap();
        Self {
            coordinator: Coordinator::new(MemTransport::new([writable.site])),
            journal: writable.journal,
            folder,
            home,
        }
    }

    fn path(&self, file: &str) -> PathBuf {
        self.home.path().join(file)
    }

    fn add(&mut self, node: &str) {
        let mut writer = Writer::new(1, std::thread::sleep);
        let changes = [Change::add_node(node, &[], None)];
        self.coordinator.update(&mut writer, &changes).unwrap();
    }

    fn compact(&mut self, sync: fn(&Path) -> io::Result<()>) {
        let transport = self.coordinator.transport_mut();
        let fragment = transport.site_mut(SiteId::new(0)).unwrap().fragment();
        self.journal.appender().compact(fragment.image(), sync);
    }

    /// Those that a site would have if it started now.
    fn stored_nodes(&self) -> Vec<String> {
        let mut site = self.folder.read(Limits::default()).unwrap();
        let mut nodes: Vec<_> = site.fragment().nodes().map(String::from).collect();
        nodes.sort();
        nodes
    }
}
