//! A piece's gathered columns, and reading any range of one.

use std::ffi::OsString;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::field::Field;
use super::lines::Lines;
use super::mixture::{Coarse, Mixture, octave_of};
use super::stream::{Reader, Stream};
use crate::{Error, Result};

/// What the gathered columns of a piece share.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Store {
    pub streams: Vec<Stream>,
    pub sieves: Vec<Sieve>,
    pub lines: Option<Lines>,
    /// Files that have no particles, but say what they mean.
    pub descriptions: Vec<OsString>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Gathered {
    pub origin: Origin,
    /// Which of the store's picks the type's rows, unless it has them all.
    pub sieve: Option<usize>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Origin {
    Field(Field),
    /// IDs, with these high bits set.
    Marked(Field, u64),
    /// IDs in the store's text, from this row on.
    Lines(u64),
    /// IDs that count up from this one.
    Counted(u64),
}

impl Origin {
    pub fn is_wide(&self) -> bool {
        !matches!(self, Self::Field(field) if field.width < 8)
    }

    fn row_bytes(&self) -> usize {
        if let Self::Field(field) = self { field.row_bytes() } else { 8 }
    }
}

/// Picks one type from a mixture.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sieve {
    pub mixture: Mixture,
    pub coarse: Coarse,
    pub kind: u8,
    pub block_rows: u64,
    /// The rows of the type up to the end of each block of the mixture.
    pub ends: Vec<u64>,
}

impl Sieve {
    /// Cuts rows of the type where the mixture's blocks end.
    pub fn blocks(&self, rows: &Range<u64>) -> Vec<Range<u64>> {
        let (mut blocks, mut start) = (Vec::new(), rows.start);
        while start < rows.end {
            let end = self.ends[self.block_of(start)].min(rows.end);
            blocks.push(start..end);
            start = end;
        }
        blocks
    }

    fn block_of(&self, row: u64) -> usize {
        self.ends.partition_point(|&end| end <= row)
    }
}

impl Store {
    /// Returns its number.
    pub fn add(&mut self, stream: Stream) -> usize {
        self.streams.push(stream);
        self.streams.len() - 1
    }

    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.streams.iter().flat_map(Stream::files).chain(self.descriptions.iter().map(Path::new))
    }

    /// As [`Field::read`].
    pub fn read(&self, reader: &Reader<'_>, column: &Gathered, rows: Range<u64>, mut bytes: &mut [u8]) -> Result<bool> {
        let Some(sieve) = column.sieve.map(|index| &self.sieves[index]) else {
            return self.read_all(reader, &column.origin, rows.start, bytes);
        };
        let (row_bytes, mut as_presumed) = (column.origin.row_bytes(), true);
        for part in sieve.blocks(&rows) {
            let target = bytes.split_off_mut(..(part.end - part.start) as usize * row_bytes).expect("a place a row");
            as_presumed &= self.read_sifted(reader, &column.origin, sieve, part.start, target)?;
        }
        Ok(as_presumed)
    }

    /// Within one block of the mixture.
    fn read_sifted(
        &self,
        reader: &Reader<'_>,
        origin: &Origin,
        sieve: &Sieve,
        first_row: u64,
        bytes: &mut [u8],
    ) -> Result<bool> {
        let (block, row_bytes) = (sieve.block_of(first_row), origin.row_bytes());
        let earlier = block.checked_sub(1).map_or(0, |before| sieve.ends[before]);
        let start = block as u64 * sieve.block_rows;
        let mixed = start..sieve.mixture.rows.min(start + sieve.block_rows);
        let (count, skipped) = (sieve.ends[block] - earlier, first_row - earlier);
        if count == mixed.end - mixed.start {
            return self.read_all(reader, origin, start + skipped, bytes);
        }

        let (kinds, masses) = sieve.mixture.read(reader, &mixed)?;
        let is_wanted = |&row: &usize| sieve.coarse.applied(kinds[row], octave_of(masses[row])) == sieve.kind;
        let places: Vec<usize> = (0..kinds.len()).filter(is_wanted).collect();
        if places.len() as u64 != count {
            let path = reader.path(sieve.mixture.mass.stream);
            return Err(Error::damaged(path, "the file changed while it was read", "wait until it is written"));
        }
        let places = &places[skipped as usize..][..bytes.len() / row_bytes];
        let len = (places[places.len() - 1] + 1 - places[0]) * row_bytes;
        let mut buffer = vec![0u64; len.div_ceil(8)];
        let all = &mut bytemuck::cast_slice_mut(&mut buffer)[..len];
        let as_presumed = self.read_all(reader, origin, start + places[0] as u64, all)?;
        for (row, place) in bytes.chunks_exact_mut(row_bytes).zip(places) {
            row.copy_from_slice(&all[(place - places[0]) * row_bytes..][..row_bytes]);
        }
        Ok(as_presumed)
    }

    fn read_all(&self, reader: &Reader<'_>, origin: &Origin, first_row: u64, bytes: &mut [u8]) -> Result<bool> {
        let rows = first_row..first_row + (bytes.len() / origin.row_bytes()) as u64;
        let mut fill = |ids: &mut dyn Iterator<Item = u64>| {
            bytemuck::cast_slice_mut(bytes).iter_mut().zip(ids).for_each(|(place, id): (&mut u64, _)| *place = id);
        };
        match *origin {
            Origin::Field(field) => return field.read(reader, first_row, bytes),
            Origin::Marked(field, mark) => {
                fill(&mut field.integers(reader, &rows)?.into_iter().map(|id| id.unsigned_abs() | mark));
            }
            Origin::Counted(first) => fill(&mut rows.map(|row| first + row)),
            Origin::Lines(first) => {
                let lines = self.lines.as_ref().expect("a format indexes the text that it names");
                lines.read(reader, first + first_row, bytemuck::cast_slice_mut(bytes))?;
            }
        }
        Ok(true)
    }
}
