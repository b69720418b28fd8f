//! Makes a device look like any other site.

use alloc::vec::Vec;

use super::{
    framing::MAX_REQUEST_BYTES,
    line::{Caller, Line, MAX_REPLY_BYTES},
};
use crate::{
    base::{Cache, Limit, LimitExceeded, Limits, Shared, Sink},
    protocol::{
        Ask, Asks, Bytes, Digest, Digested, Failure, FailureKind, Offer, Part, Refusal, Reply,
        envelope,
    },
};

/// What a portion's asks may take. An ask for the version, of one byte, and the check follow them.
const PORTION_BYTES: usize = MAX_REQUEST_BYTES - 1 - envelope::CHECK_BYTES;

/// What the boundary is kept under. No plan has this key.
const BOUNDARY_KEY: &[u8] = &[];

/// Answers a coordinator's requests by asking a [`SmallSite`](super::SmallSite) over a [`Line`].
///
/// It cuts a batch into requests that fit the device, and asks again for what the line loses. It
/// also keeps the device's summaries, so that a new coordinator does not wait for them again. As
/// ever, one is used only once the device has confirmed it.
///
/// To put the device in a cluster, call [`answer`](Self::answer) from a [`Transport`](crate::Transport),
/// or from a `Service` of `farreach-transport-quic`.
pub struct Relay<L> {
    caller: Caller<L>,
    /// The device's summaries by their plans' keys, and its boundary.
    kept: Cache<Shared<Digested>>,
}

/// One request on its way through.
struct Passage<'a> {
    reply: Vec<u8>,
    /// What each portion must start with: the writer's hold, or the plan in use.
    context: Option<Ask<'a>>,
    plan_refused: bool,
    /// That of the first portion's reply. If another differs, the firmware has been changed.
    version: Option<Digest>,
}

/// As many asks as fit in one request to the device.
struct Portion<'a> {
    request: Vec<u8>,
    /// Each as the coordinator sent it, with what the relay had for it when it was sent on.
    asks: Vec<(Ask<'a>, Option<Shared<Digested>>)>,
}

impl<L: Line> Relay<L> {
    /// A relay that has kept nothing yet.
    pub fn new(line: L) -> Self {
        Self {
            caller: Caller::new(line),
            kept: Cache::default(),
        }
    }

    /// The device's reply. Gives up between two portions of a batch if `wanted` says no.
    pub fn answer(
        &mut self,
        request: &[u8],
        wanted: &dyn Fn() -> bool,
    ) -> Result<Vec<u8>, Failure> {
        let mut asks = Asks::open(request).map_err(Refusal::from)?;
        let mut passage = Passage {
            reply: Vec::new(),
            context: None,
            plan_refused: false,
            version: None,
        };
        envelope::begin(&mut passage.reply);
        while !asks.is_empty() {
            if !wanted() {
                return Err(Failure::new(FailureKind::Refused, "its asker has gone"));
            }
            let portion = self.cut_portion(&mut asks, &passage)?;
            if portion.asks.is_empty()
                && let Some(oversized) = asks.next()
            {
                passage.refuse(oversized.map_err(Refusal::from)?)?;
            } else {
                self.pass_on(portion, &mut passage)?;
            }
        }
        envelope::seal_reply(&mut passage.reply, request);
        Ok(passage.reply)
    }

