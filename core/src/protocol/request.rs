//! A request as a site reads it.

use super::{Ask, envelope};
use crate::base::{DecodeError, Reader};

/// The numbers of [`Ask::Turn`] and [`Ask::Hold`] on the wire.
const TURN: u64 = 9;
const HOLD: u64 = 10;

/// Whether a request may change a site or look into its interior, and so needs an administrator.
///
/// A server must ask this before it hands a request to a [`Site`](crate::Site).
pub fn is_administrative(request: &[u8]) -> bool {
    let Some((_version, asks)) = request.split_first() else {
        return false;
    };
    matches!(Reader::new(asks).varint(), Ok(TURN | HOLD))
}

/// The asks of a request whose check holds. Stop at the first error.
#[derive(Clone)]
pub(crate) struct Asks<'a>(Reader<'a>);

impl<'a> Asks<'a> {
    pub fn open(request: &'a [u8]) -> Result<Self, DecodeError> {
        envelope::open_request(request).map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<'a> Iterator for Asks<'a> {
    type Item = Result<Ask<'a>, DecodeError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.is_empty() {
            None
        } else {
            Some(self.0.value())
        }
    }
}

/// What the last [`Ask::Summary`] or [`Ask::Plan`] of a request left for the asks after it.
pub(crate) enum PlanInUse<T> {
    NotChosen,
    /// The site said so once, and the asks under this plan get no answer.
    Refused,
    Ready(T),
}

impl<T> PlanInUse<T> {
    /// What to answer an ask under the plan with, or `None` if it gets no answer.
    #[inline]
    pub fn for_ask(&mut self) -> Result<Option<&mut T>, DecodeError> {
        match self {
            Self::NotChosen => Err(DecodeError::OUT_OF_ORDER),
            Self::Refused => Ok(None),
            Self::Ready(ready) => Ok(Some(ready)),
        }
    }
}
