//! Opens a file or standard input, and undoes gzip, zstd and UTF-16.
//!
//! No layer waits for more bytes than it needs, so a line typed into a pipe comes out at once.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::str::FromStr;
use std::sync::atomic::Ordering;

use anyhow::{Context, Result, bail};
use encoding_rs::{Decoder, DecoderResult, UTF_8, UTF_16BE, UTF_16LE};
use flate2::bufread::MultiGzDecoder;

use super::BYTES_READ;

pub(super) const CHUNK_BYTES: usize = 256 << 10;

type Bytes = Box<dyn Read + Send>;

#[derive(Clone, Copy)]
enum Mark {
    Gzip,
    Zstd,
    Parquet,
    Bom(&'static encoding_rs::Encoding),
    Packed(&'static str),
    Binary(&'static str),
}

/// `PAR1` and `BZh` could start a name, so each is matched with the bytes that must follow it.
static MARKS: &[(&[u8], Mark)] = &[
    (b"\x1f\x8b", Mark::Gzip),
    (b"\xef\xbb\xbf", Mark::Bom(UTF_8)),
    (b"\xff\xfe", Mark::Bom(UTF_16LE)),
    (b"\xfe\xff", Mark::Bom(UTF_16BE)),
    (b"\x28\xb5\x2f\xfd", Mark::Zstd),
    // The skippable frame that `pzstd` starts with.
    (b"\x50\x2a\x4d\x18", Mark::Zstd),
    (b"\xfd7zXZ", Mark::Packed("xz")),
    (b"BZh91AY&SY", Mark::Packed("bzip2")),
    (b"PAR1\x15", Mark::Parquet),
    (
        b"PK\x03\x04",
        Mark::Binary("a zip archive or a spreadsheet"),
    ),
    (b"\xd0\xcf\x11\xe0", Mark::Binary("a spreadsheet")),
];

/// The text of a file, in an encoding where line ends are the ASCII bytes.
pub(super) struct Source {
    pub bytes: Bytes,
    /// What messages call the file.
    pub name: String,
    /// The encoding of `bytes`, unless it is UTF-8.
    pub code_page: Option<&'static encoding_rs::Encoding>,
    /// Whether a read can wait on another program.
    pub may_block: bool,
    /// In lower case, not counting `.gz` or `.zst`.
    pub extension: String,
    /// Whether a byte-order mark or the user gave the encoding.
    pub knows_encoding: bool,
    /// Whether `bytes` is a Parquet file, and so not text at all.
    pub is_parquet: bool,
}

impl Source {
    pub fn open(path: &Path, encoding: Option<Encoding>) -> Result<Self> {
        let name = name_of(path);
        Self::unwrap(path, name.clone(), encoding).with_context(|| format!("cannot read {name}"))
    }

    fn unwrap(path: &Path, name: String, encoding: Option<Encoding>) -> Result<Self> {
        let (bytes, may_block) = open_raw(path)?;
        let (mut mark, mut bytes) = sniff(bytes)?;
        if let Some(Mark::Gzip | Mark::Zstd) = mark {
            let packed = BufReader::with_capacity(CHUNK_BYTES, bytes);
            let unpacked = match mark {
                Some(Mark::Gzip) => Unpacked("gzip", Box::new(MultiGzDecoder::new(packed))),
                _ => Unpacked("zstd", Box::new(zstd::Decoder::with_buffer(packed)?)),
            };
            (mark, bytes) = sniff(Box::new(unpacked))?;
        }
        let encoding = match mark {
            None => encoding.map(|encoding| encoding.0),
            Some(Mark::Bom(encoding)) => Some(encoding),
            Some(Mark::Parquet) => None,
            Some(Mark::Gzip | Mark::Zstd) => bail!("it is compressed twice; unpack it first"),
            Some(Mark::Packed(how)) => {
                bail!(
                    "it is compressed with {how}, which is not supported; unpack it, or use gzip or zstd"
                )
            }
            Some(Mark::Binary(what)) => {
                bail!("it is {what}, which is not supported; save the table as CSV")
            }
        };
        if let Some(wide) = encoding.filter(|encoding| !encoding.is_ascii_compatible()) {
            bytes = Box::new(Decoded::new(bytes, wide));
        }
        Ok(Self {
            bytes,
            name,
            code_page: encoding.filter(|&page| page != UTF_8 && page.is_ascii_compatible()),
            may_block,
            extension: extension(path),
            knows_encoding: encoding.is_some(),
            is_parquet: matches!(mark, Some(Mark::Parquet)),
        })
    }

    /// Up to [`CHUNK_BYTES`] from the start, which are still to be read afterwards. Waits for all of them.
    pub fn peek(&mut self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        let read = self
            .bytes
            .by_ref()
            .take(CHUNK_BYTES as u64)
            .read_to_end(&mut head);
        read.with_context(|| format!("cannot read {}", self.name))?;
        let rest = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        self.bytes = Box::new(Cursor::new(head.clone()).chain(rest));
        Ok(head)
    }

    /// The text in UTF-8, for a parser that does not go by lines.
    pub fn into_utf8(self) -> Bytes {
        match self.code_page {
            Some(page) => Box::new(Decoded::new(self.bytes, page)),
            None => self.bytes,
        }
    }

    /// Takes up the encoding that the file's own text names, unless one is known already.
    pub fn declare(&mut self, encoding: Encoding) {
        if !self.knows_encoding {
            self.code_page =
                Some(encoding.0).filter(|&page| page != UTF_8 && page.is_ascii_compatible());
        }
    }

    /// A file like this one that holds only `bytes`.
    pub fn with_bytes(&self, bytes: Vec<u8>) -> Self {
        let (name, extension) = (self.name.clone(), self.extension.clone());
        Self {
            bytes: Box::new(Cursor::new(bytes)),
            name,
            extension,
            may_block: false,
            ..*self
        }
    }
}

/// A text encoding, by any of its WHATWG names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let label = match name.to_ascii_lowercase().as_str() {
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "latin-1" => "latin1",
            _ => name,
        };
        encoding_rs::Encoding::for_label(label.as_bytes())
            .filter(|&found| found.is_ascii_compatible() || found == UTF_16LE || found == UTF_16BE)
            .map(Self)
            .ok_or_else(|| {
                "expected a name such as utf-8, utf-16le, windows-1252, shift_jis or gbk".into()
            })
    }
}

