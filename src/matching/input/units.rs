//! The units and the parameters that a catalogue records.

use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;

/// GADGET-4's values.
pub const MEGAPARSEC_IN_CM: f64 = 3.085678e24;
const SOLAR_MASS_IN_G: f64 = 1.989e33;
pub const USUAL_MASS_IN_G: f64 = 1.989e43;
pub const KILOMETRE_IN_CM: f64 = 1e5;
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
        let on_positions = file.scalar::<f64>("Group/GroupPos", "to_cgs")?.filter(|&cgs| cgs > 0.0);
        let length = unit("UnitLength_in_cm", MEGAPARSEC_IN_CM)?.or(on_positions.map(|cgs| cgs / MEGAPARSEC_IN_CM));
        Ok(Self {
            length: length.unwrap_or(1.0),
            states_length: length.is_some(),
            mass: unit("UnitMass_in_g", SOLAR_MASS_IN_G)?.unwrap_or(USUAL_MASS),
            velocity: unit("UnitVelocity_in_cm_per_s", KILOMETRE_IN_CM)?.unwrap_or(1.0),
        })
    }
}
