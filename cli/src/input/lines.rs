//! Cuts a file into numbered, decoded lines, with no allocation per line.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::source::{CHUNK_BYTES, Encoding, Source};

/// The longest line, and the longest row that quotes carry over several lines: 4 MiB.
pub const MAX_LINE_BYTES: usize = 4 << 20;

/// The lines of a file, which may be compressed or in UTF-16. A line ends with LF, CRLF or CR.
pub struct Lines {
    source: Source,
    line: Line,
    /// Lines to give again before any new one.
    returned: VecDeque<Line>,
    buffer: Vec<u8>,
    unread: Range<usize>,
    count: u64,
    /// A LF that comes next belongs to the last line. Looking for it at the time could block.
    after_cr: bool,
    /// The rest of a line that was reported as too long is still to come.
    skipping: bool,
    ended: bool,
    /// Under a code page, whether every line beyond ASCII would also have been good UTF-8.
    all_utf8: Option<bool>,
}

#[derive(Clone, Default)]
pub(super) struct Line {
    pub number: u64,
    /// With a fault, as much as could be made out.
    pub text: String,
    pub fault: Option<LineFault>,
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

impl LineFault {
    /// The fault and its remedy, for a file that `--encoding` applies to.
    pub(super) fn explain(self) -> String {
        match self {
            Self::TooLong => self.to_string(),
            _ => format!(
                "{self}; name the file's encoding, as in --encoding windows-1252, or save it as UTF-8"
            ),
        }
    }
}

impl Lines {
    /// Opens a file, or standard input for `-`. Waits for its first two bytes.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_as(path, None)
    }

    /// As [`Lines::open`], in `encoding` unless the file has a byte-order mark.
    pub fn open_as(path: &Path, encoding: Option<Encoding>) -> Result<Self> {
        Self::new(Source::open(path, encoding)?)
    }

    pub(super) fn new(source: Source) -> Result<Self> {
        ensure!(
            !source.is_parquet,
            "{} is a Parquet file, which is not supported here; save it as CSV",
            source.name
        );
        Ok(Self {
            source,
            line: Line::default(),
            returned: VecDeque::new(),
            buffer: vec![0; CHUNK_BYTES],
            unread: 0..0,
            count: 0,
            after_cr: false,
            skipping: false,
            ended: false,
            all_utf8: None,
        })
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// The next line, without its end, and its number from 1. Blank lines are included.
    #[allow(
        clippy::should_implement_trait,
        reason = "the line is borrowed from the reader"
    )]
    pub fn next(&mut self) -> Result<Option<(u64, Result<&str, LineFault>)>> {
        let (found, line) = (self.advance()?, &self.line);
        Ok(found.then(|| (line.number, line.fault.map_or(Ok(line.text.as_str()), Err))))
    }

    pub(super) fn never_blocks(&self) -> bool {
        self.ended || !self.source.may_block
    }

    /// The whole lines that have arrived and are still to be given.
    pub(super) fn buffered(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.buffer[self.unread.clone()];
        let mut after_cr = self.after_cr;
        let fresh = std::iter::from_fn(move || {
            if after_cr {
                rest = rest.strip_prefix(b"\n").unwrap_or(rest);
            }
            let (line, end) = rest.split_at(memchr::memchr2(b'\n', b'\r', rest)?);
            (after_cr, rest) = (end[0] == b'\r', &end[1..]);
            Some(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line))
        });
        self.returned
            .iter()
            .map(|line| line.text.as_bytes())
            .chain(fresh.skip(self.skipping.into()))
    }

    /// The line that [`Lines::advance`] last moved to.
    pub(super) fn line(&self) -> &Line {
        &self.line
    }

    /// Moves to the next line, if there is one.
    pub(super) fn advance(&mut self) -> Result<bool> {
        if let Some(line) = self.returned.pop_front() {
            self.line = line;
            return Ok(true);
        }
        while self.skipping {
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
    pub(super) fn put_back(&mut self, lines: Vec<Line>) {
        lines
            .into_iter()
            .rev()
            .for_each(|line| self.returned.push_front(line));
    }

    /// The code page that the file is being read in, if its text so far says that it is UTF-8.
    pub(super) fn doubtful_code_page(&self) -> Option<&'static str> {
        self.source
            .code_page
            .filter(|_| self.all_utf8 == Some(true))
            .map(|page| page.name())
    }

    /// Finds the next line in the buffer. Gives up on a long one at the limit, since it may never end.
    fn cut(&mut self) -> Result<Option<Range<usize>>> {
        let mut searched = 0;
        loop {
            if self.after_cr && !self.unread.is_empty() {
                self.after_cr = false;
                self.unread.start += usize::from(self.buffer[self.unread.start] == b'\n');
            }
            let Range { start, end } = self.unread;
            if let Some(found) = memchr::memchr2(b'\n', b'\r', &self.buffer[start + searched..end])
            {
                let stop = start + searched + found;
                (self.after_cr, self.skipping) = (self.buffer[stop] == b'\r', false);
                self.unread.start = stop + 1;
                return Ok(Some(start..stop));
            }
            searched = end - start;
            if self.ended || searched > MAX_LINE_BYTES {
                self.skipping = !self.ended;
                self.unread.start = end;
                return Ok((searched > 0).then_some(start..end));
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
            self.buffer.resize(self.buffer.len() + CHUNK_BYTES, 0);
        }
        let read = loop {
            match self.source.bytes.read(&mut self.buffer[self.unread.end..]) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => break result,
            }
        };
        let read = read.with_context(|| format!("{} line {}", self.name(), self.count + 1))?;
        self.unread.end += read;
        self.ended = read == 0;
        Ok(())
    }

    fn decode(&mut self, bytes: Range<usize>) {
        let (bytes, line) = (&self.buffer[bytes], &mut self.line);
        line.number = self.count;
        line.text.clear();
        line.fault = match (self.source.code_page, str::from_utf8(bytes)) {
            (Some(page), utf8) if !bytes.is_ascii() => {
                self.all_utf8 = Some(utf8.is_ok() && self.all_utf8 != Some(false));
                let (text, malformed) = page.decode_without_bom_handling(bytes);
                line.text.push_str(&text);
                malformed.then_some(LineFault::NotIn(page.name()))
            }
            (_, Ok(text)) => {
                // On any line, because files joined end to end keep their byte-order marks.
                line.text
                    .push_str(text.strip_prefix('\u{feff}').unwrap_or(text));
                None
            }
            (_, Err(_)) => {
                line.text
                    .push_str(String::from_utf8_lossy(bytes).trim_start_matches('\u{feff}'));
                Some(LineFault::NotUtf8)
            }
        };
        if bytes.len() > MAX_LINE_BYTES {
            line.fault = Some(LineFault::TooLong);
        }
    }
}
