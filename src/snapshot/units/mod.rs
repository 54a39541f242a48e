//! The factors from a file's units to Mpc/h, km/s and 10¹⁰ Msun/h.

mod total_mass;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::files::series::Series;
use super::{Options, Unit, VelocityScaling};
use crate::ground::records::cosmology::{
    CRITICAL_DENSITY, Cosmology, NARROWEST_BOX_IN_KPC, USUAL_OMEGA_MATTER, WIDEST_BOX_IN_MPC,
};
use crate::{Error, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Units {
    pub length: f64,
    pub mass: f64,
    /// To peculiar velocities, so with the power of the scale factor.
    pub velocity: f64,
    /// To physical (km/s)².
    pub energy: f64,
    /// To Msun a year.
    pub star_formation_rate: f64,
    description: String,
}

impl std::fmt::Display for Units {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.description)
    }
}

const GADGET_MASS: Unit = Unit { size: 1.0, per_h: true };

/// What the header says that bears on the units.
pub struct Background {
    /// Zero if there is no box.
    pub stored_box_size: f64,
    pub scale_factor: f64,
    pub cosmology: Cosmology,
}

/// Options come first, then what the file states, then what its contents suggest.
pub fn decide(series: &Series, options: &Options, background: &Background) -> Result<Units> {
    const GIVE_ALL: &str = "give them with --length-unit, --mass-unit and --velocity-unit";
    let (path, stated) = (&series.path, series.stated.units);
    let hubble = background.cosmology.hubble.or(background.cosmology.is_static.then_some(1.0));
    let factor = |unit: Unit| match (unit.per_h, hubble) {
        (true, _) => Ok(unit.size),
        (false, Some(h)) => Ok(unit.size * h),
        (false, None) => Err(Error::in_file(path, "the units have no h, and h is not known", "give it with --hubble")),
    };
    let (mass_unit, velocity_unit) = (options.mass_unit.or(stated.mass), options.velocity_unit.or(stated.velocity));
    if stated.are_arbitrary
        && (options.length_unit.or(stated.length).is_none() || mass_unit.is_none() || velocity_unit.is_none())
    {
        return Err(Error::in_file(path, "the run was made or saved without physical units", GIVE_ALL));
    }
    let (mass_unit, velocity_unit) = (mass_unit.unwrap_or(GADGET_MASS), velocity_unit.unwrap_or(1.0));
    let mass = factor(mass_unit)?;
    let (length_unit, evidence) = match (options.length_unit, stated.length) {
        (Some(unit), _) => (unit, "as given"),
        (None, Some(unit)) => (unit, series.stated.units_source.as_deref().unwrap_or("as the file states")),
        (None, None) => {
            let per_h = stated.mass.is_none_or(|unit| unit.per_h);
            let megaparsec = Unit { size: 1.0, per_h };
            let volume = (background.stored_box_size * factor(megaparsec)?).powi(3);
            let omega_matter = background.cosmology.omega_matter.unwrap_or(USUAL_OMEGA_MATTER);
            infer_length_unit(series, per_h, background, omega_matter * CRITICAL_DENSITY * volume / mass)?
        }
    };
    let length = factor(length_unit)?;
    let exponent = options.velocity_scaling.map(VelocityScaling::exponent).or(stated.velocity_exponent).unwrap_or(0.5);
    let velocity = velocity_unit * background.scale_factor.sqrt().powf(2.0 * exponent);
    if ![length, mass, velocity].iter().all(|factor| (1e-30..1e30).contains(factor)) {
        let cause = format!("the units would be {length:e} Mpc/h, {:e} Msun/h and {velocity:e} km/s", mass * 1e10);
        return Err(Error::in_file(path, cause, GIVE_ALL));
    }
    // A factor that is not finite could not be sent to the other ranks.
    let energy = (stated.energy.unwrap_or(velocity_unit.powi(2))
        * background.scale_factor.powf(stated.energy_exponent))
    .min(f64::MAX);
    let description = format!(
        "{} ({evidence}), {:e} Msun{}, {}km/s{}",
        length_name(length_unit),
        (mass_unit.size * 1e10) as f32,
        over_h(mass_unit),
        if velocity_unit == 1.0 { String::new() } else { format!("{} ", velocity_unit as f32) },
        match exponent {
            0.0 => " (peculiar as stored)".to_owned(),
            1.0 => " (multiplied by a)".to_owned(),
            0.5 => " (multiplied by sqrt(a))".to_owned(),
            -0.5 => " (divided by sqrt(a))".to_owned(),
            -1.0 => " (divided by a)".to_owned(),
            _ => format!(" (multiplied by a^{exponent})"),
        }
    );
    let star_formation_rate = stated.star_formation_rate.filter(|unit| unit.is_finite()).unwrap_or(1.0);
    Ok(Units { length, mass, velocity, energy, star_formation_rate, description })
}

