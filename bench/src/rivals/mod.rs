//! The paper's baselines, over the same transport and in equally compact encodings. They know
//! nodes by number and know every node's site, which farreach does not.

mod codec;
pub mod messages;
pub mod ship;
pub mod two_visits;

use std::sync::Mutex;

use farreach_core::{Event, Failure, FailureKind, SiteId, Ticket, Transport};
use farreach_transport_quic::Service;

use crate::{
    record::Reading,
    whole::{Rows, Walker},
    workload::{Layout, Workload},
};

/// A request's first byte. The engine's version, which no rival's request starts with, is 1.
const SHIP: u8 = 20;
const MESSAGES: u8 = 21;
const BOUNDARY_GRAPH: u8 = 22;

/// One site of all the rivals.
pub struct RivalSite {
    site: u16,
    owners: Vec<u16>,
    /// Only its own nodes have edges here, and it reads only their labels.
    rows: Rows,
    labels: Vec<u8>,
    in_nodes: Vec<u32>,
    /// Its fragment ready to ship: plain, with labels, and with weights.
    shipments: [Vec<u8>; 3],
    walker: Mutex<Walker>,
}

impl RivalSite {
    pub fn new(workload: &Workload, layout: &Layout, site: u16) -> Self {
        let (owners, nodes) = (layout.owners.clone(), workload.labels.len());
        let is_own = |node: u32| owners[node as usize] == site;
        let rows = Rows::new(
            nodes as u32,
            workload
                .forward
                .edges()
                .filter(|edge| is_own(edge.0))
                .collect(),
        );
        let mut in_nodes: Vec<u32> = workload
            .forward
            .edges()
            .filter(|edge| !is_own(edge.0) && is_own(edge.1))
            .map(|edge| edge.1)
            .collect();
        in_nodes.sort_unstable();
        in_nodes.dedup();
        let shipments = [0, 1, 2].map(|kind| {
            ship::encode(
                &rows,
                (0..nodes as u32).filter(|&node| is_own(node)),
                &workload.labels,
                kind,
            )
        });
        Self {
            site,
            owners,
            rows,
            labels: workload.labels.clone(),
            in_nodes,
            shipments,
            walker: Mutex::new(Walker::new(nodes)),
        }
    }
}

impl Service for RivalSite {
    fn answer(&self, request: &[u8], wanted: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        let (walker, body) = (
            &mut self.walker.lock().expect("rivals do not panic"),
            &mut &request[1..],
        );
        match request[0] {
            SHIP => Ok(self.shipments[usize::from(body[0])].clone()),
            MESSAGES => Ok(messages::answer(self, walker, body)),
            _ => two_visits::answer(self, walker, body, wanted)
                .ok_or(Failure::new(FailureKind::Refused, "it gave up")),
        }
    }

    /// Rounds of messages are spared the hand-over to a thread.
    fn answer_quickly(&self, request: &[u8]) -> Option<Vec<u8>> {
        (request[0] == MESSAGES && request.len() < 4096)
            .then(|| self.answer(request, &|| true).ok())?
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
    ) -> Reading {
        let mut caller = Self {
            visits: vec![0; transport.sites()],
            transport,
            bytes: 0,
        };
        Reading {
            answer: query(&mut caller),
            bytes: caller.bytes as u64,
            visits: caller.visits.into_iter().max().unwrap_or(0),
        }
    }

    fn sites(&self) -> usize {
        self.visits.len()
    }

    /// Sends every site 64 bytes.
    pub fn echo(&mut self) -> Option<()> {
        self.round((0..self.sites()).map(|site| (site, vec![0; 64])), |_| {})
    }

    /// Sends the requests, and hands over each reply as it comes.
    fn round(
        &mut self,
        requests: impl Iterator<Item = (usize, Vec<u8>)>,
        mut each: impl FnMut(&[u8]),
    ) -> Option<()> {
        for (site, request) in requests {
            self.transport
                .send(Ticket::new(SiteId::new(site), 0), &request);
            (self.visits[site], self.bytes) = (self.visits[site] + 1, self.bytes + request.len());
        }
        let (mut reply, mut whole) = (Vec::new(), true);
        loop {
            match self.transport.receive(&mut reply) {
                Event::Reply(_) => {
                    self.bytes += reply.len();
                    each(&reply);
                }
                Event::Failed(..) => whole = false,
                Event::Idle => return whole.then_some(()),
                _ => {}
            }
        }
    }
}
