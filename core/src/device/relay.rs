//! The host's end of a serial line.

use alloc::{collections::BTreeMap, format, vec::Vec};

use super::framing::{Head, MAX_REQUEST_BYTES, Packer, Unpacker, packet_bytes};
use crate::{
    Failure, FailureKind, Limit, Limits, Shared,
    cache::Cache,
    coordinator::Parts,
    wire::{self, Ask, Bytes, Digest, Part, Refusal, Sink},
};

/// Tries in a row that may bring no new packet.
const TRIES: usize = 3;

/// The most that one try reads, noise included, and that is kept of summaries.
const MAX_BYTES: usize = 64 << 20;

/// A byte stream to a device. Bytes may be lost or changed on it.
pub trait Line {
    /// Sends all the bytes.
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure>;

    /// Receives some bytes, or returns 0 once the device has been silent for too long.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure>;
}

macro_rules! forward_line {
    ($holder:ty) => {
        impl<L: Line + ?Sized> Line for $holder {
            fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
                (**self).write(bytes)
            }

            fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
                (**self).read(buffer)
            }
        }
    };
}

forward_line!(&mut L);
forward_line!(alloc::boxed::Box<L>);

/// Answers a coordinator's requests by asking a [`SmallSite`](super::SmallSite) over a [`Line`].
///
/// It cuts a batch into requests that fit the device, and asks again for what the line loses. It
/// also keeps the device's summaries, so that a new coordinator does not wait for them again. As
/// ever, one is used only once the device has confirmed it.
///
/// To put the device in a cluster, call [`answer`](Self::answer) from a [`Transport`](crate::Transport),
/// or from a `Service` of `farreach-transport-quic`.
pub struct Relay<L> {
    line: L,
    incoming: Unpacker,
    /// By plan. The boundary has the empty key.
    kept: Cache<Shared<(Digest, Vec<u8>)>>,
}

/// One request on its way through.
struct Passage<'a> {
    reply: Vec<u8>,
    /// What each piece must start with: the writer's hold, or the plan in use.
    context: Option<Ask<'a>>,
    plan_refused: bool,
    version: Option<Digest>,
}

impl<L: Line> Relay<L> {
    /// A relay that has kept nothing yet.
    pub fn new(line: L) -> Self {
        Self {
            line,
            incoming: Unpacker::new(),
            kept: Cache::default(),
        }
    }

    /// The device's reply. Gives up between two pieces of a batch if `wanted` says no.
    pub fn answer(
        &mut self,
        request: &[u8],
        wanted: &dyn Fn() -> bool,
    ) -> Result<Vec<u8>, Failure> {
        let mut asks = wire::open(request, 0).map_err(Refusal::from)?;
        let mut passage = Passage {
            reply: Vec::from([wire::VERSION]),
            context: None,
            plan_refused: false,
            version: None,
        };
        while !asks.is_empty() {
            if !wanted() {
                return Err(Failure::new(FailureKind::Refused, "its asker has gone"));
            }
            let (mut piece, mut taken) = (Vec::from([wire::VERSION]), Vec::new());
            let opens_anew = matches!(asks.clone().value(), Ok(Ask::Summary { .. } | Ask::Plan(_)));
            passage
                .context
                .iter()
                .filter(|_| !opens_anew)
                .for_each(|context| piece.put_value(context));
            while !asks.is_empty() {
                let (mut ahead, before) = (asks.clone(), piece.len());
                let ask = ahead.value().map_err(|_| Refusal::Malformed)?;
                if !(passage.plan_refused && taken.is_empty() && matches!(ask, Ask::Ends { .. })) {
                    let (own, kept) = self.with_own_digest(ask);
                    piece.put_value(&own);
                    // The version and the check are still to come.
                    if piece.len() + 5 > MAX_REQUEST_BYTES {
                        piece.truncate(before);
                        break;
                    }
                    taken.push((ask, kept));
                }
                asks = ahead;
            }
            if taken.is_empty() && !asks.is_empty() {
                Self::refuse_oversized(
                    asks.value().map_err(|_| Refusal::Malformed)?,
                    &mut passage,
                )?;
                continue;
            }
            piece.put_value(&Ask::Version);
            wire::seal(&mut piece, 0);
            let reply = self.call(&piece)?;
            self.pass_on(
                Parts::open(&piece, &reply, &Limits::default())?,
                taken,
                &mut passage,
            )?;
        }
        wire::seal(&mut passage.reply, wire::reply_seed(request));
        Ok(passage.reply)
    }