pub(super) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The file's extension in lower case, not counting `.gz` or `.zst`.
pub(super) fn extension(path: &Path) -> String {
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let name = [".gz", ".zst", ".zstd"]
        .iter()
        .find_map(|packed| name.strip_suffix(packed))
        .unwrap_or(&name);
    name.rsplit_once('.')
        .map_or("", |(_, extension)| extension)
        .into()
}

fn name_of(path: &Path) -> String {
    match path.to_str() {
        Some("-") => "standard input".into(),
        Some(name) if !name.is_empty() && !name.contains(char::is_control) => name.into(),
        _ => format!("{path:?}"),
    }
}

fn open_raw(path: &Path) -> io::Result<(Bytes, bool)> {
    if is_stdin(path) {
        return Ok((Box::new(Counted(io::stdin())), !stdin_is_file()));
    }
    let file = File::open(path)?;
    let may_block = !file.metadata()?.is_file();
    Ok((Box::new(Counted(file)), may_block))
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

/// Finds the mark that `bytes` starts with, and gives all the bytes back.
fn sniff(mut bytes: Bytes) -> io::Result<(Option<Mark>, Bytes)> {
    let mut head = Vec::new();
    let undecided = |head: &[u8]| {
        head.len() < 2
            || MARKS
                .iter()
                .any(|(magic, _)| magic.len() > head.len() && magic.starts_with(head))
    };
    while undecided(&head) && bytes.by_ref().take(1).read_to_end(&mut head)? == 1 {}
    let mark = match head[..] {
        // Text has no NUL, so this is an ASCII character in UTF-16 that lacks its byte-order mark.
        [1..0x80, 0] => Some(Mark::Bom(UTF_16LE)),
        [0, 1..0x80] => Some(Mark::Bom(UTF_16BE)),
        _ => MARKS
            .iter()
            .find(|(magic, _)| head == *magic)
            .map(|&(_, mark)| mark),
    };
    Ok((mark, Box::new(Cursor::new(head).chain(bytes))))
}

/// Adds to [`BYTES_READ`].
struct Counted<R>(R);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(out)?;
        BYTES_READ.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}

/// A decompressor with its name, to say whose fault an error is.
struct Unpacked(&'static str, Bytes);

impl Read for Unpacked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let how = self.0;
        self.1.read(out).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => {
                io::Error::other(format!("the {how} data is cut short"))
            }
            io::ErrorKind::InvalidInput | io::ErrorKind::Other => {
                io::Error::other(format!("the {how} data is damaged: {error}"))
            }
            _ => error,
        })
    }
}

/// Turns text into UTF-8. A bad sequence becomes a byte that UTF-8 forbids, and so spoils only its line.
struct Decoded {
    input: BufReader<Bytes>,
    decoder: Decoder,
    decoded: Cursor<Vec<u8>>,
    ended: bool,
}

impl Decoded {
    fn new(bytes: Bytes, encoding: &'static encoding_rs::Encoding) -> Self {
        let decoder = encoding.new_decoder_without_bom_handling();
        Self {
            input: BufReader::new(bytes),
            decoder,
            decoded: Cursor::default(),
            ended: false,
        }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let input = self.input.fill_buf()?;
        self.ended = input.is_empty();
        self.decoded.set_position(0);
        let out = self.decoded.get_mut();
        out.resize(3 * input.len() + 8, 0);
        let (result, read, written) = self
            .decoder
            .decode_to_utf8_without_replacement(input, out, self.ended);
        out.truncate(written);
        if let DecoderResult::Malformed(..) = result {
            out.push(0xff);
        }
        self.input.consume(read);
        Ok(())
    }
}

impl Read for Decoded {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && !self.ended {
            self.decode_more()?;
        }
        self.decoded.read(out)
    }
}
