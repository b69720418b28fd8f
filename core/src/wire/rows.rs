//! Equations as rows of terms. Variables are sorted, so gaps encode as small varints.

use super::{DecodeError, Reader, Sink, Term, put_varint};
use crate::length::TOO_FAR;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Gaps,
    GapsAndLengths,
    Bitmap,
}

/// What the low three bits of a row's head stand for: its kind, and how far its variable is from
/// that of the row before, unless that follows the head.
const SHAPES: [(Kind, Option<u64>); 8] = [
    (Kind::Gaps, Some(1)),
    (Kind::Gaps, Some(2)),
    (Kind::Gaps, Some(3)),
    (Kind::Gaps, None),
    (Kind::GapsAndLengths, Some(1)),
    (Kind::GapsAndLengths, None),
    (Kind::Bitmap, Some(1)),
    (Kind::Bitmap, None),
];

/// What both the writer and the reader of a run of rows keep between rows.
#[derive(Clone)]
pub(crate) struct Rows {
    /// The length that costs no bytes: 0 in Boolean equations and 1 in the others.
    unit: u64,
    first_helper: u32,
    /// One past the variable of the row before.
    next: u64,
    /// The last boundary variable and the last helper that a row started with. Rows near each
    /// other tend to start near each other.
    anchors: [u32; 2],
}

impl Rows {
    pub fn new(unit: u64, first_helper: u32) -> Self {
        Self {
            unit,
            first_helper,
            next: 0,
            anchors: [0, first_helper],
        }
    }

    /// Rows go in order of `variable`, and one variable may have several. `terms` are sorted.
    pub fn put(&mut self, out: &mut impl Sink, variable: u32, terms: &[Term]) {
        let unit = self.unit;
        let plain = terms.iter().filter(|term| term.1 == unit).count();
        // A second row costs about as much as the lengths of four terms.
        if plain == terms.len() || plain > 4 {
            self.put_plain(
                out,
                variable,
                terms
                    .iter()
                    .filter(|term| term.1 == unit)
                    .map(|term| term.0),
                plain,
            );
            self.put_measured(
                out,
                variable,
                terms.iter().filter(|term| term.1 != unit),
                terms.len() - plain,
            );
        } else {
            self.put_measured(out, variable, terms.iter(), terms.len());
        }
    }

    fn put_plain(
        &mut self,
        out: &mut impl Sink,
        variable: u32,
        mut terms: impl DoubleEndedIterator<Item = u32> + Clone,
        count: usize,
    ) {
        let Some(first) = terms.next() else { return };
        let bitmap_bytes = terms
            .clone()
            .next_back()
            .map_or(0, |last| (last - first).div_ceil(8) as usize);
        if bitmap_bytes + 1 >= count {
            self.put_head(out, variable, Kind::Gaps, count - 1, first);
            terms.fold(first, |before, term| {
                put_varint(out, (term - before - 1).into());
                term
            });
            return;
        }
        self.put_head(out, variable, Kind::Bitmap, bitmap_bytes, first);
        let (mut written, mut byte) = (0, 0);
        for bit in terms.map(|term| term - first - 1) {
            while written < bit / 8 {
                out.put_byte(core::mem::take(&mut byte));
                written += 1;
            }
            byte |= 1 << (bit % 8);
        }
        out.put_byte(byte);
    }

