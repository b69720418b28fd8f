//! Where things are in a fragment image: a header, columns of little-endian numbers, a checksum.
//!
//! Each column has the fewest bytes per number that its largest needs, so what a graph does not
//! use (labels, weights) takes no room. `docs/fragment-format.md` is the specification.

use core::ops::Range;
use xxhash_rust::xxh64::xxh64;

use super::FragmentError;
use crate::base::Length;

pub(super) const MAGIC: &[u8; 8] = b"farreach";
pub(super) const VERSION: u32 = 1;
pub(super) const WORD_BYTES: usize = size_of::<u64>();

// The fields of the header, which starts with the magic.
pub(super) const VERSION_AT: Range<usize> = 8..12;
pub(super) const FLAGS_AT: usize = 12;
pub(super) const PLACES_AT: usize = 13;
const UNUSED_AT: Range<usize> = 14..16;
pub(super) const SEED_AT: usize = 16;
/// A word for each column: its width in the low byte, and its length above that.
const DIRECTORY_AT: usize = 24;
pub(super) const HEADER_BYTES: usize = DIRECTORY_AT + WORD_BYTES * COLUMNS;

// The flags.
pub(super) const LINKED: u8 = 1;
pub(super) const TAKES_HINTS: u8 = 2;

/// The columns, in the order stored. A column of `…Starts` cuts the next one into rows.
#[derive(Clone, Copy)]
pub(super) enum Col {
    NameStarts,
    NameText,
    NameTags,
    NameEntries,
    Roles,
    Boundary,
    Classes,
    ClassStarts,
    ClassLabels,
    NodeLabelStarts,
    NodeLabelText,
    EdgeLabelStarts,
    EdgeLabelText,
    OutStarts,
    OutNodes,
    EdgeLabels,
    WeightWholes,
    WeightFractions,
    InStarts,
    InNodes,
    InRanks,
    WeightFault,
}

const COLUMNS: usize = Col::WeightFault as usize + 1;

#[derive(Clone, Copy, Default)]
pub(super) struct Column {
    pub at: usize,
    pub len: usize,
    pub width: usize,
    mask: u64,
}

impl Column {
    /// Reads eight bytes whatever the width: the checksum pads the last column.
    #[inline]
    pub fn get(&self, image: &[u8], index: usize) -> u64 {
        word(image, self.at + index * self.width) & self.mask
    }
}

#[derive(Clone)]
pub(super) struct Layout {
    pub columns: [Column; COLUMNS],
    pub linked: bool,
    pub hints: bool,
    pub places: u8,
    pub seed: u64,
    pub checksum: u64,
}

impl Layout {
    /// Checks the header and the checksum, and that the columns fill the image exactly.
    pub fn check(image: &[u8]) -> Result<Self, FragmentError> {
        if !image.starts_with(MAGIC) {
            return Err(FragmentError::NotAFragment);
        }
        if let Some(Ok(bytes)) = image.get(VERSION_AT).map(TryInto::try_into) {
            let found = u32::from_le_bytes(bytes);
            if found != VERSION {
                return Err(FragmentError::Version { found });
            }
        }
        if image.len() < HEADER_BYTES + WORD_BYTES {
            return Err(FragmentError::Damaged);
        }
        let end = image.len() - WORD_BYTES;
        if xxh64(&image[..end], 0) != word(image, end) {
            return Err(FragmentError::Damaged);
        }
        Self::read(image)
    }

    /// Reads the header of an image that is long enough to have one, and a checksum.
    pub fn read(image: &[u8]) -> Result<Self, FragmentError> {
        let invalid = FragmentError::Invalid { part: "header" };
        let end = image.len() - WORD_BYTES;
        let mut columns = [Column::default(); COLUMNS];
        let mut at = HEADER_BYTES;
        for (index, column) in columns.iter_mut().enumerate() {
            let entry = word(image, DIRECTORY_AT + WORD_BYTES * index);
            let len = usize::try_from(entry >> u8::BITS).map_err(|_| invalid)?;
            let width = usize::from(entry as u8);
            let bytes = len.checked_mul(width).ok_or(invalid)?;
            if width > WORD_BYTES || bytes > end - at {
                return Err(invalid);
            }
            let mask = u64::MAX
                .checked_shr(u64::BITS - u8::BITS * width as u32)
                .unwrap_or(0);
            *column = Column {
                at,
                len,
                width,
                mask,
            };
            at += bytes;
        }
        let flags = image[FLAGS_AT];
        let places = image[PLACES_AT];
        let has_unknown_bits = flags & !(LINKED | TAKES_HINTS) != 0 || image[UNUSED_AT] != [0, 0];
        if at != end || has_unknown_bits || places > Length::PLACES {
            return Err(invalid);
        }
        Ok(Self {
            columns,
            linked: flags & LINKED != 0,
            hints: flags & TAKES_HINTS != 0,
            places,
            seed: word(image, SEED_AT),
            checksum: word(image, end),
        })
    }
}

/// Enters a column in the directory.
pub(super) fn describe(image: &mut [u8], col: Col, len: usize, width: usize) {
    let entry = (len as u64) << u8::BITS | width as u64;
    set_word(image, DIRECTORY_AT + WORD_BYTES * col as usize, entry);
}

pub(super) fn set_word(image: &mut [u8], at: usize, word: u64) {
    image[at..at + WORD_BYTES].copy_from_slice(&word.to_le_bytes());
}

#[inline]
fn word(image: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(
        image[at..at + WORD_BYTES]
            .try_into()
            .expect("the slice has eight bytes"),
    )
}
