//! The last step: from all the partial answers to the responses.

use std::{
    collections::{BTreeMap, HashMap},
    path::Path,
};

use base64::prelude::{BASE64_STANDARD, Engine};
use farreach_core::{Event, Failure, FailureKind, SiteId, Summaries, Ticket, Transport};
use farreach_import::Lines;

use super::{Job, PartialAnswer, request_name};
use crate::{
    Cluster, ClusterNotice, Observer, QueryFile, Question, Response,
    ask::Pace,
    error::{Result, Trouble},
    graph::AnyTransport,
};

impl Job {
    /// Reads all the partial answers from a file, or from standard input for `-`. One that is
    /// repeated does no harm, and one that is missing makes unknown of the queries that need it.
    pub fn reduce(
        &self,
        partial_answers: impl AsRef<Path>,
        observer: &mut impl Observer,
    ) -> Result<Reducer> {
        let queries = self.open_queries()?;
        let sites = self.sites.get();
        let replies = RecordedReplies::read(partial_answers.as_ref(), sites, observer)?;
        let names = (0..sites).map(|site| site.to_string()).collect();
        Ok(Reducer {
            cluster: Cluster::new(AnyTransport::Recorded(replies), names, Pace::Batched),
            queries,
        })
    }
}

/// A job's partial answers, ready to be solved.
#[derive(Debug)]
pub struct Reducer {
    cluster: Cluster,
    queries: QueryFile,
}

impl Reducer {
    /// The responses to the batch's next queries, as from [`Cluster::ask_next`].
    pub fn solve_next(&mut self) -> Result<Option<Vec<Response>>> {
        // The mappers answered the requests of a coordinator that has no summaries.
        let coordinator = &mut self.cluster.coordinator;
        coordinator.set_summaries(Summaries::default());
        let responses = self
            .cluster
            .ask_next(Question::Existence, &mut self.queries)?;
        Ok(responses.map(Iterator::collect))
    }

    /// As [`Cluster::take_notices`].
    pub fn take_notices(&mut self) -> Vec<ClusterNotice> {
        self.cluster.take_notices()
    }

    /// What messages call the batch.
    pub fn batch_name(&self) -> &str {
        self.queries.name()
    }
}

/// The mappers' replies, as a transport.
pub struct RecordedReplies {
    sites: u16,
    /// By site and the name of the request.
    replies: HashMap<(SiteId, String), ReplyPieces>,
    asked: Vec<(Ticket, String)>,
}

struct ReplyPieces {
    /// How many the reply has in all.
    count: usize,
    /// Those that have come, by index.
    arrived: BTreeMap<usize, Vec<u8>>,
}

impl RecordedReplies {
    fn read(path: &Path, sites: u16, observer: &mut impl Observer) -> Result<Self> {
        let mut recorded = Self {
            sites,
            replies: HashMap::new(),
            asked: Vec::new(),
        };
        let mut lines = Lines::open(path)?;
        while let Some(line) = lines.next_line()? {
            match line.text().ok().and_then(decode) {
                Some((partial, bytes)) => recorded.add(line.number(), partial, bytes)?,
                None => observer.notice(ClusterNotice::BrokenPartial(line.number())),
            }
        }
        Ok(recorded)
    }

    fn add(&mut self, line: u64, partial: PartialAnswer, bytes: Vec<u8>) -> Result<()> {
        let site = partial.site;
        let sites = self.sites;
        if site >= sites {
            return Err(Trouble::StraySite { line, site, sites }.into());
        }
        let key = (SiteId::new(site.into()), partial.request);
        let pieces = self.replies.entry(key).or_insert(ReplyPieces {
            count: partial.pieces,
            arrived: BTreeMap::new(),
        });
        let earlier = pieces.arrived.get(&partial.piece);
        if pieces.count != partial.pieces || earlier.is_some_and(|earlier| *earlier != bytes) {
            return Err(Trouble::Contradiction { line, site }.into());
        }
        pieces.arrived.insert(partial.piece, bytes);
        Ok(())
    }
}

fn decode(line: &str) -> Option<(PartialAnswer, Vec<u8>)> {
    let (_key, value) = line.split_once('\t')?;
    let partial: PartialAnswer = serde_json::from_str(value).ok()?;
    let bytes = BASE64_STANDARD.decode(&partial.bytes).ok()?;
    Some((partial, bytes))
}

impl Transport for RecordedReplies {
    fn sites(&self) -> usize {
        self.sites.into()
    }

    fn send(&mut self, ticket: Ticket, request: &[u8]) {
        self.asked.push((ticket, request_name(request)));
    }

    fn receive(&mut self, reply: &mut Vec<u8>) -> Event {
        let Some((ticket, request)) = self.asked.pop() else {
            return Event::Idle;
        };
        match self.replies.get(&(ticket.site(), request)) {
            Some(pieces) if pieces.arrived.len() == pieces.count => {
                reply.clear();
                for piece in pieces.arrived.values() {
                    reply.extend_from_slice(piece);
                }
                Event::Reply(ticket)
            }
            _ => {
                let message = "its partial answer is missing or cut off";
                Event::Failed(ticket, Failure::new(FailureKind::Unreachable, message))
            }
        }
    }
}
