//! The units and the parameters that a catalogue records.

use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::ground::records::unit::cgs;

/// The usual unit of mass, in Msun/h.
pub const USUAL_MASS: f64 = 1e10;

/// A number about the whole run, from wherever the layout keeps it.
pub fn parameter(file: &Hdf5File, name: &str) -> Result<Option<f64>> {
    for group in ["Header", "Parameters", "Units"] {
        if let Some(value) = file.scalar(group, name)? {
            return Ok(Some(value));
        }
    }
    Ok(None)
}

/// What a stored 1 stands for.
#[derive(Clone, Copy)]
pub struct Units {
    /// In Mpc/h.
    pub length: f64,
    /// If not, `length` is 1 until it is inferred.
    pub states_length: bool,
    /// In Msun/h.
    pub mass: f64,
    /// In km/s.
    pub velocity: f64,
}

impl Units {
    pub fn of(file: &Hdf5File) -> Result<Self> {
        let unit = |name: &str, in_cgs: f64| Ok::<_, crate::Error>(parameter(file, name)?.map(|unit| unit / in_cgs));
        let on_positions = file.scalar::<f64>("Group/GroupPos", "to_cgs")?.filter(|&in_cm| in_cm > 0.0);
        let length = unit("UnitLength_in_cm", cgs::LENGTH)?.or(on_positions.map(|in_cm| in_cm / cgs::LENGTH));
        Ok(Self {
            length: length.unwrap_or(1.0),
            states_length: length.is_some(),
            mass: unit("UnitMass_in_g", cgs::SOLAR_MASS)?.unwrap_or(USUAL_MASS),
            velocity: unit("UnitVelocity_in_cm_per_s", cgs::VELOCITY)?.unwrap_or(1.0),
        })
    }
}
