//! The names or labels of an image: texts in name order, numbered from 0.

use core::{cmp::Ordering, marker::PhantomData};

use super::{
    View,
    layout::{Col, Column},
};
use crate::base::{Id, names};

#[derive(Clone, Copy)]
pub(crate) struct Dictionary<'a, I> {
    image: &'a [u8],
    starts: &'a Column,
    text_at: usize,
    ids: PhantomData<I>,
}

impl<'a, I: Id> Dictionary<'a, I> {
    #[inline]
    pub(super) fn new(view: View<'a>, starts: Col, text: Col) -> Self {
        Self {
            image: view.image,
            starts: view.column(starts),
            text_at: view.column(text).at,
            ids: PhantomData,
        }
    }

    pub fn len(self) -> usize {
        self.starts.len - 1
    }

    #[inline]
    pub fn bytes(self, id: I) -> &'a [u8] {
        let start = |index| self.text_at + self.starts.get(self.image, index) as usize;
        &self.image[start(id.index())..start(id.index() + 1)]
    }

    pub fn text(self, id: I) -> &'a str {
        core::str::from_utf8(self.bytes(id)).expect("texts are checked on opening")
    }

    /// The id of `text`, or else the number of texts that sort before it.
    pub fn search(self, text: &[u8]) -> Result<I, usize> {
        let mut range = 0..self.len();
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            match names::order(self.bytes(I::new(middle)), text) {
                Ordering::Less => range.start = middle + 1,
                Ordering::Equal => return Ok(I::new(middle)),
                Ordering::Greater => range.end = middle,
            }
        }
        Err(range.start)
    }
}
