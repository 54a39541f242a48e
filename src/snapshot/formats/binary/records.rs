//! Fortran records: a 32-bit length, the payload, and the length again.

use crate::snapshot::stored::plain_file::PlainFile;
use crate::{Error, Result};

/// The bytes of a format 2 label, which is a record of its own before each block.
pub const LABEL_BYTES: u64 = 16;

pub struct Records<'a> {
    pub file: &'a PlainFile<'a>,
    /// Whether the file's byte order is not this machine's.
    pub swapped: bool,
    /// Whether this is format 2.
    pub labelled: bool,
}

/// A record whose two markers have been checked.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub payload: u64,
    pub size: u64,
}

impl Record {
    pub fn end(self) -> u64 {
        self.payload + self.size + 4
    }
}

impl Records<'_> {
    /// `None` beyond the end of the file.
    pub fn marker(&self, offset: u64) -> Result<Option<u32>> {
        let marker = self.file.bytes(offset)?.map(u32::from_ne_bytes);
        Ok(if self.swapped { marker.map(u32::swap_bytes) } else { marker })
    }

    /// The record at `offset`, if there is one with `size` bytes.
    pub fn with_size(&self, offset: u64, size: u64) -> Result<Option<Record>> {
        let Some(marker) = self.marker(offset)?.filter(|&marker| can_mark(marker, size)) else { return Ok(None) };
        Ok((self.marker(offset + 4 + size)? == Some(marker)).then_some(Record { payload: offset + 4, size }))
    }

    /// The record at `offset`, whose size only its markers tell, and those only modulo 2³².
    pub fn any(&self, offset: u64) -> Result<Option<Record>> {
        let Some(marker) = self.marker(offset)? else { return Ok(None) };
        for size in (u64::from(marker)..self.file.len - offset).step_by(1 << 32) {
            if let Some(record) = self.with_size(offset, size)? {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    /// The format 2 label at `offset`, if there is one.
    pub fn label(&self, offset: u64) -> Result<Option<String>> {
        let Some(record) = self.with_size(offset, 8)? else { return Ok(None) };
        let label = self.file.bytes::<4>(record.payload)?;
        Ok(label.map(|label| label.escape_ascii().to_string().replace("\\x00", " ").trim().to_owned()))
    }

    pub fn cut_short(&self, place: &str) -> Error {
        let cause = format!("the file is truncated: it ends after {} bytes, within {place}", self.file.len);
        Error::damaged(self.file.path, cause, "copy it again")
    }
}

/// Whether a writer may have put `marker` round `size` bytes. Too large a size wraps, or is given as 0 or a maximum.
pub fn can_mark(marker: u32, size: u64) -> bool {
    const LARGEST: u32 = i32::MAX as u32;
    marker == size as u32 || (size > u64::from(LARGEST) && matches!(marker, 0 | LARGEST | u32::MAX))
}
