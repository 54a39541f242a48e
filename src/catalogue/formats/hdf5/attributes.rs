//! The attributes of an HDF5 catalogue, written and read.

use hdf5::Location;
use hdf5::types::FixedAscii;

use crate::catalogue::formats::piece::{damaged, foreign};
use crate::catalogue::{Counts, FirstRows, Header, Part, SubhaloSettings};
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::files::hdf5_skeleton::attribute;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::records::unit::cgs;
use crate::{Error, Result};

/// The `/Header` attribute that marks a file as ours.
pub const VERSION_ATTRIBUTE: &str = "MatchmakerFormatVersion";
/// The latest version. It orders `/IDs` by subhalo, so only a catalogue with subhalos has it.
pub const VERSION: i32 = 2;
const VERSION_WITHOUT_SUBHALOS: i32 = 1;
/// The `/Header` attribute with the snapshot's particles of each type.
pub const COUNTS_ATTRIBUTE: &str = "SnapshotCounts";
/// The `/Header` attribute that is there, as 1, if the snapshot has no IDs.
pub const ROWS_FOR_IDS_ATTRIBUTE: &str = "RowsStandInForIDs";
/// GADGET's parameter, which is there, as 0, if `Time` is a time and the scale factor is 1.
const EXPANDS_ATTRIBUTE: &str = "ComovingIntegrationOn";

pub fn write_counts(place: &Location, header: &Header, part: Part<'_>) -> hdf5::Result<()> {
    let version = if header.settings.subhalos.is_some() { VERSION } else { VERSION_WITHOUT_SUBHALOS };
    attribute(place, VERSION_ATTRIBUTE, version)?;
    attribute(
        place,
        "MatchmakerVersion",
        FixedAscii::<32>::from_ascii(env!("CARGO_PKG_VERSION")).expect("it is short"),
    )?;
    attribute(place, "NumFiles", part.files.len() as i32)?;
    write_file_offsets(place, part.files)?;
    for (name, here, total) in [
        ("Ngroups", part.counts.halos, header.total_halos),
        ("Nids", part.counts.members, header.total_members),
        ("Nsubhalos", part.counts.subhalos, header.total_subhalos),
        // AREPO's name, which yt looks for.
        ("Nsubgroups", part.counts.subhalos, header.total_subhalos),
    ] {
        attribute(place, &format!("{name}_ThisFile"), here as i64)?;
        attribute(place, &format!("{name}_Total"), total as i64)?;
    }
    let counts = &header.snapshot_counts;
    place.new_attr::<u64>().shape(counts.len()).create(COUNTS_ATTRIBUTE)?.write_raw(counts)?;
    attribute(place, "Time", header.static_time.unwrap_or(header.scale_factor))?;
    attribute(place, "Redshift", header.redshift)
}

/// An attribute holds less than 64 KiB.
const MOST_FILE_OFFSETS: usize = 8000;

/// Illustris's index of the files, by which its readers find one row.
fn write_file_offsets(place: &Location, files: &[FirstRows]) -> hdf5::Result<()> {
    if files.len() > MOST_FILE_OFFSETS {
        return Ok(());
    }
    let (halos, subhalos): (Vec<_>, Vec<_>) =
        files.iter().map(|first| (first.halo as i64, first.subhalo as i64)).unzip();
    place.new_attr::<i64>().shape(files.len()).create("FileOffsets_Group")?.write_raw(&halos)?;
    place.new_attr::<i64>().shape(files.len()).create("FileOffsets_Subhalo")?.write_raw(&subhalos)
}

pub fn write_cosmology_and_units(place: &Location, header: &Header) -> hdf5::Result<()> {
    for (name, value) in [
        ("BoxSize", Some(header.box_size)),
        ("Omega0", header.cosmology.omega_matter),
        ("OmegaLambda", header.cosmology.omega_lambda),
        ("HubbleParam", header.cosmology.hubble),
        ("UnitLength_in_cm", Some(cgs::LENGTH)),
        ("UnitMass_in_g", Some(cgs::MASS)),
        ("UnitVelocity_in_cm_per_s", Some(cgs::VELOCITY)),
    ] {
        value.map_or(Ok(()), |value| attribute(place, name, value))?;
    }
    header.static_time.map_or(Ok(()), |_| attribute(place, EXPANDS_ATTRIBUTE, 0i32))
}

