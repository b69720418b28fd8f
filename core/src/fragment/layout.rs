//! Where things are in a fragment image: a header, columns of little-endian numbers, a checksum.
//!
//! Each column has the fewest bytes per number that its largest needs, so what a graph does not
//! use (labels, weights) takes no room. `docs/fragment-format.md` is the specification.

use xxhash_rust::xxh64::xxh64;

use super::FragmentError;

pub(super) const MAGIC: &[u8; 8] = b"farreach";
pub(super) const VERSION: u32 = 1;
pub(super) const DIRECTORY_AT: usize = 24;
pub(super) const HEADER_BYTES: usize = DIRECTORY_AT + 8 * COLUMNS;
const CHECKSUM_BYTES: usize = 8;

/// The columns, in the order stored. A column of `…Starts` cuts the next one into rows.
#[derive(Clone, Copy)]
pub(super) enum Col {
    NameStarts,
    NameText,
    NameTags,
    NameEntries,
    Places,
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

pub(super) const COLUMNS: usize = Col::WeightFault as usize + 1;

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
        let version = image
            .get(8..12)
            .and_then(|bytes| bytes.try_into().ok())
            .map(u32::from_le_bytes);
        if let Some(found) = version.filter(|&version| version != VERSION) {
            return Err(FragmentError::Version { found });
        }
        if image.len() < HEADER_BYTES + CHECKSUM_BYTES {
            return Err(FragmentError::Damaged);
        }
        let end = image.len() - CHECKSUM_BYTES;
        if xxh64(&image[..end], 0) != word(image, end) {
            return Err(FragmentError::Damaged);
        }
        Self::read(image)
    }

    pub fn read(image: &[u8]) -> Result<Self, FragmentError> {
        let invalid = FragmentError::Invalid { part: "header" };
        let end = image.len() - CHECKSUM_BYTES;
        let mut columns = [Column::default(); COLUMNS];
        let mut at = HEADER_BYTES;
        for (index, column) in columns.iter_mut().enumerate() {
            let entry = word(image, DIRECTORY_AT + 8 * index);
            let (len, width) = (
                usize::try_from(entry >> 8).map_err(|_| invalid)?,
                (entry & 0xff) as usize,
            );
            let bytes = len
                .checked_mul(width)
                .filter(|&bytes| width <= 8 && bytes <= end - at)
                .ok_or(invalid)?;
            *column = Column {
                at,
                len,
                width,
                mask: u64::MAX.checked_shr(64 - 8 * width as u32).unwrap_or(0),
            };
            at += bytes;
        }
        let (flags, places) = (image[12], image[13]);
        if at != end || flags > 3 || places > crate::Length::PLACES || image[14..16] != [0, 0] {
            return Err(invalid);
        }
        Ok(Self {
            columns,
            linked: flags & 1 != 0,
            hints: flags & 2 != 0,
            places,
            seed: word(image, 16),
            checksum: word(image, end),
        })
    }
}

#[inline]
fn word(image: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(
        image[at..at + 8]
            .try_into()
            .expect("the slice has eight bytes"),
    )
}
