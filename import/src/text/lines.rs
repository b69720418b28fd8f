//! Cuts a file into numbered, decoded lines, with no allocation per line.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use super::TextOptions;
use super::source::{CHUNK_BYTES, Source};
use crate::error::Result;
use crate::location::Location;
use crate::{ImportError, ImportErrorKind};

/// The longest line, and the longest row that quotes carry over several lines: 4 MiB.
pub const MAX_LINE_BYTES: usize = 4 << 20;

const BYTE_ORDER_MARK: &str = "\u{feff}";

/// The lines of a file, which may be compressed or in UTF-16. A line ends with LF, CRLF or CR.
///
/// Memory is bounded whatever the file holds, and a line from a pipe is given as soon as it ends.
pub struct Lines {
    source: Source,
    name: String,
    current: TextLine,
    /// Lines to give again before any new one.
    returned: VecDeque<TextLine>,
    buffer: Vec<u8>,
    unread: Range<usize>,
    count: u64,
    /// A LF that comes next belongs to the last line. Looking for it at the time could block.
    after_cr: bool,
    /// The rest of a line that was reported as too long is still to come.
    is_skipping: bool,
    has_ended: bool,
    utf8_evidence: Utf8Evidence,
}

/// One of a file's [`Lines`].
#[derive(Clone, Debug)]
pub struct TextLine {
    pub(crate) number: u64,
    /// With a fault, as much as could be made out.
    pub(crate) text: String,
    pub(crate) fault: Option<LineFault>,
}

/// Why one line cannot be read. The lines after it still can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LineFault {
    /// It is over [`MAX_LINE_BYTES`].
    #[error("the line is longer than the limit of 4 MiB")]
    TooLong,
    /// It is not text in the file's encoding.
    #[error("the line is not valid UTF-8")]
    NotUtf8,
    /// It is not text in the encoding that was asked for.
    #[error("the line is not valid {0}")]
    NotIn(&'static str),
}

/// Under a code page, whether the lines beyond ASCII would also have been good UTF-8.
#[derive(Clone, Copy, PartialEq)]
enum Utf8Evidence {
    OnlyAscii,
    AllValid,
    SomeInvalid,
}

impl Lines {
    /// Opens a file, or standard input for `-`. Waits for its first two bytes.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ImportError> {
        Self::new(Source::open(path.as_ref(), &TextOptions::default())?)
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The next line, blank or not. An error means that the file cannot be read further.
    pub fn next_line(&mut self) -> Result<Option<&TextLine>, ImportError> {
        if self.advance()? {
            Ok(Some(&self.current))
        } else {
            Ok(None)
        }
    }

    pub(crate) fn new(source: Source) -> Result<Self> {
        if source.is_parquet {
            return Err(source.file.error_that(
                ImportErrorKind::Unsupported,
                "is a Parquet file, which is not supported here; save it as CSV",
            ));
        }
        Ok(Self {
            name: source.file.to_string(),
            source,
            current: TextLine {
                number: 0,
                text: String::new(),
                fault: None,
            },
            returned: VecDeque::new(),
            buffer: vec![0; CHUNK_BYTES],
            unread: 0..0,
            count: 0,
            after_cr: false,
            is_skipping: false,
            has_ended: false,
            utf8_evidence: Utf8Evidence::OnlyAscii,
        })
    }

    pub(crate) fn file(&self) -> &Location {
        &self.source.file
    }

    /// The line that [`Lines::advance`] last moved to.
    pub(crate) fn current(&self) -> &TextLine {
        &self.current
    }

    /// Moves to the next line, if there is one.
    pub(crate) fn advance(&mut self) -> Result<bool> {
        if let Some(line) = self.returned.pop_front() {
            self.current = line;
            return Ok(true);
        }
        while self.is_skipping {
            self.cut()?;
        }
        let Some(bytes) = self.cut()? else {
            return Ok(false);
        };
        self.count += 1;
        self.decode(bytes);
        Ok(true)
    }

    /// Makes `lines` the next to be given.
    pub(crate) fn put_back(&mut self, lines: Vec<TextLine>) {
        for line in lines.into_iter().rev() {
            self.returned.push_front(line);
        }
    }

    pub(crate) fn never_blocks(&self) -> bool {
        self.has_ended || !self.source.may_block
    }

    /// The whole lines that have arrived and are still to be given.
    pub(crate) fn buffered(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.buffer[self.unread.clone()];
        let mut after_cr = self.after_cr;
        let fresh = std::iter::from_fn(move || {
            if after_cr {
                rest = rest.strip_prefix(b"\n").unwrap_or(rest);
            }
            let end = find_line_end(rest)?;
            let line = &rest[..end];
            after_cr = rest[end] == b'\r';
            rest = &rest[end + 1..];
            Some(
                line.strip_prefix(BYTE_ORDER_MARK.as_bytes())
                    .unwrap_or(line),
            )
        });
        let returned = self.returned.iter().map(|line| line.text.as_bytes());
        returned.chain(fresh.skip(usize::from(self.is_skipping)))
    }

