//! The engine knows sites by number, and users by name.

use std::sync::Arc;

use farreach_core::{Cause, Failure, SiteId, Unknown};

use crate::printable_name;

/// The names of a cluster's sites, in order. Cheap to clone.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SiteNames(Arc<[String]>);

impl SiteNames {
    /// All the names, by [`SiteId::index`].
    pub fn all(&self) -> &[String] {
        &self.0
    }

    /// One site's name.
    ///
    /// # Panics
    /// If the cluster has no such site. Those in its own answers are always there.
    pub fn name(&self, site: SiteId) -> &str {
        &self.0[site.index()]
    }

    /// The site that has this name.
    pub fn find(&self, name: &str) -> Option<SiteId> {
        let index = self.0.iter().position(|known| known == name)?;
        Some(SiteId::new(index))
    }

    /// Some sites' names for a message, as in `north, south`, or `no site`.
    ///
    /// # Panics
    /// As [`name`](Self::name) does.
    pub fn list(&self, sites: &[SiteId]) -> String {
        if sites.is_empty() {
            return "no site".into();
        }
        let names: Vec<_> = sites
            .iter()
            .map(|&site| printable_name(self.name(site)))
            .collect();
        names.join(", ")
    }

    /// Why there is no answer, and what might mend it.
    ///
    /// # Panics
    /// As [`name`](Self::name) does.
    pub fn describe(&self, unknown: &Unknown) -> String {
        let mut sentences = Vec::new();
        let mut failures = Vec::new();
        for cause in unknown.causes() {
            match cause {
                Cause::Site(site, failure) => failures.push((*site, failure.clone())),
                Cause::Unlinked(_) | Cause::StaleLabels(_) => {
                    sentences.push(format!("{cause}; run `farreach link`"));
                }
                Cause::TwoOwners(_) => {
                    sentences.push(format!("{cause}; `farreach link` says which"));
                }
                _ => sentences.push(cause.to_string()),
            }
        }
        if !failures.is_empty() {
            sentences.push(self.describe_failures(&failures));
        }
        sentences.join("; ")
    }

    /// Neighbours that failed alike share a sentence.
    pub(crate) fn describe_failures(&self, failures: &[(SiteId, Failure)]) -> String {
        let mut sentences = Vec::new();
        for alike in failures.chunk_by(|(_, one), (_, next)| one == next) {
            let sites: Vec<SiteId> = alike.iter().map(|&(site, _)| site).collect();
            let noun = if sites.len() > 1 {
                "each of the sites"
            } else {
                "site"
            };
            let (_, failure) = &alike[0];
            sentences.push(format!(
                "{noun} {}: {}",
                self.list(&sites),
                printable_name(&failure.to_string())
            ));
        }
        sentences.join("; ")
    }
}

impl<S: Into<String>> FromIterator<S> for SiteNames {
    fn from_iter<I: IntoIterator<Item = S>>(names: I) -> Self {
        Self(names.into_iter().map(Into::into).collect())
    }
}
