//! Decides which site owns each node. No answer depends on the choice, only traffic and time.

mod auto;
mod stream;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use xxhash_rust::xxh64::xxh64;

use crate::input::{self, Import};

pub(crate) const DEFAULT_SITES: u16 = 4;

/// How to spread a graph over sites.
#[derive(clap::Args, Clone, Debug, Default, PartialEq)]
pub struct Partitioning {
    /// The number of sites, named 0, 1, ... [default: 4]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..))]
    pub sites: Option<u16>,

    /// Few cross edges, by hash of the name, or from a file with a node and a site per row [default: auto]
    #[arg(long, value_name = "auto|hash|FILE")]
    pub partition: Option<Method>,
}

/// The value of `--partition`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Parts of about equal size with few edges between them.
    Auto,
    /// By XXH64 of the name.
    Hash,
    /// As a file says.
    File(PathBuf),
}

impl From<OsString> for Method {
    fn from(value: OsString) -> Self {
        match value.to_str() {
            Some("auto") => Self::Auto,
            Some("hash") => Self::Hash,
            _ => Self::File(value.into()),
        }
    }
}

/// The sites, and which of them owns each node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assignment {
    /// The sites' names: `0`, `1`, ..., or those of the site file in byte order. Some may own nothing.
    pub sites: Vec<String>,
    /// By `NodeId::index`, a place in `sites`.
    pub owner: Vec<u16>,
}

impl Partitioning {
    /// Whether neither flag was given.
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// Gives every node a site, the same one on each run. A site file may add nodes and notices to `import`.
    pub fn assign(&self, import: &mut Import) -> Result<Assignment> {
        let count = self.sites.unwrap_or(DEFAULT_SITES);
        ensure!(count > 0, "--sites must be from 1 to 65535");
        let owner = match self.partition.as_ref().unwrap_or(&Method::Auto) {
            Method::Auto => auto::assign(&import.graph, count)?,
            Method::Hash => import
                .graph
                .nodes()
                .map(|(_, name)| site_by_hash(name, count))
                .collect(),
            Method::File(path) => return self.read_file(path, import),
        };
        Ok(Assignment {
            sites: (0..count).map(|site| site.to_string()).collect(),
            owner,
        })
    }

    fn read_file(&self, path: &Path, import: &mut Import) -> Result<Assignment> {
        if path != Path::new("-") && matches!(path.try_exists(), Ok(false)) {
            bail!("--partition takes auto, hash or a file, and there is no file {path:?}");
        }
        let (sites, owner) = input::read_sites(path, import)?;
        if let Some(count) = self
            .sites
            .filter(|&count| usize::from(count) != sites.len())
        {
            bail!(
                "--sites is {count}, but {path:?} names {}; leave --sites out",
                sites.len()
            );
        }
        Ok(Assignment { sites, owner })
    }
}

/// XXH64 of the name with seed 0, modulo the number of sites, which is at least 1.
pub(crate) fn site_by_hash(name: &str, sites: u16) -> u16 {
    (xxh64(name.as_bytes(), 0) % u64::from(sites)) as u16
}
