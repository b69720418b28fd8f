//! Opens a file or standard input, and undoes gzip, zstd and UTF-16.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use super::TextOptions;
use super::encoding::{Encoding, Transcoder};
use crate::error::Result;
use crate::location::Location;
use crate::{ImportErrorKind, ReadProgress};

/// How much is read at once.
pub(crate) const CHUNK_BYTES: usize = 256 << 10;

pub(crate) type ByteStream = Box<dyn Read + Send>;

/// The text of a file, in an encoding where line ends are the ASCII bytes.
pub(crate) struct Source {
    pub bytes: ByteStream,
    pub file: Location,
    /// The encoding of `bytes`, unless it is UTF-8.
    pub code_page: Option<Encoding>,
    /// Whether a read can wait on another program.
    pub may_block: bool,
    /// Whether a byte-order mark or the user gave the encoding.
    pub knows_encoding: bool,
    /// Whether `bytes` is a Parquet file, and so not text at all.
    pub is_parquet: bool,
}

/// What a file's first bytes show it to be.
#[derive(Clone, Copy)]
enum Signature {
    Gzip,
    Zstd,
    Parquet,
    Text(Encoding),
    OtherCompression(&'static str),
    OtherBinary(&'static str),
}

/// `PAR1` and `BZh` could start a name, so each is matched with the bytes that must follow it.
static SIGNATURES: &[(&[u8], Signature)] = &[
    (b"\x1f\x8b", Signature::Gzip),
    (b"\xef\xbb\xbf", Signature::Text(Encoding::UTF_8)),
    (b"\xff\xfe", Signature::Text(Encoding::UTF_16LE)),
    (b"\xfe\xff", Signature::Text(Encoding::UTF_16BE)),
    (b"\x28\xb5\x2f\xfd", Signature::Zstd),
    // The skippable frame that `pzstd` starts with.
    (b"\x50\x2a\x4d\x18", Signature::Zstd),
    (b"\xfd7zXZ", Signature::OtherCompression("xz")),
    (b"BZh91AY&SY", Signature::OtherCompression("bzip2")),
    (b"PAR1\x15", Signature::Parquet),
    (
        b"PK\x03\x04",
        Signature::OtherBinary("a zip archive or a spreadsheet"),
    ),
    (b"\xd0\xcf\x11\xe0", Signature::OtherBinary("a spreadsheet")),
];

impl Source {
    pub fn open(path: &Path, options: &TextOptions) -> Result<Self> {
        let file = Location::file(path);
        let failed = |error| file.read_failed(error);
        let (raw, may_block) = open_raw(path).map_err(failed)?;
        let counted = Counted {
            bytes: raw,
            progress: options.progress.clone(),
        };
        let (signature, mut bytes) = unpack(Box::new(counted)).map_err(failed)?;

        let refuse = |reason: &str| Err(file.unreadable(ImportErrorKind::Unsupported, reason));
        let encoding = match signature {
            None => options.encoding,
            Some(Signature::Text(encoding)) => Some(encoding),
            Some(Signature::Parquet) => None,
            Some(Signature::Gzip | Signature::Zstd) => {
                return refuse("it is compressed twice; unpack it first");
            }
            Some(Signature::OtherCompression(method)) => {
                return refuse(&format!(
                    "it is compressed with {method}, which is not supported; \
                     unpack it, or use gzip or zstd"
                ));
            }
            Some(Signature::OtherBinary(what)) => {
                return refuse(&format!(
                    "it is {what}, which is not supported; save the table as CSV"
                ));
            }
        };
        if let Some(encoding) = encoding
            && encoding.is_wide()
        {
            bytes = Box::new(Transcoder::new(bytes, encoding));
        }
        Ok(Self {
            bytes,
            file,
            code_page: encoding.filter(|encoding| encoding.is_code_page()),
            may_block,
            knows_encoding: encoding.is_some(),
            is_parquet: matches!(signature, Some(Signature::Parquet)),
        })
    }

    /// Up to [`CHUNK_BYTES`] from the start, which are still to be read afterwards. Waits for all
    /// of them.
    pub fn peek(&mut self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        let mut start = self.bytes.by_ref().take(CHUNK_BYTES as u64);
        start
            .read_to_end(&mut head)
            .map_err(|error| self.file.read_failed(error))?;
        let rest = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        self.bytes = Box::new(Cursor::new(head.clone()).chain(rest));
        Ok(head)
    }

    /// The text in UTF-8, for a parser that does not go by lines.
    pub fn into_utf8(self) -> ByteStream {
        match self.code_page {
            Some(page) => Box::new(Transcoder::new(self.bytes, page)),
            None => self.bytes,
        }
    }

    /// Takes up the encoding that the file's own text names, unless one is known already.
    pub fn declare(&mut self, encoding: Encoding) {
        if !self.knows_encoding && encoding.is_code_page() {
            self.code_page = Some(encoding);
        }
    }

    /// A file like this one that holds only `bytes`.
    pub fn with_bytes(&self, bytes: Vec<u8>) -> Self {
        Self {
            bytes: Box::new(Cursor::new(bytes)),
            file: self.file.clone(),
            may_block: false,
            ..*self
        }
    }
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The file's extension in lower case, not counting `.gz` or `.zst`.
pub(crate) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    let name = name.to_string_lossy().to_lowercase();
    let unpacked = [".gz", ".zst", ".zstd"]
        .iter()
        .find_map(|suffix| name.strip_suffix(suffix))
        .unwrap_or(&name);
    match unpacked.rsplit_once('.') {
        Some((_, extension)) => extension.into(),
        None => String::new(),
    }
}

/// The bytes as they are stored, and whether reading them can wait on another program.
fn open_raw(path: &Path) -> io::Result<(ByteStream, bool)> {
    if is_stdin(path) {
        return Ok((Box::new(io::stdin()), !stdin_is_file()));
    }
    let file = File::open(path)?;
    let may_block = !file.metadata()?.is_file();
    Ok((Box::new(file), may_block))
}

#[cfg(unix)]
fn stdin_is_file() -> bool {
    use std::os::fd::AsFd;
    let file = io::stdin().as_fd().try_clone_to_owned().map(File::from);
    file.and_then(|file| file.metadata())
        .is_ok_and(|metadata| metadata.is_file())
}

#[cfg(not(unix))]
fn stdin_is_file() -> bool {
    false
}

/// Undoes one layer of gzip or zstd. Gives the signature and the bytes of what is then left.
fn unpack(bytes: ByteStream) -> io::Result<(Option<Signature>, ByteStream)> {
    let (signature, bytes) = sniff(bytes)?;
    let buffered = |bytes| BufReader::with_capacity(CHUNK_BYTES, bytes);
    let unpacked = match signature {
        Some(Signature::Gzip) => Unpacked {
            method: "gzip",
            bytes: Box::new(MultiGzDecoder::new(buffered(bytes))),
        },
        Some(Signature::Zstd) => Unpacked {
            method: "zstd",
            bytes: Box::new(zstd::Decoder::with_buffer(buffered(bytes))?),
        },
        _ => return Ok((signature, bytes)),
    };
    sniff(Box::new(unpacked))
}

/// Finds the signature that `bytes` starts with, and gives all the bytes back.
fn sniff(mut bytes: ByteStream) -> io::Result<(Option<Signature>, ByteStream)> {
    // A byte at a time, since one more than is needed might never arrive through a pipe.
    let mut head = Vec::new();
    while is_undecided(&head) {
        if bytes.by_ref().take(1).read_to_end(&mut head)? == 0 {
            break;
        }
    }
    let signature = match head[..] {
        // Text has no NUL, so this is an ASCII character in UTF-16 that lacks its byte-order mark.
        [1..0x80, 0] => Some(Signature::Text(Encoding::UTF_16LE)),
        [0, 1..0x80] => Some(Signature::Text(Encoding::UTF_16BE)),
        _ => SIGNATURES
            .iter()
            .find(|(magic, _)| head == *magic)
            .map(|&(_, signature)| signature),
    };
    Ok((signature, Box::new(Cursor::new(head).chain(bytes))))
}

fn is_undecided(head: &[u8]) -> bool {
    let could_become = |magic: &[u8]| magic.len() > head.len() && magic.starts_with(head);
    head.len() < 2 || SIGNATURES.iter().any(|(magic, _)| could_become(magic))
}

/// Adds what it reads to a count.
struct Counted {
    bytes: ByteStream,
    progress: ReadProgress,
}

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.bytes.read(out)?;
        self.progress.add(read as u64);
        Ok(read)
    }
}

/// A decompressor with its name, to say whose fault an error is.
struct Unpacked {
    method: &'static str,
    bytes: ByteStream,
}

impl Read for Unpacked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let method = self.method;
        self.bytes.read(out).map_err(|error| {
            let message = match error.kind() {
                io::ErrorKind::UnexpectedEof => format!("the {method} data is cut short"),
                io::ErrorKind::InvalidInput | io::ErrorKind::Other => {
                    format!("the {method} data is damaged: {error}")
                }
                _ => return error,
            };
            io::Error::new(io::ErrorKind::InvalidData, message)
        })
    }
}
