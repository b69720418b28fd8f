//! `map`: from the records of some fragments to their partial answers.

use std::{
    collections::{BTreeMap, HashSet},
    io::{self, BufWriter, Write},
    path::Path,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use farreach_core::{Coordinator, Event, Graph, NodeId, Scratch, Site, Ticket, Transport};

use super::{JobArgs, Partial, request_name};
use crate::{
    Status,
    ask::Rounds,
    input::{Batch, Lines},
};

/// Keeps lines short enough for any tool that passes them on.
const PIECE_BYTES: usize = 768 << 10;

#[derive(Default)]
struct Share {
    graph: Graph,
    owned: HashSet<NodeId>,
    in_nodes: HashSet<NodeId>,
}

pub fn map(args: &JobArgs) -> Result<Status> {
    let (requests, mut shares) = (requests(args)?, BTreeMap::<u16, Share>::new());
    let mut lines = Lines::open(Path::new("-"))?;
    while let Some((number, line)) = lines.next()? {
        let mut add = |line: &str| {
            let (key, record) = line
                .split_once('\t')
                .context("a record is a site, a tab and a JSON array")?;
            let site = key
                .parse()
                .ok()
                .filter(|&site| site < args.sites)
                .with_context(|| format!("{key:?} is not a site below {}", args.sites))?;
            shares.entry(site).or_default().add(record)
        };
        line.map_err(Into::into)
            .and_then(|line| if line.is_empty() { Ok(()) } else { add(line) })
            .with_context(|| format!("record {number}"))?;
    }

    let (mut out, mut scratch, mut reply) = (
        BufWriter::new(io::stdout().lock()),
        Scratch::default(),
        Vec::new(),
    );
    for (
        site,
        Share {
            graph,
            owned,
            in_nodes,
        },
    ) in shares
    {
        let mut evaluator = Site::new(graph.to_linked_fragment(
            |node| owned.contains(&node),
            |node| in_nodes.contains(&node),
        ));
        drop((graph, owned, in_nodes));
        for request in &requests {
            evaluator.answer(request, &mut scratch, &mut reply);
            for (piece, bytes) in reply.chunks(PIECE_BYTES).enumerate() {
                let (request, pieces, bytes) = (
                    request_name(request),
                    reply.len().div_ceil(PIECE_BYTES),
                    BASE64_STANDARD.encode(bytes),
                );
                // One key, so that one reducer gets them all.
                writeln!(
                    out,
                    "0\t{}",
                    serde_json::to_string(&Partial {
                        site,
                        request,
                        piece,
                        pieces,
                        bytes
                    })?
                )?;
            }
        }
    }
    out.flush()?;
    Ok(Status::Yes)
}

impl Share {
    fn add(&mut self, record: &str) -> Result<()> {
        let fields: Vec<Option<String>> = serde_json::from_str(record)
            .map_err(|error| anyhow!("it is not an array of strings: {error}"))?;
        let graph = &mut self.graph;
        match fields.iter().map(Option::as_deref).collect::<Vec<_>>()[..] {
            [Some("site")] => {}
            [Some("node"), Some(node)] => _ = self.owned.insert(graph.add_node(node)?),
            [Some("in-node"), Some(node)] => _ = self.in_nodes.insert(graph.add_node(node)?),
            [Some("label"), Some(node), Some(label)] => graph
                .add_node(node)
                .and_then(|node| graph.add_label(node, label))?,
            [Some("edge"), Some(from), Some(to), ref rest @ ..] if rest.len() <= 2 => {
                let weight = rest
                    .get(1)
                    .copied()
                    .flatten()
                    .map(str::parse)
                    .transpose()
                    .map_err(|error| anyhow!("the weight is {error}"))?;
                let (from, to) = (graph.add_node(from)?, graph.add_node(to)?);
                graph.add_edge(from, to, rest.first().copied().flatten(), weight)?;
            }
            [Some("bad-weight"), Some(reason)] => graph.refuse_weights(reason),
            _ => bail!("it is not a site, node, in-node, label, edge or bad-weight record"),
        }
        Ok(())
    }
}

/// The requests that a coordinator with no summaries sends for the batch. Every site gets the same.
fn requests(args: &JobArgs) -> Result<Vec<Vec<u8>>> {
    struct Listener(Vec<Vec<u8>>);

    impl Transport for Listener {
        fn sites(&self) -> usize {
            1
        }

        fn send(&mut self, _: Ticket, request: &[u8]) {
            self.0.push(request.into());
        }

        fn receive(&mut self, _: &mut Vec<u8>) -> Event {
            Event::Idle
        }
    }

    let (mut rounds, mut listener) = (open_rounds(args)?, Listener(Vec::new()));
    while let Some(round) = rounds.next()? {
        Coordinator::new(&mut listener).ask_all(round.queries());
    }
    Ok(listener.0)
}

pub(super) fn open_rounds(args: &JobArgs) -> Result<Rounds<'_>> {
    // How a pipe falls into rounds depends on timing, and the mappers' must be the reducer's.
    ensure!(args.batch.is_file(), "{:?} is not a file", args.batch);
    Rounds::new(Batch::open(&args.batch)?, &args.conditions, false)
}
