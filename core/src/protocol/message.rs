//! The values that requests and replies are runs of.
//!
//! A variant's index in its enum is its number on the wire: add new ones at the end.

use alloc::vec::Vec;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::xxh64;

use crate::{
    base::{DecodeError, Direction, LimitExceeded, names},
    fragment::{Counts, Found, Role, View},
};

/// Names a boundary, a summary or a fragment. Only the site that made one knows how it was made.
pub(crate) type Digest = [u8; 8];

pub(crate) fn digest(bytes: &[u8]) -> Digest {
    xxh64(bytes, 0).to_le_bytes()
}

/// A name as a census gives it. These sort as the numbers that they are.
pub(crate) fn name_hash(name: &str, seed: u64) -> Digest {
    xxh64(name.as_bytes(), seed).to_be_bytes()
}

/// An encoded boundary or summary.
pub(crate) struct Digested {
    pub digest: Digest,
    pub bytes: Vec<u8>,
}

impl Digested {
    pub fn new(mut bytes: Vec<u8>) -> Self {
        bytes.shrink_to_fit();
        Self {
            digest: digest(&bytes),
            bytes,
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(crate) struct Bytes<'a>(pub &'a [u8]);

impl<'a> Bytes<'a> {
    /// A name too long for any node travels as the empty name, which no node has either.
    pub fn of_name(name: &'a str) -> Self {
        Self(if name.len() > names::MAX_BYTES {
            &[]
        } else {
            name.as_bytes()
        })
    }

    pub fn as_digests(self) -> &'a [Digest] {
        let (digests, _) = self.0.as_chunks();
        digests
    }
}

impl Serialize for Bytes<'_> {
    #[inline]
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

/// One thing that a request asks. The reply answers each in order.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(crate) enum Ask<'a> {
    Boundary {
        held: Option<Digest>,
    },
    /// Also chooses the plan for the asks after it.
    Summary {
        plan: Bytes<'a>,
        held: Option<Digest>,
    },
    /// An empty name stands for an open end. The bound is in edges, or in billionths of weight.
    Ends {
        from: Bytes<'a>,
        to: Bytes<'a>,
        bound: Option<u128>,
    },
    /// Asks for the version of the fragment, for a second visit to expect.
    Version,
    /// Refuses the request unless the fragment still has this version. Has no answer of its own.
    Expect(Digest),
    /// Chooses the plan for the asks after it, and has no answer.
    Plan(Bytes<'a>),
    /// Asks for the steps of a shortest walk within the site.
    Leg {
        from: Point<'a>,
        to: Point<'a>,
    },
    List(Listing<'a>),
    Status,
    /// This and `Hold` open an administrative request. Only such a request may have the asks
    /// below. With `force`, it takes the turn from any other writer.
    Turn {
        writer: u64,
        force: bool,
    },
    /// Refuses the request unless it is still this writer's turn. Has no answer, nor have `Edit`
    /// and `Release`.
    Hold {
        writer: u64,
    },
    /// Asks for a node's role and labels.
    Survey(&'a str),
    /// A run of operations, to be stored and applied at once.
    Edit(Bytes<'a>),
    /// Ends the turn.
    Release,
    /// Asks for a hash of each owned name, under this seed.
    Census {
        seed: u64,
    },
    /// Asks for the owned names that have one of these hashes, which are sorted.
    Reveal {
        seed: u64,
        hashes: Bytes<'a>,
    },
    /// Asks whether the site has an edge.
    Probe {
        from: &'a str,
        to: &'a str,
        label: Option<&'a str>,
    },
}

/// Where a leg starts or ends: at one of the query's own ends, or at a variable.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(crate) enum Point<'a> {
    Node(Bytes<'a>),
    Variable(u32),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(crate) struct Listing<'a> {
    pub node: Bytes<'a>,
    /// The node is the walks' last, not their first.
    pub backward: bool,
    pub bound: Option<u128>,
    /// The site's boundary variables that walks reach, as terms.
    pub seeds: Bytes<'a>,
    pub most: Option<u64>,
    /// Names are wanted only where another site may list them too.
    pub count_only: bool,
}

impl Listing<'_> {
    pub fn direction(&self) -> Direction {
        if self.backward {
            Direction::Backward
        } else {
            Direction::Forward
        }
    }
}

/// One piece of a reply.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(bound(deserialize = "'de: 'a"))]
pub(crate) enum Part<'a> {
    /// The boundary or summary that the coordinator holds is the current one.
    Same,
    /// The current boundary or summary follows, in chunks.
    Fresh(Digest),
    Chunk(Bytes<'a>),
    /// The site knows neither end.
    Absent,
    /// `roles` is a pair of [`Standing`]s.
    Ends {
        roles: u8,
        direct: Option<u64>,
        first: Bytes<'a>,
        last: Bytes<'a>,
    },
    /// The site refuses this plan, and leaves out its answers to the asks under it.
    NoSummary(Refusal<'a>),
    /// The site refuses the whole request.
    Refused(Refusal<'a>),
    Version(Digest),
    /// One edge of a leg. `None` is a node that the site withholds.
    Step {
        node: Option<&'a str>,
        label: Option<&'a str>,
        inverse: bool,
        weight: Option<u128>,
    },
    EndOfLeg,
    /// A node of a list. If it is `shared`, another site may send it too.
    Name {
        name: &'a str,
        shared: bool,
    },
    EndOfList {
        unnamed: u64,
        withheld: u64,
    },
    /// The counts are in the order of the fields of [`Counts`].
    Status {
        counts: [u32; 5],
        linked: bool,
        private: bool,
        writable: bool,
    },
    /// It is this writer's turn.
    Granted {
        writable: bool,
        hints: bool,
    },
    /// It is another writer's turn. The number changes whenever that one edits.
    Taken {
        progress: u64,
    },
    /// A surveyed node. So many labels follow.
    Known {
        role: u8,
        labels: u64,
    },
    Label(&'a str),
    /// The site has the edge that was probed for.
    Present,
}

/// What a site says of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SiteStatus {
    /// The sizes of its fragment.
    pub counts: Counts,
    /// Its in-nodes were set with all other sites in view.
    pub linked: bool,
    /// It keeps its interior private.
    pub private: bool,
    /// It takes changes.
    pub writable: bool,
}

impl SiteStatus {
    /// That of a site that is neither private nor writable.
    pub(crate) fn of(view: View<'_>) -> Self {
        Self {
            counts: view.counts(),
            linked: view.is_linked(),
            private: false,
            writable: false,
        }
    }

    pub(crate) fn to_part(self) -> Part<'static> {
        let Self {
            counts,
            linked,
            private,
            writable,
        } = self;
        let Counts {
            nodes,
            edges,
            in_nodes,
            virtual_nodes,
            cross_edges,
        } = counts;
        let counts = [nodes, edges, in_nodes, virtual_nodes, cross_edges].map(|count| count as u32);
        Part::Status {
            counts,
            linked,
            private,
            writable,
        }
    }

    pub(super) fn from_part(part: Part<'_>) -> Option<Self> {
        let Part::Status {
            counts,
            linked,
            private,
            writable,
        } = part
        else {
            return None;
        };
        let [nodes, edges, in_nodes, virtual_nodes, cross_edges] =
            counts.map(|count| count as usize);
        let counts = Counts {
            nodes,
            edges,
            in_nodes,
            virtual_nodes,
            cross_edges,
        };
        Some(Self {
            counts,
            linked,
            private,
            writable,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Refusal<'a> {
    Malformed,
    Version,
    Limit(#[serde(with = "numbered")] LimitExceeded),
    /// The fragment's weights cannot be used, for this reason.
    Weights(&'a str),
    Unsupported,
    /// The fragment is not the version expected, or it is no longer this writer's turn.
    Changed,
    ReadOnly,
    /// The edit could not be stored, for this reason.
    Storage(&'a str),
}

/// A limit as two numbers. Deriving this would make serde a part of the public interface.
mod numbered {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    use crate::base::{Limit, LimitExceeded};

    pub fn serialize<S: Serializer>(exceeded: &LimitExceeded, out: S) -> Result<S::Ok, S::Error> {
        (exceeded.limit as u32, exceeded.max).serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<LimitExceeded, D::Error> {
        let (number, max) = <(u32, u64)>::deserialize(input)?;
        let limit = Limit::ALL
            .get(number as usize)
            .ok_or_else(|| D::Error::custom("no such limit"))?;
        Ok(LimitExceeded { limit: *limit, max })
    }
}

/// What one end of a query is to a site. The numbers are those on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Absent = 0,
    Interior = 1,
    InNode = 2,
    Virtual = 3,
}

impl Standing {
    const BITS: u32 = 2;
    const ALL: [Self; 1 << Self::BITS] =
        [Self::Absent, Self::Interior, Self::InNode, Self::Virtual];

    #[inline]
    fn of(end: Option<Found>) -> Self {
        match end.map(|found| found.role) {
            None => Self::Absent,
            Some(Role::Interior) => Self::Interior,
            Some(Role::InNode) => Self::InNode,
            Some(Role::Hinted | Role::Virtual) => Self::Virtual,
        }
    }

    #[inline]
    pub fn pack(source: Option<Found>, target: Option<Found>) -> u8 {
        Self::of(source) as u8 | (Self::of(target) as u8) << Self::BITS
    }

    /// The source's and the target's. `None` if a bit is unknown, or both are absent.
    #[inline]
    pub(super) fn unpack(roles: u8) -> Option<(Self, Self)> {
        let source = Self::ALL[usize::from(roles) % Self::ALL.len()];
        let target = *Self::ALL.get(usize::from(roles >> Self::BITS))?;
        (roles != 0).then_some((source, target))
    }

    pub fn is_owned(self) -> bool {
        matches!(self, Self::Interior | Self::InNode)
    }

    pub fn is_on_boundary(self) -> bool {
        matches!(self, Self::InNode | Self::Virtual)
    }
}

impl From<DecodeError> for Refusal<'_> {
    fn from(error: DecodeError) -> Self {
        match error {
            DecodeError::Version(_) => Self::Version,
            DecodeError::Limit(limit) => Self::Limit(limit),
            _ => Self::Malformed,
        }
    }
}
