//! Looking after a cluster: its status, linking its sites, and changing its graph.
//!
//! Linking and changing are both done under a writer's `turn`, which it waits for with `patience`.
//! Under the turn it can `survey` the sites, and send them `edits`. `link` and `update` say which.
//! An update first works out the `net` effect of each `change`, and finds out how each `subject` of
//! it stands.

mod change;
mod edits;
mod link;
mod net;
mod patience;
mod subject;
mod survey;
mod turn;
mod update;

use alloc::{boxed::Box, string::String, vec::Vec};
use core::time::Duration;

use super::{Coordinator, Engine, Unknown};
use crate::{
    base::{Id, IdVec, Sink},
    protocol::{Ask, Failure, FailureKind, Reply, SiteId, SiteStatus, Transport},
};
pub use change::Change;
pub use link::Linked;
use link::Unowned;
pub use update::Updated;

/// One who changes a graph, and takes turns with any others.
pub struct Writer<'a> {
    id: u64,
    pause: Box<dyn FnMut(Duration) + Send + 'a>,
}

impl<'a> Writer<'a> {
    /// `id` must differ from that of every other writer, so draw it at random. `pause` waits while
    /// another writer is at work: on a host, pass `std::thread::sleep`.
    pub fn new(id: u64, pause: impl FnMut(Duration) + Send + 'a) -> Self {
        Self {
            id,
            pause: Box::new(pause),
        }
    }
}

/// Why a change or a link did not finish.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ChangeError {
    /// A change does not fit the graph. Nothing was applied.
    #[error("{reason}")]
    #[non_exhaustive]
    Invalid {
        /// Its index among the changes, from 0.
        index: usize,
        /// What is wrong with it.
        reason: String,
    },
    /// Some sites failed. The graph is valid, and doing the same again finishes the job.
    #[error("{}", Unknown::of_sites(.failed.clone()))]
    #[non_exhaustive]
    Sites {
        /// The sites that acknowledged their share.
        applied: Vec<SiteId>,
        /// The sites that failed. One whose reply was lost may have applied its share.
        failed: Vec<(SiteId, Failure)>,
    },
    /// Other writers kept their turns for ten minutes.
    #[error("other writers kept the sites busy for ten minutes")]
    Contended,
}

impl<T: Transport> Coordinator<T> {
    /// Asks every site about itself.
    pub fn status(&mut self) -> Vec<Result<SiteStatus, Failure>> {
        let (engine, transport) = self.begin();
        let unheard = Err(Failure::new(FailureKind::BadReply, ""));
        let mut statuses = IdVec::filled(unheard, transport.sites());
        let failures = engine.round(
            transport,
            SiteId::all(statuses.len()),
            |_, out| out.put_value(&Ask::Status),
            |site, reply| {
                statuses[site] = Ok(reply.status()?);
                Ok(())
            },
        );
        for (site, failure) in failures {
            statuses[site] = Err(failure);
        }
        statuses.into_vec()
    }

    /// Tells each site which of its nodes the others point to, and brings hints up to date. Needs
    /// every site. Sites made by [`Graph::to_fragment`](crate::Graph::to_fragment) need this once.
    ///
    /// ```
    /// # use farreach_core::*;
    /// # use farreach_transport_mem::MemTransport;
    /// let mut sites = Vec::new();
    /// for own_edges in [[["Ann", "Walt"]], [["Walt", "Ann"]]] {
    ///     let mut graph = Graph::new();
    ///     graph.add_named_edges(&own_edges)?;
    ///     sites.push(Site::new(graph.to_fragment(|_| false)).with_journal(()));
    /// }
    /// let mut coordinator = Coordinator::new(MemTransport::new(sites));
    /// let linked = coordinator.link(&mut Writer::new(fastrand::u64(..), std::thread::sleep))?;
    /// assert_eq!(linked.in_nodes, 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn link(&mut self, writer: &mut Writer<'_>) -> Result<Linked, ChangeError> {
        let (engine, transport) = self.begin();
        turn::work_in_turn(engine, transport, writer, |turn| {
            link::link(turn, Unowned::Report)
        })
    }

    /// Like [`link`](Self::link), and gives each node that nobody owns to a site that points to it.
    pub fn link_making_leaves(&mut self, writer: &mut Writer<'_>) -> Result<Linked, ChangeError> {
        let (engine, transport) = self.begin();
        turn::work_in_turn(engine, transport, writer, |turn| {
            link::link(turn, Unowned::MakeLeaves)
        })
    }

    /// Applies changes, as if in order.
    ///
    /// All are checked before any is applied. Each site applies its share at once and has stored it
    /// when this returns. Applying the same changes twice leaves the same graph as applying them once.
    ///
    /// ```
    /// # use farreach_core::*;
    /// # let mut graph = Graph::new();
    /// # graph.add_named_edges(&[["Ann", "Walt"], ["Walt", "Mat"], ["Mat", "Mark"]])?;
    /// # let split = graph.split(2, |node| node.index() % 2)?;
    /// # let sites = split.fragments().map(|fragment| Site::new(fragment).with_journal(()));
    /// # let mut coordinator = Coordinator::new(farreach_transport_mem::MemTransport::new(sites));
    /// // Only sites made `with_journal` take changes.
    /// let mut writer = Writer::new(fastrand::u64(..), std::thread::sleep);
    /// coordinator.update(&mut writer, &[Change::add_edge("Mark", "Ann", None, None)])?;
    /// assert_eq!(coordinator.ask(&Query::new("Mark", "Walt"))?, Answer::True);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn update(
        &mut self,
        writer: &mut Writer<'_>,
        changes: &[Change],
    ) -> Result<Updated, ChangeError> {
        let (engine, transport) = self.begin();
        let net = net::Net::new(changes, transport.sites())?;
        let mut update = update::Update::new(&net);
        turn::work_in_turn(engine, transport, writer, |turn| update.run(turn))
    }
}

impl Engine {
    /// One request to each of `sites`. Returns the failures, in order of site.
    fn round(
        &mut self,
        transport: &mut dyn Transport,
        sites: impl Iterator<Item = SiteId>,
        mut write: impl FnMut(SiteId, &mut Vec<u8>),
        read: impl FnMut(SiteId, &mut Reply<'_>) -> Result<(), Failure>,
    ) -> Vec<(SiteId, Failure)> {
        for site in sites {
            self.exchange.send(transport, site, |out| write(site, out));
        }
        let mut failures = self.exchange.read_all(transport, &self.limits, read);
        failures.sort_by_key(|&(site, _)| site);
        failures
    }
}

impl core::fmt::Debug for Writer<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Writer")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}
