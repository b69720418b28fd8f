//! The envelope, and the values that requests and replies are runs of.
//!
//! A variant's place in its enum is its number on the wire: add new ones at the end.

use alloc::vec::Vec;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::xxh64;

use super::{DecodeError, Reader};
use crate::{
    Counts, LimitExceeded,
    fragment::{Role, View},
};

pub(crate) const VERSION: u8 = 1;

/// Names a boundary, a summary or a fragment. Only the site that made one knows how it was made.
pub(crate) type Digest = [u8; 8];

pub(crate) fn digest(bytes: &[u8]) -> Digest {
    xxh64(bytes, 0).to_le_bytes()
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(crate) struct Bytes<'a>(pub &'a [u8]);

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
    Version,
    /// Refuses the request unless the fragment still has this version. Has no answer of its own.
    Expect(Digest),
    /// Chooses the plan for the asks after it, and has no answer.
    Plan(Bytes<'a>),
    Leg {
        from: Point<'a>,
        to: Point<'a>,
    },
    List(Listing<'a>),
    Status,
    /// This and `Hold` open an administrative request. Only such a request may have the asks below.
    Turn {
        writer: u64,
        force: bool,
    },
    /// Refuses the request unless it is still this writer's turn. Has no answer, nor have `Edit`
    /// and `Release`.
    Hold {
        writer: u64,
    },
    Survey(&'a str),
    Edit(Bytes<'a>),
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
    Name {
        name: &'a str,
        shared: bool,
    },
    EndOfList {
        unnamed: u64,
        withheld: u64,
    },
    /// The counts are in the order of the fields of [`crate::Counts`].
    Status {
        counts: [u32; 5],
        linked: bool,
        private: bool,
        writable: bool,
    },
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

impl Part<'_> {
    pub fn status(view: View<'_>, private: bool, writable: bool) -> Self {
        let Counts {
            nodes,
            edges,
            in_nodes,
            virtual_nodes,
            cross_edges,
        } = view.counts();
        let counts = [nodes, edges, in_nodes, virtual_nodes, cross_edges].map(|count| count as u32);
        Self::Status {
            counts,
            linked: view.is_linked(),
            private,
            writable,
        }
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
    Changed,
    ReadOnly,
    /// The edit could not be stored, for this reason.
    Storage(&'a str),
}

/// A limit as two numbers. Deriving this would make serde a part of the public interface.
mod numbered {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    use crate::{Limit, LimitExceeded};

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

/// What each end of a query is to a site, two bits each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Absent,
    Interior,
    InNode,
    Virtual,
}

impl Standing {
    pub fn pack(from: Option<Role>, to: Option<Role>) -> u8 {
        let bits = |role: Option<Role>| role.map_or(0, |role| (role as u8 + 1).min(3));
        bits(from) | bits(to) << 2
    }

    pub fn unpack(roles: u8) -> [Self; 2] {
        [roles & 3, roles >> 2 & 3].map(|bits| {
            [Self::Absent, Self::Interior, Self::InNode, Self::Virtual][usize::from(bits)]
        })
    }

    pub fn is_owned(self) -> bool {
        matches!(self, Self::Interior | Self::InNode)
    }
}

/// Whether a request may change a site or look into its interior, and so needs an administrator.
///
/// A server must ask this before it hands a request to a [`Site`](crate::Site).
pub fn is_administrative(request: &[u8]) -> bool {
    // The tags of `Turn` and `Hold`.
    matches!(
        Reader::new(request.get(1..).unwrap_or_default()).varint(),
        Ok(9 | 10)
    )
}

pub(crate) fn begin(message: &mut Vec<u8>) {
    message.clear();
    message.push(VERSION);
}

/// Appends the check. A request's seed is 0, and a reply's is [`reply_seed`].
pub(crate) fn seal(message: &mut Vec<u8>, seed: u64) {
    let check = xxh64(message, seed) as u32;
    message.extend_from_slice(&check.to_le_bytes());
}

/// The request's own check, so that a reply to any other request is refused at no cost in bytes.
pub(crate) fn reply_seed(request: &[u8]) -> u64 {
    request
        .last_chunk()
        .map_or(0, |&check| u32::from_le_bytes(check).into())
        | 1 << 32
}

pub(crate) fn open(message: &[u8], seed: u64) -> Result<Reader<'_>, DecodeError> {
    match message.split_last_chunk() {
        Some((checked @ [version, body @ ..], &check))
            if xxh64(checked, seed) as u32 == u32::from_le_bytes(check) =>
        {
            if *version == VERSION {
                Ok(Reader::new(body))
            } else {
                Err(DecodeError::Version(*version))
            }
        }
        _ => Err(DecodeError::Checksum),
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