    /// Takes asks off the front of `asks`. The portion has none if the first is too large by itself.
    fn cut_portion<'a>(
        &mut self,
        asks: &mut Asks<'a>,
        passage: &Passage<'a>,
    ) -> Result<Portion<'a>, Refusal<'static>> {
        let mut portion = Portion {
            request: Vec::new(),
            asks: Vec::new(),
        };
        envelope::begin(&mut portion.request);
        let chooses_plan = matches!(
            asks.clone().next(),
            Some(Ok(Ask::Summary { .. } | Ask::Plan(_)))
        );
        if let Some(context) = &passage.context
            && !chooses_plan
        {
            portion.request.put_value(context);
        }

        let mut ahead = asks.clone();
        while let Some(ask) = ahead.next() {
            let ask = ask?;
            let is_under_refused_plan =
                passage.plan_refused && portion.asks.is_empty() && matches!(ask, Ask::Ends { .. });
            if !is_under_refused_plan {
                let (own, kept) = self.with_own_digest(ask);
                let before = portion.request.len();
                portion.request.put_value(&own);
                if portion.request.len() > PORTION_BYTES {
                    portion.request.truncate(before);
                    break;
                }
                portion.asks.push((ask, kept));
            }
            asks.clone_from(&ahead);
        }
        portion.request.put_value(&Ask::Version);
        envelope::seal_request(&mut portion.request);
        Ok(portion)
    }

    /// Names what this relay holds, rather than what the coordinator does, if it holds anything.
    fn with_own_digest<'a>(&mut self, mut ask: Ask<'a>) -> (Ask<'a>, Option<Shared<Digested>>) {
        let (key, held) = match &mut ask {
            Ask::Boundary { held } => (BOUNDARY_KEY, held),
            Ask::Summary { plan, held } => (plan.0, held),
            _ => return (ask, None),
        };
        let kept = self.kept.get(key).cloned();
        if let Some(kept) = &kept {
            *held = Some(kept.digest);
        }
        (ask, kept)
    }

    /// Sends a portion to the device, and adds its answers to the coordinator's reply.
    fn pass_on<'a>(
        &mut self,
        portion: Portion<'a>,
        passage: &mut Passage<'a>,
    ) -> Result<(), Failure> {
        let bytes = self.caller.call(&portion.request)?;
        let mut reply = Reply::open(&portion.request, &bytes, &Limits::default())?;
        for (ask, kept) in portion.asks {
            match ask {
                Ask::Boundary { held } => {
                    let current = self.take_offer(BOUNDARY_KEY, reply.boundary()?, kept);
                    passage.offer(current.as_deref(), held);
                }
                Ask::Summary { plan, held } => match reply.summary()? {
                    Ok(offer) => {
                        let current = self.take_offer(plan.0, offer, kept);
                        passage.offer(current.as_deref(), held);
                        passage.context = Some(Ask::Plan(plan));
                        passage.plan_refused = false;
                    }
                    Err(refusal) => passage.refuse_plan(refusal),
                },
                _ => {
                    passage.reply.put(reply.skip(&ask)?);
                    if let Ask::Hold { .. } | Ask::Plan(_) = ask {
                        passage.context = Some(ask);
                    }
                }
            }
        }
        let version = reply.version()?;
        if *passage.version.get_or_insert(version) != version {
            return Err(Refusal::Changed.into());
        }
        reply.finish()
    }

    /// What the device has confirmed or sent. `None` if it has confirmed the coordinator's own.
    fn take_offer(
        &mut self,
        key: &[u8],
        offer: Offer,
        kept: Option<Shared<Digested>>,
    ) -> Option<Shared<Digested>> {
        let Offer::Fresh(fresh) = offer else {
            return kept;
        };
        let fresh = Shared::new(fresh);
        self.kept.insert(
            key,
            fresh.clone(),
            fresh.bytes.len(),
            MAX_REPLY_BYTES as u64,
        );
        Some(fresh)
    }
}

impl Passage<'_> {
    fn offer(&mut self, current: Option<&Digested>, held: Option<Digest>) {
        match current {
            Some(current) if held != Some(current.digest) => {
                self.reply.put_value(&Part::Fresh(current.digest));
                self.reply.put_value(&Part::Chunk(Bytes(&current.bytes)));
            }
            _ => self.reply.put_value(&Part::Same),
        }
    }

    /// Deals with an ask that is too large for the device. Only a plan can be refused by itself.
    fn refuse(&mut self, oversized: Ask<'_>) -> Result<(), Refusal<'static>> {
        let refusal = Refusal::Limit(LimitExceeded {
            limit: Limit::RequestBytes,
            max: MAX_REQUEST_BYTES as u64,
        });
        let Ask::Summary { .. } = oversized else {
            return Err(refusal);
        };
        self.refuse_plan(refusal);
        Ok(())
    }

    fn refuse_plan(&mut self, refusal: Refusal<'_>) {
        self.reply.put_value(&Part::NoSummary(refusal));
        self.context = None;
        self.plan_refused = true;
    }
}

impl<L> core::fmt::Debug for Relay<L> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Relay").finish_non_exhaustive()
    }
}
