//! What is around every message: a version byte before it, and a check after it.

use alloc::vec::Vec;
use xxhash_rust::xxh64::xxh64;

use crate::base::{DecodeError, Reader};

pub(crate) const VERSION: u8 = 1;
pub(crate) const CHECK_BYTES: usize = size_of::<u32>();

const REQUEST_SEED: u64 = 0;
/// Set in the seed of every reply, so that no reply passes for a request.
const REPLY_SEED: u64 = 1 << 32;

/// Replaces the contents of `message`.
pub(crate) fn begin(message: &mut Vec<u8>) {
    message.clear();
    message.push(VERSION);
}

pub(crate) fn seal_request(request: &mut Vec<u8>) {
    seal(request, REQUEST_SEED);
}

pub(crate) fn seal_reply(reply: &mut Vec<u8>, request: &[u8]) {
    seal(reply, reply_seed(request));
}

pub(super) fn open_request(request: &[u8]) -> Result<Reader<'_>, DecodeError> {
    open(request, REQUEST_SEED)
}

pub(super) fn open_reply<'a>(reply: &'a [u8], request: &[u8]) -> Result<Reader<'a>, DecodeError> {
    open(reply, reply_seed(request))
}

/// It has the request's own check, so that a reply to any other is refused at no cost in bytes.
pub(crate) fn reply_seed(request: &[u8]) -> u64 {
    let check = request
        .last_chunk()
        .map_or(0, |&check| u32::from_le_bytes(check));
    REPLY_SEED | u64::from(check)
}

/// The check of a message that has this hash.
pub(crate) fn check(hash: u64) -> [u8; CHECK_BYTES] {
    (hash as u32).to_le_bytes()
}

fn seal(message: &mut Vec<u8>, seed: u64) {
    let hash = xxh64(message, seed);
    message.extend_from_slice(&check(hash));
}

fn open(message: &[u8], seed: u64) -> Result<Reader<'_>, DecodeError> {
    let (checked, &found) = message.split_last_chunk().ok_or(DecodeError::Checksum)?;
    let (&version, body) = checked.split_first().ok_or(DecodeError::Checksum)?;
    // The check comes first, so that damage is never taken for another version.
    if found != check(xxh64(checked, seed)) {
        return Err(DecodeError::Checksum);
    }
    if version != VERSION {
        return Err(DecodeError::Version(version));
    }
    Ok(Reader::new(body))
}
