//! What a node is to the fragment that knows it.

/// The numbers are those of the fragment format and the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Owned, and no other site points to it.
    Interior = 0,
    /// Owned, and some other site points to it.
    InNode = 1,
    /// Owned elsewhere. Its labels here are a hint, used only to leave terms out.
    Hinted = 2,
    /// Owned elsewhere, with unknown labels.
    Virtual = 3,
}

impl Role {
    /// Formats keep a role in so many low bits of a number.
    pub const BITS: u32 = 2;
    const ALL: [Self; 1 << Self::BITS] =
        [Self::Interior, Self::InNode, Self::Hinted, Self::Virtual];

    pub fn from_number(number: u8) -> Option<Self> {
        Self::ALL.get(usize::from(number)).copied()
    }

    #[inline]
    pub fn from_low_bits(packed: u64) -> Self {
        Self::ALL[packed as usize % Self::ALL.len()]
    }

    /// This role in the low bits, and `number` above them.
    #[inline]
    pub fn pack(self, number: u64) -> u64 {
        number << Self::BITS | self as u64
    }

    #[inline]
    pub fn is_owned(self) -> bool {
        matches!(self, Self::Interior | Self::InNode)
    }
}
