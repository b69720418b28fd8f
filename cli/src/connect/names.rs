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
        sites.iter().map(|&site| console::plain(self.name(site))).collect::<Vec<_>>().join(", ")
    }

    /// Why there is no answer, and what might mend it.
    pub fn describe(&self, unknown: &Unknown) -> String {
        let causes = unknown.causes().iter().map(|cause| match cause {
            Cause::Site(site, failure) => self.describe_failure(*site, failure),
            Cause::Unlinked(_) | Cause::TwoOwners(_) | Cause::StaleLabels(_) => {
                format!("{cause}; run `farreach link`")
            }
            _ => cause.to_string(),
        });
        causes.collect::<Vec<_>>().join("; ")
    }

    pub fn describe_failures(&self, failures: &[(SiteId, Failure)]) -> String {
        failures
            .iter()
            .map(|(site, failure)| self.describe_failure(*site, failure))
            .collect::<Vec<_>>()
            .join("; ")
    }

    fn describe_failure(&self, site: SiteId, failure: &Failure) -> String {
        format!("site {}: {}", console::plain(self.name(site)), console::plain(&failure.to_string()))
    }
}
