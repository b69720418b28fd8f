//! The side of a site that takes changes: whose turn it is to write, and what has been written.

use alloc::{
    string::{String, ToString},
    vec::Vec,
};
use xxhash_rust::xxh64::xxh64;

use crate::{
    Fragment, Journal, Limit, Limits, Shared,
    edit::Overlay,
    fragment::View,
    wire::{self, Ask, Bytes, DecodeError, Part, Refusal, Sink, edit::Op},
};

#[derive(Clone, Default)]
pub(super) struct Changes {
    pub journal: Option<Shared<dyn Journal>>,
    /// Takes the place of the site's first fragment.
    pub rebuilt: Option<Shared<Fragment>>,
    /// Edits that no image has yet. A change takes up to three, and one rebuild serves them all.
    pub pending: Option<Shared<Overlay>>,
    /// A hash of all the edits so far.
    pub history: u64,
    writer: Option<u64>,
}

impl Changes {
    #[inline]
    pub fn view<'a>(&'a self, first: View<'a>) -> View<'a> {
        self.rebuilt
            .as_ref()
            .map_or(first, |rebuilt| rebuilt.view())
    }

    pub fn apply(&mut self, first: View<'_>, edit: &[u8]) {
        let view = self
            .rebuilt
            .as_ref()
            .map_or(first, |rebuilt| rebuilt.view());
        Shared::make_mut(self.pending.get_or_insert_default()).apply(view, edit);
        self.history = xxh64(edit, self.history);
    }

    pub fn rebuild(&mut self, first: View<'_>) {
        if let Some(overlay) = self.pending.take().filter(|overlay| !overlay.is_empty()) {
            self.rebuilt = Some(Shared::new(overlay.rebuild(self.view(first))));
        }
    }

    /// Answers a request that is [administrative](crate::is_administrative).
    pub fn respond(
        &mut self,
        first: View<'_>,
        limits: &Limits,
        request: &[u8],
        reply: &mut Vec<u8>,
    ) {
        let mut fault = String::new();
        wire::begin(reply);
        if let Err(refusal) = self.each_ask(first, limits, request, reply, &mut fault) {
            wire::begin(reply);
            reply.put_value(&Part::Refused(refusal));
        }
        wire::seal(reply, wire::reply_seed(request));
    }

    fn each_ask<'a>(
        &mut self,
        first: View<'_>,
        limits: &Limits,
        request: &[u8],
        reply: &mut Vec<u8>,
        fault: &'a mut String,
    ) -> Result<(), Refusal<'a>> {
        limits
            .check(Limit::RequestBytes, request.len())
            .map_err(Refusal::Limit)?;
        let (mut asks, blank) = (wire::open(request, 0)?, Overlay::default());
        while !asks.is_empty() {
            match asks.value()? {
                // Nothing can change a read-only site, so there is no turn to wait for.
                Ask::Turn { writer, force }
                    if force || self.writer.is_none_or(|holder| holder == writer) =>
                {
                    self.writer = self.journal.as_ref().map(|_| writer);
                    reply.put_value(&Part::Granted {
                        writable: self.journal.is_some(),
                        hints: self.view(first).takes_hints(),
                    });
                }
                Ask::Turn { .. } => {
                    reply.put_value(&Part::Taken {
                        progress: self.writer.unwrap_or(0).wrapping_add(self.history),
                    });
                    break;
                }
                Ask::Hold { writer } if self.journal.is_none() || self.writer == Some(writer) => {}
                Ask::Hold { .. } => return Err(Refusal::Changed),
                Ask::Release => self.writer = None,
                Ask::Survey(name) => {
                    let known = self
                        .pending
                        .as_deref()
                        .unwrap_or(&blank)
                        .survey(self.view(first), name);
                    let (role, labels) = known.unzip();
                    reply.put_value(&role.map_or(Part::Absent, |role| Part::Known {
                        role: role as u8,
                        labels: labels.as_ref().map_or(0, Vec::len) as u64,
                    }));
                    labels
                        .into_iter()
                        .flatten()
                        .for_each(|label| reply.put_value(&Part::Label(label)));
                }
                Ask::Probe { from, to, label } => {
                    let is_there = self.pending.as_deref().unwrap_or(&blank).has_edge(
                        self.view(first),
                        [from, to],
                        label,
                    );
                    reply.put_value(&if is_there {
                        Part::Present
                    } else {
                        Part::Absent
                    });
                }
                Ask::Census { seed } => {
                    self.rebuild(first);
                    let fragment = self.view(first).fragment();
                    let hashes: Vec<u8> = fragment
                        .nodes()
                        .flat_map(|name| xxh64(name.as_bytes(), seed).to_be_bytes())
                        .collect();
                    reply.put_value(&Part::Chunk(Bytes(&hashes)));
                }
                Ask::Reveal { seed, hashes } => {
                    self.rebuild(first);
                    let (fragment, hashes) = (self.view(first).fragment(), hashes.0.as_chunks().0);
                    let wanted = |name: &&str| {
                        hashes
                            .binary_search(&xxh64(name.as_bytes(), seed).to_be_bytes())
                            .is_ok()
                    };
                    fragment
                        .nodes()
                        .filter(wanted)
                        .for_each(|name| reply.put_value(&Part::Name { name, shared: true }));
                    reply.put_value(&Part::EndOfList {
                        unnamed: 0,
                        withheld: 0,
                    });
                }
                Ask::Edit(edit) => {
                    let journal = self.journal.clone().ok_or(Refusal::ReadOnly)?;
                    Op::check_all(edit.0)?;
                    if let Err(error) = journal.record(edit.0) {
                        *fault = error.to_string();
                        return Err(Refusal::Storage(fault));
                    }
                    self.apply(first, edit.0);
                    if journal.wants_image() {
                        self.rebuild(first);
                        journal.store_image(self.view(first).image());
                    }
                }
                _ => return Err(DecodeError::Invalid(0).into()),
            }
            limits
                .check(Limit::ReplyBytes, reply.len() + 4)
                .map_err(Refusal::Limit)?;
        }
        Ok(())
    }
}
