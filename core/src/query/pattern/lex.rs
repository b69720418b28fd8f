//! Cuts a pattern's text into tokens.

use alloc::string::String;
use core::ops::Range;

use super::{PatternError, Problem};

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Token {
    Label(String),
    Wildcard,
    Epsilon,
    Not,
    Inverse,
    Open,
    Close,
    Bar,
    Slash,
    Repeat { least: u64, most: Option<u64> },
    End,
}

pub(super) struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    pub fn next(&mut self) -> Result<(Token, Range<usize>), PatternError> {
        self.take_while(char::is_whitespace);
        let start = self.at;
        let token = match self.take() {
            None => Token::End,
            Some('!') => Token::Not,
            Some('^') => Token::Inverse,
            Some('(') => Token::Open,
            Some(')') => Token::Close,
            Some('|' | '∪') => Token::Bar,
            Some('/') => Token::Slash,
            Some('*') => Token::Repeat {
                least: 0,
                most: None,
            },
            Some('+') => Token::Repeat {
                least: 1,
                most: None,
            },
            Some('?') => Token::Repeat {
                least: 0,
                most: Some(1),
            },
            Some('{') => self.repeat(start)?,
            Some('"') => Token::Label(self.quoted(start)?),
            Some('<') => Token::Label(self.until('<', '>', start)?.into()),
            Some(first) if in_label(first) => {
                self.take_while(|c| in_label(c) || is_mark(c));
                match &self.text[start..self.at] {
                    "_" => Token::Wildcard,
                    "ε" => Token::Epsilon,
                    label => Token::Label(label.into()),
                }
            }
            Some(_) => return Err(Problem::Character.at(start..self.at)),
        };
        if token == Token::Label(String::new()) {
            return Err(Problem::EmptyLabel.at(start..self.at));
        }
        Ok((token, start..self.at))
    }

    fn repeat(&mut self, start: usize) -> Result<Token, PatternError> {
        let inside = self.until('{', '}', start)?;
        let count = |digits: &str| match digits.trim() {
            digits if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_digit()) => {
                Err(Problem::Repeat.at(start..self.at))
            }
            // A count too long to read is past every limit anyway.
            digits => Ok(digits.parse().unwrap_or(u64::MAX)),
        };
        let (least, most) = match inside.split_once(',') {
            None => (count(inside)?, Some(count(inside)?)),
            Some((least, most)) if most.trim().is_empty() => (count(least)?, None),
            Some((least, most)) => (count(least)?, Some(count(most)?)),
        };
        if most.is_some_and(|most| most < least) {
            return Err(Problem::RepeatOrder.at(start..self.at));
        }
        Ok(Token::Repeat { least, most })
    }

    fn quoted(&mut self, start: usize) -> Result<String, PatternError> {
        let mut label = String::new();
        loop {
            let at = self.at;
            match self
                .take()
                .ok_or(Problem::Unclosed('"').at(start..start + 1))?
            {
                '"' => return Ok(label),
                '\\' => match self.take() {
                    Some(escaped @ ('"' | '\\')) => label.push(escaped),
                    _ => return Err(Problem::Escape.at(at..self.at)),
                },
                other => label.push(other),
            }
        }
    }

    fn until(&mut self, open: char, close: char, start: usize) -> Result<&'a str, PatternError> {
        let inside = self.take_while(|c| c != close);
        self.take()
            .map(|_| inside)
            .ok_or(Problem::Unclosed(open).at(start..start + 1))
    }

    fn take(&mut self) -> Option<char> {
        let next = self.text[self.at..].chars().next()?;
        self.at += next.len_utf8();
        Some(next)
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.text[self.at..];
        let taken = &rest[..rest.find(|c| !wanted(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }
}

fn in_label(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | ':')
}

/// Combining accents, and the signs that Indic and South-East Asian scripts write words with.
fn is_mark(c: char) -> bool {
    matches!(c, '\u{300}'..='\u{36f}' | '\u{900}'..='\u{109f}' | '\u{3099}'..='\u{309a}')
}

/// Writes a label so that the lexer reads it back.
pub(super) fn write_label(label: &str, out: &mut String) {
    if label.chars().all(in_label) && !matches!(label, "_" | "ε") {
        out.push_str(label);
        return;
    }
    out.push('"');
    for c in label.chars() {
        if matches!(c, '"' | '\\') {
            out.push('\\');
        }
        out.push(c);
    }
    out.push('"');
}
