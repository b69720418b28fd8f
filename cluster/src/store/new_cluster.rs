//! Makes a split folder: from one edge file to the folders and keys of a working cluster.

use std::{
    fs,
    net::Ipv6Addr,
    path::{Path, PathBuf},
};

use farreach_core::{Counts, Fragment, SiteId};
use farreach_import::{Partitioning, ReadOptions};
use farreach_transport_quic::{PublicKey, SecretKey};

use super::{
    CLUSTER_FILE, ClusterFile, DEFAULT_HOST, DEFAULT_PORT, FolderLock, Member, NewFolder,
    SiteFolder,
    cluster_file::{SITES_FOLDER, check_address},
    files::sync_folder,
    new_folder::is_occupied,
    site_folder::{self, Settings},
    site_path,
};
use crate::{
    Observer, Stage,
    error::{IoResultExt, Result, Trouble},
    load,
    notice::during,
};

const ADMIN_KEY_FILE: &str = "admin.key";
const QUERY_KEY_FILE: &str = "query.key";

/// A split folder that is yet to be made, as by `farreach split`: a `cluster.toml`, a client's key
/// for each role, and a folder for each site.
#[derive(Debug)]
#[must_use]
pub struct NewCluster {
    path: PathBuf,
    options: SplitOptions,
    /// So that no site of a cluster that is being replaced can start meanwhile.
    _old_sites: Vec<FolderLock>,
}

/// How the sites of a [`NewCluster`] are set up.
#[derive(Clone, Debug)]
#[must_use]
pub struct SplitOptions {
    /// With an IPv6 address in brackets.
    host: String,
    first_port: u16,
    private: bool,
    force: bool,
}

/// What is known of a site once its folder is written, and its fragment dropped.
struct WrittenSite {
    member: Member,
    counts: Counts,
}

struct ClientKeys {
    admin: PublicKey,
    query: PublicKey,
}

impl NewCluster {
    /// Checks the options, and that the folder at `path` can be made or replaced.
    pub fn at(path: impl AsRef<Path>, options: SplitOptions) -> Result<Self> {
        let path = path.as_ref();
        options.check_vacant(path)?;
        if options.first_port == 0 {
            return Err(Trouble::PortZero.into());
        }
        check_address(&options.address(SiteId::new(0))).map_err(Trouble::Address)?;
        Ok(Self {
            path: path.into(),
            options,
            _old_sites: lock_old_sites(path)?,
        })
    }

    /// Reads and splits a graph, and makes the folder, whole or not at all. Returns the sizes of the
    /// sites' fragments.
    pub fn split(
        self,
        edges: impl AsRef<Path>,
        reading: &ReadOptions,
        partitioning: &Partitioning,
        observer: &mut impl Observer,
    ) -> Result<Vec<Counts>> {
        let graph = load::read_and_partition(edges.as_ref(), reading, partitioning, observer)?;
        let names = graph.site_names();
        self.options.check_ports(names.len())?;

        // Another cluster may have been made there since this one was begun.
        self.options.check_vacant(&self.path)?;
        let folder = NewFolder::begin(&self.path)?;
        let draft = folder.draft();
        let clients = ClientKeys {
            admin: save_new_key(&draft.join(ADMIN_KEY_FILE))?,
            query: save_new_key(&draft.join(QUERY_KEY_FILE))?,
        };
        let sites_folder = draft.join(SITES_FOLDER);
        fs::create_dir(&sites_folder).at(&sites_folder)?;
        // Each fragment is written as soon as it is cut, so they are never all in memory at once.
        let sites = during(observer, Stage::MakingFragments, || {
            graph.map_fragments(|site, fragment| {
                let settings = self.options.settings(site, &names[site.index()], &clients);
                write_site(draft, settings, &fragment)
            })
        })?;

        let counts: Vec<Counts> = sites.iter().map(|site| site.counts).collect();
        let edges = counts.iter().map(|counts| counts.edges).sum();
        load::tell_of_graph(graph.import(), edges, observer);
        load::tell_of_weights(graph.import(), observer);

        sync_folder(&sites_folder).at(&sites_folder)?;
        let members: Vec<Member> = sites.into_iter().map(|site| site.member).collect();
        ClusterFile::write(draft.join(CLUSTER_FILE), ADMIN_KEY_FILE, &members)?;
        folder.publish(CLUSTER_FILE)?;
        Ok(counts)
    }
}

