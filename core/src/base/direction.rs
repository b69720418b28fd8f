//! The two directions of a search, and pairs that have a value for each.

use core::ops::{Index, IndexMut};

/// Whether a search follows walks on from their first node, or back from their last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Forward, Self::Backward];

    #[inline]
    pub fn opposite(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
        }
    }
}

/// One value for the search from the source, and one for the search back from the target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ByDirection<T> {
    pub forward: T,
    pub backward: T,
}

impl<T> ByDirection<T> {
    #[inline]
    pub fn new(forward: T, backward: T) -> Self {
        Self { forward, backward }
    }

    #[inline]
    pub fn from_fn(mut value: impl FnMut(Direction) -> T) -> Self {
        Self::new(value(Direction::Forward), value(Direction::Backward))
    }

    #[inline]
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> ByDirection<U> {
        ByDirection::new(change(self.forward), change(self.backward))
    }

    #[inline]
    pub fn as_ref(&self) -> ByDirection<&T> {
        ByDirection::new(&self.forward, &self.backward)
    }

    /// The value of `direction`, and then that of its opposite.
    #[inline]
    pub fn split(&mut self, direction: Direction) -> (&mut T, &mut T) {
        match direction {
            Direction::Forward => (&mut self.forward, &mut self.backward),
            Direction::Backward => (&mut self.backward, &mut self.forward),
        }
    }

    pub fn sum(&self, measure: impl Fn(&T) -> usize) -> usize {
        measure(&self.forward) + measure(&self.backward)
    }
}

impl<T> Index<Direction> for ByDirection<T> {
    type Output = T;

    #[inline]
    fn index(&self, direction: Direction) -> &T {
        match direction {
            Direction::Forward => &self.forward,
            Direction::Backward => &self.backward,
        }
    }
}

impl<T> IndexMut<Direction> for ByDirection<T> {
    #[inline]
    fn index_mut(&mut self, direction: Direction) -> &mut T {
        self.split(direction).0
    }
}