    /// Names what this relay holds, in place of what the coordinator does, if it holds anything.
    fn with_own_digest<'a>(&mut self, ask: Ask<'a>) -> (Ask<'a>, Kept) {
        let mut own = |key: &[u8], held: Option<Digest>| {
            let kept = self.kept.get(key).cloned();
            (kept.as_ref().map(|kept| kept.0).or(held), kept)
        };
        match ask {
            Ask::Boundary { held } => {
                let (held, kept) = own(&[], held);
                (Ask::Boundary { held }, kept)
            }
            Ask::Summary { plan, held } => {
                let (held, kept) = own(plan.0, held);
                (Ask::Summary { plan, held }, kept)
            }
            other => (other, None),
        }
    }

    fn refuse_oversized(ask: Ask<'_>, passage: &mut Passage<'_>) -> Result<(), Failure> {
        let limit = Limits::default()
            .with(Limit::RequestBytes, MAX_REQUEST_BYTES as u64)
            .exceeded(Limit::RequestBytes);
        let Ask::Summary { .. } = ask else {
            return Err(Refusal::Limit(limit).into());
        };
        passage
            .reply
            .put_value(&Part::NoSummary(Refusal::Limit(limit)));
        (passage.context, passage.plan_refused) = (None, true);
        Ok(())
    }

    fn pass_on<'a>(
        &mut self,
        mut parts: Parts<'_>,
        asks: Vec<(Ask<'a>, Kept)>,
        passage: &mut Passage<'a>,
    ) -> Result<(), Failure> {
        for (ask, kept) in asks {
            match ask {
                Ask::Boundary { held } => {
                    _ = self.pass_on_held(&[], held, kept, &mut parts, &mut passage.reply)?
                }
                Ask::Summary { plan, held } => {
                    passage.plan_refused =
                        !self.pass_on_held(plan.0, held, kept, &mut parts, &mut passage.reply)?;
                    passage.context = (!passage.plan_refused).then_some(Ask::Plan(plan));
                }
                Ask::Hold { .. } | Ask::Plan(_) => passage.context = Some(ask),
                Ask::Ends { .. } if passage.plan_refused => {}
                Ask::Expect(_) | Ask::Release => {}
                _ => {
                    let part = parts.next()?;
                    passage.reply.put_value(&part);
                    if let Part::Known { labels, .. } = part {
                        (0..labels).try_for_each(|_| {
                            parts.next().map(|label| passage.reply.put_value(&label))
                        })?;
                    }
                }
            }
        }
        match parts.next()? {
            Part::Version(version) if *passage.version.get_or_insert(version) == version => {
                parts.finish()
            }
            Part::Version(_) => Err(Refusal::Changed.into()),
            _ => Err(parts.unexpected()),
        }
    }

    /// Returns false if the device refused the plan.
    fn pass_on_held(
        &mut self,
        key: &[u8],
        held: Option<Digest>,
        mut kept: Kept,
        parts: &mut Parts<'_>,
        reply: &mut Vec<u8>,
    ) -> Result<bool, Failure> {
        match parts.next()? {
            Part::Same => {}
            Part::Fresh(digest) => {
                let fresh = kept.insert(Shared::new((digest, parts.chunks())));
                self.kept
                    .insert(key, fresh.clone(), fresh.1.len(), MAX_BYTES as u64);
            }
            other => {
                reply.put_value(&other);
                return Ok(false);
            }
        }
        match kept.filter(|kept| Some(kept.0) != held) {
            Some(kept) => reply.put_value(&(Part::Fresh(kept.0), Part::Chunk(Bytes(&kept.1)))),
            None => reply.put_value(&Part::Same),
        }
        Ok(true)
    }

    /// Sends a request until all of its reply has come. A device makes the same packets each time.
    fn call(&mut self, request: &[u8]) -> Result<Vec<u8>, Failure> {
        let (id, mut packets, mut count) =
            (wire::reply_seed(request) as u16, BTreeMap::new(), None);
        let (mut fruitless, mut bytes) = (0, 0);
        while fruitless < TRIES && bytes < MAX_BYTES {
            let (had, index) = (
                packets.len(),
                (0..)
                    .find(|index| !packets.contains_key(index))
                    .unwrap_or(0),
            );
            if Some(index) == count {
                return Ok(packets
                    .into_values()
                    .take(index as usize)
                    .flatten()
                    .collect());
            }
            let (mut packer, mut framed) = (
                Packer::<{ packet_bytes(MAX_REQUEST_BYTES) }>::new(),
                Vec::new(),
            );
            packer.fill(request);
            packer.send(
                Head {
                    id,
                    index,
                    is_last: true,
                },
                &mut |bytes| framed.extend_from_slice(bytes),
            );
            self.line.write(&framed)?;
            self.listen(|head, body| {
                if head.id == id {
                    bytes += body.len() + 64;
                    packets.insert(head.index, body.to_vec());
                    count = head.is_last.then_some(head.index + 1).or(count);
                }
                head.id == id && head.is_last || bytes >= MAX_BYTES
            })?;
            fruitless = if packets.len() == had {
                fruitless + 1
            } else {
                0
            };
        }
        Err(Failure::new(
            FailureKind::Timeout,
            format!("the device gave no whole reply in {TRIES} tries"),
        ))
    }

    /// Hands packets to `each` until it returns true, or the line is silent or has only noise.
    fn listen(&mut self, mut each: impl FnMut(Head, &[u8]) -> bool) -> Result<(), Failure> {
        let (mut buffer, mut done, mut noise) = ([0; 512], false, 0);
        while !done && noise < 16 * MAX_REQUEST_BYTES {
            let length = self.line.read(&mut buffer)?.min(buffer.len());
            (done, noise) = (length == 0, noise + length);
            for &byte in &buffer[..length] {
                if let Some((head, body)) = self.incoming.push(byte) {
                    (done, noise) = (each(head, body) || done, 0);
                }
            }
        }
        Ok(())
    }
}

type Kept = Option<Shared<(Digest, Vec<u8>)>>;

impl<L> core::fmt::Debug for Relay<L> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Relay").finish_non_exhaustive()
    }
}
