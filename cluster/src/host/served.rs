//! A running site and the folder behind it.

use std::{path::Path, sync::Arc, time::Duration};

use farreach_core::Limits;
use farreach_transport_quic::SharedSite;
use tokio::{sync::watch, task::spawn_blocking, time::timeout};
use tracing::{error, info};

use super::off_runtime;
use crate::{
    SiteFolder,
    error::{Result, Trouble},
    store::{FileJournal, FolderLock, Image, WritableSite},
};

/// How often a site looks for a rebuilt fragment, and how seldom at least once that has failed.
const USUAL_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub struct ServedSite {
    folder: Arc<SiteFolder>,
    lock: FolderLock,
    shared: Arc<SharedSite<Image>>,
    /// That of the site which `shared` has now.
    journal: FileJournal,
}

impl ServedSite {
    pub fn open(path: &Path, limits: Limits) -> Result<Self> {
        let folder = SiteFolder::open(path)?;
        let Some(lock) = folder.try_lock()? else {
            return Err(Trouble::InUse(path.into()).into());
        };
        let WritableSite { site, journal } = folder.load_to_write(&lock, limits)?;
        Ok(Self {
            folder: Arc::new(folder),
            lock,
            shared: Arc::new(SharedSite::new(site)),
            journal,
        })
    }

    pub fn folder(&self) -> &SiteFolder {
        &self.folder
    }

    pub fn service(&self) -> Arc<SharedSite<Image>> {
        self.shared.clone()
    }

    /// Takes in rebuilt fragments until the sender of `stop` is dropped, and then lets go of the folder.
    pub async fn watch(mut self, mut stop: watch::Receiver<()>) {
        let mut pause = USUAL_PAUSE;
        while timeout(pause, stop.changed()).await.is_err() {
            let site = self.clone();
            match spawn_blocking(move || site.reload_if_rebuilt()).await {
                Ok(Ok(Some(journal))) => {
                    self.journal = journal;
                    pause = USUAL_PAUSE;
                    info!("took in a rebuilt fragment");
                }
                Ok(Err(failure)) => {
                    pause = (2 * pause).min(LONGEST_PAUSE);
                    error!("the old fragment stays in use: {failure}");
                }
                Ok(Ok(None)) | Err(_) => {}
            }
        }
        // A long query may keep a clone of the site, and so of the journal, for a while yet.
        let journal = self.journal.clone();
        off_runtime(move || journal.close()).await;
    }

    /// The journal of the new site, if there is one.
    fn reload_if_rebuilt(&self) -> Result<Option<FileJournal>> {
        if !self.folder.is_rebuilt(&self.journal) {
            return Ok(None);
        }
        // No change may be acknowledged between reading the folder and serving the new site.
        self.shared.with_site(|site| {
            let new = self.folder.load_to_write(&self.lock, *site.limits())?;
            *site = new.site;
            self.journal.close();
            Ok(Some(new.journal))
        })
    }
}
