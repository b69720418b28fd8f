//! `cluster.toml`: where each site is, and the key that it must prove.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use farreach_transport_quic::Peer;
use percent_encoding::percent_encode_byte;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::xxh64;

use super::{Key, VERSION, parent, read_toml, replace_file};

pub const NAME: &str = "cluster.toml";

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClusterFile {
    #[serde(skip_serializing_if = "Option::is_none")]
    version: Option<u32>,
    /// The file of the client's secret key. Once read, no longer relative to the cluster file.
    pub key: Option<PathBuf>,
    #[serde(rename = "site", default)]
    pub sites: Vec<SiteEntry>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SiteEntry {
    pub name: String,
    pub address: String,
    pub public_key: Key,
}

impl ClusterFile {
    pub fn read(path: &Path) -> Result<Self> {
        let mut file: Self = read_toml(path)?;
        file.key = file.key.map(|key| parent(path).join(key));
        file.check()
            .with_context(|| format!("cannot use {path:?}"))?;
        Ok(file)
    }

    pub fn write(path: &Path, key: &str, sites: Vec<SiteEntry>) -> Result<()> {
        let text = toml::to_string(&Self {
            version: Some(VERSION),
            key: Some(key.into()),
            sites,
        })?;
        Ok(replace_file(path, text.as_bytes())?)
    }

    pub fn names(&self) -> Vec<String> {
        self.sites.iter().map(|site| site.name.clone()).collect()
    }

    pub fn peers(&self) -> impl Iterator<Item = Peer> {
        self.sites
            .iter()
            .map(|site| Peer::new(&site.address, site.public_key.0))
    }

    fn check(&self) -> Result<()> {
        ensure!(!self.sites.is_empty(), "it has no [[site]] table");
        let mut names = HashSet::new();
        for site in &self.sites {
            ensure!(
                names.insert(&site.name),
                "two sites are named {:?}",
                site.name
            );
            check_address(&site.address).with_context(|| format!("site {:?}", site.name))?;
        }
        Ok(())
    }
}

impl SiteEntry {
    /// The entry as a table to paste into a cluster file.
    pub fn into_toml(self) -> Result<String> {
        Ok(toml::to_string(&ClusterFile {
            sites: vec![self],
            ..ClusterFile::default()
        })?)
    }
}

pub fn check_address(address: &str) -> Result<()> {
    let (host, port) = address.rsplit_once(':').unwrap_or_default();
    let is_host =
        !host.is_empty() && (!host.contains(':') || host.starts_with('[') && host.ends_with(']'));
    ensure!(
        is_host && port.parse::<u16>().is_ok(),
        "the address {address:?} is not host:port, or [IPv6 address]:port"
    );
    Ok(())
}

/// The folder of a site in a cluster's folder. Whatever could lead out of it, or could not be in a
/// file's name, is percent-encoded.
pub fn site_path(cluster: &Path, name: &str) -> PathBuf {
    let mut folder = String::new();
    for (at, c) in name.char_indices() {
        if folder.len() > 160 {
            folder += &format!("%-{:016x}", xxh64(name.as_bytes(), 0));
            break;
        } else if c.is_control() || r#"%/\:*?"<>|"#.contains(c) || at == 0 && c == '.' {
            folder.extend(c.encode_utf8(&mut [0; 4]).bytes().map(percent_encode_byte));
        } else {
            folder.push(c);
        }
    }
    cluster.join("sites").join(folder)
}
