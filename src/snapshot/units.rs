//! The factors from a file's units to Mpc/h, km/s and 10¹⁰ Msun/h.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::piece::Stated;
use super::{Options, Unit, VelocityScaling};
use crate::ground::records::cosmology::{CRITICAL_DENSITY, Cosmology};
use crate::{Error, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Units {
    pub length: f64,
    pub mass: f64,
    /// To peculiar velocities, so with the power of the scale factor.
    pub velocity: f64,
    description: String,
}

impl std::fmt::Display for Units {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.description)
    }
}

const MPC_H: Unit = Unit { size: 1.0, per_h: true };
const KPC_H: Unit = Unit { size: 1e-3, per_h: true };
const GADGET_MASS: Unit = Unit { size: 1.0, per_h: true };

/// What the header says that bears on the units.
pub struct Background {
    pub stored_box_size: f64,
    pub scale_factor: f64,
    pub cosmology: Cosmology,
}

/// Options come first, then what the file states, then what its contents suggest.
///
/// `total_mass` is in the file's unit.
pub fn decide(
    path: &Path,
    stated: &Stated,
    options: &Options,
    background: &Background,
    total_mass: impl FnOnce() -> Result<f64>,
) -> Result<Units> {
    let factor = |unit: Unit| match (unit.per_h, background.cosmology.hubble) {
        (true, _) => Ok(unit.size),
        (false, Some(h)) => Ok(unit.size * h),
        (false, None) => Err(Error::in_file(path, "the units have no h, and h is not known", "give it with --hubble")),
    };
    let mass_unit = options.mass_unit.or(stated.mass_unit).unwrap_or(GADGET_MASS);
    let mass = factor(mass_unit)?;
    let (length_unit, evidence) = match (options.length_unit, stated.length_unit) {
        (Some(unit), _) => (unit, "as given"),
        (None, Some(unit)) => (unit, "as the file states"),
        (None, None) => infer_length_unit(path, background, total_mass()? * mass),
    };
    let length = factor(length_unit)?;
    let velocity_unit = options.velocity_unit.or(stated.velocity_unit).unwrap_or(1.0);
    let exponent = options.velocity_scaling.map(VelocityScaling::exponent).or(stated.velocity_exponent).unwrap_or(0.5);
    let velocity = velocity_unit * background.scale_factor.sqrt().powf(2.0 * exponent);
    if ![length, mass, velocity].iter().all(|factor| (1e-30..1e30).contains(factor)) {
        let cause = format!("the units would be {length:e} Mpc/h, {:e} Msun/h and {velocity:e} km/s", mass * 1e10);
        return Err(Error::in_file(path, cause, "give them with --length-unit, --mass-unit and --velocity-unit"));
    }
    let description = format!(
        "{} ({evidence}), {:e} Msun{}, {}km/s{}",
        length_name(length_unit),
        (mass_unit.size * 1e10) as f32,
        over_h(mass_unit),
        if velocity_unit == 1.0 { String::new() } else { format!("{} ", velocity_unit as f32) },
        match exponent {
            0.0 => " (peculiar as stored)".to_owned(),
            0.5 => " (multiplied by sqrt(a))".to_owned(),
            -0.5 => " (divided by sqrt(a))".to_owned(),
            _ => format!(" (multiplied by a^{exponent})"),
        }
    );
    Ok(Units { length, mass, velocity, description })
}

/// Takes the unit in which the particles' mass gives the box about the density that Ωm implies.
fn infer_length_unit(path: &Path, background: &Background, total_mass: f64) -> (Unit, &'static str) {
    // The two candidates are 10⁹ apart. Much mass may have been left out of a file, but little can be added, and
    // kpc/h with Msun/h must not pass for Mpc/h with 10¹⁰ Msun/h, which is only 10 times off.
    const CREDIBLE: std::ops::Range<f64> = 0.003..4.0;
    const USUAL_OMEGA_MATTER: f64 = 0.3;
    let expected = background.cosmology.omega_matter.unwrap_or(USUAL_OMEGA_MATTER) * CRITICAL_DENSITY;
    let fits =
        |unit: &Unit| CREDIBLE.contains(&(total_mass / (background.stored_box_size * unit.size).powi(3) / expected));
    if let Some(unit) = [MPC_H, KPC_H].into_iter().find(fits) {
        return (unit, "from the mean density");
    }
    log::warn!(
        "{}: the file records no units, and its mean density fits neither Mpc/h nor kpc/h; taking Mpc/h, which \
         --length-unit overrides (see also --mass-unit)",
        path.display()
    );
    (MPC_H, "assumed")
}

fn length_name(unit: Unit) -> String {
    let name = match unit.size {
        1.0 => "Mpc".to_owned(),
        1e-3 => "kpc".to_owned(),
        size => format!("{:e} Mpc", size as f32),
    };
    name + over_h(unit)
}

fn over_h(unit: Unit) -> &'static str {
    if unit.per_h { "/h" } else { "" }
}
