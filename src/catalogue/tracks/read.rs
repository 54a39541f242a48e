//! Reads a file of tracks, or any run of its rows.

use std::ops::Range;
use std::path::Path;

use super::checksum::Checksum;
use super::columns::{self, ALIASES, BOUND_COUNTS, Element, SPARE_COUNTS, Shape};
use super::contents::{LISTS, shapes};
use super::stamp::{Stamp, is_tracks};
use crate::catalogue::formats::hdf5::read_header;
use crate::catalogue::{Column, Header, Values};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::track::{Track, TrackRows};
use crate::ground::system::{interrupt, memory};
use crate::{Error, Result};

/// Rows read at a time.
const RUN: u64 = 1 << 18;

pub struct TracksFile {
    file: Hdf5File,
    pub header: Header,
    pub stamp: Stamp,
}

/// The bound and the spare particles of some tracks.
pub type Lengths = [u64; 2];

impl TracksFile {
    pub fn open(path: &Path) -> Result<Self> {
        let file = Hdf5File::open(path)?;
        if !is_tracks(&file) {
            let remedy = "use a file that `matchmaker history` wrote, or give that command another --output";
            return Err(Error::in_file(path, "this is not a file of tracks, or it is damaged", remedy));
        }
        let stamp = Stamp::read(&file)?.ok_or_else(|| damaged(path, "the attributes of /History are damaged"))?;
        Ok(Self { header: read_header(&file)?, file, stamp })
    }

    /// Orphans too.
    pub fn tracks(&self) -> Result<u64> {
        self.rows(BOUND_COUNTS)
    }

    /// A damaged extent is caught before it is allocated, since no filter shrinks these values a thousandfold.
    fn rows(&self, name: &str) -> Result<u64> {
        let dataset = self.file.dataset(name)?;
        let rows = dataset.shape().first().map(|&rows| rows as u64);
        let size = self.file.path().metadata().map_or(u64::MAX, |facts| facts.len());
        rows.filter(|rows| rows / 1000 <= size).ok_or_else(|| damaged(self.file.path(), format!("{name} is damaged")))
    }

    fn values(&self, shape: &Shape, rows: Range<u64>) -> Result<Values> {
        Ok(match shape.element {
            Element::F32 => Values::F32(self.read(&shape.name, shape.width, rows)?),
            Element::I32 => Values::I32(self.read(&shape.name, shape.width, rows)?),
            Element::I64 => Values::I64(self.read(&shape.name, shape.width, rows)?),
            Element::U64 => Values::U64(self.read(&shape.name, shape.width, rows)?),
            Element::U8 => Values::U8(self.read(&shape.name, shape.width, rows)?),
        })
    }

    fn read<T: hdf5::H5Type + bytemuck::Pod + Send>(
        &self,
        name: &str,
        width: usize,
        rows: Range<u64>,
    ) -> Result<Vec<T>> {
        let mut values = memory::zeroed((rows.end - rows.start) as usize * width);
        self.file.read_rows(name, rows.start, &mut values).map(|()| values)
    }

    /// That of one `share` of each dataset's rows.
    pub fn checksum(&self, share: impl Fn(u64) -> Range<u64>) -> Result<Checksum> {
        let mut sum = Checksum::default();
        for shape in shapes(&self.header) {
            let own = share(self.rows(&shape.name)?);
            for first in own.clone().step_by(RUN as usize) {
                interrupt::check()?;
                let values = self.values(&shape, first..own.end.min(first + RUN))?;
                sum = sum.plus(Checksum::of_rows(&shape, first, values.bytes()));
            }
        }
        Ok(sum)
    }

    pub fn lengths(&self, tracks: Range<u64>) -> Result<Vec<Lengths>> {
        let (bound, spare) = (self.read(BOUND_COUNTS, 1, tracks.clone())?, self.read(SPARE_COUNTS, 1, tracks)?);
        Ok(bound.into_iter().zip(spare).map(<[u64; 2]>::from).collect())
    }

    /// Some tracks with their sources, of a file whose checksum is right. Those before them have `before`.
    pub fn state(&self, rows: Range<u64>, before: Lengths) -> Result<TrackRows> {
        let mut tracks = vec![Track::default(); (rows.end - rows.start) as usize];
        for column in columns::all(&self.header) {
            let values = self.values(&column.shape, rows.clone())?;
            for (track, value) in tracks.iter_mut().zip(values.bytes().chunks(column.place.len())) {
                bytemuck::bytes_of_mut(track)[column.place.clone()].copy_from_slice(value);
            }
        }
        let [[bound_ids, bound_types], [spare_ids, spare_types]] = LISTS;
        let ids = self.sources(&tracks, [bound_ids, spare_ids], before)?;
        Ok(TrackRows { types: self.sources(&tracks, [bound_types, spare_types], before)?, ids, tracks })
    }

    fn sources<T>(&self, tracks: &[Track], names: [&str; 2], before: Lengths) -> Result<Vec<T>>
    where
        T: hdf5::H5Type + bytemuck::Pod + Send + Sync,
    {
        let read = |list: usize, len: fn(&Track) -> i64| {
            self.read::<T>(names[list], 1, before[list]..before[list] + tracks.iter().map(len).sum::<i64>() as u64)
        };
        let (mut bound, mut spare) = (read(0, |track| track.bound)?, read(1, |track| track.spare)?);
        let bound = memory::split(&mut bound, tracks.iter().map(|track| track.bound as usize));
        let spare = memory::split(&mut spare, tracks.iter().map(|track| track.spare as usize));
        Ok(memory::joined(&bound.into_iter().zip(spare).flat_map(<[_; 2]>::from).collect::<Vec<_>>()))
    }

    /// All of `/Subhalos`, by name.
    pub fn columns(&self) -> Result<Vec<(String, Column)>> {
        let (mut all, tracks) = (Vec::new(), self.tracks()?);
        for columns::TrackColumn { shape, .. } in columns::all(&self.header) {
            let Some(name) = shape.name.strip_prefix("Subhalos/") else { continue };
            let column = Column { width: shape.width, values: self.values(&shape, 0..tracks)? };
            all.push((name.to_owned(), column));
        }
        for (alias, name) in ALIASES {
            all.extend(all.iter().find(|(own, _)| own == name).map(|(_, column)| (alias.to_owned(), column.clone())));
        }
        Ok(all)
    }

    /// The IDs of all bound particles, and where each track's start.
    pub fn members(&self) -> Result<(Vec<u64>, Vec<usize>)> {
        let (name, mut starts) = (LISTS[0][0], vec![0usize]);
        for [bound, _] in self.lengths(0..self.tracks()?)? {
            starts.push(starts[starts.len() - 1].saturating_add(bound as usize));
        }
        let rows = self.rows(name)?;
        if starts.last() != Some(&(rows as usize)) {
            return Err(damaged(
                self.file.path(),
                format!("{BOUND_COUNTS} does not add up to the {rows} rows of {name}"),
            ));
        }
        Ok((self.read(name, 1, 0..rows)?, starts))
    }
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::damaged(path, cause, "restore the file")
}
