//! Lays out a file of tracks, and turns one rank's rows into its bytes.

use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rayon::prelude::*;

use super::checksum::Checksum;
use super::columns::{ALIASES, Shape};
use super::contents::{Contents, Section};
use super::stamp::{self, Stamp};
use crate::Result;
use crate::catalogue::formats::hdf5::write_head;
use crate::catalogue::{Counts, FirstRows, Frame, Header, Part};
use crate::ground::files::file_system;
use crate::ground::files::hdf5_skeleton::{self, Room, Skeleton};
use crate::ground::files::sections::Share;
use crate::ground::files::staged_file::StagedFile;

/// The library's own records take less.
const METADATA_BYTES: u64 = 112 << 10;
/// What SOAP multiplies by.
const UNITS: [(&str, f64); 3] = [("LengthInMpch", 1.0), ("MassInMsunh", 1e10), ("VelInKmS", 1.0)];

pub struct TracksEncoder<'a> {
    header: &'a Header,
    shapes: Vec<Shape>,
    sections: Vec<Section<'a>>,
    section_bytes: Vec<u64>,
}

impl Share for TracksEncoder<'_> {
    fn section_bytes(&self) -> &[u64] {
        &self.section_bytes
    }

    fn append(&self, section: usize, within: Range<u64>, bytes: &mut Vec<u8>) {
        let (row_bytes, start, end) = (self.shapes[section].row_bytes(), within.start as usize, within.end as usize);
        let whole_rows = (self.sections[section].encode)(start / row_bytes..end.div_ceil(row_bytes));
        bytes.extend_from_slice(&whole_rows[start % row_bytes..][..end - start]);
    }
}

impl<'a> TracksEncoder<'a> {
    pub fn new(contents: &'a Contents<'a>) -> Self {
        let (shapes, sections): (Vec<Shape>, Vec<Section<'_>>) = contents.datasets().into_iter().unzip();
        let section_bytes =
            shapes.iter().zip(&sections).map(|(shape, own)| (own.rows * shape.row_bytes()) as u64).collect();
        Self { header: contents.header, shapes, sections, section_bytes }
    }

    /// This rank's part. The earlier ranks have `bytes_before` of each dataset.
    pub fn checksum(&self, bytes_before: &[u64]) -> Checksum {
        const RUN: usize = 1 << 16;
        let runs_of = |section: usize| (0..self.sections[section].rows).step_by(RUN).map(move |first| (section, first));
        let of_run = |(section, first): (usize, usize)| {
            let (shape, Section { rows, encode }) = (&self.shapes[section], &self.sections[section]);
            let first_row = bytes_before[section] / shape.row_bytes() as u64 + first as u64;
            Checksum::of_rows(shape, first_row, &encode(first..(first + RUN).min(*rows)))
        };
        let runs: Vec<(usize, usize)> = (0..self.sections.len()).flat_map(runs_of).collect();
        runs.into_par_iter().map(of_run).reduce(Checksum::default, Checksum::plus)
    }

    /// All of the file but its rows. `total_bytes` has those of all ranks, for each dataset.
    pub fn lay_out(&self, path: &Path, stamp: &Stamp, total_bytes: &[u64]) -> Result<Frame> {
        let output = StagedFile::create_sole(path)?;
        let room = Room { metadata: METADATA_BYTES, values: total_bytes.iter().sum::<u64>() + 8 * UNITS.len() as u64 };
        let (starts, units) = hdf5_skeleton::lay_out(&output, room, |file| self.fill(file, stamp, total_bytes))?;
        let end = starts.iter().zip(total_bytes).map(|(start, bytes)| start + bytes).max();
        file_system::reserve(output.file(), end.unwrap_or(0));
        for (offset, (_, value)) in units.into_iter().zip(UNITS) {
            output.file().write_all_at(&value.to_ne_bytes(), offset).map_err(|error| output.write_error(&error))?;
        }
        Ok(Frame { output, starts })
    }

    /// Returns the offsets of the datasets, and those of the units.
    fn fill(&self, file: &Skeleton, stamp: &Stamp, total_bytes: &[u64]) -> hdf5::Result<(Vec<u64>, Vec<u64>)> {
        let counts = Counts { halos: self.header.total_halos, members: self.header.total_members, ..Counts::default() };
        write_head(file, self.header, Part { files: FirstRows::ONE_FILE, counts })?;
        stamp.write(&*file.group(stamp::GROUP)?)?;
        let (subhalos, _, _) = (file.group("Subhalos")?, file.group("Particles")?, file.group("Units")?);
        let double = <f64 as hdf5::H5Type>::type_descriptor();
        let units = UNITS.iter().map(|(name, _)| file.dataset(&format!("Units/{name}"), &double, [1, 1], None));
        let units = units.collect::<hdf5::Result<_>>()?;
        let allocate = |(shape, &bytes): (&Shape, &u64)| {
            let extent = [bytes as usize / shape.row_bytes(), shape.width];
            file.dataset(&shape.name, &shape.element.descriptor(), extent, Some(shape.unit))
        };
        let starts = self.shapes.iter().zip(total_bytes).map(allocate).collect::<hdf5::Result<_>>()?;
        ALIASES.into_iter().try_for_each(|(alias, name)| subhalos.link_soft(name, alias))?;
        Ok((starts, units))
    }
}
