//! Reading one of our HDF5 files back into rows.

use std::path::Path;

use super::attributes::{self, Stated};
use crate::Result;
use crate::catalogue::contents::datasets;
use crate::catalogue::contents::table::List;
use crate::catalogue::contents::values::{Content, Dataset};
use crate::catalogue::formats::piece::{Depth, Piece, damaged};
use crate::catalogue::{Counts, Header};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::halo::Source;
use crate::ground::records::rows::Rows;

/// Rows read at a time, which bounds the memory beside that of the result.
const RUN: usize = 1 << 18;

pub fn read_header(file: &Hdf5File) -> Result<Header> {
    attributes::read(file).map(|stated| stated.header)
}

pub fn read(path: &Path, depth: Depth) -> Result<Piece> {
    let file = Hdf5File::open(path)?;
    let Stated { header, files, counts } = attributes::read(&file)?;
    // A file of tracks does not have its members' rows in the snapshot.
    let depth = if file.has("History") { depth.min(Depth::Subhalos) } else { depth };
    let mut datasets = if depth == Depth::Halos { datasets::plain(&header) } else { datasets::all(&header) };
    datasets.retain(|dataset| dataset.list != List::Members || depth == Depth::Members);
    // This keeps a damaged count from being allocated.
    datasets.iter().try_for_each(|dataset| check_shape(&file, dataset, counts))?;

    let length =
        |list: List| if datasets.iter().any(|set| set.list == list) { list.length(counts) as usize } else { 0 };
    let mut rows = Rows {
        halos: bytemuck::zeroed_vec(length(List::Halos)),
        structures: bytemuck::zeroed_vec(if depth == Depth::Halos { 0 } else { length(List::Halos) }),
        subhalos: bytemuck::zeroed_vec(length(List::Subhalos)),
        members: bytemuck::zeroed_vec(length(List::Members)),
    };
    for dataset in &datasets {
        restore(&file, dataset, length(dataset.list), &mut rows)?;
    }

    let summed = Counts::of(&rows);
    if depth >= Depth::Subhalos && (summed.subhalos, summed.members) != (counts.subhalos, counts.members) {
        return Err(damaged(path, "the halos' members or subhalos do not add up to the header's counts"));
    }
    Ok(Piece { header, rows, files: Some(files) })
}

fn check_shape(file: &Hdf5File, dataset: &Dataset, counts: Counts) -> Result<()> {
    let (stored, rows) = (file.dataset(&dataset.name)?, dataset.list.length(counts) as usize);
    if Some(stored.size()) == rows.checked_mul(dataset.width) && (rows == 0 || stored.storage_size() > 0) {
        return Ok(());
    }
    Err(damaged(file.path(), format!("{} does not hold the {rows} rows of the header", dataset.name)))
}

fn restore(file: &Hdf5File, dataset: &Dataset, length: usize, rows: &mut Rows) -> Result<()> {
    match dataset.content {
        Content::Reals { ref field, first, factor } => for_each_row(file, dataset, length, |row, values: &[f32]| {
            for (place, &value) in (field.get_mut)(rows, row)[first..].iter_mut().zip(values) {
                *place = (f64::from(value) / factor) as f32;
            }
        }),
        Content::Integers { set: None, .. } => Ok(()),
        Content::Integers { set: Some(set), .. } => for_each_row(file, dataset, length, |row, values: &[u64]| {
            values.iter().enumerate().for_each(|(column, &value)| set(rows, row, column, value));
        }),
        Content::MemberId => for_each_row(file, dataset, length, |row, id: &[u64]| rows.members[row].id = id[0]),
        Content::MemberRow => for_each_row(file, dataset, length, |row, value: &[u64]| {
            let source = &mut rows.members[row].source;
            *source = Source::new(source.particle_type(), value[0]);
        }),
        Content::MemberType => for_each_row(file, dataset, length, |row, kind: &[u8]| {
            let source = &mut rows.members[row].source;
            *source = Source::new(kind[0].into(), source.row());
        }),
    }
}

fn for_each_row<T: hdf5::H5Type + bytemuck::Pod>(
    file: &Hdf5File,
    dataset: &Dataset,
    length: usize,
    mut take: impl FnMut(usize, &[T]),
) -> Result<()> {
    let mut buffer = bytemuck::zeroed_vec(RUN.min(length) * dataset.width);
    for start in (0..length).step_by(RUN) {
        let values = &mut buffer[..RUN.min(length - start) * dataset.width];
        file.read_rows(&dataset.name, start as u64, values)?;
        values.chunks(dataset.width).zip(start..).for_each(|(values, row)| take(row, values));
    }
    Ok(())
}
