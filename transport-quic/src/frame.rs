//! One request and one reply on a stream. Each is a kind, a length and that many bytes, since a
//! stream that is dropped half-way looks finished to its reader.

use std::{cmp::Ordering, io};

use quinn::SendStream;
use tokio::io::{AsyncRead, AsyncReadExt};

/// A message of the engine. In the other kinds, which only sites send, the bytes are a sentence.
pub(crate) const MESSAGE: u8 = 0;
pub(crate) const BUSY: u8 = 1;
pub(crate) const DENIED: u8 = 2;
pub(crate) const REFUSED: u8 = 3;
pub(crate) const UNREACHABLE: u8 = 4;

/// The kind, and the length in four bytes.
const HEAD_BYTES: usize = 5;

/// A body below this size is copied behind its head, which costs less than a second write.
const COPIED_BYTES: usize = 4096;

/// The most memory that is set aside for a body before any of it has come.
const RESERVED_BYTES: usize = 64 << 10;

pub(crate) fn encode(kind: u8, body: &[u8]) -> Vec<u8> {
    [&head(kind, body)[..], body].concat()
}

/// A body past 4 GiB is announced as the largest, which every reader's limit refuses.
fn head(kind: u8, body: &[u8]) -> [u8; HEAD_BYTES] {
    let [a, b, c, d] = u32::try_from(body.len()).unwrap_or(u32::MAX).to_le_bytes();
    [kind, a, b, c, d]
}

pub(crate) async fn write(send: &mut SendStream, kind: u8, body: Vec<u8>) -> io::Result<()> {
    if body.len() < COPIED_BYTES {
        send.write_chunk(encode(kind, &body).into()).await?;
    } else {
        send.write_all(&head(kind, &body)).await?;
        send.write_chunk(body.into()).await?;
    }
    Ok(send.finish()?)
}

/// The kind and the length.
pub(crate) async fn read_head(receive: &mut (impl AsyncRead + Unpin)) -> io::Result<(u8, usize)> {
    let mut head = [0; HEAD_BYTES];
    receive.read_exact(&mut head).await?;
    let [kind, length @ ..] = head;
    Ok((kind, u32::from_le_bytes(length) as usize))
}

/// Takes memory only as the bytes arrive, whatever length was announced.
pub(crate) async fn read_body(
    receive: &mut (impl AsyncRead + Unpin),
    length: usize,
) -> io::Result<Vec<u8>> {
    let mut body = Vec::with_capacity(length.min(RESERVED_BYTES) + 1);
    // Reading up to the stream's end, one byte past the body, closes it without a further frame.
    let mut stream = receive.take(length as u64 + 1);
    let received = stream.read_to_end(&mut body).await?;
    match received.cmp(&length) {
        Ordering::Equal => Ok(body),
        Ordering::Less => Err(io::Error::new(
            io::ErrorKind::UnexpectedEof,
            "it is cut short",
        )),
        Ordering::Greater => Err(io::Error::new(
            io::ErrorKind::InvalidData,
            "it is longer than announced",
        )),
    }
}