impl SplitOptions {
    /// Sites that are not private, on `127.0.0.1` from port 7400, in a folder that must be new.
    pub fn new() -> Self {
        Self {
            host: DEFAULT_HOST.into(),
            first_port: DEFAULT_PORT,
            private: false,
            force: false,
        }
    }

    /// Sets the name or address that the sites listen on and are reached at.
    pub fn with_host(mut self, host: &str) -> Self {
        self.host = match host.parse::<Ipv6Addr>() {
            Ok(_) => format!("[{host}]"),
            Err(_) => host.into(),
        };
        self
    }

    /// Sets the first site's port. The others follow it.
    pub fn with_port(mut self, port: u16) -> Self {
        self.first_port = port;
        self
    }

    /// Makes every site keep its interior private.
    pub fn with_private_interiors(mut self) -> Self {
        self.private = true;
        self
    }

    /// Replaces any cluster that the folder has, with its keys and changes, unless it is running.
    pub fn with_force(mut self) -> Self {
        self.force = true;
        self
    }

    fn check_vacant(&self, path: &Path) -> Result<()> {
        if !self.force && is_occupied(path) {
            return Err(Trouble::HasCluster(path.into()).into());
        }
        Ok(())
    }

    fn check_ports(&self, sites: usize) -> Result<()> {
        let first = self.first_port;
        let ports_left = usize::from(u16::MAX - first) + 1;
        if sites > ports_left {
            return Err(Trouble::Ports { sites, first }.into());
        }
        Ok(())
    }

    fn address(&self, site: SiteId) -> String {
        let port = usize::from(self.first_port) + site.index();
        format!("{}:{port}", self.host)
    }

    fn settings(&self, site: SiteId, name: &str, clients: &ClientKeys) -> Settings {
        let mut settings = Settings::new(name, self.address(site));
        settings.private = self.private;
        settings.query = vec![clients.query.into()];
        settings.admin = vec![clients.admin.into()];
        settings
    }
}

impl Default for SplitOptions {
    fn default() -> Self {
        Self::new()
    }
}

fn lock_old_sites(split_folder: &Path) -> Result<Vec<FolderLock>> {
    let mut locks = Vec::new();
    let Ok(entries) = fs::read_dir(split_folder.join(SITES_FOLDER)) else {
        return Ok(locks);
    };
    for entry in entries.flatten() {
        let path = entry.path();
        if SiteFolder::open(&path).is_ok() {
            locks.push(FolderLock::try_take(&path)?.ok_or(Trouble::InUseAtSplit(path))?);
        }
    }
    Ok(locks)
}

fn save_new_key(path: &Path) -> Result<PublicKey> {
    let key = SecretKey::generate().system()?;
    key.save(path).at(path)?;
    Ok(key.public())
}

fn write_site(split_folder: &Path, settings: Settings, fragment: &Fragment) -> Result<WrittenSite> {
    let key = SecretKey::generate().system()?;
    let path = site_path(split_folder, &settings.name);
    let written = fs::create_dir(&path)
        .at(&path)
        .and_then(|()| site_folder::fill(&path, &settings, &key, fragment));
    if let Err(cause) = written {
        let site = settings.name;
        return Err(Trouble::WriteSite { site, cause }.into());
    }
    Ok(WrittenSite {
        member: Member::new(settings.name, settings.listen, key.public()),
        counts: fragment.counts(),
    })
}
