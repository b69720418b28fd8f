//! Looking after a cluster: its status, linking its sites, and changing its graph.
//!
//! A writer first takes its *turn* at every site that it can reach, and surveys the nodes that
//! concern it. A site takes edits only from the writer whose turn it is. So a writer that has lost
//! its turn can do no harm, and since every step leaves a valid graph, it simply starts again.

mod link;
mod net;
mod turn;
mod update;

use alloc::{boxed::Box, string::String, vec, vec::Vec};
use core::time::Duration;

use super::{Coordinator, Engine, exchange::Parts};
use crate::{
    Counts, Failure, FailureKind, SiteId, Transport,
    wire::{Ask, Part, Sink},
};
pub use link::Linked;
pub use net::Change;
pub use update::Updated;

/// What a site says of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SiteStatus {
    /// The sizes of its fragment.
    pub counts: Counts,
    /// Its in-nodes were set with all other sites in view.
    pub linked: bool,
    /// It keeps its interior private.
    pub private: bool,
    /// It takes changes.
    pub writable: bool,
}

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
        /// Its place among the changes, from 0.
        index: usize,
        /// What is wrong with it.
        reason: String,
    },
    /// Some sites failed. The graph is valid, and doing the same again finishes the job.
    #[error("{}", crate::Unknown(.failed.iter().map(|(site, failure)| crate::Cause::Site(*site, failure.clone())).collect()))]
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
        let mut statuses = vec![Err(Failure::new(FailureKind::BadReply, "")); transport.sites()];
        let all = (0..statuses.len() as u32).map(SiteId);
        let failed = engine.round(
            transport,
            all,
            |_, out| out.put_value(&Ask::Status),
            |site, parts| {
                let Part::Status {
                    counts,
                    linked,
                    private,
                    writable,
                } = parts.next()?
                else {
                    return Err(parts.unexpected());
                };
                let [nodes, edges, in_nodes, virtual_nodes, cross_edges] =
                    counts.map(|count| count as usize);
                statuses[site.index()] = Ok(SiteStatus {
                    counts: Counts {
                        nodes,
                        edges,
                        in_nodes,
                        virtual_nodes,
                        cross_edges,
                    },
                    linked,
                    private,
                    writable,
                });
                Ok(())
            },
        );
        failed
            .into_iter()
            .for_each(|(site, failure)| statuses[site.index()] = Err(failure));
        statuses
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
        turn::take_turns(engine, transport, writer, |turn| link::link(turn, false))
    }

    /// Like [`link`](Self::link), and gives each node that nobody owns to a site that points to it.
    pub fn link_making_leaves(&mut self, writer: &mut Writer<'_>) -> Result<Linked, ChangeError> {
        let (engine, transport) = self.begin();
        turn::take_turns(engine, transport, writer, |turn| link::link(turn, true))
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
        turn::take_turns(engine, transport, writer, |turn| update::update(turn, &net))
    }
}

impl Engine {
    /// One request to each of `sites`. Returns the failures, in order of site.
    fn round(
        &mut self,
        transport: &mut dyn Transport,
        sites: impl Iterator<Item = SiteId>,
        mut write: impl FnMut(SiteId, &mut Vec<u8>),
        mut read: impl FnMut(SiteId, &mut Parts<'_>) -> Result<(), Failure>,
    ) -> Vec<(SiteId, Failure)> {
        sites.for_each(|site| self.exchange.send(transport, site, |out| write(site, out)));
        let mut failed = Vec::new();
        while let Some(arrival) = self.exchange.next(transport, &self.limits) {
            if let super::exchange::Arrival::From(site, parts) = arrival {
                failed.extend(
                    parts
                        .and_then(|mut parts| read(site, &mut parts).and_then(|()| parts.finish()))
                        .err()
                        .map(|failure| (site, failure)),
                );
            }
        }
        failed.sort_by_key(|failed| failed.0);
        failed
    }
}

impl core::fmt::Debug for Writer<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Writer")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}
