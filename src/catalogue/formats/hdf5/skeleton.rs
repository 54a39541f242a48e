//! All of an HDF5 catalogue but the values of its datasets.

use hdf5::H5Type;
use hdf5::types::TypeDescriptor;

use super::attributes;
use crate::Result;
use crate::catalogue::contents::datasets;
use crate::catalogue::contents::values::{Content, Dataset, Integer};
use crate::catalogue::{Counts, FirstRows, Header, Part};
use crate::ground::files::hdf5_skeleton::{self, Room, Skeleton};
use crate::ground::files::staged_file::StagedFile;

/// Writes the skeleton, and returns where in the file each dataset's values belong.
pub fn lay_out(output: &StagedFile, header: &Header, part: Part<'_>) -> Result<Vec<u64>> {
    lay_out_only(output, header, part, &datasets::all(header))
}

/// Fails if the library cannot make a file there. The datasets would only take time.
pub fn try_out(output: &StagedFile) -> Result<()> {
    lay_out_only(output, &Header::default(), Part { files: FirstRows::ONE_FILE, counts: Counts::default() }, &[])
        .map(drop)
}

fn lay_out_only(output: &StagedFile, header: &Header, part: Part<'_>, datasets: &[Dataset]) -> Result<Vec<u64>> {
    let usual_metadata = if header.settings.subhalos.is_some() { 72 << 10 } else { 40 << 10 };
    let room = Room {
        metadata: usual_metadata + size_of_val(&part.files[1..]).next_multiple_of(4 << 10) as u64,
        values: datasets.iter().map(|set| set.list.length(part.counts) * set.row_bytes()).sum(),
    };
    hdf5_skeleton::lay_out(output, room, |file| fill(file, header, part, datasets))
}

/// The groups and their attributes.
pub fn write_head(file: &Skeleton, header: &Header, part: Part<'_>) -> hdf5::Result<()> {
    let top = file.group("Header")?;
    attributes::write_counts(&top, header, part)?;
    // GADGET-4 keeps these in /Parameters, and AREPO and yt in /Header.
    for place in [&top, &file.group("Parameters")?] {
        attributes::write_cosmology_and_units(place, header)?;
    }
    attributes::write_settings(&top, header)?;
    ["Group", "Subhalo", "IDs"].into_iter().try_for_each(|name| file.group(name).map(drop))
}

fn fill(file: &Skeleton, header: &Header, part: Part<'_>, datasets: &[Dataset]) -> hdf5::Result<Vec<u64>> {
    write_head(file, header, part)?;
    let allocate = |dataset: &Dataset| {
        let shape = [dataset.list.length(part.counts) as usize, dataset.width];
        file.dataset(&dataset.name, &element(&dataset.content), shape, Some(dataset.unit))
    };
    datasets.iter().map(allocate).collect()
}

fn element(content: &Content) -> TypeDescriptor {
    match content {
        Content::Reals { .. } => f32::type_descriptor(),
        Content::Integers { stored_as: Integer::I32, .. } => i32::type_descriptor(),
        Content::Integers { stored_as: Integer::I64, .. } => i64::type_descriptor(),
        Content::Integers { stored_as: Integer::U64, .. } | Content::MemberId | Content::MemberRow => {
            u64::type_descriptor()
        }
        Content::MemberType => u8::type_descriptor(),
    }
}
