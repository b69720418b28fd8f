//! Text encodings by name, and turning a stream in one of them into UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::str::FromStr;

use encoding_rs::{Decoder, DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

use crate::{ImportError, ImportErrorKind};

/// A text encoding. It parses from any of its WHATWG names, such as `windows-1252` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl Encoding {
    pub(crate) const UTF_8: Self = Self(UTF_8);
    pub(crate) const UTF_16LE: Self = Self(UTF_16LE);
    pub(crate) const UTF_16BE: Self = Self(UTF_16BE);

    pub(crate) fn name(self) -> &'static str {
        self.0.name()
    }

    /// Whether it is UTF-16, in which a line end cannot be found before decoding.
    pub(crate) fn is_wide(self) -> bool {
        self == Self::UTF_16LE || self == Self::UTF_16BE
    }

    /// Whether it writes ASCII as ASCII, and is not UTF-8.
    pub(crate) fn is_code_page(self) -> bool {
        self != Self::UTF_8 && self.0.is_ascii_compatible()
    }

    /// Adds the text of `bytes` to `out`, and says whether all of it was valid.
    pub(crate) fn decode_onto(self, bytes: &[u8], out: &mut String) -> bool {
        let (text, is_malformed) = self.0.decode_without_bom_handling(bytes);
        out.push_str(&text);
        !is_malformed
    }
}

impl FromStr for Encoding {
    type Err = ImportError;

    fn from_str(name: &str) -> Result<Self, ImportError> {
        let label = match name.to_ascii_lowercase().as_str() {
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "latin-1" => "latin1",
            _ => name,
        };
        match encoding_rs::Encoding::for_label(label.as_bytes()) {
            Some(found) if found.is_ascii_compatible() || Self(found).is_wide() => Ok(Self(found)),
            _ => Err(ImportError::new(
                ImportErrorKind::Options,
                "expected a name such as utf-8, utf-16le, windows-1252, shift_jis or gbk",
            )),
        }
    }
}

/// Turns text into UTF-8. A bad sequence becomes a byte that UTF-8 forbids, and so spoils only its
/// line.
pub(crate) struct Transcoder<R> {
    input: BufReader<R>,
    decoder: Decoder,
    decoded: Cursor<Vec<u8>>,
    has_ended: bool,
}

impl<R: Read> Transcoder<R> {
    pub fn new(bytes: R, encoding: Encoding) -> Self {
        Self {
            input: BufReader::new(bytes),
            decoder: encoding.0.new_decoder_without_bom_handling(),
            decoded: Cursor::default(),
            has_ended: false,
        }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        const NEVER_IN_UTF8: u8 = 0xff;
        let input = self.input.fill_buf()?;
        self.has_ended = input.is_empty();
        self.decoded.set_position(0);
        let out = self.decoded.get_mut();
        // A byte gives at most three, and the decoder may hold part of a character from before.
        out.resize(3 * input.len() + 8, 0);
        let (result, read, written) =
            self.decoder
                .decode_to_utf8_without_replacement(input, out, self.has_ended);
        out.truncate(written);
        if let DecoderResult::Malformed(..) = result {
            out.push(NEVER_IN_UTF8);
        }
        self.input.consume(read);
        Ok(())
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && !self.has_ended {
            self.decode_more()?;
        }
        self.decoded.read(out)
    }
}
