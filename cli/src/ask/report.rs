//! One line of standard output per query, as text or as JSON.

use std::{
    fmt::Display,
    io::{self, BufWriter, StdoutLock, Write},
    time::Duration,
};

use farreach_core::{Length, Step, Traffic, Unknown, Walk};
use serde_json::value::RawValue;

use crate::{Status, connect::SiteNames, console, json::Object};

pub enum Outcome {
    Answer(bool),
    Distance(Length),
    Walk(Walk),
    Unreachable,
    Unknown(Unknown),
    Error(String),
}

impl Outcome {
    pub fn status(&self) -> Status {
        match self {
            Self::Answer(true) | Self::Distance(_) | Self::Walk(_) => Status::Yes,
            Self::Answer(false) | Self::Unreachable => Status::No,
            Self::Unknown(_) => Status::Unknown,
            Self::Error(_) => Status::Error,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Stats(pub Traffic, pub Duration);

/// What a line has besides its outcome.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    /// The batch's name and the query's line in it.
    pub origin: Option<(&'a str, u64)>,
    pub id: Option<&'a RawValue>,
    pub stats: Option<Stats>,
}

pub struct Report {
    pub out: BufWriter<StdoutLock<'static>>,
    json: bool,
}

impl Report {
    pub fn new(json: bool) -> Self {
        Self {
            out: BufWriter::with_capacity(1 << 16, io::stdout().lock()),
            json,
        }
    }

    pub fn line(
        &mut self,
        outcome: &Outcome,
        extras: Extras<'_>,
        sites: &SiteNames,
    ) -> io::Result<()> {
        if self.json {
            self.json_line(outcome, extras, sites)
        } else {
            self.text_line(outcome, sites)
        }?;
        let place = || {
            extras.origin.map_or(String::new(), |(name, line)| {
                format!("{name} line {line}: ")
            })
        };
        // Flushing first keeps a reason beside its line on a terminal.
        match outcome {
            Outcome::Error(reason) => self
                .out
                .flush()
                .map(|()| console::error(format_args!("{}{reason}", place())))?,
            Outcome::Unknown(unknown) => self.out.flush().map(|()| {
                console::notice(format_args!("{}{}", place(), sites.describe(unknown)))
            })?,
            _ => {}
        }
        match extras.stats.filter(|_| !self.json) {
            Some(stats) => self.out.flush().map(|()| console::say(stats)),
            None => Ok(()),
        }
    }

    fn text_line(&mut self, outcome: &Outcome, sites: &SiteNames) -> io::Result<()> {
        let word = match outcome {
            Outcome::Answer(true) => "true\n",
            Outcome::Answer(false) => "false\n",
            Outcome::Unreachable => "unreachable\n",
            Outcome::Unknown(_) => "unknown\n",
            Outcome::Error(_) => "error\n",
            Outcome::Distance(length) => return writeln!(self.out, "{length}"),
            Outcome::Walk(walk) => {
                write!(self.out, "{}", console::plain(&walk.from))?;
                walk.steps
                    .iter()
                    .try_for_each(|step| self.text_step(step, sites))?;
                "\n"
            }
        };
        self.out.write_all(word.as_bytes())
    }

    fn text_step(&mut self, step: &Step, sites: &SiteNames) -> io::Result<()> {
        let (tail, head) = if step.inverse {
            ("<-", "-")
        } else {
            ("-", "->")
        };
        let label = step
            .label
            .as_deref()
            .map_or(String::new(), |label| format!("{} ", console::plain(label)));
        let weight = step
            .weight
            .map_or(String::new(), |weight| format!("{weight} "));
        let node = step
            .to
            .as_deref()
            .map_or("(withheld)".into(), console::plain);
        write!(
            self.out,
            " {tail}[{label}{weight}@{}]{head} {node}",
            console::plain(sites.name(step.site))
        )
    }

    fn json_line(
        &mut self,
        outcome: &Outcome,
        extras: Extras<'_>,
        sites: &SiteNames,
    ) -> io::Result<()> {
        let mut object = Object::default();
        extras
            .id
            .into_iter()
            .for_each(|id| object.add("id", id.get()));
        match outcome {
            Outcome::Answer(answer) => object.add("answer", answer),
            Outcome::Unreachable => object.add("answer", false),
            Outcome::Distance(length) => {
                object.add("answer", format_args!("true, \"distance\": {length}"))
            }
            Outcome::Walk(walk) => object.add_walk(walk, sites),
            Outcome::Unknown(unknown) => {
                object.add("answer", "null");
                object.add_unknown(unknown, sites);
            }
            Outcome::Error(reason) => object.add("error", console::json(reason)),
        }
        extras
            .stats
            .into_iter()
            .for_each(|stats| object.add_stats(stats));
        writeln!(self.out, "{object}")
    }
}

impl Display for Stats {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self(traffic, time) = self;
        let (visits, sent) = (
            console::count(traffic.visits, "visit"),
            console::count(traffic.bytes_sent, "byte"),
        );
        write!(
            f,
            "{visits}, {sent} sent, {} received, {time:.1?}",
            console::count(traffic.bytes_received, "byte")
        )
    }
}

impl Object {
    pub fn add_unknown(&mut self, unknown: &Unknown, sites: &SiteNames) {
        self.add_list(
            "missing",
            unknown
                .missing()
                .map(|site| console::json(sites.name(site))),
        );
        self.add("reason", console::json(&sites.describe(unknown)));
    }

    pub fn add_stats(&mut self, Stats(traffic, time): Stats) {
        let mut stats = Self::default();
        stats.add("visits", traffic.visits);
        stats.add("bytes_sent", traffic.bytes_sent);
        stats.add("bytes_received", traffic.bytes_received);
        stats.add("micros", time.as_micros());
        self.add("stats", stats);
    }

    fn add_walk(&mut self, walk: &Walk, sites: &SiteNames) {
        let text = |text: Option<&str>| text.map_or("null".into(), console::json);
        self.add("answer", true);
        self.add("distance", walk.length);
        self.add_list(
            "path",
            [Some(&*walk.from)]
                .into_iter()
                .chain(walk.steps.iter().map(|step| step.to.as_deref()))
                .map(text),
        );
        let steps = walk.steps.iter().map(|step| {
            let mut object = Self::default();
            object.add("to", text(step.to.as_deref()));
            object.add("site", console::json(sites.name(step.site)));
            object.add("label", text(step.label.as_deref()));
            object.add(
                "direction",
                if step.inverse {
                    "\"backward\""
                } else {
                    "\"forward\""
                },
            );
            step.weight
                .into_iter()
                .for_each(|weight| object.add("weight", weight));
            if step.to.is_none() {
                object.add("withheld", true);
            }
            object
        });
        self.add_list("steps", steps);
    }
}
