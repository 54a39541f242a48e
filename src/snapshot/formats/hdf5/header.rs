//! The attributes in which each code states counts, epoch and box.

use super::attributes::{first, optional, text};
use super::code::Code;
use super::{columns, cosmology, pkdgrav, softening, units};
use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::particles::TYPE_COUNT;
use crate::snapshot::stored::piece::Quantity;
use crate::snapshot::stored::stated::{Stated, by_type, has_higher_types};

/// The file's particles, for as many types as it has.
pub fn counts(file: &Hdf5File, code: Code) -> Result<Vec<u64>> {
    match file.attribute::<i64>("Header", "NumPart_ThisFile")? {
        // PKDGRAV3 gives each of its files the totals.
        Some(counts) if code != Code::Pkdgrav => Ok(counts.into_iter().map(unsigned).collect()),
        _ => {
            let rows = |kind| file.shape(&columns::find(file, kind, Quantity::Position)?).ok()?.first().copied();
            Ok((0..TYPE_COUNT).map(|kind| rows(kind).unwrap_or(0) as u64).collect())
        }
    }
}

/// A count of 2³¹ or more turns negative in a signed 32-bit attribute.
fn unsigned(count: i64) -> u64 {
    u64::try_from(count).unwrap_or(u64::from(count as u32))
}

pub fn stated(file: &Hdf5File, code: Code, counts: &[u64]) -> Result<Stated> {
    let sides = match file.attribute::<f64>("Header", "BoxSize")? {
        Some(sides) => sides,
        None => first(file, &["Parameters", "RuntimePars"], &["BoxSize"])?.into_iter().collect(),
    };
    let (time, redshift) = epoch(file, code)?;
    let totals = by_type(&file.attribute::<i64>("Header", "NumPart_Total")?.unwrap_or_default()).map(unsigned);
    let mut stated = Stated {
        format: format!("HDF5 ({} layout)", code.name()),
        files: first(file, &["Header"], &["NumFilesPerSnapshot"])?.unwrap_or(0.0) as u64,
        totals: totals.map(|total| total as u32),
        parent_counts: parent_counts(file, totals)?,
        // TNG's mark, and EAGLE's.
        is_cut_out: ["CutoutID", "RegionExtracted"].iter().any(|mark| file.has_attribute("Header", mark)),
        has_higher_types: has_higher_types(counts),
        mass_table: by_type(&file.attribute("Header", "MassTable")?.unwrap_or_default()),
        time,
        clock: optional(file, &["Header"], &["Time"]),
        redshift,
        box_size: sides.first().copied().unwrap_or(0.0),
        not_periodic_cube: not_periodic_cube(file, code, &sides)?,
        cosmology: cosmology::read(file, time)?,
        omega_baryon: cosmology::omega_baryon(file),
        ..Stated::default()
    };
    match code {
        Code::Swift => stated.units = units::swift(file)?,
        Code::Pkdgrav => pkdgrav::read_box_and_units(file, &mut stated)?,
        _ => stated.units = units::gadget(file, &mut stated.cosmology.hubble)?,
    }
    stated.softenings = softening::read(file, code);
    Ok(stated)
}

/// The scale factor, or whatever the header has for it, and the redshift.
fn epoch(file: &Hdf5File, code: Code) -> Result<(f64, f64)> {
    let value = |names: &[&str]| first(file, &["Header", "Cosmology"], names);
    let mut time = value(&["Scale-factor", "ExpansionFactor"])?;
    // For these two, the time is a time.
    if time.is_none() && !matches!(code, Code::Swift | Code::Pkdgrav) {
        time = value(&["Time"])?;
    }
    Ok(match (time, value(&["Redshift"])?) {
        (Some(time), None) if time > 0.0 => (time, 1.0 / time - 1.0),
        (None, Some(redshift)) => (1.0 / (1.0 + redshift), redshift),
        (time, redshift) => (time.unwrap_or(0.0), redshift.unwrap_or(0.0)),
    })
}

/// swiftsimio marks a region that it has cut out, and keeps the totals of the whole box.
fn parent_counts(file: &Hdf5File, totals: [u64; TYPE_COUNT]) -> Result<Option<[u64; TYPE_COUNT]>> {
    if text(file, "Header", "OutputType").as_deref() != Some("VolumeSubset") {
        return Ok(None);
    }
    let high_words = by_type(&file.attribute::<u32>("Header", "NumPart_Total_HighWord")?.unwrap_or_default());
    Ok(Some(std::array::from_fn(|kind| totals[kind] | u64::from(high_words[kind]) << 32)))
}

fn not_periodic_cube(file: &Hdf5File, code: Code, sides: &[f64]) -> Result<Option<String>> {
    if sides.len() > 1 && (sides.len() != 3 || sides.iter().any(|side| (side - sides[0]).abs() > 1e-7 * sides[0].abs()))
    {
        return Ok(Some(format!("its sides are {:?}", &sides[..sides.len().min(4)])));
    }
    let expected = [
        ("Header", "Dimension", 3.0),
        ("Parameters", "PeriodicBoundariesOn", 1.0),
        ("Parameters", "InitialConditions:periodic", 1.0),
        ("RuntimePars", "PeriodicBoundariesOn", 1.0),
    ];
    let stretches = ["X", "Y", "Z"].map(|axis| [(format!("LONG_{axis}"), 1.0), (format!("LONG_{axis}_BITS"), 0.0)]);
    let stretches = stretches.iter().flatten().map(|(name, none)| ("Config", name.as_str(), *none));
    for (group, name, expected) in expected.into_iter().chain(stretches) {
        if let Ok(Some(value)) = first(file, &[group], &[name])
            && value != expected
        {
            return Ok(Some(format!("{group}/{name} is {value}")));
        }
    }
    let built_with = |option| file.has_attribute("Config", option);
    if code == Code::Gadget4 && built_with("SELFGRAVITY") && !built_with("PERIODIC") {
        return Ok(Some("GADGET-4 was built without PERIODIC".into()));
    }
    let option = ["GRAVITY_NOT_PERIODIC", "TWODIMS", "ONEDIMS"].into_iter().find(|option| built_with(option));
    Ok(option.map(|option| format!("the code was built with {option}")))
}
