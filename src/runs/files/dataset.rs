//! One dataset read across the pieces of a catalogue or snapshot, a bounded number of rows at a time.

use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use hdf5::H5Type;

use super::faults::damaged;
use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::system::interrupt;

/// The most rows that are read at once.
pub const CHUNK: u64 = 1 << 19;

/// It keeps no file open, since a set may have more pieces than a process may have files.
pub struct Dataset {
    name: String,
    /// Each file that has rows, and which ones.
    parts: Vec<(PathBuf, Range<u64>)>,
    /// Values in a row.
    width: usize,
}

impl Dataset {
    pub(super) fn empty(name: &str) -> Self {
        Self { name: name.to_owned(), parts: Vec::new(), width: 1 }
    }

    /// Adds the rows in `file`, and returns their number.
    pub(super) fn append(&mut self, file: &Hdf5File) -> Result<u64> {
        /// Far more than compression achieves on lists of particles or groups.
        const MOST_VALUES_PER_BYTE: u64 = 1 << 10;
        let shape = file.shape(&self.name)?;
        let (rows, width) = match shape[..] {
            [0, ..] => return Ok(0),
            [rows] => (rows as u64, 1),
            [rows, width] => (rows as u64, width),
            _ => (0, 0),
        };
        let room =
            std::fs::metadata(file.path()).map_or(u64::MAX, |about| about.len().saturating_mul(MOST_VALUES_PER_BYTE));
        if width == 0 || rows.saturating_mul(width as u64) > room || (self.rows() > 0 && width != self.width) {
            return Err(damaged(file.path(), format!("{} cannot have shape {shape:?}", self.name)));
        }
        self.width = width;
        self.parts.push((file.path().to_owned(), self.rows()..self.rows() + rows));
        Ok(rows)
    }

    pub fn rows(&self) -> u64 {
        self.parts.last().map_or(0, |(_, rows)| rows.end)
    }

    pub fn width(&self) -> usize {
        self.width
    }

    fn check_width(&self, path: &Path, width: usize) -> Result<()> {
        if width == self.width {
            return Ok(());
        }
        Err(damaged(path, format!("{} has {} values in a row, not {width}", self.name, self.width)))
    }

    /// Replaces `values` with these rows, which have `width` values each.
    pub fn read_wide<T: H5Type + Pod>(&self, rows: Range<u64>, width: usize, values: &mut Vec<T>) -> Result<()> {
        assert!(rows.end <= self.rows(), "callers check their rows against the dataset");
        interrupt::check()?;
        values.resize((rows.end - rows.start) as usize * width, T::zeroed());
        let first_part = self.parts.partition_point(|(_, held)| held.end <= rows.start);
        for (path, held) in self.parts[first_part..].iter().take_while(|(_, held)| held.start < rows.end) {
            self.check_width(path, width)?;
            let (start, end) = (held.start.max(rows.start), held.end.min(rows.end));
            let target = &mut values[(start - rows.start) as usize * width..(end - rows.start) as usize * width];
            Hdf5File::open(path)?.read_rows(&self.name, start - held.start, target)?;
        }
        Ok(())
    }

    /// Replaces `values` with these rows of a one-dimensional dataset.
    pub fn read<T: H5Type + Pod>(&self, rows: Range<u64>, values: &mut Vec<T>) -> Result<()> {
        self.read_wide(rows, 1, values)
    }

    /// A few scattered rows of `WIDTH` values each.
    pub fn pick<T: H5Type + Pod, const WIDTH: usize>(
        &self,
        rows: impl IntoIterator<Item = u64>,
    ) -> Result<Vec<[T; WIDTH]>> {
        let rows: Vec<u64> = rows.into_iter().collect();
        assert!(rows.iter().all(|&row| row < self.rows()), "callers check their rows against the dataset");
        let mut picked = vec![[T::zeroed(); WIDTH]; rows.len()];
        for (path, held) in self.parts.iter().filter(|(_, held)| rows.iter().any(|row| held.contains(row))) {
            self.check_width(path, WIDTH)?;
            let file = Hdf5File::open(path)?;
            for (row, values) in rows.iter().zip(&mut picked).filter(|(row, _)| held.contains(row)) {
                file.read_rows(&self.name, row - held.start, values)?;
            }
        }
        Ok(picked)
    }

    /// The value at `place` in every row.
    pub fn column<T: H5Type + Pod>(&self, place: usize) -> Result<Vec<T>> {
        if let Some((path, _)) = self.parts.first().filter(|_| place >= self.width) {
            return Err(damaged(path, format!("{} has no column {place}", self.name)));
        }
        let (mut column, mut values) = (Vec::new(), Vec::new());
        for rows in chunks(0..self.rows(), (CHUNK / self.width as u64).max(1)) {
            self.read_wide(rows, self.width, &mut values)?;
            column.extend(values.iter().skip(place).step_by(self.width));
        }
        Ok(column)
    }

    /// A table of lengths by particle type. Types beyond its width have none.
    pub fn counts_by_type(&self) -> Result<Vec<[u64; TYPE_COUNT]>> {
        let (mut table, mut values) = (Vec::with_capacity(self.rows() as usize), Vec::<u64>::new());
        for rows in chunks(0..self.rows(), (CHUNK / self.width as u64).max(1)) {
            self.read_wide(rows, self.width, &mut values)?;
            let by_type = |row: &[u64]| std::array::from_fn(|kind| row.get(kind).copied().unwrap_or(0));
            table.extend(values.chunks(self.width).map(by_type));
        }
        Ok(table)
    }

    /// A [`Dataset::column`] of lengths or offsets.
    pub fn counts(&self, place: usize) -> Result<Vec<u64>> {
        let counts = self.column::<i64>(place)?;
        match counts.iter().position(|&count| count < 0) {
            Some(row) => {
                let (path, _) = &self.parts[self.parts.partition_point(|(_, held)| held.end <= row as u64)];
                Err(damaged(path, format!("{} is negative for group {row}", self.name)))
            }
            None => Ok(bytemuck::cast_vec(counts)),
        }
    }

    /// The rows of the ascending `ranges`, end to end. Neighbours are read together, since each read has a fixed cost.
    pub fn gather<T: H5Type + Pod>(&self, ranges: &[Range<u64>]) -> Result<Vec<T>> {
        let pieces: Vec<_> = ranges.iter().flat_map(|range| chunks(range.clone(), CHUNK)).collect();
        let mut gathered = Vec::with_capacity(pieces.iter().map(|piece| (piece.end - piece.start) as usize).sum());
        let (mut rest, mut values) = (&pieces[..], Vec::new());
        while let Some(&Range { start, .. }) = rest.first() {
            let near;
            (near, rest) = rest.split_at(rest.partition_point(|piece| piece.end <= start + CHUNK));
            self.read(start..near[near.len() - 1].end, &mut values)?;
            for piece in near {
                gathered.extend_from_slice(&values[(piece.start - start) as usize..(piece.end - start) as usize]);
            }
        }
        Ok(gathered)
    }
}

/// Cuts `rows` into ranges of at most `length`.
pub fn chunks(rows: Range<u64>, length: u64) -> impl Iterator<Item = Range<u64>> {
    rows.clone().step_by(length as usize).map(move |start| start..rows.end.min(start + length))
}
