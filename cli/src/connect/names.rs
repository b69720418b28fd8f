//! The engine knows sites by number, and users by name.

use farreach_core::{Cause, Failure, SiteId, Unknown};

use crate::console;

#[derive(Default)]
pub struct SiteNames(Vec<String>);

impl SiteNames {
    pub fn new(names: Vec<String>) -> Self {
        Self(names)
    }

    pub fn all(&self) -> &[String] {
        &self.0
    }

    pub fn name(&self, site: SiteId) -> &str {
        &self.0[site.index()]
    }

    pub fn list(&self, sites: &[SiteId]) -> String {
        sites
            .iter()
            .map(|&site| console::plain(self.name(site)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// Why there is no answer, and what might mend it.
    pub fn describe(&self, unknown: &Unknown) -> String {
        let (mut failures, mut others) = (Vec::new(), Vec::new());
        for cause in unknown.causes() {
            match cause {
                Cause::Site(site, failure) => failures.push((*site, failure.clone())),
                Cause::Unlinked(_) | Cause::StaleLabels(_) => {
                    others.push(format!("{cause}; run `farreach link`"))
                }
                Cause::TwoOwners(_) => others.push(format!("{cause}; `farreach link` says which")),
                _ => others.push(cause.to_string()),
            }
        }
        others.extend((!failures.is_empty()).then(|| self.describe_failures(&failures)));
        others.join("; ")
    }

    /// Neighbours that failed alike share a sentence.
    pub fn describe_failures(&self, failures: &[(SiteId, Failure)]) -> String {
        let describe = |alike: &[(SiteId, Failure)]| {
            let sites = self.list(&Vec::from_iter(alike.iter().map(|failed| failed.0)));
            let noun = if alike.len() > 1 {
                "each of the sites"
            } else {
                "site"
            };
            format!(
                "{noun} {sites}: {}",
                console::plain(&alike[0].1.to_string())
            )
        };
        failures
            .chunk_by(|a, b| a.1 == b.1)
            .map(describe)
            .collect::<Vec<_>>()
            .join("; ")
    }
}
