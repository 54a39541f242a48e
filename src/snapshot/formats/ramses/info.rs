//! `info_NNNNN.txt`: the box, the cosmology and the units.

use std::path::Path;

use crate::ground::records::cosmology::{CRITICAL_DENSITY, Cosmology};
use crate::snapshot::Unit;
use crate::snapshot::formats::text;
use crate::snapshot::stored::piece::DAMAGED;
use crate::snapshot::stored::stated::{MASS_UNIT_IN_G, MPC_IN_CM, Stated, StatedUnits, in_units_of};
use crate::{Error, Result};

/// Also returns the number of ranks that wrote the output.
pub fn read(path: &Path) -> Result<(Stated, u64)> {
    if !path.exists() {
        let cause = "this file is missing, and only it has the box and the units of the RAMSES output";
        return Err(
            Error::in_file(path, cause, "copy it beside the particle files").of_kind(crate::ErrorKind::NotFound)
        );
    }
    // A table with a line for each rank follows the keys.
    let text = text::read(path, 16 << 10)?;
    let lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
    let settings: Vec<(&str, &str)> = lines.filter_map(|line| line.split_once('=')).collect();
    let number = |key: &str| {
        let value = settings.iter().find(|(name, _)| name.trim() == key).and_then(|(_, value)| fortran_number(value));
        value.ok_or_else(|| Error::damaged(path, format!("{key} is missing, or is not a number"), DAMAGED))
    };
    let positive = |key: &str| match number(key)? {
        value if value > 0.0 => Ok(value),
        value => Err(Error::damaged(path, format!("{key} is {value}, but must be above 0"), DAMAGED)),
    };
    let (ranks, dimensions) = (positive("ncpu")?.ceil() as u64, number("ndim")?);
    if dimensions != 3.0 {
        return Err(Error::in_file(path, format!("the run has {dimensions} dimensions"), "use one with 3"));
    }
    let (scale_factor, hubble, length) = (positive("aexp")?, number("H0")?, positive("unit_l")?);
    let speed = length / positive("unit_t")? / 1e5;
    let mut stated = Stated {
        time: scale_factor,
        redshift: 1.0 / scale_factor - 1.0,
        box_size: positive("boxlen")?,
        units: StatedUnits { velocity: Some(speed), velocity_exponent: Some(0.0), ..StatedUnits::default() },
        units_source: Some(format!("from {}", path.display())),
        ..Stated::default()
    };
    let units = &mut stated.units;
    if hubble == 1.0 && scale_factor == 1.0 {
        (stated.cosmology.is_static, stated.clock) = (true, number("time").ok());
        let mass = positive("unit_d")? * length.powi(3);
        units.are_arbitrary = length == 1.0 && mass == 1.0;
        let plain = |size| Some(Unit { size, per_h: false }).filter(|_| length != 1.0 || mass != 1.0);
        (units.length, units.mass) = (plain(in_units_of(MPC_IN_CM, length)), plain(in_units_of(MASS_UNIT_IN_G, mass)));
        units.velocity = units.length.and(units.velocity);
    } else {
        // The code's own Mpc and critical density, which have changed over the years, cancel in these.
        let (size, matter) = (scale_factor * speed / 100.0, positive("omega_m")?);
        units.length = Some(Unit { size: to_twelve_digits(size), per_h: true });
        units.mass = Some(Unit { size: matter * CRITICAL_DENSITY * to_twelve_digits(size).powi(3), per_h: true });
        let (omega_matter, omega_lambda) = (Some(matter), Some(number("omega_l")?));
        stated.cosmology =
            Cosmology { omega_matter, omega_lambda, hubble: Some(hubble / 100.0), ..Cosmology::default() };
    }
    Ok((stated, ranks))
}

/// The file has fifteen digits, and the box must be the same in each output of a run.
fn to_twelve_digits(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}

/// An exponent of three digits loses its letter, as in `0.5-100`.
fn fortran_number(text: &str) -> Option<f64> {
    let text = text.trim().replace(['D', 'd'], "E");
    let with_letter = || {
        let (digits, exponent) = text.split_at(text.rfind(['+', '-'])?);
        format!("{digits}E{exponent}").parse().ok()
    };
    text.parse().ok().or_else(with_letter).filter(|value: &f64| value.is_finite())
}
