//! `cluster.toml`: where each site is, and the key that it must prove.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use farreach_transport_quic::PublicKey;
use percent_encoding::percent_encode_byte;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::xxh64;

use super::{
    files::{TOML_VERSION, parent, read_toml, write_toml},
    keys::KeyText,
};
use crate::{
    SiteNames,
    error::{BadAddress, FileFlaw, Result, Trouble},
};

/// Its name in a split folder.
pub const CLUSTER_FILE: &str = "cluster.toml";

/// The part of a split folder that holds the site folders.
pub const SITES_FOLDER: &str = "sites";

/// A `cluster.toml`: a cluster's sites, and the key to reach them with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClusterFile {
    key: Option<PathBuf>,
    members: Vec<Member>,
}

/// One site in a [`ClusterFile`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member(SiteEntry);

/// The file as it is written.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ClusterToml {
    #[serde(skip_serializing_if = "Option::is_none")]
    version: Option<u32>,
    key: Option<PathBuf>,
    #[serde(rename = "site", default)]
    sites: Vec<SiteEntry>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SiteEntry {
    name: String,
    address: String,
    public_key: KeyText,
}

impl ClusterFile {
    /// Reads and checks a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let toml: ClusterToml = read_toml(path)?;
        check(&toml.sites, path)?;
        Ok(Self {
            key: toml.key.map(|key| parent(path).join(key)),
            members: toml.sites.into_iter().map(Member).collect(),
        })
    }

    /// Checks and writes a file, replacing any that is there. `key` is the file of the client's
    /// secret key, relative to the new file.
    pub fn write(path: impl AsRef<Path>, key: impl AsRef<Path>, members: &[Member]) -> Result<()> {
        let toml = ClusterToml {
            version: Some(TOML_VERSION),
            key: Some(key.as_ref().into()),
            sites: members.iter().map(|Member(entry)| entry.clone()).collect(),
        };
        check(&toml.sites, path.as_ref())?;
        write_toml(path.as_ref(), &toml)
    }

    /// The site folders of a split folder, in the order of its `cluster.toml`.
    pub fn site_folders(split_folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let folder = split_folder.as_ref();
        let file = Self::read(folder.join(CLUSTER_FILE))?;
        let members = file.members.iter();
        Ok(members.map(|site| site_path(folder, site.name())).collect())
    }

    /// The file of the client's secret key, no longer relative to the cluster file.
    pub fn key(&self) -> Option<&Path> {
        self.key.as_deref()
    }

    /// The sites: one or more, with different names.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    pub(crate) fn names(&self) -> SiteNames {
        self.members.iter().map(Member::name).collect()
    }
}

impl Member {
    /// `address` is `host:port`, with an IPv6 address in brackets.
    pub fn new(name: impl Into<String>, address: impl Into<String>, public_key: PublicKey) -> Self {
        Self(SiteEntry {
            name: name.into(),
            address: address.into(),
            public_key: public_key.into(),
        })
    }

    /// What messages and changes call the site.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Where the site is reached.
    pub fn address(&self) -> &str {
        &self.0.address
    }

    /// The key that the site must prove.
    pub fn public_key(&self) -> PublicKey {
        self.0.public_key.key
    }

    /// The site as a table to add to a `cluster.toml`.
    pub fn to_toml(&self) -> String {
        let toml = ClusterToml {
            version: None,
            key: None,
            sites: vec![self.0.clone()],
        };
        toml::to_string(&toml).expect("TOML can hold any table of strings")
    }
}

fn check(sites: &[SiteEntry], path: &Path) -> Result<()> {
    let unusable = |flaw| {
        let path = path.into();
        Err(Trouble::Unusable { path, flaw }.into())
    };
    if sites.is_empty() {
        return unusable(FileFlaw::NoSites);
    }
    let mut names = HashSet::new();
    for site in sites {
        if !names.insert(&site.name) {
            return unusable(FileFlaw::RepeatedSite(site.name.clone()));
        }
        if let Err(address) = check_address(&site.address) {
            let site = site.name.clone();
            return unusable(FileFlaw::Address { site, address });
        }
    }
    Ok(())
}

pub fn check_address(address: &str) -> Result<(), BadAddress> {
    let (host, port) = address.rsplit_once(':').unwrap_or_default();
    let is_bracketed = host.starts_with('[') && host.ends_with(']');
    let is_host = !host.is_empty() && (is_bracketed || !host.contains(':'));
    if is_host && port.parse::<u16>().is_ok() {
        Ok(())
    } else {
        Err(BadAddress(address.into()))
    }
}

/// The folder of a site in a split folder. Whatever could lead out of it, or could not be in a
/// file's name, is percent-encoded.
pub fn site_path(split_folder: &Path, name: &str) -> PathBuf {
    /// Past this the rest of a name gives way to its hash, to fit in the 255 bytes of a file's name.
    const SPELLED_BYTES: usize = 160;
    const RESERVED: &str = r#"%/\:*?"<>|"#;

    let mut folder = String::new();
    for (offset, c) in name.char_indices() {
        if folder.len() > SPELLED_BYTES {
            folder += &format!("%-{:016x}", xxh64(name.as_bytes(), 0));
            break;
        }
        let is_leading_dot = offset == 0 && c == '.';
        if c.is_control() || RESERVED.contains(c) || is_leading_dot {
            folder.extend(c.to_string().bytes().map(percent_encode_byte));
        } else {
            folder.push(c);
        }
    }
    split_folder.join(SITES_FOLDER).join(folder)
}