    fn put_measured<'a>(
        &mut self,
        out: &mut impl Sink,
        variable: u32,
        mut terms: impl Iterator<Item = &'a Term>,
        count: usize,
    ) {
        if count == 0 {
            return;
        }
        let Some(&(mut before, length)) = terms.next() else {
            return;
        };
        self.put_head(out, variable, Kind::GapsAndLengths, count - 1, before);
        put_varint(out, length);
        for &(term, length) in terms {
            put_varint(out, (term - before - 1).into());
            put_varint(out, length);
            before = term;
        }
    }

    fn put_head(
        &mut self,
        out: &mut impl Sink,
        variable: u32,
        kind: Kind,
        size: usize,
        first: u32,
    ) {
        let distance = u64::from(variable) + 1 - self.next;
        let fits = |shape: &(Kind, Option<u64>)| {
            shape.0 == kind && shape.1.is_none_or(|own| own == distance)
        };
        let shape = SHAPES
            .iter()
            .position(fits)
            .expect("every kind has a shape for any distance");
        put_varint(out, (size as u64) << 3 | shape as u64);
        if SHAPES[shape].1.is_none() {
            put_varint(out, distance);
        }
        self.next = u64::from(variable) + 1;
        let range = usize::from(first >= self.first_helper);
        let step =
            i64::from(first) - i64::from(core::mem::replace(&mut self.anchors[range], first));
        put_varint(out, ((step << 1 ^ step >> 63) as u64) << 1 | range as u64);
    }

    /// Calls `each` with the left side, the variable and the length of every term up to the end of
    /// `reader`. All variables are below `variables`.
    pub fn read(
        mut self,
        mut reader: Reader<'_>,
        variables: u32,
        mut each: impl FnMut(u32, u32, u64),
    ) -> Result<(), DecodeError> {
        let bound = u64::from(variables);
        while !reader.is_empty() {
            let head = reader.varint()?;
            let (kind, distance) = SHAPES[head as usize & 7];
            self.next += distance.map_or_else(|| reader.below(bound + 1), Ok)?;
            reader.require(
                (1..=bound).contains(&self.next) && head >> 3 <= reader.rest().len() as u64,
            )?;
            let (left, size) = ((self.next - 1) as u32, (head >> 3) as usize);

            let start = reader.varint()?;
            let anchor = &mut self.anchors[start as usize & 1];
            let mut term =
                (i64::from(*anchor) + ((start >> 2) as i64 ^ -((start >> 1 & 1) as i64))) as u64;
            reader.require(term < bound)?;
            *anchor = term as u32;

            match kind {
                Kind::Bitmap => {
                    each(left, term as u32, self.unit);
                    for (&byte, at) in reader.bytes(size)?.iter().zip((term + 1..).step_by(8)) {
                        reader.require(byte == 0 || at + u64::from(byte.ilog2()) < bound)?;
                        (0..8)
                            .filter(|bit| byte >> bit & 1 != 0)
                            .for_each(|bit| each(left, (at + bit) as u32, self.unit));
                    }
                }
                Kind::Gaps | Kind::GapsAndLengths => {
                    reader.require(kind == Kind::Gaps || self.unit != 0)?;
                    for index in 0..=size {
                        if index > 0 {
                            term += reader.below(bound - term - 1)? + 1;
                        }
                        each(
                            left,
                            term as u32,
                            if kind == Kind::Gaps {
                                self.unit
                            } else {
                                reader.below(TOO_FAR + 1)?
                            },
                        );
                    }
                }
            }
        }
        Ok(())
    }
}

/// Writes sorted terms that belong to no row: a query's ends, or a list's seeds.
pub(crate) fn put_terms(out: &mut impl Sink, terms: impl Iterator<Item = Term>, measured: bool) {
    let mut next = 0;
    for (variable, length) in terms {
        put_varint(out, (variable - next).into());
        if measured {
            put_varint(out, length);
        }
        next = variable + 1;
    }
}

/// Reads what [`put_terms`] wrote. It ends after an error.
pub(crate) struct Terms<'a> {
    reader: Reader<'a>,
    next: u32,
    variables: u32,
    measured: bool,
}

impl<'a> Terms<'a> {
    pub fn new(bytes: &'a [u8], variables: u32, measured: bool) -> Self {
        Self {
            reader: Reader::new(bytes),
            next: 0,
            variables,
            measured,
        }
    }

    #[inline]
    fn read(&mut self) -> Result<Term, DecodeError> {
        let variable = self.next + self.reader.below((self.variables - self.next).into())? as u32;
        self.next = variable + 1;
        Ok((
            variable,
            if self.measured {
                self.reader.below(TOO_FAR + 1)?
            } else {
                0
            },
        ))
    }
}

impl Iterator for Terms<'_> {
    type Item = Result<Term, DecodeError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        (!self.reader.is_empty())
            .then(|| self.read().inspect_err(|_| self.reader = Reader::new(&[])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec::Vec;

    #[test]
    fn rows_of_every_density_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..500 {
            let (unit, variables) = (round % 2, random.u32(1..300));
            let rows = Rows::new(unit, random.u32(0..=variables));
            let (mut writer, mut bytes, mut written) = (rows.clone(), Vec::new(), Vec::new());
            for left in 0..variables.min(20) {
                let (density, long) = (random.f32().powi(3), random.f32() * unit as f32);
                let mut term = |right| {
                    (random.f32() < density).then(|| {
                        (
                            right,
                            if random.f32() < long {
                                random.u64(0..=TOO_FAR)
                            } else {
                                unit
                            },
                        )
                    })
                };
                let terms: Vec<Term> = (0..variables).filter_map(&mut term).collect();
                writer.put(&mut bytes, left, &terms);
                written.extend(terms.iter().map(|&(right, length)| (left, right, length)));
            }
            let mut read = Vec::new();
            rows.read(Reader::new(&bytes), variables, |left, right, length| {
                read.push((left, right, length))
            })
            .unwrap();
            read.sort_unstable();
            assert_eq!(read, written);
        }
    }
}
