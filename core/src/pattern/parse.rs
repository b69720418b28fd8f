//! The grammar of patterns. Open groups wait on a stack, so nesting costs no call depth.

use alloc::{string::String, vec, vec::Vec};
use core::{mem, ops::Range};

use super::{
    Automaton, PatternError, Problem,
    build::{Builder, Part},
    lex::{Lexer, Token},
};
use crate::{Limit, LimitExceeded, Limits};

pub(super) fn parse(
    text: &str,
    inverses: bool,
    limits: &Limits,
) -> Result<Automaton, PatternError> {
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
        inverses,
        builder: Builder::new(limits),
    }
    .pattern()
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    /// The next token, with its place and that of the one before.
    token: Token,
    span: Range<usize>,
    before: Range<usize>,
    inverses: bool,
    builder: Builder<'a>,
}

/// A pattern in parentheses, or the whole pattern, as far as it has been read.
#[derive(Default)]
struct Group {
    alternatives: Option<Part>,
    sequence: Option<Part>,
    inverse: bool,
    opened_at: usize,
}

impl Parser<'_> {
    fn pattern(mut self) -> Result<Automaton, PatternError> {
        let mut outer = Vec::new();
        let mut group = Group::default();
        loop {
            let mut inverse = self.inverse()?;
            let mut part = match self.advance()? {
                Token::Label(label) => self.test(vec![label], false)?,
                Token::Wildcard => self.test(Vec::new(), true)?,
                Token::Epsilon => self.builder.empty(),
                Token::Not => self.negated_set()?,
                Token::Open if self.eat(&Token::Close)? => self.builder.empty(),
                Token::Open => {
                    outer.push(mem::replace(
                        &mut group,
                        Group {
                            inverse,
                            opened_at: self.before.start,
                            ..Group::default()
                        },
                    ));
                    continue;
                }
                _ => return Err(Problem::ExpectedStep.at(self.before)),
            };
            // Each turn ends one step. A `)` makes the group that it closes the next step to end.
            loop {
                part = self.suffixes(part, inverse)?;
                if let Some(sequence) = group.sequence.take() {
                    part = self.build(|builder| builder.concatenate(sequence, part))?;
                }
                if !matches!(self.token, Token::Bar | Token::Close | Token::End) {
                    group.sequence = Some(part);
                    self.eat(&Token::Slash)?;
                    break;
                }
                if let Some(alternatives) = group.alternatives.take() {
                    part = self.builder.alternate(alternatives, part);
                }
                match self.advance()? {
                    Token::Bar => {
                        group.alternatives = Some(part);
                        break;
                    }
                    Token::Close => {
                        inverse = group.inverse;
                        group = outer
                            .pop()
                            .ok_or(Problem::Unopened.at(self.before.clone()))?;
                    }
                    _ if outer.is_empty() => return Ok(self.builder.finish(part)),
                    _ => {
                        return Err(Problem::Unclosed('(').at(group.opened_at..group.opened_at + 1));
                    }
                }
            }
        }
    }

    fn suffixes(&mut self, mut part: Part, inverse: bool) -> Result<Part, PatternError> {
        if inverse {
            part = self.build(|builder| builder.invert(part))?;
        }
        while let Token::Repeat { least, most } = self.token {
            self.advance()?;
            part = self.build(|builder| builder.repeat(part, least, most))?;
        }
        Ok(part)
    }

    /// As in SPARQL, `!(a|^b)` is `!a | ^!b`, and a direction that is not mentioned is not taken.
    fn negated_set(&mut self) -> Result<Part, PatternError> {
        let [mut forward, mut backward] = [Vec::new(), Vec::new()];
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
            return self.test(forward, true);
        }
        let backward = self.test(backward, true)?;
        let backward = self.build(|builder| builder.invert(backward))?;
        if forward.is_empty() {
            return Ok(backward);
        }
        let forward = self.test(forward, true)?;
        Ok(self.builder.alternate(backward, forward))
    }

    fn inverse(&mut self) -> Result<bool, PatternError> {
        if self.token == Token::Inverse && !self.inverses {
            return Err(Problem::Inverse.at(self.span.clone()));
        }
        self.eat(&Token::Inverse)
    }

    fn test(&mut self, labels: Vec<String>, negated: bool) -> Result<Part, PatternError> {
        self.build(|builder| builder.test(labels, negated))
    }

    fn build(
        &mut self,
        step: impl FnOnce(&mut Builder<'_>) -> Result<Part, LimitExceeded>,
    ) -> Result<Part, PatternError> {
        step(&mut self.builder).map_err(|limit| Problem::Limit(limit).at(self.before.clone()))
    }

    fn eat(&mut self, token: &Token) -> Result<bool, PatternError> {
        Ok(self.token == *token && self.advance().map(|_| true)?)
    }

    fn advance(&mut self) -> Result<Token, PatternError> {
        let (token, span) = self.lexer.next()?;
        self.before = mem::replace(&mut self.span, span);
        Ok(mem::replace(&mut self.token, token))
    }
}
