//! Which parts answer which ask. Whoever reads a reply reads it through here.
//!
//! [`Reply::skip`] is the table, and each of its rows has a method that reads that answer.

use alloc::vec::Vec;

use super::{Ask, Digest, Digested, Failure, Part, Refusal, SiteStatus, Standing, envelope};
use crate::{
    base::{DecodeError, Limit, Limits, Reader},
    fragment::Role,
};

/// A reply whose check holds. Call one method for each ask of the request, in order, and then
/// [`Self::finish`]. Any of them fails if the site refused the whole request, or sent some other part.
pub(crate) struct Reply<'a> {
    parts: Reader<'a>,
    /// The site refused the plan in use, and so has left out its answers to the asks under it.
    plan_refused: bool,
}

/// A site's word on the boundary or summary that the coordinator holds.
pub(crate) enum Offer {
    Same,
    Fresh(Digested),
}

/// What a site that knows one of a query's ends says of them.
pub(crate) struct EndsReply<'a> {
    pub source: Standing,
    pub target: Standing,
    /// The length of a walk that stays at the site.
    pub direct: Option<u64>,
    /// Encoded terms: the variables that the source reaches first, and those that reach the target last.
    pub first: &'a [u8],
    pub last: &'a [u8],
}

/// One edge of a leg. See [`Part::Step`].
pub(crate) struct StepReply<'a> {
    pub node: Option<&'a str>,
    pub label: Option<&'a str>,
    pub inverse: bool,
    pub weight: Option<u128>,
}

pub(crate) enum ListItem<'a> {
    Name { name: &'a str, shared: bool },
    End { unnamed: u64, withheld: u64 },
}

pub(crate) enum TurnReply {
    Granted { writable: bool, hints: bool },
    Taken { progress: u64 },
}

impl<'a> Reply<'a> {
    pub fn open(request: &[u8], reply: &'a [u8], limits: &Limits) -> Result<Self, Failure> {
        limits
            .check(Limit::ReplyBytes, reply.len())
            .map_err(DecodeError::from)?;
        Ok(Self {
            parts: envelope::open_reply(reply, request)?,
            plan_refused: false,
        })
    }

    /// Reads the answer to any ask, and returns its bytes.
    pub fn skip(&mut self, ask: &Ask<'_>) -> Result<&'a [u8], Failure> {
        let before = self.parts.rest();
        match ask {
            Ask::Boundary { .. } => _ = self.boundary()?,
            Ask::Summary { .. } => _ = self.summary()?,
            Ask::Plan(_) => _ = self.plan(),
            Ask::Ends { .. } | Ask::Leg { .. } | Ask::List(_) if self.plan_refused => {}
            Ask::Ends { .. } => _ = self.ends()?,
            Ask::Leg { .. } => while self.next_step()?.is_some() {},
            Ask::List(_) | Ask::Reveal { .. } => {
                while let ListItem::Name { .. } = self.next_in_list()? {}
            }
            Ask::Version => _ = self.version()?,
            Ask::Status => _ = self.status()?,
            Ask::Turn { .. } => _ = self.turn()?,
            Ask::Survey(_) => _ = self.survey()?,
            Ask::Census { .. } => _ = self.census()?,
            Ask::Probe { .. } => _ = self.probe()?,
            Ask::Expect(_) | Ask::Hold { .. } | Ask::Edit(_) | Ask::Release => {}
        }
        Ok(&before[..before.len() - self.parts.rest().len()])
    }

    #[inline]
    pub fn boundary(&mut self) -> Result<Offer, Failure> {
        let part = self.part()?;
        self.offer(part)
    }

    /// The inner error refuses this plan alone. Read no answers to the asks under it then.
    #[inline]
    pub fn summary(&mut self) -> Result<Result<Offer, Refusal<'a>>, Failure> {
        let part = self.part()?;
        self.plan_refused = matches!(part, Part::NoSummary(_));
        match part {
            Part::NoSummary(refusal) => Ok(Err(refusal)),
            _ => self.offer(part).map(Ok),
        }
    }

