//! The checked header, from what the files state and the options override.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::files::series::Series;
use super::stored::piece::{DAMAGED, Quantity};
use super::stored::stated::{Softening, Stated};
use super::units::{self, Background, Units};
use super::{Boundary, Options};
use crate::ground::records::cosmology::Cosmology;
use crate::ground::records::particles::{TYPE_COUNT, is_mass};
use crate::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// The side of the cube that the lattice covers, in comoving Mpc/h. An open boundary has the file's box, or 0,
    /// until the particles are enclosed.
    pub box_size: f64,
    /// In the unit of the stored positions.
    pub stored_box_size: f64,
    /// The stored coordinates of the lattice's step 0.
    pub stored_corner: [f64; 3],
    /// Once the particles of an open boundary are enclosed, that corner in comoving Mpc/h.
    pub origin: Option<[f64; 3]>,
    pub scale_factor: f64,
    pub redshift: f64,
    /// The time of a run that does not expand, in its own unit.
    pub static_time: Option<f64>,
    pub cosmology: Cosmology,
    /// Ωb / Ωm, if the file states both.
    pub baryon_share: Option<f64>,
    /// Whether the run has gas that is not in particles.
    pub has_mesh_gas: bool,
    /// Particles of each type in all the files.
    pub counts: [u64; TYPE_COUNT],
    /// Those of the whole box, if the snapshot says that it is a region cut from one.
    pub parent_counts: Option<[u64; TYPE_COUNT]>,
    /// Whether the file is marked as one object or region from a database.
    pub is_cut_out: bool,
    /// The simulation's Plummer-equivalent softenings at this time, in comoving Mpc/h, where the file records them.
    pub softenings: [Option<f64>; TYPE_COUNT],
}

pub fn interpret(series: &mut Series, options: &Options) -> Result<(Header, Units)> {
    let Series { path, stated, counts, .. } = &*series;
    let stored_box_size = box_size(path, stated, options)?;
    let (scale_factor, redshift) = epoch(path, stated)?;
    let cosmology = cosmology(path, stated.cosmology, options.cosmology);
    let units = units::decide(series, options, &Background { stored_box_size, scale_factor, cosmology })?;
    let box_size = stored_box_size * units.length;
    if !BOX_SIZES.contains(&box_size) && (options.boundary == Boundary::Periodic || box_size != 0.0) {
        let cause = format!("the box would be {box_size:e} Mpc/h wide");
        return Err(Error::in_file(path, cause, "check --box-size and --length-unit"));
    }
    let softening = |Softening { comoving, most_physical }| {
        let limit = most_physical.filter(|&most| most > 0.0 && !cosmology.is_static).map(|most| most / scale_factor);
        Some(comoving.min(limit.unwrap_or(comoving)) * units.length).filter(|length| BOX_SIZES.contains(length))
    };
    let header = Header {
        box_size,
        stored_box_size,
        stored_corner: [if stated.centred { -stored_box_size / 2.0 } else { 0.0 }; 3],
        origin: None,
        scale_factor,
        redshift,
        static_time: static_time(stated),
        cosmology,
        baryon_share: baryon_share(stated),
        has_mesh_gas: stated.has_mesh_gas,
        is_cut_out: stated.is_cut_out,
        counts: *counts,
        parent_counts: stated.parent_counts,
        softenings: stated.softenings.map(|stated| stated.and_then(softening)),
    };
    for (kind, mass) in stated.mass_table.into_iter().enumerate() {
        if mass != 0.0 && !is_mass((mass * units.mass) as f32) {
            let cause = format!("the header gives type {kind} a mass of {mass:?}");
            series.blame(
                kind,
                Quantity::Mass,
                &Error::in_file(&series.path, cause, "correct it, or check --mass-unit"),
            );
        }
    }
    Ok((header, units))
}

/// Wide enough for any simulation, and narrow enough that no power of a length overflows.
pub const BOX_SIZES: std::ops::RangeInclusive<f64> = 1e-15..=1e15;

fn box_size(path: &Path, stated: &Stated, options: &Options) -> Result<f64> {
    if let Some(size) = options.box_size {
        if stated.box_size > 0.0 && (size / stated.box_size - 1.0).abs() > 1e-6 {
            log::warn!("{}: taking a box size of {size} in place of the header's {}", path.display(), stated.box_size);
        }
        return Ok(size);
    }
    if options.boundary == Boundary::Open {
        let is_cube = stated.not_periodic_cube.is_none() && BOX_SIZES.contains(&stated.box_size);
        return Ok(if is_cube { stated.box_size } else { 0.0 });
    }
    if let Some(evidence) = &stated.not_periodic_cube {
        let remedy = "give --boundary open or, to place the particles in a periodic cube all the same, --box-size";
        return Err(Error::in_file(path, format!("the box is not a periodic cube: {evidence}"), remedy));
    }
    if !(stated.box_size > 0.0 && stated.box_size.is_finite()) {
        let cause = format!("the header gives a box size of {}", stated.box_size);
        let remedy = "give it with --box-size, in the same unit as the positions, or give --boundary open";
        return Err(Error::in_file(path, cause, remedy));
    }
    Ok(stated.box_size)
}

/// The scale factor and the redshift. Outside comoving runs the header's time is a time, and its redshift is 0.
fn epoch(path: &Path, stated: &Stated) -> Result<(f64, f64)> {
    let Stated { time, redshift, .. } = *stated;
    if stated.cosmology.is_static {
        return Ok((1.0, 0.0));
    }
    if !time.is_finite() || !(-0.999..1e9).contains(&redshift) {
        return Err(Error::damaged(path, format!("the header has time {time:?} and redshift {redshift:?}"), DAMAGED));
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

/// A file that cannot be marked as not expanding shows it by a redshift of 0 beside a time that is no scale factor.
fn static_time(stated: &Stated) -> Option<f64> {
    let is_unmarked_time = stated.redshift == 0.0 && (stated.time - 1.0).abs() >= 1e-3;
    stated.clock.filter(|time| time.is_finite() && (stated.cosmology.is_static || is_unmarked_time))
}

fn baryon_share(stated: &Stated) -> Option<f64> {
    Some(stated.omega_baryon? / stated.cosmology.omega_matter?).filter(|&share| share > 0.0 && share < 0.9)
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
    // The file's rate belongs to its own densities.
    let overrides = |given: Option<f64>, stated| given.is_some() && given != stated;
    let changed =
        overrides(given.omega_matter, stated.omega_matter) || overrides(given.omega_lambda, stated.omega_lambda);
    Cosmology {
        omega_matter: choose("Omega_m", given.omega_matter, stated.omega_matter, 1e-6),
        omega_lambda: choose("Omega_Lambda", given.omega_lambda, stated.omega_lambda.filter(|_| !blank), -10.0),
        hubble: choose("h", given.hubble, stated.hubble, 1e-6),
        stated_rate: stated.stated_rate.filter(|_| !changed),
        ..stated
    }
}
