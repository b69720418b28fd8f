//! The bounds on what outside input can make a site or a coordinator spend.

use core::fmt;

/// One of the [`Limits`]. Going past one gives an error or `unknown`, never a wrong answer.
///
/// | limit | is obeyed by |
/// |---|---|
/// | `PatternBytes` | the patterns' `new` |
/// | `States`, `Transitions` | the patterns' `new`, and sites |
/// | `RequestBytes`, `ProductSize` | sites |
/// | `ReplyBytes`, `Terms`, `CacheBytes` | sites and coordinators |
/// | `BoundaryBytes` | coordinators |
/// | `MemoryBytes` | nobody from here: it names a [`SmallSite`](crate::device::SmallSite)'s own budget in a refusal |
///
/// The QUIC transport keeps to the default sizes of requests and replies, whatever is set here.
// The order is the number on the wire: add new ones at the end, here and in `ALL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// Bytes in a pattern's text. Default 1 MiB.
    PatternBytes,
    /// States of a pattern's automaton: about one per label, with repeats written out.
    /// Default 4,096; at most 65,535.
    States,
    /// Transitions of a pattern's automaton. Default 1,048,576.
    Transitions,
    /// Bytes in a request. Default 64 MiB.
    RequestBytes,
    /// Bytes in a reply. Default 1 GiB.
    ReplyBytes,
    /// Vertices and arcs in the product of one fragment and a pattern, which take up to about
    /// 40 bytes each while a summary is made. Default 2^27.
    ProductSize,
    /// Variables and terms in one site's equations, and in all sites' equations joined, which take
    /// up to about 40 bytes each. A site checks only the flat form, since the reduced one is no
    /// larger than its product. Default 2^29.
    Terms,
    /// Bytes in one site's boundary names, written out in full. Default 4 GiB.
    BoundaryBytes,
    /// Bytes of summaries and indexes kept between queries. The one used last is kept whatever its
    /// size. Default 1 GiB.
    CacheBytes,
    /// Bytes of heap that a [`SmallSite`](crate::device::SmallSite) may use. It is given its own.
    MemoryBytes,
}

impl Limit {
    /// By number on the wire.
    pub(crate) const ALL: [Self; 10] = [
        Self::PatternBytes,
        Self::States,
        Self::Transitions,
        Self::RequestBytes,
        Self::ReplyBytes,
        Self::ProductSize,
        Self::Terms,
        Self::BoundaryBytes,
        Self::CacheBytes,
        Self::MemoryBytes,
    ];

    const fn default_value(self) -> u64 {
        const KIB: u64 = 1 << 10;
        const MIB: u64 = 1 << 20;
        const GIB: u64 = 1 << 30;
        match self {
            // Room for an alternation of tens of thousands of labels, which is still one state.
            Self::PatternBytes => MIB,
            // Each state can multiply a site's work by the size of its fragment.
            Self::States => 4096,
            // Optional steps make transitions grow as the square of the states.
            Self::Transitions => 1 << 20,
            // A site's share of an update is one request: this is some three million short edges.
            Self::RequestBytes => 64 * MIB,
            // On a split with no locality, a first reply is about as large as the fragment.
            Self::ReplyBytes => GIB,
            // At 40 bytes each, these two bound a site's work at 5 GiB and a coordinator's at 20.
            Self::ProductSize => 1 << 27,
            Self::Terms => 1 << 29,
            // Names travel as changes to the one before, so a small reply can spell very many bytes.
            Self::BoundaryBytes => 4 * GIB,
            // Enough for the summaries of many patterns on a graph of some million edges.
            Self::CacheBytes => GIB,
            // Half of a small microcontroller's RAM.
            Self::MemoryBytes => 32 * KIB,
        }
    }

    /// The most that the engine's ids can number.
    const fn ceiling(self) -> u64 {
        match self {
            Self::States => u16::MAX as u64,
            Self::PatternBytes | Self::Transitions | Self::ProductSize | Self::Terms => {
                i32::MAX as u64
            }
            _ => u64::MAX,
        }
    }
}

/// A value for every [`Limit`].
///
/// ```
/// # use farreach_core::{Limit, Limits};
/// let limits = Limits::default().with(Limit::CacheBytes, 64 << 20);
/// assert_eq!(limits.get(Limit::States), 4096);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits([u64; Limit::ALL.len()]);

impl Default for Limits {
    fn default() -> Self {
        Self(Limit::ALL.map(Limit::default_value))
    }
}

impl Limits {
    /// The value of one limit.
    pub fn get(&self, limit: Limit) -> u64 {
        self.0[limit as usize]
    }

    /// These limits with one changed. A value too large for the engine's indexes is lowered to fit.
    #[must_use]
    pub fn with(mut self, limit: Limit, value: u64) -> Self {
        self.0[limit as usize] = value.min(limit.ceiling());
        self
    }

    #[inline]
    pub(crate) fn check(&self, limit: Limit, used: impl TryInto<u64>) -> Result<(), LimitExceeded> {
        match used.try_into() {
            Ok(used) if used <= self.get(limit) => Ok(()),
            _ => Err(self.exceeded(limit)),
        }
    }

    pub(crate) fn exceeded(&self, limit: Limit) -> LimitExceeded {
        LimitExceeded {
            limit,
            max: self.get(limit),
        }
    }
}

/// Something needed more than a [`Limit`] allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LimitExceeded {
    /// Which limit.
    pub limit: Limit,
    /// Its value.
    pub max: u64,
}

impl fmt::Display for LimitExceeded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = match self.limit {
            Limit::PatternBytes => "bytes in a pattern",
            Limit::States => "states in a pattern",
            Limit::Transitions => "transitions in a pattern",
            Limit::RequestBytes => "bytes in a request",
            Limit::ReplyBytes => "bytes in a reply",
            Limit::ProductSize => "vertices and arcs in the product of a fragment and a pattern",
            Limit::Terms => "variables and terms in the equations",
            Limit::BoundaryBytes => "bytes of boundary names",
            Limit::CacheBytes => "bytes in the cache",
            Limit::MemoryBytes => "bytes in the memory budget",
        };
        write!(f, "over the limit of {} {unit}", self.max)
    }
}

impl core::error::Error for LimitExceeded {}
