//! Binary numbers at a fixed distance from one another.

use std::cell::RefCell;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::stream::Reader;
use crate::Result;
use crate::ground::system::instructions::{InstructionSet, vectorised};

/// Bytes read at a time: few enough to be in the core's cache when the wanted ones are picked out.
const CHUNK_BYTES: usize = 192 << 10;

thread_local! {
    static CHUNK: RefCell<Vec<u8>> = RefCell::new(vec![0; CHUNK_BYTES]);
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Field {
    pub stream: usize,
    /// Of the first row.
    pub offset: u64,
    /// Bytes from one row to the next.
    pub stride: usize,
    /// Bytes a number: 1, 4 or 8.
    pub width: usize,
    pub swapped: bool,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Shape {
    Scalar,
    Vector,
    /// A vector within a record, after four bytes that are presumed to be these.
    VectorAfter([u8; 4]),
    /// A vector whose y and z are arrays of their own, at these offsets.
    Planes([u64; 2]),
}

impl Field {
    pub fn row_bytes(&self) -> usize {
        self.width * if matches!(self.shape, Shape::Scalar) { 1 } else { 3 }
    }

    /// Fills `bytes`, which are aligned for the width, in this machine's order. Tells whether all is as presumed.
    pub fn read(&self, reader: &Reader<'_>, first_row: u64, bytes: &mut [u8]) -> Result<bool> {
        let mut as_presumed = true;
        let skipped = first_row * self.stride as u64;
        match (self.shape, self.row_bytes()) {
            (Shape::Planes([y, z]), 12) => self.interleave::<4>(reader, [self.offset, y, z], skipped, bytes)?,
            (Shape::Planes([y, z]), _) => self.interleave::<8>(reader, [self.offset, y, z], skipped, bytes)?,
            (_, row_bytes) if row_bytes == self.stride => reader.fill(self.stream, self.offset + skipped, bytes)?,
            (_, 4) => as_presumed = self.pick::<4>(reader, skipped, bytes)?,
            (_, 8) => as_presumed = self.pick::<8>(reader, skipped, bytes)?,
            (_, 12) => as_presumed = self.pick::<12>(reader, skipped, bytes)?,
            (_, _) => as_presumed = self.pick::<24>(reader, skipped, bytes)?,
        }
        if self.swapped && self.width > 1 {
            swap(bytes, self.width == 8);
        }
        Ok(as_presumed)
    }

    fn pick<const N: usize>(&self, reader: &Reader<'_>, skipped: u64, bytes: &mut [u8]) -> Result<bool> {
        let presumed = if let Shape::VectorAfter(before) = self.shape { Some(before) } else { None };
        let (lead, mut offset) = presumed.map_or((0, self.offset + skipped), |_| (4, self.offset + skipped - 4));
        let (expected, mut differences) = (u32::from_ne_bytes(presumed.unwrap_or_default()), 0);
        assert!(lead + N <= self.stride, "a field lies within its record");
        CHUNK.with_borrow_mut(|chunk| {
            for rows in bytes.as_chunks_mut::<N>().0.chunks_mut(CHUNK_BYTES / self.stride) {
                let records = &mut chunk[..rows.len() * self.stride];
                // The rest of the last record may lie beyond the end of the stream.
                reader.fill(self.stream, offset, &mut records[..(rows.len() - 1) * self.stride + lead + N])?;
                offset += records.len() as u64;
                for (row, record) in rows.iter_mut().zip(records.chunks_exact(self.stride)) {
                    row.copy_from_slice(&record[lead..lead + N]);
                    differences |= bytemuck::pod_read_unaligned::<u32>(&record[..4]) ^ expected;
                }
            }
            Ok(presumed.is_none() || differences == 0)
        })
    }

    fn interleave<const N: usize>(
        &self,
        reader: &Reader<'_>,
        offsets: [u64; 3],
        mut skipped: u64,
        bytes: &mut [u8],
    ) -> Result<()> {
        CHUNK.with_borrow_mut(|chunk| {
            for rows in bytes.as_chunks_mut::<N>().0.as_chunks_mut::<3>().0.chunks_mut(CHUNK_BYTES / (3 * N)) {
                let len = rows.len() * N;
                for (plane, offset) in chunk.chunks_exact_mut(len).zip(offsets) {
                    reader.fill(self.stream, offset + skipped, plane)?;
                }
                skipped += len as u64;
                let [x, y, z] = [0, 1, 2].map(|axis| chunk[axis * len..][..len].as_chunks::<N>().0);
                for (row, ((x, y), z)) in rows.iter_mut().zip(x.iter().zip(y).zip(z)) {
                    *row = [*x, *y, *z];
                }
            }
            Ok(())
        })
    }

    /// Of a scalar whose width is that of `T`.
    pub fn values<T: bytemuck::Pod>(&self, reader: &Reader<'_>, rows: &Range<u64>) -> Result<Vec<T>> {
        let mut values = vec![T::zeroed(); (rows.end - rows.start) as usize];
        self.read(reader, rows.start, bytemuck::cast_slice_mut(&mut values)).map(|_| values)
    }

    /// Of a scalar.
    pub fn floats(&self, reader: &Reader<'_>, rows: &Range<u64>) -> Result<Vec<f64>> {
        self.widened::<f32, f64>(reader, rows)
    }

    /// Of a scalar.
    pub fn integers(&self, reader: &Reader<'_>, rows: &Range<u64>) -> Result<Vec<i64>> {
        self.widened::<i32, i64>(reader, rows)
    }

    fn widened<Narrow: bytemuck::Pod + Into<Wide>, Wide: bytemuck::Pod>(
        &self,
        reader: &Reader<'_>,
        rows: &Range<u64>,
    ) -> Result<Vec<Wide>> {
        if self.width == 8 {
            return self.values(reader, rows);
        }
        Ok(self.values::<Narrow>(reader, rows)?.into_iter().map(Into::into).collect())
    }
}

/// Reverses each number of 8 bytes, or of 4. They must be aligned.
pub fn swap(bytes: &mut [u8], wide: bool) {
    vectorised!(InstructionSet::best(), |_| if wide {
        for word in bytemuck::cast_slice_mut::<u8, u64>(bytes) {
            *word = word.swap_bytes();
        }
    } else {
        for word in bytemuck::cast_slice_mut::<u8, u32>(bytes) {
            *word = word.swap_bytes();
        }
    });
}
