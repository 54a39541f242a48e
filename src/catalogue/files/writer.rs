//! Laying out a catalogue file in any format, and writing one from rows in memory.

use std::os::unix::fs::FileExt;
use std::path::Path;

use super::encoder::Encoder;
use super::names::warn_if_misleading;
use crate::Result;
use crate::catalogue::contents::counts::{Counts, FirstRows, Part};
use crate::catalogue::contents::header::{Format, Header};
#[cfg(feature = "fits")]
use crate::catalogue::formats::fits;
#[cfg(feature = "hdf5")]
use crate::catalogue::formats::hdf5;
use crate::catalogue::formats::{ascii, binary};
use crate::ground::files::file_system;
use crate::ground::files::sections::{self, Share};
use crate::ground::files::staged_file::StagedFile;
use crate::ground::records::rows::Rows;

/// A file that has all but its rows, and room for those. See [`Encoder`] for its sections.
pub struct Frame {
    pub output: StagedFile,
    /// The offset of each section.
    pub starts: Vec<u64>,
}

impl Frame {
    pub fn create(path: &Path, format: Format, header: &Header, part: Part<'_>, section_bytes: &[u64]) -> Result<Self> {
        format.check_built(path)?;
        let frame = Self::of_format(path, format, header, part, section_bytes)?;
        let end = frame.starts.iter().zip(section_bytes).map(|(start, bytes)| start + bytes).max();
        file_system::reserve(frame.output.file(), end.unwrap_or(0));
        Ok(frame)
    }

    fn of_format(path: &Path, format: Format, header: &Header, part: Part<'_>, section_bytes: &[u64]) -> Result<Self> {
        let (head, tail) = match format {
            #[cfg(feature = "hdf5")]
            Format::Hdf5 => {
                let output = hdf5::stage(path)?;
                let starts = hdf5::lay_out(&output, header, part)?;
                return Ok(Self { output, starts });
            }
            #[cfg(feature = "fits")]
            Format::Fits => (fits::header(path, header, part)?, fits::padding(section_bytes[0])),
            Format::Binary => (binary::header(header, part), binary::marker(part.counts.halos).to_vec()),
            _ => (ascii::header(), Vec::new()),
        };
        let (output, start) = (StagedFile::create(path)?, head.len() as u64);
        for (bytes, offset) in [(head, 0), (tail, start + section_bytes[0])] {
            output.file().write_all_at(&bytes, offset).map_err(|error| output.write_error(&error))?;
        }
        Ok(Self { output, starts: vec![start] })
    }
}

/// Finds out before the long work whether `path` can take a catalogue, by writing an empty one and dropping it.
pub fn check_writable(path: &Path, format: Format) -> Result<()> {
    #[cfg(feature = "hdf5")]
    if format == Format::Hdf5 {
        return hdf5::try_out(&hdf5::stage(path)?);
    }
    write_part(path, format, &Header::default(), FirstRows::ONE_FILE, Counts::default(), &Rows::default()).map(drop)
}

/// Writes one of a catalogue's `files`, which follows the rows that `before` counts. It is left to be committed.
pub fn write_part(
    path: &Path,
    format: Format,
    header: &Header,
    files: &[FirstRows],
    before: Counts,
    rows: &Rows,
) -> Result<StagedFile> {
    let encoder = Encoder::new(format, header, rows, before).map_err(|error| error.about(path))?;
    let part = Part { files, counts: Counts::of(rows) };
    let Frame { output, starts } = Frame::create(path, format, header, part, encoder.section_bytes())?;
    sections::write_whole(output.file(), &encoder, &starts).map_err(|error| output.write_error(&error))?;
    Ok(output)
}

/// Writes a whole catalogue as the file `path`. The header's totals are taken from the rows.
pub fn write_whole(path: &Path, format: Format, header: &Header, rows: &Rows) -> Result<()> {
    warn_if_misleading(path, format);
    let Counts { halos, subhalos, members, .. } = Counts::of(rows);
    let header = Header { total_halos: halos, total_subhalos: subhalos, total_members: members, ..header.clone() };
    write_part(path, format, &header, FirstRows::ONE_FILE, Counts::default(), rows)?.commit()
}
