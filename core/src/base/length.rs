//! Edge weights, bounds and distances as exact decimals.

use core::{fmt, str::FromStr};

const BILLION: u128 = 1_000_000_000;

/// A text of this many billionths or more is too large: one more digit would make it 10^29.
const FULL: u128 = 10u128.pow(37);

/// The largest sum that a search can hold. Sums stop here, so a result below it is exact and a
/// result equal to it means "this far or farther". Two sums can be added without overflow.
pub(crate) const TOO_FAR: u64 = u64::MAX / 2;

/// A non-negative decimal with nine places: an edge weight, a bound or a distance.
///
/// ```
/// # use farreach_core::Length;
/// let length: Length = "2.50".parse()?;
/// assert!(length > Length::from(2));
/// assert_eq!(length.to_string(), "2.5");
/// # Ok::<(), farreach_core::LengthError>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Length(u128);

/// Why a text is not a [`Length`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LengthError {
    /// It is not a decimal number.
    #[error("not a number")]
    NotANumber,
    /// It is below zero.
    #[error("a negative number")]
    Negative,
    /// It is 10^29 or more.
    #[error("too large a number")]
    TooLarge,
    /// It needs more than nine decimal places. Holds the nearest length below it and the nearest of all.
    #[error("a number with more than 9 decimal places")]
    #[non_exhaustive]
    TooPrecise {
        /// The value rounded down, which is the same bound as the value itself.
        floor: Length,
        /// The value rounded half up.
        nearest: Length,
    },
}

impl Length {
    pub(crate) const PLACES: u8 = 9;
    /// The weight of an edge that is given none.
    pub(crate) const ONE: Self = Self(BILLION);

    /// The length of so many billionths.
    pub const fn from_billionths(billionths: u128) -> Self {
        Self(billionths)
    }

    /// This length in billionths, for exact arithmetic.
    pub const fn billionths(self) -> u128 {
        self.0
    }

    /// The fewest decimal places that write this length exactly.
    pub(crate) fn places(self) -> u8 {
        let fraction = (self.0 % BILLION) as u32;
        (0..Self::PLACES)
            .find(|&p| fraction.is_multiple_of(10u32.pow((Self::PLACES - p).into())))
            .unwrap_or(Self::PLACES)
    }

    /// This length in units of `10^-places`, rounded down and capped at [`TOO_FAR`].
    pub(crate) fn to_units(self, places: u8) -> u64 {
        (self.0 / unit(places)).min(TOO_FAR.into()) as u64
    }

    /// The whole part, capped far above [`TOO_FAR`], and the fraction in units of `10^-places`.
    pub(crate) fn split(self, places: u8) -> (u64, u64) {
        let whole = u64::try_from(self.0 / BILLION).unwrap_or(u64::MAX);
        let fraction = self.0 % BILLION / unit(places);
        (whole, fraction as u64)
    }

    pub(crate) fn from_units(units: u64, places: u8) -> Self {
        Self(u128::from(units) * unit(places))
    }
}

/// The billionths in `10^-places`.
fn unit(places: u8) -> u128 {
    10u32.pow((Length::PLACES - places).into()).into()
}

/// Adds two sums, stopping at [`TOO_FAR`].
#[inline]
pub(crate) fn add(a: u64, b: u64) -> u64 {
    debug_assert!(a <= TOO_FAR && b <= TOO_FAR);
    (a + b).min(TOO_FAR)
}

// This must stay the only integer type, or `within(3)` would no longer know its type.
impl From<u64> for Length {
    fn from(whole: u64) -> Self {
        Self(u128::from(whole) * BILLION)
    }
}

impl FromStr for Length {
    type Err = LengthError;

    /// Reads `12`, `0.25`, `.8`, `+3.` or `1.5e3`.
    fn from_str(text: &str) -> Result<Self, LengthError> {
        let negative = text.starts_with('-');
        let text = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (number, exponent) = match text.split_once(['e', 'E']) {
            Some((number, exponent)) => (
                number,
                exponent
                    .parse::<i32>()
                    .map_err(|_| LengthError::NotANumber)?,
            ),
            None => (text, 0),
        };
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        if digits().next().is_none() || !digits().all(|digit| digit.is_ascii_digit()) {
            return Err(LengthError::NotANumber);
        }
        if digits().all(|digit| digit == b'0') {
            return Ok(Self(0));
        }
        if negative {
            return Err(LengthError::Negative);
        }

        // How many digits stand before the point once the value is in billionths.
        let kept = whole.len() as i64 + i64::from(exponent) + i64::from(Self::PLACES);
        let mut rest = digits();
        let mut value = 0u128;
        for _ in 0..kept {
            if value >= FULL {
                return Err(LengthError::TooLarge);
            }
            value = value * 10 + u128::from(rest.next().map_or(0, |digit| digit - b'0'));
        }
        let round_up = kept >= 0 && rest.clone().next().is_some_and(|digit| digit >= b'5');
        if rest.all(|digit| digit == b'0') {
            return Ok(Self(value));
        }
        Err(LengthError::TooPrecise {
            floor: Self(value),
            nearest: Self(value + u128::from(round_up)),
        })
    }
}

impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0 / BILLION)?;
        match self.places() {
            0 => Ok(()),
            places => write!(f, ".{:01$}", self.0 % BILLION / unit(places), places.into()),
        }
    }
}

impl fmt::Debug for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::string::ToString;

    #[test]
    fn reads_and_writes_decimals() {
        let cases = [
            ("12", "12"),
            (".8", "0.8"),
            ("+3.", "3"),
            ("1.5e3", "1500"),
            ("25E-2", "0.25"),
            ("-0.0", "0"),
            ("0e999999999", "0"),
            ("0.000000001", "0.000000001"),
            ("1.0500000000000", "1.05"),
            ("18446744073709551616", "18446744073709551616"),
        ];
        for (text, written) in cases {
            assert_eq!(text.parse::<Length>().unwrap().to_string(), written);
        }
    }

    #[test]
    fn says_what_is_wrong() {
        for text in ["", ".", "abc", "1,5", "1e", "NaN", "inf", "1 2", "--1"] {
            assert_eq!(
                text.parse::<Length>(),
                Err(LengthError::NotANumber),
                "{text}"
            );
        }
        assert_eq!("-1".parse::<Length>(), Err(LengthError::Negative));
        assert_eq!("1e29".parse::<Length>(), Err(LengthError::TooLarge));
        assert_eq!("1e2000000000".parse::<Length>(), Err(LengthError::TooLarge));
        let near = |floor, nearest| {
            Err(LengthError::TooPrecise {
                floor: Length(floor),
                nearest: Length(nearest),
            })
        };
        assert_eq!("0.0000000015".parse::<Length>(), near(1, 2));
        assert_eq!("9e-11".parse::<Length>(), near(0, 0));
    }
}
