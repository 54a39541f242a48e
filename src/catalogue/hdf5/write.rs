//! Writing the values of an HDF5 catalogue.
//!
//! The library lays the file out and closes it; the values then go straight to their offsets. So the bytes cannot
//! depend on how the rows were cut, and a full disk is met by our own writes: the library does not recover from one.

use std::os::unix::fs::FileExt;

use super::datasets::{self, Dataset, Row, Values};
use super::skeleton::{self, METADATA_BYTES};
use crate::catalogue::{Header, Part};
use crate::ground::files::staged_file::StagedFile;
use crate::ground::records::halo::{Halo, Member, Structure};
use crate::{Error, Result};

pub struct ColumnWriter {
    /// Each dataset, with the offset in the file of its next row.
    datasets: Vec<(Dataset, u64)>,
    first_member: u64,
    /// The sum of `GroupLen` so far.
    members_counted: u64,
    members_written: u64,
}

impl ColumnWriter {
    pub fn create(output: &StagedFile, header: &Header, part: Part) -> Result<Self> {
        let datasets = datasets::all(header);
        let rows = |dataset: &Dataset| if dataset.lists_members() { part.members } else { part.halos };
        let value_bytes: u64 = datasets.iter().map(|dataset| rows(dataset) * dataset.row_bytes()).sum();
        // Tries what the library is about to do, so that it is spared the failure.
        let file = output.file();
        file.write_all_at(&[0; METADATA_BYTES as usize], 0)
            .and_then(|()| file.set_len(METADATA_BYTES + value_bytes))
            .map_err(|error| output.write_error(&error))?;
        let offsets = skeleton::write(output.path(), header, part, &datasets).map_err(|error| {
            Error::in_file(output.destination(), format!("cannot write HDF5: {error}"), "check the path and the disk")
        })?;
        let datasets = datasets.into_iter().zip(offsets).collect();
        Ok(Self { datasets, first_member: part.first_member, members_counted: 0, members_written: 0 })
    }

    pub fn append_halos(&mut self, output: &StagedFile, halos: &[Halo], structures: &[Structure]) -> Result<()> {
        let mut rows = Vec::with_capacity(halos.len());
        for (halo, structure) in halos.iter().zip(structures) {
            rows.push(Row { halo, structure, offset: self.first_member + self.members_counted });
            self.members_counted += halo.members;
        }
        for (dataset, offset) in &mut self.datasets {
            let cells = rows.iter().flat_map(|row| (0..dataset.width).map(move |column| (row, column)));
            match &dataset.values {
                Values::Count(value) => write(output, offset, cells.map(|(row, column)| value(row, column)))?,
                Values::Real(value) => write(output, offset, cells.map(|(row, column)| value(row, column)))?,
                Values::MemberNumber(_) | Values::MemberType => {}
            }
        }
        Ok(())
    }

    pub fn append_members(&mut self, output: &StagedFile, members: &[Member]) -> Result<()> {
        for (dataset, offset) in &mut self.datasets {
            let members = members.iter();
            match dataset.values {
                Values::MemberNumber(value) => write(output, offset, members.map(value))?,
                Values::MemberType => write(output, offset, members.map(|member| member.source.particle_type() as u8))?,
                Values::Count(_) | Values::Real(_) => {}
            }
        }
        self.members_written += members.len() as u64;
        Ok(())
    }

    /// The members so far, by the halos' sizes and by the lists.
    pub fn member_counts(&self) -> [u64; 2] {
        [self.members_counted, self.members_written]
    }
}

/// The datasets have the machine's own types, so values need no conversion.
fn write<T: bytemuck::Pod>(output: &StagedFile, offset: &mut u64, values: impl Iterator<Item = T>) -> Result<()> {
    let values: Vec<T> = values.collect();
    let bytes: &[u8] = bytemuck::cast_slice(&values);
    output.file().write_all_at(bytes, *offset).map_err(|error| output.write_error(&error))?;
    *offset += bytes.len() as u64;
    Ok(())
}
