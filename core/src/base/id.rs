//! Numbers that know what they number, so that a node cannot be passed where a vertex is meant.

use alloc::{vec, vec::Vec};
use core::{
    marker::PhantomData,
    ops::{Deref, DerefMut, Index, IndexMut},
};

use super::heap_bytes;

/// One of some things that are numbered from 0.
pub(crate) trait Id: Copy + Ord {
    /// How many things it can number.
    const CAPACITY: usize = u32::MAX as usize;

    /// Whoever numbers the things has checked their count against a limit, so the index fits.
    fn new(index: usize) -> Self;

    fn index(self) -> usize;

    /// The first `count` ids, in order.
    #[inline]
    fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        (0..count).map(Self::new)
    }
}

/// Declares an [`Id`]. Its number is open, for the code that writes it to bytes.
macro_rules! id {
    ($(#[$doc:meta])* $name:ident($number:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub $number);

        impl $crate::base::Id for $name {
            const CAPACITY: usize = (<$number>::MAX as usize).saturating_add(1);

            #[inline]
            fn new(index: usize) -> Self {
                debug_assert!(<$number>::try_from(index).is_ok());
                Self(index as $number)
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use id;

/// For things that are numbered within one function, and need no type of their own.
impl Id for usize {
    #[inline]
    fn new(index: usize) -> Self {
        index
    }

    #[inline]
    fn index(self) -> usize {
        self
    }
}

/// An `Option` of an id in four bytes, for arrays that have one per node or vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Optional<I>(u32, PhantomData<I>);

impl<I: Id> Optional<I> {
    pub const NONE: Self = Self(u32::MAX, PhantomData);

    #[inline]
    pub fn some(id: I) -> Self {
        debug_assert!(id.index() < u32::MAX as usize);
        Self(id.index() as u32, PhantomData)
    }

    #[inline]
    pub fn get(self) -> Option<I> {
        (self.0 != u32::MAX).then(|| I::new(self.0 as usize))
    }
}

impl<I: Id> From<Option<I>> for Optional<I> {
    #[inline]
    fn from(id: Option<I>) -> Self {
        id.map_or(Self::NONE, Self::some)
    }
}

/// A value for each id of one kind. Only that kind can index it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct IdVec<I, T>(Vec<T>, PhantomData<I>);

impl<I: Id, T> IdVec<I, T> {
    pub fn filled(value: T, count: usize) -> Self
    where
        T: Clone,
    {
        vec![value; count].into()
    }

    pub fn with_capacity(count: usize) -> Self {
        Vec::with_capacity(count).into()
    }

    /// Adds the value of the next id, and returns that id.
    #[inline]
    pub fn push(&mut self, value: T) -> I {
        self.0.push(value);
        I::new(self.0.len() - 1)
    }

    #[inline]
    pub fn get(&self, id: I) -> Option<&T> {
        self.0.get(id.index())
    }

    pub fn ids(
        &self,
    ) -> impl DoubleEndedIterator<Item = I> + ExactSizeIterator + Clone + use<I, T> {
        (0..self.0.len()).map(I::new)
    }

    /// Each id with its value.
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = (I, &T)> + ExactSizeIterator + Clone {
        self.ids().zip(&self.0)
    }

    /// Leaves `count` copies of `value`, in the memory that it has.
    pub fn reset(&mut self, value: T, count: usize)
    where
        T: Clone,
    {
        self.0.clear();
        self.0.resize(count, value);
    }

    pub fn into_vec(self) -> Vec<T> {
        self.0
    }

    pub fn heap_bytes(&self) -> usize {
        heap_bytes(&self.0)
    }
}

impl<I, T> Default for IdVec<I, T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<I, T> From<Vec<T>> for IdVec<I, T> {
    fn from(values: Vec<T>) -> Self {
        Self(values, PhantomData)
    }
}

impl<I, T> FromIterator<T> for IdVec<I, T> {
    fn from_iter<V: IntoIterator<Item = T>>(values: V) -> Self {
        Vec::from_iter(values).into()
    }
}

impl<I: Id, T> Index<I> for IdVec<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: I) -> &T {
        &self.0[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for IdVec<I, T> {
    #[inline]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.index()]
    }
}

impl<I, T> Deref for IdVec<I, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<I, T> DerefMut for IdVec<I, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
