//! Decides which site owns each node, and cuts the fragments. No answer depends on the choice, only
//! traffic and time.

mod auto;
mod neighbours;
mod stream;

use std::convert::Infallible;
use std::ffi::OsString;
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use farreach_core::{Fragment, NodeId, SiteId};
use rayon::prelude::*;
use xxhash_rust::xxh64::xxh64;

use crate::error::Result;
use crate::location::Location;
use crate::read::sites::{self, Assignment};
use crate::text::source::is_stdin;
use crate::{Import, ImportError, ImportErrorKind};

/// How to spread a graph over sites, for [`Import::partition`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Partitioning {
    sites: Option<u16>,
    method: Method,
}

/// How each node's site is chosen. It parses from `auto`, `hash`, or any other text as a path.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Parts of about equal size with few edges between them.
    #[default]
    Auto,
    /// By [`site_by_hash`].
    Hash,
    /// As a file says: a table with a node and a site per row, or a METIS `.part` file.
    File(PathBuf),
}

/// A graph with a site for each node, ready to be cut into fragments.
#[derive(Debug)]
pub struct Partitioned {
    import: Import,
    assignment: Assignment,
}

impl Partitioning {
    /// The number of sites, unless another is set or a file names them.
    pub const DEFAULT_SITES: u16 = 4;

    /// [`Method::Auto`], over the default number of sites.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of sites, which are named `0`, `1` and so on. It must be at least 1, and
    /// agree with a site file if there is one.
    pub fn with_sites(mut self, sites: u16) -> Self {
        self.sites = Some(sites);
        self
    }

    /// Sets how each node's site is chosen.
    pub fn with_method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    fn assign(&self, import: &mut Import) -> Result<Assignment> {
        let Some(sites) = NonZeroU16::new(self.sites.unwrap_or(Self::DEFAULT_SITES)) else {
            let reason = "--sites must be from 1 to 65535";
            return Err(ImportError::new(ImportErrorKind::Options, reason));
        };
        let owners = match &self.method {
            Method::Auto => auto::assign(&import.graph, sites.get())?,
            Method::Hash => {
                let nodes = import.graph.nodes();
                nodes.map(|(_, name)| hash_below(name, sites)).collect()
            }
            Method::File(path) => return self.read_file(path, import),
        };
        let site_names = (0..sites.get()).map(|site| site.to_string()).collect();
        Ok(Assignment { site_names, owners })
    }

    fn read_file(&self, path: &Path, import: &mut Import) -> Result<Assignment> {
        let refuse = |reason: String| {
            let error = ImportError::new(ImportErrorKind::Options, reason);
            Err(error.about(&Location::file(path)))
        };
        // It is as likely to be a method misspelt.
        if !is_stdin(path) && matches!(path.try_exists(), Ok(false)) {
            return refuse(format!(
                "--partition takes auto, hash or a file, and there is no file {path:?}"
            ));
        }
        let assignment = sites::read(path, import)?;
        let named = assignment.site_names.len();
        match self.sites {
            Some(given) if usize::from(given) != named => refuse(format!(
                "--sites is {given}, but {path:?} names {named}; leave --sites out"
            )),
            _ => Ok(assignment),
        }
    }
}

impl Import {
    /// Gives every node a site, the same one on each run. A site file may add nodes and notices.
    pub fn partition(mut self, partitioning: &Partitioning) -> Result<Partitioned, ImportError> {
        let assignment = partitioning.assign(&mut self)?;
        debug_assert_eq!(assignment.owners.len(), self.graph.nodes().len());
        Ok(Partitioned {
            import: self,
            assignment,
        })
    }
}

impl Partitioned {
    /// The graph and its notices, with whatever the site file added.
    pub fn import(&self) -> &Import {
        &self.import
    }

    /// The sites' names, by [`SiteId::index`]: `0`, `1` and so on, or those of the site file in byte
    /// order. Some may own nothing.
    pub fn site_names(&self) -> &[String] {
        &self.assignment.site_names
    }

    /// The site that owns a node of this graph.
    pub fn site_of(&self, node: NodeId) -> Option<SiteId> {
        let &owner = self.assignment.owners.get(node.index())?;
        Some(SiteId::new(owner.into()))
    }

    /// Every site's fragment, in the order of the sites. They are cut in parallel.
    pub fn fragments(&self) -> Vec<Fragment> {
        let Ok(fragments) = self.map_fragments(|_, fragment| Ok::<_, Infallible>(fragment));
        fragments
    }

    /// Cuts the fragments in parallel and hands each to `make`, so that they need not all be in
    /// memory at once. Gives what was made in the order of the sites, or one of the errors.
    pub fn map_fragments<T: Send, E: Send>(
        &self,
        make: impl Fn(SiteId, Fragment) -> Result<T, E> + Sync,
    ) -> Result<Vec<T>, E> {
        let sites = self.site_names().len();
        let owner = |node: NodeId| usize::from(self.assignment.owners[node.index()]);
        let split = self.import.graph.split(sites, owner);
        let split = split.expect("there are 1 to 65,535 sites, and each node has one of them");
        let make_site = |site| {
            let fragment = split.fragment(site).expect("it is one of the sites");
            make(SiteId::new(site), fragment)
        };
        (0..sites).into_par_iter().map(make_site).collect()
    }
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

impl FromStr for Method {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(OsString::from(text).into())
    }
}

/// The site that [`Method::Hash`] gives a node: XXH64 of its name with seed 0, modulo the number of
/// sites.
pub fn site_by_hash(name: &str, sites: NonZeroU16) -> SiteId {
    SiteId::new(hash_below(name, sites).into())
}

fn hash_below(name: &str, sites: NonZeroU16) -> u16 {
    (xxh64(name.as_bytes(), 0) % u64::from(sites.get())) as u16
}
