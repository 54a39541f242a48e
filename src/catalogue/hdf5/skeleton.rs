//! All of an HDF5 catalogue but the values of its datasets: groups, attributes, and room for the values.
//!
//! The library lays the file out and closes it; the values then go straight to their offsets. So the bytes cannot
//! depend on who writes which rows, and a full disk is met by our own writes: the library does not recover from one.

use std::os::unix::fs::FileExt;
use std::path::Path;

use hdf5::dataset::{AllocTime, FillTime};

use super::attributes;
use crate::catalogue::values::{Content, Dataset, Integer};
use crate::catalogue::{Header, Part, datasets};
use crate::ground::files::hdf5_locks;
use crate::ground::files::staged_file::StagedFile;
use crate::{Error, Result};

/// The room at the start of the file for the library's own records, which take less.
fn metadata_bytes(header: &Header) -> u64 {
    if header.settings.subhalos.is_some() { 72 << 10 } else { 40 << 10 }
}

/// Writes the skeleton, and returns where in the file each dataset's values belong.
pub fn lay_out(output: &StagedFile, header: &Header, part: Part) -> Result<Vec<u64>> {
    lay_out_only(output, header, part, &datasets::all(header))
}

/// Fails if the library cannot make a file there. The datasets would only take time.
pub fn try_out(output: &StagedFile) -> Result<()> {
    lay_out_only(output, &Header::default(), Part::default(), &[]).map(drop)
}

fn lay_out_only(output: &StagedFile, header: &Header, part: Part, datasets: &[Dataset]) -> Result<Vec<u64>> {
    let value_bytes: u64 = datasets.iter().map(|set| set.list.length(part.counts) * set.row_bytes()).sum();
    // Tries what the library is about to do, so that it is spared the failure.
    let (file, room) = (output.file(), metadata_bytes(header));
    file.write_all_at(&vec![0; room as usize], 0)
        .and_then(|()| file.set_len(room + value_bytes))
        .map_err(|error| output.write_error(&error))?;
    write(output.path(), header, part, datasets).map_err(|error| {
        Error::in_file(output.destination(), format!("cannot write HDF5: {error}"), "check the path and the disk")
    })
}

fn write(path: &Path, header: &Header, part: Part, datasets: &[Dataset]) -> hdf5::Result<Vec<u64>> {
    let file = hdf5_locks::options()
        .with_fcpl(|options| options.obj_track_times(false))
        .with_fapl(|options| options.meta_block_size(metadata_bytes(header)))
        .create(path)?;
    let offsets = fill(&file, header, part, datasets)?;
    file.close()?;
    Ok(offsets)
}

fn fill(file: &hdf5::File, header: &Header, part: Part, datasets: &[Dataset]) -> hdf5::Result<Vec<u64>> {
    let group = |name| file.create_group_builder().obj_track_times(false).create(name);
    let top = group("Header")?;
    attributes::write_counts(&top, header, part)?;
    // GADGET-4 keeps these in /Parameters, and AREPO and yt in /Header.
    for place in [&top, &group("Parameters")?] {
        attributes::write_cosmology_and_units(place, header)?;
    }
    attributes::write_settings(&top, header)?;
    for name in ["Group", "Subhalo", "IDs"] {
        group(name)?;
    }
    datasets.iter().map(|dataset| allocate(file, dataset, part)).collect()
}

/// Creates a dataset whose values lie in one piece that nothing has been written to, and returns its offset.
fn allocate(file: &hdf5::File, dataset: &Dataset, part: Part) -> hdf5::Result<u64> {
    let rows = dataset.list.length(part.counts) as usize;
    let shape = if dataset.width == 1 { vec![rows] } else { vec![rows, dataset.width] };
    let builder = file
        .new_dataset_builder()
        .no_chunk()
        .obj_track_times(false)
        .alloc_time(Some(AllocTime::Early))
        .fill_time(FillTime::Never);
    let builder = match dataset.content {
        Content::Reals { .. } => builder.empty::<f32>(),
        Content::Integers { stored_as: Integer::I32, .. } => builder.empty::<i32>(),
        Content::Integers { stored_as: Integer::I64, .. } => builder.empty::<i64>(),
        Content::Integers { stored_as: Integer::U64, .. } | Content::MemberId | Content::MemberRow => {
            builder.empty::<u64>()
        }
        Content::MemberType => builder.empty::<u8>(),
    };
    let created = builder.shape(shape).create(dataset.name.as_str())?;
    attributes::write_unit(&created, dataset.unit)?;
    if rows == 0 { Ok(0) } else { created.offset().ok_or_else(|| format!("{} has no storage", dataset.name).into()) }
}
