//! Equations as rows of terms. Variables are sorted, so deltas encode as small varints.

use super::Term;
use crate::{
    base::{DecodeError, Reader, Sink, length::TOO_FAR, set_bits},
    query::VariableId,
};

/// How a row gives the terms after its first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Coding {
    Deltas,
    DeltasAndLengths,
    Bitmap,
}

/// A row's head has its size above this many bits, which are an index in [`SHAPES`].
const SHAPE_BITS: u32 = 3;

/// A row's coding, and how far its variable is from that of the row before, unless that follows
/// the head.
const SHAPES: [(Coding, Option<u64>); 1 << SHAPE_BITS] = [
    (Coding::Deltas, Some(1)),
    (Coding::Deltas, Some(2)),
    (Coding::Deltas, Some(3)),
    (Coding::Deltas, None),
    (Coding::DeltasAndLengths, Some(1)),
    (Coding::DeltasAndLengths, None),
    (Coding::Bitmap, Some(1)),
    (Coding::Bitmap, None),
];

/// A second row for one variable costs about as much as the lengths of so many terms.
const LENGTHS_PER_ROW: usize = 4;

/// What both the writer and the reader of a run of rows keep between rows.
#[derive(Clone)]
pub(crate) struct Rows {
    /// The length that costs no bytes: 0 in Boolean equations and 1 in the others.
    unit: u64,
    first_helper: VariableId,
    /// One past the variable of the row before.
    next: u64,
    /// The last boundary variable and the last helper that a row started with. Rows near each
    /// other tend to start near each other.
    boundary_anchor: VariableId,
    helper_anchor: VariableId,
}

impl Rows {
    pub fn new(unit: u64, first_helper: VariableId) -> Self {
        Self {
            unit,
            first_helper,
            next: 0,
            boundary_anchor: VariableId(0),
            helper_anchor: first_helper,
        }
    }

    fn anchor(&mut self, is_helper: bool) -> &mut VariableId {
        if is_helper {
            &mut self.helper_anchor
        } else {
            &mut self.boundary_anchor
        }
    }
}

/// Writing.
impl Rows {
    /// Rows go in order of `left`, and one variable may have several. `terms` are sorted.
    pub fn put(&mut self, out: &mut impl Sink, left: VariableId, terms: &[Term]) {
        debug_assert!(terms.is_sorted_by(|a, b| a.variable < b.variable));
        let unit = self.unit;
        let plain = terms.iter().filter(|term| term.length == unit);
        let plain_count = plain.clone().count();
        if plain_count < terms.len() && plain_count <= LENGTHS_PER_ROW {
            self.put_measured(out, left, terms.iter(), terms.len());
            return;
        }
        self.put_plain(out, left, plain.map(|term| term.variable.0), plain_count);
        if plain_count < terms.len() {
            let measured = terms.iter().filter(|term| term.length != unit);
            self.put_measured(out, left, measured, terms.len() - plain_count);
        }
    }

    fn put_plain(
        &mut self,
        out: &mut impl Sink,
        left: VariableId,
        mut variables: impl DoubleEndedIterator<Item = u32> + Clone,
        count: usize,
    ) {
        let Some(first) = variables.next() else {
            return;
        };
        let last = variables.clone().next_back().unwrap_or(first);
        let bitmap_bytes = (last - first).div_ceil(u8::BITS) as usize;
        // A delta takes a byte at least.
        let deltas = count - 1;
        if deltas <= bitmap_bytes {
            self.put_head(out, left, Coding::Deltas, deltas, VariableId(first));
            let mut before = first;
            for variable in variables {
                out.put_varint((variable - before - 1).into());
                before = variable;
            }
            return;
        }

        self.put_head(out, left, Coding::Bitmap, bitmap_bytes, VariableId(first));
        let mut written = 0;
        let mut byte = 0;
        for variable in variables {
            let bit = variable - first - 1;
            while written < bit / u8::BITS {
                out.put_byte(byte);
                byte = 0;
                written += 1;
            }
            byte |= 1 << (bit % u8::BITS);
        }
        out.put_byte(byte);
    }

