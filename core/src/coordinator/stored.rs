//! [`Summaries`] as bytes: the magic, the protocol's version, each site's boundary, each plan with
//! each site's summary, and a digest of all that.

use alloc::vec::Vec;

use super::Summaries;
use crate::{
    base::{DecodeError, Limits, Reader, Shared, Sink},
    protocol::{Boundary, Bytes, Digest, Digested, Summary, digest, envelope},
};

const MAGIC: &[u8] = b"farreach summaries\n";

impl Summaries {
    /// The boundaries, and as many of the summaries used last as fit in about `most` bytes.
    pub fn to_bytes(&self, most: usize) -> Vec<u8> {
        let mut out = MAGIC.to_vec();
        out.put_byte(envelope::VERSION);
        out.put_varint(self.boundaries.len() as u64);
        for boundary in self.boundaries.iter() {
            out.put_value(
                &boundary
                    .as_ref()
                    .map(|boundary| (boundary.digest, Bytes(&boundary.bytes))),
            );
        }

        let mut room = most.saturating_sub(out.len());
        let mut fitting = Vec::new();
        for (key, held) in self.plans.newest_first() {
            let summaries: usize = held
                .summaries
                .iter()
                .flatten()
                .map(|summary| summary.bytes.len())
                .sum();
            if let Some(left) = room.checked_sub(key.len() + summaries) {
                room = left;
                fitting.push(held);
            }
        }
        // Oldest first, so that reading them gives the cache the same order.
        for held in fitting.into_iter().rev() {
            out.put_value(&Bytes(&held.key));
            for summary in held.summaries.iter() {
                out.put_value(
                    &summary
                        .as_ref()
                        .map(|summary| (summary.digest, Bytes(&summary.bytes))),
                );
            }
        }
        out.extend(digest(&out));
        out
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. `None` if it is damaged or of another version.
    pub fn from_bytes(bytes: &[u8], limits: &Limits) -> Option<Self> {
        let (checked, &check) = bytes.split_last_chunk()?;
        let (&version, body) = checked.strip_prefix(MAGIC)?.split_first()?;
        if version != envelope::VERSION || digest(checked) != check {
            return None;
        }
        Self::read(Reader::new(body), limits).ok()
    }

    fn read(mut reader: Reader<'_>, limits: &Limits) -> Result<Self, DecodeError> {
        let mut summaries = Self::default();
        for _ in 0..reader.count()? {
            let boundary =
                read_digested(&mut reader)?.map(|stored| Boundary::decode(stored, limits));
            summaries
                .boundaries
                .push(boundary.transpose()?.map(Shared::new));
        }
        while !reader.is_empty() {
            let key: Bytes<'_> = reader.value()?;
            let mut held = summaries.held(key.0, limits)?;
            let own = Shared::make_mut(&mut held);
            for slot in own.summaries.iter_mut() {
                let summary = read_digested(&mut reader)?
                    .map(|stored| Summary::decode(stored, &own.plan, limits));
                *slot = summary.transpose()?.map(Shared::new);
            }
            summaries.keep(&held, limits);
        }
        Ok(summaries)
    }
}

fn read_digested(reader: &mut Reader<'_>) -> Result<Option<Digested>, DecodeError> {
    let stored: Option<(Digest, Bytes<'_>)> = reader.value()?;
    Ok(stored.map(|(digest, bytes)| Digested {
        digest,
        bytes: bytes.0.to_vec(),
    }))
}
