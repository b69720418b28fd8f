//! The bytes of a journal: a line that names the format, and then records.
//!
//! The first record is the checksum of the fragment that the journal continues, and the others are
//! edits. A record's head is its body's length, a check of that length, and a check of the body.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    ops::Range,
    path::Path,
};

use xxhash_rust::xxh64::xxh64;

use crate::error::FileFlaw;

const VERSION: u32 = 1;
const FIRST_LINE: &[u8] = b"farreach journal 1\n";

const HEAD_BYTES: usize = 16;
const LENGTH: Range<usize> = 0..4;
const LENGTH_CHECK: Range<usize> = 4..8;
const BODY_CHECK: Range<usize> = 8..HEAD_BYTES;

const CHECKSUM_BYTES: usize = 8;

/// A fragment's last bytes, which are a hash of all the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum([u8; CHECKSUM_BYTES]);

impl Checksum {
    pub fn of_image(image: &[u8]) -> Self {
        Self(image.last_chunk().copied().unwrap_or_default())
    }

    pub fn of_file(fragment: &Path) -> io::Result<Self> {
        let mut file = File::open(fragment)?;
        file.seek(SeekFrom::End(-(CHECKSUM_BYTES as i64)))?;
        let mut bytes = [0; CHECKSUM_BYTES];
        file.read_exact(&mut bytes)?;
        Ok(Self(bytes))
    }
}

/// The part of a journal that counts.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct KeptEdits<'a> {
    pub edits: Vec<&'a [u8]>,
    /// The bytes that hold them, from the start of the file.
    pub length: u64,
}

impl KeptEdits<'_> {
    /// Whether the journal continues some other fragment, so that none of it counts.
    pub fn is_void(&self) -> bool {
        self.length == 0
    }
}

/// A journal that continues `base` and has no edits yet.
pub fn start(base: Checksum) -> Vec<u8> {
    [FIRST_LINE, &record(&base.0)].concat()
}

pub fn record(body: &[u8]) -> Vec<u8> {
    [&head_of(body), body].concat()
}

/// The edits of a journal, if it continues `base`. A last record that is not whole is taken for a
/// write that a crash cut short, and is left out.
pub fn parse(bytes: &[u8], base: Checksum) -> Result<KeptEdits<'_>, FileFlaw> {
    let Some(mut rest) = bytes.strip_prefix(FIRST_LINE) else {
        return Err(match version_of(bytes) {
            Some(found) if found > VERSION => FileFlaw::Version {
                found,
                read: VERSION,
            },
            _ => FileFlaw::DamagedStart,
        });
    };
    let mut bodies = Vec::new();
    while let Some((head, after_head)) = rest.split_first_chunk::<HEAD_BYTES>() {
        match after_head.split_at_checked(body_length(head)) {
            Some((body, next)) if *head == head_of(body) => {
                bodies.push(body);
                rest = next;
            }
            _ if is_cut_short(head, after_head) => break,
            _ => return Err(FileFlaw::DamagedAt(bytes.len() - rest.len())),
        }
    }
    match bodies.split_first() {
        Some((&first, edits)) if first == base.0 => Ok(KeptEdits {
            edits: edits.to_vec(),
            length: (bytes.len() - rest.len()) as u64,
        }),
        Some(_) => Ok(KeptEdits::default()),
        // The start is written whole, by a rename, so no crash explains this.
        None => Err(FileFlaw::DamagedStart),
    }
}

fn version_of(bytes: &[u8]) -> Option<u32> {
    let line = bytes.split(|&byte| byte == b'\n').next()?;
    let number = str::from_utf8(line).ok()?.strip_prefix("farreach journal ");
    number?.parse().ok()
}

/// Whether a record that fails its check is what a crash leaves of a last write.
fn is_cut_short(head: &[u8; HEAD_BYTES], after_head: &[u8]) -> bool {
    // The length has a check of its own, so damage to it cannot pass for a short file.
    let length_holds = check(&head[LENGTH]).starts_with(&head[LENGTH_CHECK]);
    let is_last = length_holds && after_head.len() <= body_length(head);
    // A file system may make a file longer before it has written the new bytes.
    let is_blank = head.iter().chain(after_head).all(|&byte| byte == 0);
    is_last || is_blank
}

fn body_length(head: &[u8; HEAD_BYTES]) -> usize {
    let length = head[LENGTH].try_into().expect("a length has four bytes");
    u32::from_le_bytes(length) as usize
}

fn head_of(body: &[u8]) -> [u8; HEAD_BYTES] {
    let length = (body.len() as u32).to_le_bytes();
    let mut head = [0; HEAD_BYTES];
    head[LENGTH].copy_from_slice(&length);
    head[LENGTH_CHECK].copy_from_slice(&check(&length)[..LENGTH_CHECK.len()]);
    head[BODY_CHECK].copy_from_slice(&check(body));
    head
}

fn check(bytes: &[u8]) -> [u8; 8] {
    xxh64(bytes, 0).to_le_bytes()
}
