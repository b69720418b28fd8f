//! Makes the folder of a site from one party's own graph.

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
};

use farreach_core::Fragment;
use farreach_transport_quic::{PublicKey, SecretKey};

use super::{
    DEFAULT_HOST, DEFAULT_PORT, Member, NewFolder,
    cluster_file::check_address,
    new_folder::is_occupied,
    site_folder::{self, SETTINGS_FILE, Settings},
};
use crate::{
    ClusterNotice, Observer,
    error::{IoResultExt, Result, Trouble},
};

/// A site folder that is yet to be made, as by `farreach build`. Its settings are checked as they
/// are given, so that a slip shows before a large graph is [read](crate::read_fragment).
#[derive(Debug)]
#[must_use]
pub struct NewSite {
    path: PathBuf,
    settings: Settings,
    key: Option<SecretKey>,
}

impl NewSite {
    /// A site at `path`, where there must be nothing but an empty folder. With no `name` it takes
    /// the folder's. It listens on `127.0.0.1:7400`, has a new key, and accepts no client.
    pub fn at(path: impl AsRef<Path>, name: Option<&str>) -> Result<Self> {
        let path = path.as_ref();
        check_vacant(path)?;
        let absolute = std::path::absolute(path).at(path)?;
        let name = match (name, absolute.file_name()) {
            (Some(name), _) => name.into(),
            (None, Some(folder)) => folder.to_string_lossy(),
            (None, None) => return Err(Trouble::NoName.into()),
        };
        Ok(Self {
            path: path.into(),
            settings: Settings::new(&name, format!("{DEFAULT_HOST}:{DEFAULT_PORT}")),
            key: None,
        })
    }

    /// Sets the `host:port` to listen on.
    pub fn with_listen(mut self, address: &str) -> Result<Self> {
        check_address(address).map_err(Trouble::Address)?;
        self.settings.listen = address.into();
        Ok(self)
    }

    /// Sets the site's own key.
    pub fn with_key(mut self, key: SecretKey) -> Self {
        self.key = Some(key);
        self
    }

    /// Lets a client query.
    pub fn with_querier(mut self, client: PublicKey) -> Self {
        self.settings.query.push(client.into());
        self
    }

    /// Lets a client query, link and change the site.
    pub fn with_administrator(mut self, client: PublicKey) -> Self {
        self.settings.admin.push(client.into());
        self
    }

    /// Makes the site send flat equations only, and name no interior node in paths and lists.
    pub fn with_private_interior(mut self) -> Self {
        self.settings.private = true;
        self
    }

    /// Makes the folder, whole or not at all. Returns the site's part of a `cluster.toml`.
    pub fn create(self, fragment: &Fragment, observer: &mut impl Observer) -> Result<Member> {
        let settings = self.settings;
        let key = match self.key {
            Some(key) => key,
            None => SecretKey::generate().system()?,
        };
        // Another site may have been made there since this one was begun.
        check_vacant(&self.path)?;
        let folder = NewFolder::begin(&self.path)?;
        site_folder::fill(folder.draft(), &settings, &key, fragment)?;
        folder.publish(SETTINGS_FILE)?;

        if settings.admin.is_empty() {
            let settings_file = self.path.join(SETTINGS_FILE);
            observer.notice(ClusterNotice::NoAdministrator(settings_file));
        }
        let address = settings.listen.parse::<SocketAddr>();
        if address.is_ok_and(|address| address.ip().is_unspecified()) {
            observer.notice(ClusterNotice::UnspecifiedAddress);
        }
        Ok(Member::new(settings.name, settings.listen, key.public()))
    }
}

fn check_vacant(path: &Path) -> Result<()> {
    if is_occupied(path) {
        return Err(Trouble::HasSite(path.into()).into());
    }
    Ok(())
}
