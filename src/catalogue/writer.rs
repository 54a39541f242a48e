//! Writing a catalogue file a run of rows at a time, in any format.

use std::io::Write;
use std::path::Path;

use rayon::prelude::*;

#[cfg(feature = "fits")]
use super::fits;
#[cfg(feature = "hdf5")]
use super::hdf5;
use super::{Format, Header, Part, ascii, binary};
use crate::ground::files::staged_file::StagedFile;
use crate::ground::records::halo::{Halo, Member, Structure};
use crate::{Error, Result};

/// Rows encoded before they are written, which bounds the memory however long a run is.
const BATCH: usize = 1 << 14;
/// Rows that one thread encodes at a time.
const TASK: usize = 1 << 9;

/// Finds out before the long work whether `path` can take a catalogue, by writing an empty one and dropping it.
pub fn check_writable(path: &Path, format: Format) -> Result<()> {
    Writer::create(path, format, &Header::default(), Part { files: 1, ..Part::default() })?.finish().map(drop)
}

/// One file of a catalogue, being written. Its bytes do not depend on how the rows are cut into runs.
pub struct Writer {
    output: StagedFile,
    format: Format,
    layout: Layout,
    part: Part,
    halos_written: u64,
}

/// Appends the bytes of the row with this `ID`.
type PushRow = fn(&mut Vec<u8>, u64, &Halo);

enum Layout {
    Rows(PushRow),
    #[cfg(feature = "hdf5")]
    Columns(hdf5::ColumnWriter),
}

impl Writer {
    pub fn create(path: &Path, format: Format, header: &Header, part: Part) -> Result<Self> {
        format.check_built(path)?;
        let output = match format {
            #[cfg(feature = "hdf5")]
            Format::Hdf5 => hdf5::stage(path)?,
            _ => StagedFile::create(path)?,
        };
        let rows_after = |start: Vec<u8>, push_row: PushRow| write(&output, &start).map(|()| Layout::Rows(push_row));
        let layout = match format {
            Format::Binary => rows_after(binary::header(header, part), binary::push_row)?,
            #[cfg(feature = "fits")]
            Format::Fits => {
                let push_row = if fits::has_wide_ids(header) { fits::push_wide_row } else { fits::push_row };
                rows_after(fits::header(path, header, part)?, push_row)?
            }
            #[cfg(feature = "hdf5")]
            Format::Hdf5 => Layout::Columns(hdf5::ColumnWriter::create(&output, header, part)?),
            _ => rows_after(ascii::header(), ascii::push_row)?,
        };
        Ok(Self { output, format, layout, part, halos_written: 0 })
    }

    /// Adds the next rows. Only HDF5 uses `structures`, and needs one for each halo.
    #[cfg_attr(not(feature = "hdf5"), expect(unused_variables))]
    pub fn append_halos(&mut self, halos: &[Halo], structures: &[Structure]) -> Result<()> {
        if self.format == Format::Binary {
            binary::check_sizes(self.output.destination(), halos)?;
        }
        match &mut self.layout {
            Layout::Rows(push_row) => {
                write_rows(&self.output, *push_row, self.part.first_halo + self.halos_written, halos)?;
            }
            #[cfg(feature = "hdf5")]
            Layout::Columns(columns) => {
                check_count(&self.output, "structures", structures.len() as u64, halos.len() as u64)?;
                for (halos, structures) in halos.chunks(BATCH).zip(structures.chunks(BATCH)) {
                    columns.append_halos(&self.output, halos, structures)?;
                }
            }
        }
        self.halos_written += halos.len() as u64;
        Ok(())
    }

    /// Adds the next entries of the member lists, which only HDF5 holds.
    pub fn append_members(&mut self, members: &[Member]) -> Result<()> {
        match &mut self.layout {
            Layout::Rows(_) => check_count(&self.output, "members", members.len() as u64, 0),
            #[cfg(feature = "hdf5")]
            Layout::Columns(columns) => {
                members.chunks(8 * BATCH).try_for_each(|members| columns.append_members(&self.output, members))
            }
        }
    }

    /// The complete file, on the disk but not yet under its name.
    pub fn finish(self) -> Result<StagedFile> {
        check_count(&self.output, "halos", self.halos_written, self.part.halos)?;
        #[cfg(feature = "hdf5")]
        if let Layout::Columns(columns) = &self.layout {
            for members in columns.member_counts() {
                check_count(&self.output, "members", members, self.part.members)?;
            }
        }
        match self.format {
            Format::Binary => write(&self.output, &binary::marker(self.part.halos))?,
            #[cfg(feature = "fits")]
            Format::Fits => {
                let length = self.output.file().metadata().map_err(|error| self.output.write_error(&error))?.len();
                write(&self.output, &fits::padding(length))?;
            }
            _ => {}
        }
        self.output.sync()?;
        Ok(self.output)
    }
}

fn write(output: &StagedFile, bytes: &[u8]) -> Result<()> {
    output.file().write_all(bytes).map_err(|error| output.write_error(&error))
}

fn write_rows(output: &StagedFile, push_row: PushRow, first_id: u64, halos: &[Halo]) -> Result<()> {
    let mut buffers = vec![Vec::new(); BATCH / TASK];
    for (batch, halos) in halos.chunks(BATCH).enumerate() {
        halos.par_chunks(TASK).zip(&mut buffers).enumerate().for_each(|(task, (halos, buffer))| {
            let ids = first_id + (batch * BATCH + task * TASK) as u64..;
            ids.zip(halos).for_each(|(id, halo)| push_row(buffer, id, halo));
        });
        for buffer in &mut buffers {
            write(output, buffer)?;
            buffer.clear();
        }
    }
    Ok(())
}

/// The header is written first, so a file whose rows disagree with it must never be published.
fn check_count(output: &StagedFile, what: &str, given: u64, expected: u64) -> Result<()> {
    if given == expected {
        return Ok(());
    }
    let cause = format!("the writer was given {given} {what} in place of {expected}");
    Err(Error::in_file(output.destination(), cause, "this is a bug: please report it"))
}
