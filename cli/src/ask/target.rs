//! The graph that a question is put to, wherever its sites are.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Result, ensure};
use farreach_core::{
    Cause, Conditions, Coordinator, Error, Fragment, Limit, Limits, Site, SiteId, Transport, Unknown,
};
use farreach_transport_mem::MemTransport;

use crate::{console, import::ImportArgs, partition::Method};

/// Unknown names that get a search for a likely one, which reads every name of the graph.
const SUGGESTIONS: usize = 20;

#[derive(clap::Args, Clone, Debug)]
pub struct TargetArgs {
    /// An edge file, or - for standard input
    pub graph: PathBuf,

    #[command(flatten)]
    pub import: ImportArgs,
}

pub struct Target {
    pub coordinator: Coordinator<Box<dyn Transport>>,
    pub sites: SiteNames,
    /// The fragments, if they are in this process.
    local: Vec<Fragment<Arc<[u8]>>>,
    suggestions_left: usize,
    weight_notices: Vec<String>,
    told_labels: HashSet<String>,
}

#[derive(Default)]
pub struct SiteNames(Vec<String>);

impl TargetArgs {
    /// Makes sure that standard input has one reader at most.
    pub fn check_stdin(&self, batch: Option<&Path>) -> Result<()> {
        let sites = match &self.import.partitioning.partition {
            Some(Method::File(path)) => Some(&**path),
            _ => None,
        };
        let files = [Some(&*self.graph), self.import.files.labels.as_deref(), sites, batch];
        ensure!(
            files.iter().filter(|&&file| file == Some(Path::new("-"))).count() <= 1,
            "only one file can be standard input"
        );
        Ok(())
    }

    pub fn open(&self) -> Result<Target> {
        self.check_stdin(None)?;
        let loaded = self.import.load(&self.graph)?;
        loaded.notices.iter().for_each(console::notice);
        let local: Vec<_> = loaded.fragments.into_iter().map(Fragment::convert).collect();
        // The sites share this machine's memory, so they share a cache budget too.
        let limits = Limits::default().with(Limit::CacheBytes, (2 << 30) / local.len() as u64);
        let sites = local.iter().map(|fragment| Site::new(fragment.clone()).with_limits(limits));
        Ok(Target {
            coordinator: Coordinator::new(Box::new(MemTransport::new(sites))),
            sites: SiteNames(loaded.sites),
            local,
            suggestions_left: SUGGESTIONS,
            weight_notices: loaded.weight_notices,
            told_labels: HashSet::new(),
        })
    }
}

impl Target {
    /// Gives the notices that a query with these conditions has earned, each once in a run.
    pub fn remark_on(&mut self, conditions: &Conditions, weighted: bool) {
        if weighted {
            self.weight_notices.drain(..).for_each(console::notice);
        }
        for label in self.coordinator.absent_labels(conditions) {
            if self.told_labels.len() < 1000 && !self.told_labels.contains(&label) {
                console::notice(format_args!(
                    "no site has the label {label:?} where the pattern looks for it, so it matches nothing"
                ));
                self.told_labels.insert(label);
            }
        }
    }

    pub fn describe_error(&mut self, error: &Error) -> String {
        match error {
            Error::UnknownNode(name) if self.suggestions_left > 0 => {
                self.suggestions_left -= 1;
                let mut names = self.local.iter().flat_map(Fragment::nodes);
                let alike = names.find(|known| skeleton(known).eq(skeleton(name)));
                alike.map_or_else(|| error.to_string(), |alike| format!("{error}; did you mean {alike:?}?"))
            }
            _ => error.to_string(),
        }
    }
}

/// A name without its case and spacing.
fn skeleton(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|&c| !c.is_whitespace() && c != '_').flat_map(char::to_lowercase)
}

impl SiteNames {
    pub fn name(&self, site: SiteId) -> &str {
        &self.0[site.index()]
    }

    /// Why there is no answer, and what might mend it.
    pub fn describe(&self, unknown: &Unknown) -> String {
        let causes = unknown.causes().iter().map(|cause| match cause {
            Cause::Site(site, failure) => format!("site {}: {failure}", console::plain(self.name(*site))),
            Cause::Unlinked(_) | Cause::TwoOwners(_) | Cause::StaleLabels(_) => {
                format!("{cause}; run `farreach link`")
            }
            _ => cause.to_string(),
        });
        causes.collect::<Vec<_>>().join("; ")
    }
}