    fn put_measured<'a>(
        &mut self,
        out: &mut impl Sink,
        left: VariableId,
        mut terms: impl Iterator<Item = &'a Term>,
        count: usize,
    ) {
        let Some(first) = terms.next() else { return };
        self.put_head(
            out,
            left,
            Coding::DeltasAndLengths,
            count - 1,
            first.variable,
        );
        out.put_varint(first.length);
        let mut before = first.variable;
        for term in terms {
            out.put_varint((term.variable.0 - before.0 - 1).into());
            out.put_varint(term.length);
            before = term.variable;
        }
    }

    fn put_head(
        &mut self,
        out: &mut impl Sink,
        left: VariableId,
        coding: Coding,
        size: usize,
        first: VariableId,
    ) {
        let distance = u64::from(left.0) + 1 - self.next;
        self.next += distance;
        let shape = SHAPES
            .iter()
            .position(|&(own, implied)| {
                own == coding && implied.is_none_or(|implied| implied == distance)
            })
            .expect("every coding has a shape for any distance");
        out.put_varint((size as u64) << SHAPE_BITS | shape as u64);
        if let (_, None) = SHAPES[shape] {
            out.put_varint(distance);
        }

        let is_helper = first >= self.first_helper;
        let anchor = self.anchor(is_helper);
        let offset = i64::from(first.0) - i64::from(anchor.0);
        *anchor = first;
        out.put_varint(zigzag(offset) << 1 | u64::from(is_helper));
    }
}

/// Reading.
impl Rows {
    /// Calls `each` with every term up to the end of `reader`, and the left side of its equation.
    pub fn read(
        mut self,
        mut reader: Reader<'_>,
        variable_count: u32,
        mut each: impl FnMut(VariableId, Term),
    ) -> Result<(), DecodeError> {
        let bound = u64::from(variable_count);
        while !reader.is_empty() {
            let head = reader.varint()?;
            let (coding, distance) = SHAPES[head as usize % SHAPES.len()];
            let size = head >> SHAPE_BITS;
            self.next += match distance {
                Some(distance) => distance,
                None => reader.below(bound + 1)?,
            };
            reader
                .require((1..=bound).contains(&self.next) && size <= reader.rest().len() as u64)?;
            let left = VariableId((self.next - 1) as u32);
            let mut emit = |variable: u64, length| {
                each(
                    left,
                    Term {
                        variable: VariableId(variable as u32),
                        length,
                    },
                )
            };

            let mut variable = self.read_first(&mut reader, bound)?;
            if coding == Coding::Bitmap {
                emit(variable, self.unit);
                let mut base = variable + 1;
                for &byte in reader.bytes(size as usize)? {
                    reader.require(byte == 0 || base + u64::from(byte.ilog2()) < bound)?;
                    for bit in set_bits(byte.into()) {
                        emit(base + bit as u64, self.unit);
                    }
                    base += u64::from(u8::BITS);
                }
                continue;
            }
            let has_lengths = coding == Coding::DeltasAndLengths;
            reader.require(!has_lengths || self.unit != 0)?;
            for index in 0..size + 1 {
                if index > 0 {
                    variable += reader.below(bound - variable - 1)? + 1;
                }
                let length = if has_lengths {
                    reader.below(TOO_FAR + 1)?
                } else {
                    self.unit
                };
                emit(variable, length);
            }
        }
        Ok(())
    }

    #[inline]
    fn read_first(&mut self, reader: &mut Reader<'_>, bound: u64) -> Result<u64, DecodeError> {
        let coded = reader.varint()?;
        let anchor = self.anchor(coded & 1 != 0);
        // One that is below 0 becomes a huge number, and is refused too.
        let variable = (i64::from(anchor.0) + unzigzag(coded >> 1)) as u64;
        reader.require(variable < bound)?;
        *anchor = VariableId(variable as u32);
        Ok(variable)
    }
}

/// Numbers 0, -1, 1, -2, 2 and so on from 0, so that small ones make short varints.
fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> (i64::BITS - 1)) as u64
}

fn unzigzag(coded: u64) -> i64 {
    (coded >> 1) as i64 ^ -((coded & 1) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec::Vec;

    #[test]
    fn rows_of_every_density_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..500 {
            let unit = round % 2;
            let variables = random.u32(1..300);
            let rows = Rows::new(unit, VariableId(random.u32(0..=variables)));
            let mut writer = rows.clone();
            let mut bytes = Vec::new();
            let mut written = Vec::new();
            for left in (0..variables.min(20)).map(VariableId) {
                let density = random.f32().powi(3);
                let share_of_long = random.f32() * unit as f32;
                let mut terms = Vec::new();
                for variable in (0..variables).map(VariableId) {
                    if random.f32() < density {
                        let length = if random.f32() < share_of_long {
                            random.u64(0..=TOO_FAR)
                        } else {
                            unit
                        };
                        terms.push(Term { variable, length });
                    }
                }
                writer.put(&mut bytes, left, &terms);
                written.extend(terms.iter().map(|&term| (left, term)));
            }
            let mut read = Vec::new();
            rows.read(Reader::new(&bytes), variables, |left, term| {
                read.push((left, term))
            })
            .unwrap();
            read.sort_unstable();
            assert_eq!(read, written);
        }
    }
}
