//! The grammar of patterns. Open groups wait on a stack, so nesting costs no call depth.

use alloc::{vec, vec::Vec};
use core::{mem, ops::Range};

use super::{
    Automaton, Over, PatternError, Problem,
    build::{Builder, Piece, Test},
    lex::{Lexer, Token},
};
use crate::base::{Limit, LimitExceeded, Limits};

pub(super) fn parse(text: &str, over: Over, limits: &Limits) -> Result<Automaton, PatternError> {
    limits
        .check(Limit::PatternBytes, text.len())
        .map_err(|limit| Problem::Limit(limit).at(0..text.len()))?;
    let mut lexer = Lexer::new(text);
    let (token, span) = lexer.next()?;
    Parser {
        lexer,
        token,
        span,
        before: 0..0,
        over,
        builder: Builder::new(limits),
    }
    .pattern()
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    /// The next token, with its span and that of the one before.
    token: Token,
    span: Range<usize>,
    before: Range<usize>,
    over: Over,
    builder: Builder<'a>,
}

/// A pattern in parentheses, or the whole pattern, as far as it has been read.
#[derive(Default)]
struct Subpattern {
    alternatives: Option<Piece>,
    sequence: Option<Piece>,
    inverse: bool,
    opened_at: usize,
}

impl Parser<'_> {
    fn pattern(mut self) -> Result<Automaton, PatternError> {
        let mut outer = Vec::new();
        let mut group = Subpattern::default();
        loop {
            let mut inverse = self.inverse()?;
            let mut piece = match self.advance()? {
                Token::Label(label) => self.test(Test::one_of(vec![label]))?,
                Token::Wildcard => self.test(Test::wildcard())?,
                Token::Epsilon => self.builder.empty(),
                Token::Not => self.negated_set()?,
                Token::Open if self.eat(&Token::Close)? => self.builder.empty(),
                Token::Open => {
                    outer.push(mem::replace(
                        &mut group,
                        Subpattern {
                            inverse,
                            opened_at: self.before.start,
                            ..Subpattern::default()
                        },
                    ));
                    continue;
                }
                _ => return Err(Problem::ExpectedStep.at(self.before)),
            };
            // Each pass ends one step. A `)` makes the group that it closes the next step to end.
            loop {
                piece = self.suffixes(piece, inverse)?;
                if let Some(sequence) = group.sequence.take() {
                    piece = self.build(|builder| builder.concatenate(sequence, piece))?;
                }
                if !matches!(self.token, Token::Bar | Token::Close | Token::End) {
                    group.sequence = Some(piece);
                    self.eat(&Token::Slash)?;
                    break;
                }
                if let Some(alternatives) = group.alternatives.take() {
                    piece = self.builder.alternate(alternatives, piece);
                }
                match self.advance()? {
                    Token::Bar => {
                        group.alternatives = Some(piece);
                        break;
                    }
                    Token::Close => {
                        inverse = group.inverse;
                        group = outer
                            .pop()
                            .ok_or(Problem::Unopened.at(self.before.clone()))?;
                    }
                    _ if outer.is_empty() => return Ok(self.builder.finish(piece)),
                    _ => {
                        return Err(Problem::Unclosed('(').at(group.opened_at..group.opened_at + 1));
                    }
                }
            }
        }
    }

    fn suffixes(&mut self, mut piece: Piece, inverse: bool) -> Result<Piece, PatternError> {
        if inverse {
            piece = self.build(|builder| builder.invert(piece))?;
        }
        while let Token::Repeat { least, most } = self.token {
            self.advance()?;
            piece = self.build(|builder| builder.repeat(piece, least, most))?;
        }
        Ok(piece)
    }

    /// As in SPARQL, `!(a|^b)` is `!a | ^!b`, and a direction that is not mentioned is not taken.
    fn negated_set(&mut self) -> Result<Piece, PatternError> {
        let mut forward = Vec::new();
        let mut backward = Vec::new();
        let in_parentheses = self.eat(&Token::Open)?;
        loop {
            let labels = if self.inverse()? {
                &mut backward
            } else {
                &mut forward
            };
            match self.advance()? {
                Token::Label(label) => labels.push(label),
                _ => return Err(Problem::ExpectedLabel.at(self.before.clone())),
            }
            if !in_parentheses || self.eat(&Token::Close)? {
                break;
            }
            if !self.eat(&Token::Bar)? {
                return Err(Problem::ExpectedBarOrClose.at(self.span.clone()));
            }
        }
        if backward.is_empty() {
            return self.test(Test::none_of(forward));
        }
        let backward = self.test(Test::none_of(backward))?;
        let backward = self.build(|builder| builder.invert(backward))?;
        if forward.is_empty() {
            return Ok(backward);
        }
        let forward = self.test(Test::none_of(forward))?;
        Ok(self.builder.alternate(backward, forward))
    }

    /// Takes a `^`, if that comes next.
    fn inverse(&mut self) -> Result<bool, PatternError> {
        if self.token == Token::Inverse && self.over == Over::Nodes {
            return Err(Problem::Inverse.at(self.span.clone()));
        }
        self.eat(&Token::Inverse)
    }

    fn test(&mut self, test: Test) -> Result<Piece, PatternError> {
        self.build(|builder| builder.test(test))
    }

    fn build(
        &mut self,
        step: impl FnOnce(&mut Builder<'_>) -> Result<Piece, LimitExceeded>,
    ) -> Result<Piece, PatternError> {
        step(&mut self.builder).map_err(|limit| Problem::Limit(limit).at(self.before.clone()))
    }

    /// Takes the next token if it is this one.
    fn eat(&mut self, token: &Token) -> Result<bool, PatternError> {
        let is_next = self.token == *token;
        if is_next {
            self.advance()?;
        }
        Ok(is_next)
    }

    fn advance(&mut self) -> Result<Token, PatternError> {
        let (token, span) = self.lexer.next()?;
        self.before = mem::replace(&mut self.span, span);
        Ok(mem::replace(&mut self.token, token))
    }
}
