//! The flags that name a cluster, and say how to reach it.

use std::{path::PathBuf, time::Duration};

use anyhow::Result;
use farreach_cluster::{Cluster, ClusterOptions, Intent, default_cache_folder};

use crate::console::Console;

#[derive(clap::Args)]
pub struct ClusterArgs {
    /// A cluster.toml, or a folder made by split
    #[arg(value_name = "CLUSTER")]
    pub path: PathBuf,

    #[command(flatten)]
    network: NetworkArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reaching a cluster.toml")]
pub struct NetworkArgs {
    /// How long each visit waits for a site
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    timeout: Duration,

    /// This client's secret key [default: the file that cluster.toml names]
    #[arg(long, value_name = "FILE", env = "FARREACH_KEY")]
    key: Option<PathBuf>,

    /// Neither read nor write summaries on disk
    #[arg(long)]
    no_cache: bool,
}

impl ClusterArgs {
    /// For commands that ask no query, and so have no use for the cache of summaries.
    pub fn connect(&self, intent: Intent) -> Result<Cluster> {
        let options = self.network.options().with_intent(intent);
        let cluster = Cluster::connect(&self.path, &options, &mut Console::default())?;
        Ok(cluster)
    }
}

impl NetworkArgs {
    pub fn options_for_queries(&self) -> ClusterOptions {
        match default_cache_folder() {
            Some(folder) if !self.no_cache => self.options().with_cache(folder),
            _ => self.options(),
        }
    }

    fn options(&self) -> ClusterOptions {
        let options = ClusterOptions::new().with_timeout(self.timeout);
        match &self.key {
            Some(file) => options.with_key(file),
            None => options,
        }
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse().map(Duration::try_from_secs_f64) {
        Ok(Ok(time)) if !time.is_zero() => Ok(time),
        _ => Err("it is not a positive number of seconds"),
    }
}