    /// A site that takes the plan says nothing.
    pub fn plan(&mut self) -> Result<(), Refusal<'a>> {
        let refusal = self.part_if(|part| match part {
            Part::NoSummary(refusal) => Some(refusal),
            _ => None,
        });
        self.plan_refused = refusal.is_some();
        refusal.map_or(Ok(()), Err)
    }

    /// `None` if the site knows neither end.
    #[inline]
    pub fn ends(&mut self) -> Result<Option<EndsReply<'a>>, Failure> {
        debug_assert!(!self.plan_refused);
        match self.part()? {
            Part::Absent => Ok(None),
            Part::Ends {
                roles,
                direct,
                first,
                last,
            } => {
                let (source, target) = Standing::unpack(roles).ok_or_else(|| self.invalid())?;
                Ok(Some(EndsReply {
                    source,
                    target,
                    direct,
                    first: first.0,
                    last: last.0,
                }))
            }
            _ => Err(self.invalid()),
        }
    }

    /// `None` at the end of the leg.
    pub fn next_step(&mut self) -> Result<Option<StepReply<'a>>, Failure> {
        match self.part()? {
            Part::Step {
                node,
                label,
                inverse,
                weight,
            } => Ok(Some(StepReply {
                node,
                label,
                inverse,
                weight,
            })),
            Part::EndOfLeg => Ok(None),
            _ => Err(self.invalid()),
        }
    }

    pub fn next_in_list(&mut self) -> Result<ListItem<'a>, Failure> {
        match self.part()? {
            Part::Name { name, shared } => Ok(ListItem::Name { name, shared }),
            Part::EndOfList { unnamed, withheld } => Ok(ListItem::End { unnamed, withheld }),
            _ => Err(self.invalid()),
        }
    }

    pub fn version(&mut self) -> Result<Digest, Failure> {
        match self.part()? {
            Part::Version(version) => Ok(version),
            _ => Err(self.invalid()),
        }
    }

    pub fn status(&mut self) -> Result<SiteStatus, Failure> {
        SiteStatus::from_part(self.part()?).ok_or_else(|| self.invalid())
    }

    pub fn turn(&mut self) -> Result<TurnReply, Failure> {
        match self.part()? {
            Part::Granted { writable, hints } => Ok(TurnReply::Granted { writable, hints }),
            Part::Taken { progress } => Ok(TurnReply::Taken { progress }),
            _ => Err(self.invalid()),
        }
    }

    /// The node's role and labels, if the site knows it.
    pub fn survey(&mut self) -> Result<Option<(Role, Vec<&'a str>)>, Failure> {
        let (role, count) = match self.part()? {
            Part::Absent => return Ok(None),
            Part::Known { role, labels } => (role, labels),
            _ => return Err(self.invalid()),
        };
        let role = Role::from_number(role).ok_or_else(|| self.invalid())?;
        let mut labels = Vec::new();
        for _ in 0..count {
            match self.part()? {
                Part::Label(label) => labels.push(label),
                _ => return Err(self.invalid()),
            }
        }
        Ok(Some((role, labels)))
    }

    /// The hashes of the site's names. A device sends none.
    pub fn census(&mut self) -> Result<Option<&'a [Digest]>, Failure> {
        match self.part()? {
            Part::Chunk(hashes) => Ok(Some(hashes.as_digests())),
            Part::Absent => Ok(None),
            _ => Err(self.invalid()),
        }
    }

    /// Whether the site has the edge.
    pub fn probe(&mut self) -> Result<bool, Failure> {
        match self.part()? {
            Part::Present => Ok(true),
            Part::Absent => Ok(false),
            _ => Err(self.invalid()),
        }
    }

    /// Checks that nothing is left. A refusal may stand where no part was due.
    #[inline]
    pub fn finish(mut self) -> Result<(), Failure> {
        if self.parts.is_empty() {
            return Ok(());
        }
        self.part()?;
        Err(self.invalid())
    }

    /// For when the part just read makes no sense.
    pub fn invalid(&self) -> Failure {
        self.parts.invalid().into()
    }

    #[inline]
    fn offer(&mut self, part: Part<'a>) -> Result<Offer, Failure> {
        match part {
            Part::Same => Ok(Offer::Same),
            Part::Fresh(digest) => Ok(Offer::Fresh(Digested {
                digest,
                bytes: self.chunks(),
            })),
            _ => Err(self.invalid()),
        }
    }

    /// The chunks that come next, as one.
    fn chunks(&mut self) -> Vec<u8> {
        let chunk = |part| match part {
            Part::Chunk(chunk) => Some(chunk),
            _ => None,
        };
        let mut bytes = Vec::new();
        while let Some(chunk) = self.part_if(chunk) {
            bytes.extend_from_slice(chunk.0);
        }
        bytes
    }

    #[inline]
    fn part(&mut self) -> Result<Part<'a>, Failure> {
        match self.parts.value()? {
            Part::Refused(refusal) => Err(refusal.into()),
            part => Ok(part),
        }
    }

    /// Takes the next part only if `wanted` makes something of it.
    fn part_if<T>(&mut self, wanted: impl FnOnce(Part<'a>) -> Option<T>) -> Option<T> {
        let mut ahead = self.parts.clone();
        let taken = wanted(ahead.value().ok()?)?;
        self.parts = ahead;
        Some(taken)
    }
}
