//! `reduce`: from all the partial answers to the answers.

use std::{
    collections::{BTreeMap, HashMap},
    path::Path,
};

use anyhow::{Result, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use farreach_core::{Event, Failure, FailureKind, Summaries, Ticket, Transport};

use super::{JobArgs, Partial, map::open_rounds, request_name};
use crate::{
    Status,
    ask::{Question, Report, Target},
    connect::{Cluster, Sites},
    console,
    input::Lines,
};

#[derive(clap::Args)]
pub struct ReduceArgs {
    /// Print a JSON object per query
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    job: JobArgs,
}

pub fn reduce(args: &ReduceArgs) -> Result<Status> {
    let mut rounds = open_rounds(&args.job)?;
    let names = (0..args.job.sites).map(|site| site.to_string()).collect();
    let mut target = Target::new(
        Cluster::new(
            Sites::Recorded(Box::new(Replies::read(args.job.sites)?)),
            names,
        ),
        Vec::new(),
    );
    let (mut report, mut status) = (Report::new(args.json), Status::Yes);
    while let Some(round) = rounds.next()? {
        target
            .cluster
            .coordinator
            .set_summaries(Summaries::default());
        status = status.max(round.ask(Question::Existence, false, &mut target, &mut report)?);
    }
    Ok(status.of_batch())
}

/// The mappers' replies, as a transport.
struct Replies {
    sites: u16,
    /// By site and request.
    pieces: HashMap<(usize, String), Pieces>,
    asked: Vec<(Ticket, String)>,
}

/// How many pieces a reply has, and those that have come.
type Pieces = (usize, BTreeMap<usize, Vec<u8>>);

impl Replies {
    fn read(sites: u16) -> Result<Self> {
        let (mut replies, mut lines) = (
            Self {
                sites,
                pieces: HashMap::new(),
                asked: Vec::new(),
            },
            Lines::open(Path::new("-"))?,
        );
        while let Some((number, line)) = lines.next()? {
            let partial = line
                .ok()
                .and_then(|line| serde_json::from_str::<Partial>(line.split_once('\t')?.1).ok());
            let Some((bytes, partial)) = partial
                .and_then(|partial| Some((BASE64_STANDARD.decode(&partial.bytes).ok()?, partial)))
            else {
                console::notice(format_args!(
                    "line {number} is not a whole partial answer, and is left out"
                ));
                continue;
            };
            ensure!(
                partial.site < sites,
                "line {number} is from site {}, but --sites is {sites}",
                partial.site
            );
            let (count, pieces) = replies
                .pieces
                .entry((partial.site.into(), partial.request))
                .or_insert((partial.pieces, BTreeMap::new()));
            let agrees = *count == partial.pieces
                && pieces
                    .get(&partial.piece)
                    .is_none_or(|earlier| *earlier == bytes);
            ensure!(
                agrees,
                "line {number} contradicts an earlier answer of site {}; were its records split between mappers?",
                partial.site
            );
            pieces.insert(partial.piece, bytes);
        }
        Ok(replies)
    }
}

impl Transport for Replies {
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
        match self.pieces.get(&(ticket.site().index(), request)) {
            Some((count, pieces)) if pieces.len() == *count => {
                reply.clear();
                pieces
                    .values()
                    .for_each(|piece| reply.extend_from_slice(piece));
                Event::Reply(ticket)
            }
            _ => Event::Failed(
                ticket,
                Failure::new(
                    FailureKind::Unreachable,
                    "its partial answer is missing or cut off",
                ),
            ),
        }
    }
}