pub fn write_settings(place: &Location, header: &Header) -> hdf5::Result<()> {
    let settings = &header.settings;
    attribute(place, "LinkingParameter", settings.b_fof)?;
    attribute(place, "LinkingLength", settings.linking_length)?;
    attribute(place, "MinGroupLen", settings.np_min as i64)?;
    attribute(place, "Softening", settings.softening)?;
    for (name, types) in [("LinkedTypes", &settings.linked_types), ("AttachedTypes", &settings.attached_types)] {
        let types: Vec<i32> = types.iter().map(|&kind| kind as i32).collect();
        place.new_attr::<i32>().shape(types.len()).create(name)?.write_raw(&types)?;
    }
    if let Some(subhalos) = settings.subhalos {
        attribute(place, "DensityNeighbours", subhalos.density_neighbours as i32)?;
        attribute(place, "LinkNeighbours", subhalos.link_neighbours as i32)?;
    }
    if header.rows_for_ids {
        attribute(place, ROWS_FOR_IDS_ATTRIBUTE, 1i32)?;
    }
    if let Some(origin) = header.origin {
        attribute(place, "Boundary", FixedAscii::<4>::from_ascii("open").expect("it fits"))?;
        place.new_attr::<f64>().shape(origin.len()).create("Origin")?.write_raw(&origin)?;
    }
    Ok(())
}

/// What one file's `/Header` says.
pub struct Stated {
    pub header: Header,
    pub files: u64,
    /// Of this file, without the members by type.
    pub counts: Counts,
}

pub fn read(file: &Hdf5File) -> Result<Stated> {
    let path = file.path();
    let version: i32 = file.scalar("Header", VERSION_ATTRIBUTE)?.ok_or_else(|| foreign(path))?;
    if !(VERSION_WITHOUT_SUBHALOS..=VERSION).contains(&version) {
        let cause = format!("the catalogue has format version {version}, and this program reads up to {VERSION}");
        return Err(Error::in_file(path, cause, "use a later release"));
    }
    let optional = |name: &str| file.scalar::<f64>("Header", name);
    let required = |name: &str| optional(name)?.ok_or_else(|| damaged(path, format!("/Header has no {name}")));
    let or_zero = |name: &str| optional(name).map(Option::unwrap_or_default);
    let list = |name: &str| file.attribute::<u64>("Header", name).map(Option::unwrap_or_default);
    let types = |name: &str| -> Result<Vec<usize>> {
        Ok(list(name)?.into_iter().map(|kind| kind as usize).filter(|&kind| kind < TYPE_COUNT).collect())
    };

    let mut header = Header {
        box_size: required("BoxSize")?,
        origin: file.attribute::<f64>("Header", "Origin")?.and_then(|origin| origin.try_into().ok()),
        scale_factor: required("Time")?,
        redshift: required("Redshift")?,
        snapshot_counts: list(COUNTS_ATTRIBUTE)?.try_into().unwrap_or_default(),
        rows_for_ids: or_zero(ROWS_FOR_IDS_ATTRIBUTE)? != 0.0,
        total_halos: required("Ngroups_Total")? as u64,
        total_subhalos: or_zero("Nsubhalos_Total")? as u64,
        total_members: or_zero("Nids_Total")? as u64,
        ..Header::default()
    };
    if optional(EXPANDS_ATTRIBUTE)? == Some(0.0) {
        header.static_time = Some(std::mem::replace(&mut header.scale_factor, 1.0));
    }
    header.cosmology.omega_matter = optional("Omega0")?;
    header.cosmology.omega_lambda = optional("OmegaLambda")?;
    header.cosmology.hubble = optional("HubbleParam")?;
    let settings = &mut header.settings;
    settings.b_fof = or_zero("LinkingParameter")?;
    settings.linking_length = or_zero("LinkingLength")?;
    settings.np_min = or_zero("MinGroupLen")? as u64;
    settings.linked_types = types("LinkedTypes")?;
    settings.attached_types = types("AttachedTypes")?;
    settings.softening = or_zero("Softening")?;
    settings.overdensities = file.has("Group/Group_M_Crit200");
    settings.star_formation = file.has("Group/GroupSFR");
    if version > VERSION_WITHOUT_SUBHALOS {
        settings.subhalos = Some(SubhaloSettings {
            density_neighbours: required("DensityNeighbours")? as usize,
            link_neighbours: required("LinkNeighbours")? as usize,
        });
    }
    let counts = Counts {
        halos: required("Ngroups_ThisFile")? as u64,
        subhalos: or_zero("Nsubhalos_ThisFile")? as u64,
        members: or_zero("Nids_ThisFile")? as u64,
        ..Counts::default()
    };
    Ok(Stated { header, files: required("NumFiles")? as u64, counts })
}
