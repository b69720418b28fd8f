//! Terms that belong to no row: a query's ends, or a list's seeds.

use crate::{
    base::{DecodeError, Reader, Sink, length::TOO_FAR},
    query::{Plan, VariableId},
};

/// A variable and the length of the way to or from it. Boolean equations have length 0 throughout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Term {
    pub variable: VariableId,
    pub length: u64,
}

/// Reads encoded terms. It ends after an error.
pub(crate) struct Terms<'a> {
    reader: Reader<'a>,
    /// The least variable that may come next.
    next: u32,
    variable_count: u32,
    measured: bool,
}

impl<'a> Terms<'a> {
    /// The terms are in order, and name no variable twice.
    #[inline]
    pub fn encode(out: &mut impl Sink, terms: impl Iterator<Item = Term>, plan: &Plan) {
        let mut next = 0;
        for Term { variable, length } in terms {
            out.put_varint((variable.0 - next).into());
            if plan.is_measured() {
                out.put_varint(length);
            }
            next = variable.0 + 1;
        }
    }

    pub fn new(bytes: &'a [u8], variable_count: u32, plan: &Plan) -> Self {
        Self {
            reader: Reader::new(bytes),
            next: 0,
            variable_count,
            measured: plan.is_measured(),
        }
    }

    #[inline]
    fn read(&mut self) -> Result<Term, DecodeError> {
        let delta = self
            .reader
            .below((self.variable_count - self.next).into())?;
        let variable = VariableId(self.next + delta as u32);
        self.next = variable.0 + 1;
        let length = if self.measured {
            self.reader.below(TOO_FAR + 1)?
        } else {
            0
        };
        Ok(Term { variable, length })
    }
}

impl Iterator for Terms<'_> {
    type Item = Result<Term, DecodeError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.reader.is_empty() {
            return None;
        }
        let term = self.read();
        if term.is_err() {
            self.reader = Reader::new(&[]);
        }
        Some(term)
    }
}
