//! What farreach keeps on disk: site folders, cluster files, keys and cached summaries.
//!
//! The formats are in `docs/fragment-format.md` and `docs/deployment.md`.

mod cache;
mod cluster_file;
mod files;
mod image;
mod journal;
mod keys;
mod new_cluster;
mod new_folder;
mod new_site;
mod site_folder;

pub(crate) use cache::SummaryCache;
pub use cache::default_cache_folder;
pub(crate) use cluster_file::{CLUSTER_FILE, site_path};
pub use cluster_file::{ClusterFile, Member};
pub(crate) use files::FolderLock;
pub(crate) use image::Image;
pub(crate) use journal::FileJournal;
pub use keys::{create_key, read_key};
pub use new_cluster::{NewCluster, SplitOptions};
pub use new_folder::NewFolder;
pub use new_site::NewSite;
pub use site_folder::SiteFolder;
pub(crate) use site_folder::{Stamp, WritableSite};

/// The port that a new site listens on, or the first of a new cluster's, unless told otherwise.
pub const DEFAULT_PORT: u16 = 7400;

/// The host that new sites listen on, unless told otherwise.
const DEFAULT_HOST: &str = "127.0.0.1";
