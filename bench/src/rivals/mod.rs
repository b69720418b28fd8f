//! The paper's baselines, over the same transport and in equally compact encodings. They know
//! nodes by number and know every node's site, which farreach does not.

mod codec;
mod fixpoint;
pub mod messages;
pub mod ship;
pub mod two_visits;

use std::sync::Mutex;

use farreach_core::{Event, Failure, FailureKind, SiteId, Ticket, Transport};
use farreach_transport_quic::Service;

use crate::{
    record::Attempt,
    rows::CompactRows,
    whole::WholeSearcher,
    workload::{Placement, Workload},
};
use ship::Cargo;

/// A request's first byte. The engine's version, which no rival's request starts with, is 1.
const SHIP: u8 = 20;
const MESSAGES: u8 = 21;
const BOUNDARY_GRAPH: u8 = 22;

/// A shorter round of messages is spared the hand-over to a thread.
const QUICK_BYTES: usize = 4096;

const ECHO_BYTES: usize = 64;

/// One site of all the rivals.
pub struct RivalSite {
    number: u16,
    owners: Vec<u16>,
    /// Only its own nodes have edges here, and it reads only their labels.
    rows: CompactRows,
    labels: Vec<u8>,
    in_nodes: Vec<u32>,
    /// Its fragment ready to ship, with each [`Cargo`].
    shipments: [Vec<u8>; Cargo::ALL.len()],
    searcher: Mutex<WholeSearcher>,
}

impl RivalSite {
    pub fn new(workload: &Workload, placement: &Placement, number: u16) -> Self {
        let is_own = |node: u32| placement.owners[node as usize] == number;
        let mut own_edges = Vec::new();
        let mut in_nodes = Vec::new();
        for edge in workload.forward.edges() {
            if is_own(edge.from) {
                own_edges.push(edge);
            } else if is_own(edge.to) {
                in_nodes.push(edge.to);
            }
        }
        in_nodes.sort_unstable();
        in_nodes.dedup();

        let nodes = workload.nodes() as u32;
        let rows = CompactRows::new(nodes, own_edges);
        let own_nodes: Vec<u32> = (0..nodes).filter(|&node| is_own(node)).collect();
        let labels = workload.labels.clone();
        Self {
            number,
            owners: placement.owners.clone(),
            shipments: Cargo::ALL.map(|cargo| ship::encode(&rows, &own_nodes, &labels, cargo)),
            rows,
            labels,
            in_nodes,
            searcher: Mutex::new(WholeSearcher::new(workload.nodes())),
        }
    }
}

impl Service for RivalSite {
    fn answer(&self, request: &[u8], wanted: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        let searcher = &mut self.searcher.lock().expect("rivals do not panic");
        let body = &mut &request[1..];
        match request[0] {
            SHIP => Ok(self.shipments[usize::from(body[0])].clone()),
            MESSAGES => Ok(messages::answer(self, searcher, body)),
            _ => two_visits::answer(self, searcher, body, wanted)
                .ok_or(Failure::new(FailureKind::Refused, "it gave up")),
        }
    }

    fn answer_quickly(&self, request: &[u8]) -> Option<Vec<u8>> {
        if request[0] == MESSAGES && request.len() < QUICK_BYTES {
            self.answer(request, &|| true).ok()
        } else {
            None
        }
    }
}

/// Counts a rival's visits and bytes.
pub struct Caller<'a> {
    transport: &'a mut dyn Transport,
    visits: Vec<u32>,
    bytes: usize,
}

impl<'a> Caller<'a> {
    /// `query` returns `None` if it got no answer.
    pub fn run(
        transport: &'a mut dyn Transport,
        query: impl FnOnce(&mut Self) -> Option<bool>,
    ) -> Attempt {
        let mut caller = Self {
            visits: vec![0; transport.sites()],
            transport,
            bytes: 0,
        };
        Attempt {
            answer: query(&mut caller),
            bytes: caller.bytes as u64,
            visits: caller.visits.into_iter().max().unwrap_or(0),
        }
    }

    fn sites(&self) -> usize {
        self.visits.len()
    }

    /// Sends every site a short request, and waits for the replies.
    pub fn echo(&mut self) -> Option<()> {
        let requests = (0..self.sites()).map(|site| (site, vec![0; ECHO_BYTES]));
        self.round(requests, |_| {})
    }

    /// Sends each request to its site, and hands over each reply as it comes. `None` if any failed.
    fn round(
        &mut self,
        requests: impl IntoIterator<Item = (usize, Vec<u8>)>,
        mut each: impl FnMut(&[u8]),
    ) -> Option<()> {
        for (site, request) in requests {
            let ticket = Ticket::new(SiteId::new(site), 0);
            self.transport.send(ticket, &request);
            self.visits[site] += 1;
            self.bytes += request.len();
        }
        let mut reply = Vec::new();
        let mut outcome = Some(());
        loop {
            match self.transport.receive(&mut reply) {
                Event::Reply(_) => {
                    self.bytes += reply.len();
                    each(&reply);
                }
                Event::Failed(..) => outcome = None,
                Event::Idle => return outcome,
                _ => {}
            }
        }
    }
}
