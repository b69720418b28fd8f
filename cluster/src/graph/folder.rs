//! The sites of a split folder, run in this process.

use std::path::Path;

use farreach_core::{Event, Failure, FailureKind, Limits, Site, SiteId, Ticket, Transport};
use farreach_transport_mem::MemTransport;
use rayon::prelude::*;

use super::{Intent, shared_limits};
use crate::{
    SiteFolder, SiteNames,
    error::{Result, Trouble},
    store::{FolderLock, Image, Stamp, site_path},
};

pub struct FolderTransport {
    pub memory: MemTransport<Image>,
    /// By site.
    holds: Vec<FolderHold>,
    /// The outcomes of requests to sites whose folders could not be followed.
    failures: Vec<Event>,
    /// Writers to one split folder wait for each other. This is the last field, so that it is
    /// released after the sites' own locks, which the next writer only tries.
    _writer_lock: Option<FolderLock>,
}

enum FolderHold {
    /// Another process may change the site, so each request first looks whether one has.
    Reading { folder: SiteFolder, seen: Stamp },
    Writing {
        folder: SiteFolder,
        _lock: FolderLock,
    },
}

impl FolderTransport {
    pub fn open(split_folder: &Path, names: &SiteNames, intent: Intent) -> Result<Self> {
        let writer_lock = match intent {
            Intent::Ask => None,
            Intent::Change => Some(FolderLock::wait_for(split_folder)?),
        };
        let limits = shared_limits(names.all().len());
        let (sites, holds): (Vec<_>, Vec<_>) = names
            .all()
            .par_iter()
            .map(|name| open_site(&site_path(split_folder, name), intent, limits))
            .collect::<Result<_>>()?;
        Ok(Self {
            memory: MemTransport::new(sites),
            holds,
            failures: Vec::new(),
            _writer_lock: writer_lock,
        })
    }

    /// Reads a site again if its folder has changed. A writer does not follow a replacement, and so
    /// must stop at one.
    fn refresh(&mut self, site: SiteId) -> Result<()> {
        let (folder, seen) = match &mut self.holds[site.index()] {
            FolderHold::Reading { folder, seen } => (folder, seen),
            FolderHold::Writing { folder, .. } => return folder.check_nothing_staged(),
        };
        let stamp = folder.stamp();
        if stamp != *seen
            && let Some(site) = self.memory.site_mut(site)
        {
            *site = folder.read(*site.limits())?;
            *seen = stamp;
        }
        Ok(())
    }
}

fn open_site(path: &Path, intent: Intent, limits: Limits) -> Result<(Site<Image>, FolderHold)> {
    let folder = SiteFolder::open(path)?;
    match intent {
        Intent::Ask => {
            // Stamped before it is read, so that a change in between causes another reading.
            let seen = folder.stamp();
            let site = folder.read(limits)?;
            Ok((site, FolderHold::Reading { folder, seen }))
        }
        Intent::Change => {
            let Some(lock) = folder.try_lock()? else {
                return Err(Trouble::InUseAtUpdate(path.into()).into());
            };
            let site = folder.load_to_write(&lock, limits)?.site;
            Ok((
                site,
                FolderHold::Writing {
                    folder,
                    _lock: lock,
                },
            ))
        }
    }
}

impl Transport for FolderTransport {
    fn sites(&self) -> usize {
        self.holds.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        match self.refresh(ticket.site()) {
            Ok(()) => self.memory.send(ticket, request),
            Err(error) => {
                let failure = Failure::new(FailureKind::Unreachable, error.to_string());
                self.failures.push(Event::Failed(ticket, failure));
            }
        }
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        match self.failures.pop() {
            Some(failure) => failure,
            None => self.memory.receive(reply),
        }
    }
}
