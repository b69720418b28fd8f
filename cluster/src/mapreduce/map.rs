//! The second step: from the records of some fragments to their partial answers.

use std::{
    collections::{BTreeMap, HashSet},
    io::{self, BufWriter, Write},
    path::Path,
};

use base64::prelude::{BASE64_STANDARD, Engine};
use farreach_core::{
    Coordinator, Event, Fragment, Graph, NodeId, Scratch, Site, Ticket, Transport,
};
use farreach_import::Lines;

use super::{Job, PartialAnswer, request_name};
use crate::{
    ask::RoundSize,
    error::{IoResultExt, RecordFlaw, Result, Trouble},
};

/// Keeps lines short enough for any tool that passes them on.
const PIECE_BYTES: usize = 768 << 10;

/// The one key of all partial answers, so that one reducer gets them all.
const REDUCER_KEY: &str = "0";

impl Job {
    /// Reads records from a file, or from standard input for `-`, and writes partial answers. The
    /// records may be of several sites, but must be all of each one's.
    pub fn map(&self, records: impl AsRef<Path>, out: impl Write) -> Result<()> {
        let requests = self.requests()?;
        let mut out = BufWriter::new(out);
        let mut scratch = Scratch::default();
        let mut reply = Vec::new();
        for (number, graph) in self.read_records(records.as_ref())? {
            let mut site = Site::new(graph.into_fragment());
            for request in &requests {
                site.answer(request, &mut scratch, &mut reply);
                write_reply(&mut out, number, request, &reply).system()?;
            }
        }
        out.flush().system()
    }

    /// The requests that a coordinator with no summaries sends for the batch. Every site gets the same.
    fn requests(&self) -> Result<Vec<Vec<u8>>> {
        let mut queries = self.open_queries()?;
        let mut recorder = RequestRecorder::default();
        while let Some(round) = queries.next_round(RoundSize::Visit)? {
            Coordinator::new(&mut recorder).ask_all(round.queries());
        }
        Ok(recorder.requests)
    }

    /// By the number of their site.
    fn read_records(&self, path: &Path) -> Result<BTreeMap<u16, SiteGraph>> {
        let mut graphs = BTreeMap::new();
        let mut lines = Lines::open(path)?;
        while let Some(line) = lines.next_line()? {
            let added = match line.text() {
                Ok("") => Ok(()),
                Ok(text) => self.add_record(text, &mut graphs),
                Err(fault) => Err(fault.into()),
            };
            added.map_err(|flaw| Trouble::Record {
                line: line.number(),
                flaw,
            })?;
        }
        Ok(graphs)
    }

    fn add_record(
        &self,
        line: &str,
        graphs: &mut BTreeMap<u16, SiteGraph>,
    ) -> Result<(), RecordFlaw> {
        let (key, record) = line.split_once('\t').ok_or(RecordFlaw::NoTab)?;
        let sites = self.sites.get();
        match key.parse() {
            Ok(site) if site < sites => graphs.entry(site).or_default().add(record),
            _ => Err(RecordFlaw::Key {
                key: key.into(),
                sites,
            }),
        }
    }
}

/// What the records of one site have said so far.
#[derive(Default)]
struct SiteGraph {
    graph: Graph,
    owned: HashSet<NodeId>,
    in_nodes: HashSet<NodeId>,
}

impl SiteGraph {
    fn add(&mut self, record: &str) -> Result<(), RecordFlaw> {
        let fields: Vec<Option<String>> = serde_json::from_str(record)?;
        let fields: Vec<Option<&str>> = fields.iter().map(Option::as_deref).collect();
        match fields[..] {
            [Some("site")] => {}
            [Some("node"), Some(name)] => {
                self.owned.insert(self.graph.add_node(name)?);
            }
            [Some("in-node"), Some(name)] => {
                self.in_nodes.insert(self.graph.add_node(name)?);
            }
            [Some("label"), Some(name), Some(label)] => {
                let node = self.graph.add_node(name)?;
                self.graph.add_label(node, label)?;
            }
            [Some("edge"), Some(from), Some(to)] => self.add_edge(from, to, None, None)?,
            [Some("edge"), Some(from), Some(to), label] => self.add_edge(from, to, label, None)?,
            [Some("edge"), Some(from), Some(to), label, weight] => {
                self.add_edge(from, to, label, weight)?;
            }
            [Some("bad-weight"), Some(reason)] => self.graph.refuse_weights(reason),
            _ => return Err(RecordFlaw::UnknownKind),
        }
        Ok(())
    }

    fn add_edge(
        &mut self,
        from: &str,
        to: &str,
        label: Option<&str>,
        weight: Option<&str>,
    ) -> Result<(), RecordFlaw> {
        let weight = weight.map(str::parse).transpose()?;
        let from = self.graph.add_node(from)?;
        let to = self.graph.add_node(to)?;
        self.graph.add_edge(from, to, label, weight)?;
        Ok(())
    }

    fn into_fragment(self) -> Fragment {
        self.graph.to_linked_fragment(
            |node| self.owned.contains(&node),
            |node| self.in_nodes.contains(&node),
        )
    }
}

fn write_reply(out: &mut impl Write, site: u16, request: &[u8], reply: &[u8]) -> io::Result<()> {
    for (piece, bytes) in reply.chunks(PIECE_BYTES).enumerate() {
        let partial = PartialAnswer {
            site,
            request: request_name(request),
            piece,
            pieces: reply.len().div_ceil(PIECE_BYTES),
            bytes: BASE64_STANDARD.encode(bytes),
        };
        writeln!(out, "{REDUCER_KEY}\t{}", serde_json::to_string(&partial)?)?;
    }
    Ok(())
}

/// A transport to one site that never replies.
#[derive(Default)]
struct RequestRecorder {
    requests: Vec<Vec<u8>>,
}

impl Transport for RequestRecorder {
    fn sites(&self) -> usize {
        1
    }

    fn send(&mut self, _: Ticket, request: &[u8]) {
        self.requests.push(request.into());
    }

    fn receive(&mut self, _: &mut Vec<u8>) -> Event {
        Event::Idle
    }
}
