//! A fragment's bytes, shared without copying.

use std::{
    fs::{self, File},
    io,
    path::Path,
    sync::Arc,
};

use memmap2::Mmap;

#[derive(Clone)]
pub enum Image {
    Heap(Arc<Vec<u8>>),
    Mapped(Arc<Mmap>),
}

impl Image {
    pub fn copy(path: &Path) -> io::Result<Self> {
        fs::read(path).map(Self::from)
    }

    #[allow(unsafe_code)]
    pub fn map(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        // SAFETY: the mapping is sound while nobody writes to the file. farreach only ever replaces
        // a fragment by renaming another over it, which leaves the mapped one as it was.
        let map = unsafe { Mmap::map(&file) }?;
        Ok(Self::Mapped(Arc::new(map)))
    }
}

impl From<Vec<u8>> for Image {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Heap(Arc::new(bytes))
    }
}

impl AsRef<[u8]> for Image {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}
