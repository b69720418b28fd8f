//! XML as a stream of tags and text, with line numbers and in bounded memory.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read};

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::Result;
use crate::location::Extent;
use crate::read::sink::GraphSink;
use crate::text::source::{ByteStream, CHUNK_BYTES, Source};
use crate::words::quote;
use crate::{ImportError, ImportErrorKind, MAX_LINE_BYTES};

/// Bounds the stacks of open elements. yEd's drawings nest about a dozen deep.
const MAX_DEPTH: usize = 100;

/// Bounds the parser's search for an attribute that is there twice.
const MAX_ATTRIBUTES: usize = 1000;

pub(super) struct Xml {
    reader: Reader<MeteredText>,
    buffer: Vec<u8>,
    depth: usize,
}

pub(super) enum XmlPiece {
    Open(XmlTag),
    Close,
    Text(String),
}

pub(super) struct XmlTag {
    /// Without its namespace prefix.
    pub name: String,
    attributes: Vec<(String, String)>,
}

impl Xml {
    pub fn open(mut source: Source) -> Result<Self> {
        let head = source.peek()?;
        if let Some(name) = declared_encoding(&String::from_utf8_lossy(&head)) {
            match name.parse() {
                Ok(encoding) => source.declare(encoding),
                Err(_) if source.knows_encoding => {}
                Err(_) => {
                    let name = quote(name);
                    return Err(source.file.error_that(
                        ImportErrorKind::Encoding,
                        format_args!("declares the unknown encoding {name}; pass --encoding"),
                    ));
                }
            }
        }
        let mut reader = Reader::from_reader(MeteredText {
            input: BufReader::with_capacity(CHUNK_BYTES, source.into_utf8()),
            line: 1,
            piece_bytes: 0,
        });
        reader.config_mut().expand_empty_elements = true;
        Ok(Self {
            reader,
            buffer: Vec::new(),
            depth: 0,
        })
    }

    /// The next piece, whose line the sink is then at.
    pub fn next(&mut self, sink: &mut GraphSink) -> Result<Option<XmlPiece>> {
        loop {
            self.buffer.clear();
            self.reader.get_mut().piece_bytes = 0;
            sink.at = Extent::Line(self.reader.get_ref().line);
            let event = self.reader.read_event_into(&mut self.buffer);
            let piece = match event.map_err(|error| explain(error, sink))? {
                Event::Start(start) => {
                    self.depth += 1;
                    if self.depth > MAX_DEPTH {
                        let reason = format!("elements nest deeper than the limit of {MAX_DEPTH}");
                        return Err(sink.error(ImportErrorKind::Limit, reason));
                    }
                    XmlPiece::Open(XmlTag::read(&start, sink)?)
                }
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    XmlPiece::Close
                }
                Event::Text(text) => XmlPiece::Text(text.xml10_content().into()),
                Event::CData(text) => XmlPiece::Text(text.xml10_content().into()),
                Event::GeneralRef(entity) => XmlPiece::Text(expand(&entity, sink)?),
                Event::DocType(text) if text.contains("<!ENTITY") => {
                    return Err(sink.error(
                        ImportErrorKind::Unsupported,
                        "the DOCTYPE declares entities, which are never expanded; \
                         write their text in place",
                    ));
                }
                Event::Eof if self.depth > 0 => {
                    return Err(sink.error(
                        ImportErrorKind::Damaged,
                        "the file ends inside an element; it may be cut short",
                    ));
                }
                Event::Eof => return Ok(None),
                _ => continue,
            };
            return Ok(Some(piece));
        }
    }
}

impl XmlTag {
    pub fn get(&self, key: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().find(|(known, _)| known == key)?;
        Some(value)
    }

    pub fn require(&self, key: &str, sink: &GraphSink) -> Result<&str> {
        self.get(key)
            .ok_or_else(|| sink.malformed(format_args!("the <{}> has no {key:?}", self.name)))
    }

    fn read(start: &BytesStart, sink: &GraphSink) -> Result<Self> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute.map_err(|error| bad_xml(error, sink))?;
            let value = attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .map_err(|error| bad_xml(error, sink))?;
            if attributes.len() == MAX_ATTRIBUTES {
                return Err(sink.error(
                    ImportErrorKind::Limit,
                    "an element has more than the limit of 1,000 attributes",
                ));
            }
            attributes.push((attribute.key.0.into(), value.into_owned()));
        }
        Ok(Self {
            name: start.local_name().as_ref().into(),
            attributes,
        })
    }
}

fn declared_encoding(head: &str) -> Option<&str> {
    let (declaration, _) = head.trim_start().strip_prefix("<?xml")?.split_once("?>")?;
    let (_, value) = declaration.split_once("encoding")?;
    value.split(['"', '\'']).nth(1)
}

fn expand(entity: &BytesRef, sink: &GraphSink) -> Result<String> {
    let character = entity.resolve_char_ref();
    if let Some(character) = character.map_err(|error| bad_xml(error, sink))? {
        return Ok(character.into());
    }
    match resolve_xml_entity(entity) {
        Some(text) => Ok(text.into()),
        None => {
            let reason = format!("the entity {} is not one of XML's own five", quote(entity));
            Err(bad_xml(reason, sink))
        }
    }
}

fn explain(error: quick_xml::Error, sink: &GraphSink) -> ImportError {
    match error {
        quick_xml::Error::Encoding(_) => sink.error(
            ImportErrorKind::Encoding,
            "the text is not valid in its encoding; name that, as in --encoding windows-1252",
        ),
        quick_xml::Error::Io(error) => sink.foreign_error(ImportErrorKind::of_io(&error), error),
        error => bad_xml(error, sink),
    }
}

fn bad_xml(reason: impl Display, sink: &GraphSink) -> ImportError {
    sink.foreign_error(ImportErrorKind::Malformed, reason)
}

/// Counts lines, and stops the parser from gathering a piece without end.
struct MeteredText {
    input: BufReader<ByteStream>,
    line: u64,
    piece_bytes: usize,
}

impl Read for MeteredText {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(out)?;
        self.consume(read);
        Ok(read)
    }
}

impl BufRead for MeteredText {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece_bytes > MAX_LINE_BYTES {
            return Err(io::Error::new(
                io::ErrorKind::FileTooLarge,
                "a tag, comment or text is longer than the limit of 4 MiB",
            ));
        }
        self.input.fill_buf()
    }

    fn consume(&mut self, bytes: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.input.buffer()[..bytes]).count() as u64;
        self.piece_bytes += bytes;
        self.input.consume(bytes);
    }
}
