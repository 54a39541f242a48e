//! The checked header, from what the files state and the options override.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::convert::is_mass;
use super::piece::{DAMAGED, Piece, Stated};
use super::units::{self, Background, Units};
use super::{Options, sample};
use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::particles::TYPE_COUNT;
use crate::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// In comoving Mpc/h.
    pub box_size: f64,
    /// In the unit of the stored positions.
    pub stored_box_size: f64,
    pub scale_factor: f64,
    pub redshift: f64,
    pub cosmology: Cosmology,
    /// Particles of each type in all the files.
    pub counts: [u64; TYPE_COUNT],
}

pub fn interpret(
    path: &Path,
    stated: &Stated,
    pieces: &[Piece],
    counts: [u64; TYPE_COUNT],
    options: &Options,
) -> Result<(Header, Units)> {
    let stored_box_size = box_size(path, stated, options)?;
    let (scale_factor, redshift) = epoch(path, stated)?;
    let cosmology = cosmology(path, stated.cosmology, options.cosmology);
    let total_mass = || sample::total_mass(pieces, &stated.mass_table, &counts);
    let background = Background { stored_box_size, scale_factor, cosmology };
    let units = units::decide(path, stated, options, &background, total_mass)?;
    let box_size = stored_box_size * units.length;
    let header = Header { box_size, stored_box_size, scale_factor, redshift, cosmology, counts };
    if !BOX_SIZES.contains(&header.box_size) {
        let cause = format!("the box would be {:e} Mpc/h wide", header.box_size);
        return Err(Error::in_file(path, cause, "check --box-size and --length-unit"));
    }
    for (kind, mass) in stated.mass_table.into_iter().enumerate() {
        if mass != 0.0 && !is_mass((mass * units.mass) as f32) {
            return Err(Error::in_file(path, format!("the header gives type {kind} a mass of {mass:?}"), DAMAGED));
        }
    }
    Ok((header, units))
}

/// Wide enough for any simulation, and narrow enough that no power of a length overflows.
const BOX_SIZES: std::ops::RangeInclusive<f64> = 1e-15..=1e15;

fn box_size(path: &Path, stated: &Stated, options: &Options) -> Result<f64> {
    if let Some(size) = options.box_size {
        if stated.box_size > 0.0 && (size / stated.box_size - 1.0).abs() > 1e-6 {
            log::warn!("{}: taking a box size of {size} in place of the header's {}", path.display(), stated.box_size);
        }
        return Ok(size);
    }
    if let Some(evidence) = &stated.not_periodic_cube {
        let remedy = "to place the particles in a periodic cube all the same, give its side with --box-size";
        return Err(Error::in_file(path, format!("the box is not a periodic cube: {evidence}"), remedy));
    }
    if !(stated.box_size > 0.0 && stated.box_size.is_finite()) {
        let cause = format!("the header gives a box size of {}", stated.box_size);
        return Err(Error::in_file(path, cause, "give it with --box-size, in the same unit as the positions"));
    }
    Ok(stated.box_size)
}

/// The scale factor and the redshift. Outside comoving runs the header's time is a time, and its redshift is 0.
fn epoch(path: &Path, stated: &Stated) -> Result<(f64, f64)> {
    let Stated { time, redshift, .. } = *stated;
    if stated.comoving == Some(false) {
        return Ok((1.0, 0.0));
    }
    if !time.is_finite() || !(-0.999..1e9).contains(&redshift) {
        return Err(Error::in_file(path, format!("the header has time {time:?} and redshift {redshift:?}"), DAMAGED));
    }
    if (time * (1.0 + redshift) - 1.0).abs() < 1e-3 {
        return Ok((time, redshift));
    }
    let scale_factor = 1.0 / (1.0 + redshift);
    log::warn!(
        "{}: the header's time, {time}, is not the scale factor at its redshift, {redshift}; taking a = {scale_factor}",
        path.display()
    );
    Ok((scale_factor, redshift))
}

/// Headers hold zeros for a cosmology that is not known.
fn cosmology(path: &Path, stated: Cosmology, given: Cosmology) -> Cosmology {
    let choose = |name: &str, given: Option<f64>, stated: Option<f64>, lowest: f64| {
        given.or_else(|| {
            let value = stated?;
            let credible = (lowest..=10.0).contains(&value);
            if !credible && value != 0.0 {
                log::warn!("{}: ignoring the header's {name} of {value:?}", path.display());
            }
            credible.then_some(value)
        })
    };
    let blank = stated.omega_matter == Some(0.0) && stated.omega_lambda == Some(0.0);
    Cosmology {
        omega_matter: choose("Omega_m", given.omega_matter, stated.omega_matter, 1e-6),
        omega_lambda: choose("Omega_Lambda", given.omega_lambda, stated.omega_lambda.filter(|_| !blank), -10.0),
        hubble: choose("h", given.hubble, stated.hubble, 1e-6),
    }
}
