//! XML as a stream of tags and text, with line numbers and in bounded memory.

use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Error, Result, bail, ensure};
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::input::formats::sink::Sink;
use crate::input::source::{CHUNK_BYTES, Source};
use crate::input::{MAX_LINE_BYTES, quote};

/// Bounds the stacks of open elements. yEd's drawings nest about a dozen deep.
const MAX_DEPTH: usize = 100;

pub(super) struct Xml {
    reader: Reader<Metered>,
    buffer: Vec<u8>,
    depth: usize,
}

pub(super) enum Piece {
    Open(Tag),
    Close,
    Text(String),
}

pub(super) struct Tag {
    /// Without its namespace prefix.
    pub name: String,
    attributes: Vec<(String, String)>,
}

impl Tag {
    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(known, _)| known == key)
            .map(|(_, value)| value.as_str())
    }

    pub fn require(&self, key: &str, sink: &Sink) -> Result<&str> {
        self.get(key)
            .ok_or_else(|| sink.error(format_args!("the <{}> has no {key:?}", self.name)))
    }

    fn read(start: &BytesStart) -> Result<Self> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            attributes.push((attribute.key.0.into(), value.into_owned()));
            ensure!(
                attributes.len() <= 1000,
                "an element has more than the limit of 1,000 attributes"
            );
        }
        Ok(Self {
            name: start.local_name().as_ref().into(),
            attributes,
        })
    }
}

impl Xml {
    pub fn open(mut source: Source) -> Result<Self> {
        let head = source.peek()?;
        if let Some(name) = declared_encoding(&String::from_utf8_lossy(&head)) {
            match name.parse() {
                Ok(encoding) => source.declare(encoding),
                Err(_) if source.knows_encoding => {}
                Err(_) => {
                    bail!(
                        "{} declares the unknown encoding {}; pass --encoding",
                        source.name,
                        quote(name)
                    )
                }
            }
        }
        let input = BufReader::with_capacity(CHUNK_BYTES, source.into_utf8());
        let mut reader = Reader::from_reader(Metered {
            input,
            line: 1,
            taken: 0,
        });
        reader.config_mut().expand_empty_elements = true;
        Ok(Self {
            reader,
            buffer: Vec::new(),
            depth: 0,
        })
    }

    /// The next piece, whose line becomes the sink's place.
    pub fn next(&mut self, sink: &mut Sink) -> Result<Option<Piece>> {
        self.read(&mut sink.at)
            .map_err(|why| sink.foreign_error(why))
    }

    fn read(&mut self, line: &mut u64) -> Result<Option<Piece>> {
        loop {
            self.buffer.clear();
            self.reader.get_mut().taken = 0;
            *line = self.reader.get_ref().line;
            return Ok(Some(
                match self
                    .reader
                    .read_event_into(&mut self.buffer)
                    .map_err(explain)?
                {
                    Event::Start(start) => {
                        self.depth += 1;
                        ensure!(
                            self.depth <= MAX_DEPTH,
                            "elements nest deeper than the limit of {MAX_DEPTH}"
                        );
                        Piece::Open(Tag::read(&start)?)
                    }
                    Event::End(_) => {
                        self.depth = self.depth.saturating_sub(1);
                        Piece::Close
                    }
                    Event::Text(text) => Piece::Text(text.xml10_content().into()),
                    Event::CData(text) => Piece::Text(text.xml10_content().into()),
                    Event::GeneralRef(entity) => Piece::Text(expand(&entity)?),
                    Event::DocType(text) if text.contains("<!ENTITY") => {
                        bail!(
                            "the DOCTYPE declares entities, which are never expanded; write their text in place"
                        )
                    }
                    Event::Eof if self.depth > 0 => {
                        bail!("the file ends inside an element; it may be cut short")
                    }
                    Event::Eof => return Ok(None),
                    _ => continue,
                },
            ));
        }
    }
}

fn declared_encoding(head: &str) -> Option<&str> {
    let declaration = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?.0;
    declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)
}

fn explain(error: quick_xml::Error) -> Error {
    match error {
        quick_xml::Error::Encoding(_) => Error::msg(
            "the text is not valid in its encoding; name that, as in --encoding windows-1252",
        ),
        quick_xml::Error::Io(error) => Error::msg(error),
        error => error.into(),
    }
}

fn expand(entity: &BytesRef) -> Result<String> {
    match (entity.resolve_char_ref()?, resolve_xml_entity(entity)) {
        (Some(character), _) => Ok(character.into()),
        (_, Some(text)) => Ok(text.into()),
        _ => bail!("the entity {} is not one of XML's own five", quote(entity)),
    }
}

/// Counts lines, and stops the parser from gathering a piece without end.
struct Metered {
    input: BufReader<Box<dyn Read + Send>>,
    line: u64,
    /// Bytes of the current piece.
    taken: usize,
}

impl Read for Metered {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(out)?;
        self.consume(read);
        Ok(read)
    }
}

impl BufRead for Metered {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken > MAX_LINE_BYTES {
            return Err(io::Error::other(
                "a tag, comment or text is longer than the limit of 4 MiB",
            ));
        }
        self.input.fill_buf()
    }

    fn consume(&mut self, bytes: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.input.buffer()[..bytes]).count() as u64;
        self.taken += bytes;
        self.input.consume(bytes);
    }
}