    /// The code page that the file is being read in, if its text so far says that it is UTF-8.
    pub(crate) fn doubtful_code_page(&self) -> Option<&'static str> {
        match self.utf8_evidence {
            Utf8Evidence::AllValid => Some(self.source.code_page?.name()),
            _ => None,
        }
    }

    /// Finds the next line in the buffer. Gives up on a long one at the limit, since it may never
    /// end.
    fn cut(&mut self) -> Result<Option<Range<usize>>> {
        let mut searched = 0;
        loop {
            if self.after_cr && !self.unread.is_empty() {
                self.after_cr = false;
                if self.buffer[self.unread.start] == b'\n' {
                    self.unread.start += 1;
                }
            }
            let Range { start, end } = self.unread;
            if let Some(found) = find_line_end(&self.buffer[start + searched..end]) {
                let line_end = start + searched + found;
                self.after_cr = self.buffer[line_end] == b'\r';
                self.is_skipping = false;
                self.unread.start = line_end + 1;
                return Ok(Some(start..line_end));
            }
            searched = end - start;
            if self.has_ended || searched > MAX_LINE_BYTES {
                self.is_skipping = !self.has_ended;
                self.unread.start = end;
                return Ok(if start < end { Some(start..end) } else { None });
            }
            self.fill()?;
        }
    }

    /// Reads once, so that it waits only if nothing has arrived.
    fn fill(&mut self) -> Result<()> {
        if self.unread.start > 0 {
            self.buffer.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
        }
        if self.unread.end == self.buffer.len() {
            debug_assert!(self.buffer.len() <= MAX_LINE_BYTES, "`cut` gives up first");
            self.buffer.resize(self.buffer.len() + CHUNK_BYTES, 0);
        }
        let read = loop {
            match self.source.bytes.read(&mut self.buffer[self.unread.end..]) {
                Ok(read) => break read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    let line = self.file().at_line(self.count + 1);
                    return Err(ImportError::of_io(&error).at(&line));
                }
            }
        };
        self.unread.end += read;
        self.has_ended = read == 0;
        Ok(())
    }

    /// Makes these bytes of the buffer the current line.
    fn decode(&mut self, bytes: Range<usize>) {
        let bytes = &self.buffer[bytes];
        let line = &mut self.current;
        line.number = self.count;
        line.text.clear();
        line.fault = None;
        match (self.source.code_page, str::from_utf8(bytes)) {
            (Some(page), as_utf8) if !bytes.is_ascii() => {
                if as_utf8.is_err() {
                    self.utf8_evidence = Utf8Evidence::SomeInvalid;
                } else if self.utf8_evidence == Utf8Evidence::OnlyAscii {
                    self.utf8_evidence = Utf8Evidence::AllValid;
                }
                if !page.decode_onto(bytes, &mut line.text) {
                    line.fault = Some(LineFault::NotIn(page.name()));
                }
            }
            (_, Ok(text)) => {
                // On any line, because files joined end to end keep their byte-order marks.
                line.text += text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
            }
            (_, Err(_)) => {
                line.text += String::from_utf8_lossy(bytes).trim_start_matches(BYTE_ORDER_MARK);
                line.fault = Some(LineFault::NotUtf8);
            }
        }
        if bytes.len() > MAX_LINE_BYTES {
            line.fault = Some(LineFault::TooLong);
        }
    }
}

impl fmt::Debug for Lines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lines")
            .field("name", &self.name)
            .field("count", &self.count)
            .finish_non_exhaustive()
    }
}

impl TextLine {
    /// Its number, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Its text, without its end.
    pub fn text(&self) -> Result<&str, LineFault> {
        match self.fault {
            None => Ok(&self.text),
            Some(fault) => Err(fault),
        }
    }

    /// Such a line is an error even where a comment or a title would be skipped.
    pub(crate) fn is_too_long(&self) -> bool {
        self.fault == Some(LineFault::TooLong)
    }
}

impl LineFault {
    /// The fault and its remedy, for a file that `--encoding` applies to.
    pub(crate) fn to_error(self) -> ImportError {
        const MEND: &str =
            "name the file's encoding, as in --encoding windows-1252, or save it as UTF-8";
        match self {
            Self::TooLong => ImportError::new(ImportErrorKind::Limit, self),
            _ => ImportError::new(ImportErrorKind::Encoding, format!("{self}; {MEND}")),
        }
    }
}

#[inline]
fn find_line_end(bytes: &[u8]) -> Option<usize> {
    memchr::memchr2(b'\n', b'\r', bytes)
}