/// Takes the unit in which the particles' mass gives the box about the density that Ωm implies. For a file that has
/// only a part of the box, takes the one that its size and density do not rule out.
///
/// `full_box` is the stored mass that the box would hold if its lengths were in Mpc.
fn infer_length_unit(
    series: &Series,
    per_h: bool,
    background: &Background,
    full_box: f64,
) -> Result<(Unit, &'static str)> {
    // The two candidates are 10⁹ apart. Much mass may have been left out of a file, but little can be added, and
    // kpc/h with Msun/h must not pass for Mpc/h with 10¹⁰ Msun/h, which is only 10 times off.
    const CREDIBLE: Range<f64> = 0.003..4.0;
    // Dark matter that fills the box, with or without baryons.
    const MOST_OF_THE_BOX: Range<f64> = 0.6..1.1;
    let candidates @ [mpc, kpc] = [1.0, 1e-3].map(|size| Unit { size, per_h });
    let (side, [mpc_name, kpc_name]) = (background.stored_box_size, candidates.map(length_name));
    let assumed = |unit: Unit, reason: &str| {
        log::warn!(
            "{}: the file records no units, and {reason}; taking {}, which --length-unit overrides (see also --mass-unit)",
            series.path.display(),
            length_name(unit)
        );
        Ok((unit, "assumed"))
    };
    if full_box <= 0.0 {
        return assumed(mpc, "has no box");
    }

    let share = |mass: f64, unit: Unit| mass / (full_box * unit.size.powi(3));
    let is_possible = |unit: &Unit| *unit == kpc || side <= WIDEST_BOX_IN_MPC;
    let fitting = |mass: f64, shares: Range<f64>| {
        candidates.into_iter().filter(is_possible).find(|&unit| shares.contains(&share(mass, unit)))
    };
    // One rank reads every mass only if the header's own leave room for doubt.
    let tabled = total_mass::tabled(series);
    let evident = fitting(tabled, MOST_OF_THE_BOX).filter(|_| total_mass::estimate_individual(series) <= tabled);
    let mass = if evident.is_some() { tabled } else { tabled + total_mass::individual(series) };
    if let Some(unit) = evident.or_else(|| fitting(mass, CREDIBLE)) {
        return Ok((unit, "from the mean density"));
    }

    let is_too_dense = |unit: Unit| share(mass, unit) >= CREDIBLE.end;
    // Neither density nor size says anything of a run that does not expand.
    let may_be_mpc = side <= WIDEST_BOX_IN_MPC && !background.cosmology.is_static;
    if may_be_mpc && side < NARROWEST_BOX_IN_KPC {
        return assumed(mpc, &format!("its box of {side} is too narrow for {kpc_name}"));
    }
    if (may_be_mpc || side > WIDEST_BOX_IN_MPC) && !is_too_dense(kpc) {
        return assumed(kpc, &format!("its box of {side} is too wide and too empty for {mpc_name}"));
    }
    if may_be_mpc && !is_too_dense(mpc) {
        return assumed(mpc, &format!("its box of {side} is too full for {kpc_name}"));
    }
    let cause = format!("the file records no units, and its box of {side} fits neither {mpc_name} nor {kpc_name}");
    Err(Error::in_file(&series.path, cause, "give --length-unit, and --mass-unit if that is not 1e10 Msun/h"))
}

fn length_name(unit: Unit) -> String {
    let name = match unit.size {
        1.0 => "Mpc".to_owned(),
        1e-3 => "kpc".to_owned(),
        size if size > 1.0 && size < 1e6 => format!("{} Mpc", size as f32),
        size => format!("{:e} Mpc", size as f32),
    };
    name + over_h(unit)
}

fn over_h(unit: Unit) -> &'static str {
    if unit.per_h { "/h" } else { "" }
}
