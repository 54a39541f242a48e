//! All of an HDF5 catalogue but the values of its datasets: groups, attributes, and room for the values.

use std::path::Path;

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::types::FixedAscii;
use hdf5::{H5Type, Location, Result};

use super::datasets::{Dataset, Unit, Values};
use super::names::{COUNTS_ATTRIBUTE, VERSION, VERSION_ATTRIBUTE};
use crate::catalogue::{Header, Part};

/// The room at the start of the file for the library's own records, which take less.
pub const METADATA_BYTES: u64 = 40 << 10;

/// GADGET-4's values of Mpc, 10¹⁰ Msun and km/s.
const LENGTH_IN_CM: f64 = 3.085678e24;
const MASS_IN_G: f64 = 1.989e43;
const VELOCITY_IN_CM_PER_S: f64 = 1e5;

/// Writes the skeleton, and returns where in the file each dataset's values belong.
pub fn write(path: &Path, header: &Header, part: Part, datasets: &[Dataset]) -> Result<Vec<u64>> {
    let file = hdf5::File::with_options()
        .with_fcpl(|options| options.obj_track_times(false))
        .with_fapl(|options| options.meta_block_size(METADATA_BYTES))
        .create(path)?;
    let offsets = fill(&file, header, part, datasets)?;
    file.close()?;
    Ok(offsets)
}

fn fill(file: &hdf5::File, header: &Header, part: Part, datasets: &[Dataset]) -> Result<Vec<u64>> {
    let group = |name| file.create_group_builder().obj_track_times(false).create(name);
    let top = group("Header")?;
    write_counts(&top, header, part)?;
    // GADGET-4 keeps these in /Parameters, and AREPO and yt in /Header.
    for place in [&top, &group("Parameters")?] {
        write_cosmology_and_units(place, header)?;
    }
    write_settings(&top, header)?;
    for name in ["Group", "Subhalo", "IDs"] {
        group(name)?;
    }
    datasets.iter().map(|dataset| allocate(file, dataset, part)).collect()
}

fn write_counts(place: &Location, header: &Header, part: Part) -> Result<()> {
    attribute(place, VERSION_ATTRIBUTE, VERSION)?;
    attribute(
        place,
        "MatchmakerVersion",
        FixedAscii::<32>::from_ascii(env!("CARGO_PKG_VERSION")).expect("it is short"),
    )?;
    attribute(place, "NumFiles", part.files as i32)?;
    for (name, here, total) in [
        ("Ngroups", part.halos, header.total_halos),
        ("Nids", part.members, header.total_members),
        ("Nsubhalos", 0, 0),
        // AREPO's name, which yt looks for.
        ("Nsubgroups", 0, 0),
    ] {
        attribute(place, &format!("{name}_ThisFile"), here as i64)?;
        attribute(place, &format!("{name}_Total"), total as i64)?;
    }
    let counts = &header.snapshot_counts;
    place.new_attr::<u64>().shape(counts.len()).create(COUNTS_ATTRIBUTE)?.write_raw(counts)?;
    attribute(place, "Time", header.scale_factor)?;
    attribute(place, "Redshift", header.redshift)
}

fn write_cosmology_and_units(place: &Location, header: &Header) -> Result<()> {
    for (name, value) in [
        ("BoxSize", Some(header.box_size)),
        ("Omega0", header.cosmology.omega_matter),
        ("OmegaLambda", header.cosmology.omega_lambda),
        ("HubbleParam", header.cosmology.hubble),
        ("UnitLength_in_cm", Some(LENGTH_IN_CM)),
        ("UnitMass_in_g", Some(MASS_IN_G)),
        ("UnitVelocity_in_cm_per_s", Some(VELOCITY_IN_CM_PER_S)),
    ] {
        value.map_or(Ok(()), |value| attribute(place, name, value))?;
    }
    Ok(())
}

fn write_settings(place: &Location, header: &Header) -> Result<()> {
    let settings = &header.settings;
    attribute(place, "LinkingParameter", settings.b_fof)?;
    attribute(place, "LinkingLength", settings.linking_length)?;
    attribute(place, "MinGroupLen", settings.np_min as i64)?;
    attribute(place, "Softening", settings.softening)?;
    for (name, types) in [("LinkedTypes", &settings.linked_types), ("AttachedTypes", &settings.attached_types)] {
        let types: Vec<i32> = types.iter().map(|&kind| kind as i32).collect();
        place.new_attr::<i32>().shape(types.len()).create(name)?.write_raw(&types)?;
    }
    Ok(())
}

/// Creates a dataset whose values lie in one piece that nothing has been written to, and returns its offset.
fn allocate(file: &hdf5::File, dataset: &Dataset, part: Part) -> Result<u64> {
    let rows = if dataset.lists_members() { part.members } else { part.halos } as usize;
    let shape = if dataset.width == 1 { vec![rows] } else { vec![rows, dataset.width] };
    let builder = file
        .new_dataset_builder()
        .no_chunk()
        .obj_track_times(false)
        .alloc_time(Some(AllocTime::Early))
        .fill_time(FillTime::Never);
    let builder = match dataset.values {
        Values::Count(_) => builder.empty::<i64>(),
        Values::Real(_) => builder.empty::<f32>(),
        Values::MemberNumber(_) => builder.empty::<u64>(),
        Values::MemberType => builder.empty::<u8>(),
    };
    let created = builder.shape(shape).create(dataset.name.as_str())?;
    write_unit(&created, dataset.unit)?;
    if rows == 0 { Ok(0) } else { created.offset().ok_or_else(|| format!("{} has no storage", dataset.name).into()) }
}

fn write_unit(place: &Location, unit: Unit) -> Result<()> {
    let to_cgs = LENGTH_IN_CM.powi(unit.length) * MASS_IN_G.powi(unit.mass) * VELOCITY_IN_CM_PER_S.powi(unit.velocity);
    let powers =
        [("a", unit.a), ("h", unit.h), ("length", unit.length), ("mass", unit.mass), ("velocity", unit.velocity)];
    for (base, power) in powers {
        attribute(place, &format!("{base}_scaling"), f64::from(power))?;
    }
    attribute(place, "to_cgs", to_cgs)
}

fn attribute<T: H5Type>(place: &Location, name: &str, value: T) -> Result<()> {
    place.new_attr::<T>().create(name)?.write_scalar(&value)
}
