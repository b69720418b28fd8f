//! Answers the requests that are [administrative](crate::is_administrative).
//!
//! This is the site's half of the writers' protocol, which `coordinator/admin/turn.rs` describes. A
//! site remembers one writer, whose turn it is, and refuses the requests of any other.

use alloc::{
    string::{String, ToString},
    vec::Vec,
};

use super::{Changes, Journal};
use crate::{
    base::{DecodeError, Limit, LimitExceeded, Limits, Sink},
    fragment::{Op, Overlay, View},
    protocol::{Ask, Asks, Bytes, Digest, Part, Refusal, envelope, name_hash},
};

pub(super) struct Administration<'a> {
    /// The fragment that the site was made with.
    pub first: View<'a>,
    pub changes: &'a mut Changes,
    /// `None` at a read-only site.
    pub journal: Option<&'a dyn Journal>,
    /// The writer whose turn it is.
    pub holder: &'a mut Option<u64>,
    pub limits: &'a Limits,
    pub reply: &'a mut Vec<u8>,
}

enum Fault {
    Refused(Refusal<'static>),
    Storage(String),
}

impl From<DecodeError> for Fault {
    fn from(error: DecodeError) -> Self {
        Self::Refused(error.into())
    }
}

impl From<LimitExceeded> for Fault {
    fn from(limit: LimitExceeded) -> Self {
        Self::Refused(Refusal::Limit(limit))
    }
}

impl Administration<'_> {
    pub fn respond(mut self, request: &[u8]) {
        envelope::begin(self.reply);
        if let Err(fault) = self.each_ask(request) {
            let refusal = match &fault {
                Fault::Refused(refusal) => *refusal,
                Fault::Storage(reason) => Refusal::Storage(reason),
            };
            envelope::begin(self.reply);
            self.reply.put_value(&Part::Refused(refusal));
        }
        envelope::seal_reply(self.reply, request);
    }

    /// Such a request opens with `Turn` or `Hold`, and ends there unless it is this writer's turn. So
    /// the other asks need no check of their own.
    fn each_ask(&mut self, request: &[u8]) -> Result<(), Fault> {
        self.limits.check(Limit::RequestBytes, request.len())?;
        for ask in Asks::open(request)? {
            match ask? {
                Ask::Turn { writer, force } => match *self.holder {
                    Some(holder) if holder != writer && !force => {
                        let progress = holder.wrapping_add(self.changes.history());
                        self.reply.put_value(&Part::Taken { progress });
                        // The asks after it were meant to run under the turn.
                        return Ok(());
                    }
                    _ => self.grant(writer),
                },
                Ask::Hold { writer } => {
                    if self.journal.is_some() && *self.holder != Some(writer) {
                        return Err(Fault::Refused(Refusal::Changed));
                    }
                }
                Ask::Release => *self.holder = None,
                Ask::Survey(name) => self.survey(name),
                Ask::Probe { from, to, label } => self.probe(from, to, label),
                Ask::Census { seed } => self.census(seed),
                Ask::Reveal { seed, hashes } => self.reveal(seed, hashes.as_digests()),
                Ask::Edit(edit) => self.edit(edit.0)?,
                _ => return Err(DecodeError::OUT_OF_ORDER.into()),
            }
            self.limits
                .check(Limit::ReplyBytes, self.reply.len() + envelope::CHECK_BYTES)?;
        }
        Ok(())
    }

    fn grant(&mut self, writer: u64) {
        let writable = self.journal.is_some();
        // Nothing can change a read-only site, so it lets all writers go on at once.
        if writable {
            *self.holder = Some(writer);
        }
        let hints = self.changes.image(self.first).takes_hints();
        self.reply.put_value(&Part::Granted { writable, hints });
    }

    fn survey(&mut self, name: &str) {
        let blank = Overlay::default();
        let overlay = self.changes.pending().unwrap_or(&blank);
        let Some((role, labels)) = overlay.survey(self.changes.image(self.first), name) else {
            self.reply.put_value(&Part::Absent);
            return;
        };
        self.reply.put_value(&Part::Known {
            role: role as u8,
            labels: labels.len() as u64,
        });
        for label in labels {
            self.reply.put_value(&Part::Label(label));
        }
    }

    fn probe(&mut self, from: &str, to: &str, label: Option<&str>) {
        let blank = Overlay::default();
        let overlay = self.changes.pending().unwrap_or(&blank);
        let is_there = overlay.has_edge(self.changes.image(self.first), from, to, label);
        self.reply.put_value(if is_there {
            &Part::Present
        } else {
            &Part::Absent
        });
    }

    fn census(&mut self, seed: u64) {
        let fragment = self.changes.up_to_date(self.first).fragment();
        let hashes: Vec<Digest> = fragment.nodes().map(|name| name_hash(name, seed)).collect();
        self.reply
            .put_value(&Part::Chunk(Bytes(hashes.as_flattened())));
    }

    fn reveal(&mut self, seed: u64, hashes: &[Digest]) {
        let fragment = self.changes.up_to_date(self.first).fragment();
        for name in fragment.nodes() {
            if hashes.binary_search(&name_hash(name, seed)).is_ok() {
                self.reply.put_value(&Part::Name { name, shared: true });
            }
        }
        self.reply.put_value(&Part::EndOfList {
            unnamed: 0,
            withheld: 0,
        });
    }

    /// The edit is checked before it is stored, and stored before it is applied. So the journal has
    /// only what can be replayed, and no query sees what a crash would undo.
    fn edit(&mut self, edit: &[u8]) -> Result<(), Fault> {
        let journal = self.journal.ok_or(Fault::Refused(Refusal::ReadOnly))?;
        Op::check_all(edit)?;
        journal
            .record(edit)
            .map_err(|error| Fault::Storage(error.to_string()))?;
        self.changes.apply(self.first, edit);
        if journal.wants_image() {
            journal.store_image(self.changes.up_to_date(self.first).image());
        }
        Ok(())
    }
}
