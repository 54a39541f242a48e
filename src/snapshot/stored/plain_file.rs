//! Positional reads, with errors that name the file.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::{Error, Result};

/// A regular file that many threads can read at once.
pub struct PlainFile<'a> {
    pub path: &'a Path,
    pub len: u64,
    file: File,
}

impl<'a> PlainFile<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let failed = |error| Error::io(path, "open the snapshot", &error);
        // Opening a pipe would wait for ever.
        let metadata = path.metadata().map_err(failed)?;
        if !metadata.is_file() {
            return Err(Error::in_file(path, "this is not a regular file", "save the snapshot to a file first"));
        }
        Ok(Self { path, len: metadata.len(), file: File::open(path).map_err(failed)? })
    }

    pub fn fill(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.file.read_exact_at(bytes, offset).map_err(|error| Error::io(self.path, "read the snapshot", &error))
    }

    /// `None` beyond the end of the file.
    pub fn bytes<const N: usize>(&self, offset: u64) -> Result<Option<[u8; N]>> {
        if offset.saturating_add(N as u64) > self.len {
            return Ok(None);
        }
        let mut bytes = [0; N];
        self.fill(offset, &mut bytes).map(|()| Some(bytes))
    }

    /// The signature may follow a user block of 512 bytes times a power of two.
    pub fn is_hdf5(&self) -> bool {
        let mut offsets = std::iter::once(0).chain((9..24).map(|power| 1 << power));
        offsets.any(|offset| self.bytes(offset).is_ok_and(|bytes| bytes == Some(*b"\x89HDF\r\n\x1a\n")))
    }
}
