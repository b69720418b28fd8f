//! The sites of a split folder, run in this process.

use std::{fs::File, path::Path};

use anyhow::{Context, Result};
use farreach_core::{Event, Failure, FailureKind, Site, SiteId, Ticket, Transport};
use farreach_transport_mem::MemTransport;
use rayon::prelude::*;

use super::shared_limits;
use crate::store::{
    Image,
    cluster_file::site_path,
    site_folder::{Lock, SiteFolder, Stamp},
};

pub struct FolderTransport {
    pub memory: MemTransport<Image>,
    folders: Vec<(SiteFolder, Hold)>,
    failures: Vec<Event>,
    /// Writers to one folder wait for each other. It is released after the sites' own locks.
    _turn: Option<File>,
}

enum Hold {
    /// Another process may change the site, so each request first looks whether one has.
    Reading(Stamp),
    Writing(#[expect(dead_code, reason = "it is held, not read")] Lock),
}

impl FolderTransport {
    pub fn open(path: &Path, names: &[String], to_write: bool) -> Result<Self> {
        let wait = || {
            crate::store::open_lock(&path.join("lock")).and_then(|file| file.lock().map(|()| file))
        };
        let turn = to_write
            .then(wait)
            .transpose()
            .with_context(|| format!("cannot lock {path:?}"))?;
        let limits = shared_limits(names.len());
        let open = |name: &String| -> Result<(Site<Image>, (SiteFolder, Hold))> {
            let folder = SiteFolder::open(&site_path(path, name))?;
            if !to_write {
                let stamp = folder.stamp();
                return Ok((folder.read(limits)?, (folder, Hold::Reading(stamp))));
            }
            let in_use = || {
                format!(
                    "{:?} is in use by another process; if its site is running, name the cluster.toml and not the folder",
                    folder.path
                )
            };
            let lock = folder.try_lock()?.with_context(in_use)?;
            Ok((
                folder.serve(&lock, limits)?.0,
                (folder, Hold::Writing(lock)),
            ))
        };
        let (sites, folders): (Vec<_>, Vec<_>) =
            names.par_iter().map(open).collect::<Result<_>>()?;
        Ok(Self {
            memory: MemTransport::new(sites),
            folders,
            failures: Vec::new(),
            _turn: turn,
        })
    }

    fn refresh(&mut self, index: usize) -> Result<()> {
        if let ((folder, Hold::Reading(seen)), Some(site)) = (
            &mut self.folders[index],
            self.memory.site_mut(SiteId::new(index)),
        ) {
            let stamp = folder.stamp();
            if stamp != *seen {
                (*site, *seen) = (folder.read(*site.limits())?, stamp);
            }
        }
        Ok(())
    }
}

impl Transport for FolderTransport {
    fn sites(&self) -> usize {
        self.folders.len()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        match self.refresh(ticket.site().index()) {
            Ok(()) => self.memory.send(ticket, request),
            Err(error) => self.failures.push(Event::Failed(
                ticket,
                Failure::new(FailureKind::Unreachable, format!("{error:#}")),
            )),
        }
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        self.failures
            .pop()
            .unwrap_or_else(|| self.memory.receive(reply))
    }
}
