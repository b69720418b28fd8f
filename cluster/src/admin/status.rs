//! What each site says of itself.

use farreach_core::{Failure, FailureKind, SiteStatus};

use crate::{Cluster, graph::AnyTransport};

impl Cluster {
    /// Asks every site about itself. The reports are in the order of the sites.
    pub fn status(&mut self) -> Vec<SiteReport> {
        let when_answered = match self.coordinator.transport() {
            AnyTransport::Remote(_) => SiteHealth::Up,
            _ => SiteHealth::Stored,
        };
        let statuses = self.timed(|coordinator| coordinator.status());
        let mut reports = Vec::new();
        for (name, status) in self.sites.all().iter().zip(statuses) {
            let health = match &status {
                Ok(_) => when_answered,
                Err(failure) if failure.kind() == FailureKind::Denied => SiteHealth::Denied,
                Err(_) => SiteHealth::Down,
            };
            reports.push(SiteReport {
                name: name.clone(),
                health,
                status,
            });
        }
        reports
    }
}

/// How one site is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SiteReport {
    name: String,
    health: SiteHealth,
    status: Result<SiteStatus, Failure>,
}

/// How one site is, in a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SiteHealth {
    /// It answered over the network.
    Up,
    /// It was read in this process, which says nothing of whether it is being served.
    Stored,
    /// One side refuses the other's key.
    Denied,
    /// It gave no usable reply.
    Down,
}

impl SiteReport {
    /// The site's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How it is, in a word.
    pub fn health(&self) -> SiteHealth {
        self.health
    }

    /// What it said, or why it did not.
    pub fn status(&self) -> Result<&SiteStatus, &Failure> {
        self.status.as_ref()
    }
}

impl SiteHealth {
    /// The word, as `status` prints it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Up => "up",
            Self::Stored => "stored",
            Self::Denied => "denied",
            Self::Down => "down",
        }
    }
}
