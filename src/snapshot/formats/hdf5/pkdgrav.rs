//! What sets PKDGRAV3's files apart: units in which G and the box are 1, and masses and IDs that are not stored one by one.

use std::f64::consts::PI;

use super::attributes::first;
use super::columns::Wanted;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::cosmology::CRITICAL_DENSITY;
use crate::snapshot::Unit;
use crate::snapshot::stored::piece::{Column, Level, Quantity, Storage};
use crate::snapshot::stored::stated::{Stated, StatedUnits};
use crate::{Error, Result};

/// The header's `BoxSize` is the unit of length in Mpc/h, and the stored velocities are dx/dt.
pub fn read_box_and_units(file: &Hdf5File, stated: &mut Stated) -> Result<()> {
    let unit = |name| first(file, &["Units"], &[name]);
    let (box_size, speed) = (std::mem::replace(&mut stated.box_size, 1.0), unit("KmPerSecUnit")?);
    stated.centred = true;
    stated.units = StatedUnits { velocity_exponent: Some(1.0), are_arbitrary: true, ..StatedUnits::default() };
    if stated.cosmology.is_static {
        stated.not_periodic_cube = Some("the run is not cosmological, and its period is not recorded".into());
    }
    let units = &mut stated.units;
    match (unit("KpcUnit")?, unit("MsolUnit")?, speed) {
        // This is written when the parameter file sets no units.
        (_, _, Some(1.0)) => {}
        (Some(kpc), Some(solar_masses), Some(_)) => {
            let has_box = !stated.cosmology.is_static && box_size > 0.0;
            let in_mpc = Unit { size: kpc / 1e3, per_h: false };
            units.length = Some(if has_box { Unit { size: box_size, per_h: true } } else { in_mpc });
            (units.mass, units.velocity) = (Some(Unit { size: solar_masses / 1e10, per_h: false }), speed);
        }
        // The Hubble constant in the code's units fixes the unit of time, and with it that of mass.
        _ if !stated.cosmology.is_static => {
            let usual = (8.0 * PI / 3.0).sqrt();
            let hubble = first(file, &["Header", "Cosmology"], &["Hubble0"])?.unwrap_or(usual);
            let mass = CRITICAL_DENSITY * box_size.powi(3) * (usual / hubble).powi(2);
            units.length = Some(Unit { size: box_size, per_h: true });
            (units.mass, units.velocity) = (Some(Unit { size: mass, per_h: true }), Some(100.0 * box_size / hubble));
        }
        _ => {}
    }
    Ok(())
}

/// A column that has no dataset of its own.
pub fn implied(file: &Hdf5File, file_len: u64, kind: usize, quantity: Quantity, rows: u64) -> Result<Option<Column>> {
    let group = format!("PartType{kind}");
    let first_id = file.scalar::<u64>(&group, "iOrder")?;
    match quantity {
        Quantity::Id => Ok(first_id.map(Column::counted)),
        Quantity::Mass if file.has(&format!("{group}/classes")) => {
            class_masses(file, file_len, &group, first_id, rows).map(Some)
        }
        _ => Ok(None),
    }
}

#[derive(Clone, Copy, hdf5::H5Type)]
#[repr(C)]
struct ClassMass {
    mass: f64,
}

#[derive(Clone, Copy, hdf5::H5Type)]
#[repr(C)]
struct ClassStart {
    start: u64,
}

/// A table has the mass of each class. Either each particle names its class, or each class the ID at which it starts.
fn class_masses(file: &Hdf5File, file_len: u64, group: &str, first_id: Option<u64>, rows: u64) -> Result<Column> {
    const MOST_CLASSES: usize = 256;
    let unusable = || {
        let cause = format!("{group}/classes does not give each particle a mass");
        Error::in_file(file.path(), cause, "write the snapshot with bMemMass, which stores each particle's own")
    };
    let table = Some(file.dataset(&format!("{group}/classes"))?).filter(|table| table.size() <= MOST_CLASSES);
    let table = table.ok_or_else(unusable)?;
    let masses: Vec<f64> = table.read_raw::<ClassMass>().map_err(|_| unusable())?.iter().map(|row| row.mass).collect();
    if masses.is_empty() || masses.iter().any(|mass| !mass.is_finite()) {
        return Err(unusable());
    }
    if masses.iter().all(|&mass| mass == masses[0]) {
        return Ok(Column::constant(masses[0]));
    }
    let name = format!("{group}/class");
    if file.has(&name) {
        return Wanted { name, quantity: Quantity::Mass, rows, box_size: 1.0, table: Some(masses) }
            .describe(file, file_len);
    }
    let starts = table.read_raw::<ClassStart>().map_err(|_| unusable())?;
    let first_id = first_id.filter(|&id| starts[0].start == id && starts.is_sorted_by_key(|row| row.start));
    let first_id = first_id.ok_or_else(unusable)?;
    let levels = starts.iter().zip(masses).map(|(row, value)| Level { first_row: row.start - first_id, value });
    Ok(Column { wide: true, storage: Storage::Levels(levels.collect()) })
}
