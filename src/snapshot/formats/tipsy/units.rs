//! The box, cosmology and units of a Tipsy snapshot, none of which is in its file. G is 1 in the code's units.

use std::path::Path;

use super::parameters::Parameters;
use crate::ground::records::cosmology::{CRITICAL_DENSITY, Cosmology, DarkEnergy, GRAVITY};
use crate::snapshot::stored::stated::{Stated, StatedUnits};
use crate::snapshot::{Boundary, Options, Unit};
use crate::{Error, Result};

/// √(8π/3), with which the critical density is 1.
const USUAL_HUBBLE: f64 = 2.894_405_018_233_070_5;

/// `time` is the header's.
pub fn stated(path: &Path, time: f64, found: Option<&Parameters>, options: &Options) -> Result<Stated> {
    let none = Parameters::default();
    let run = Run { path, parameters: found.unwrap_or(&none), is_described: found.is_some(), options };
    let parameters = run.parameters;
    let is_comoving = match found {
        Some(parameters) => parameters.is_on("bComove")?,
        None => run.seems_comoving(time),
    };
    let mut stated = Stated { time, clock: Some(time), centred: true, ..Stated::default() };
    if is_comoving {
        run.expanding(&mut stated)?;
    } else {
        stated.cosmology.is_static = true;
        stated.units = run.static_units()?;
    }
    let sides @ [x, y, z] = parameters.periods()?;
    stated.box_size = x;
    stated.not_periodic_cube = match found {
        Some(found) if !found.is_on("bPeriodic")? => Some(format!("{} does not set bPeriodic", found.path.display())),
        Some(found) if x != y || x != z => Some(format!("{} gives it sides of {sides:?}", found.path.display())),
        None if !is_comoving => Some("there is no parameter file to give its period".to_owned()),
        _ => None,
    };
    stated.units.energy = Some(run.energy_of_a_kelvin());
    stated.units_source = found.map(|found| format!("from {}", found.path.display()));
    if found.is_none() {
        let taken = match is_comoving {
            true => format!("a comoving run at a = {time}, with a period of 1 and dHubble0 = sqrt(8 pi / 3)"),
            false => "a run that does not expand, with G = 1".to_owned(),
        };
        log::warn!("{}: with no .param file, this is taken for {taken}", path.display());
    }
    Ok(stated)
}

struct Run<'a> {
    path: &'a Path,
    parameters: &'a Parameters,
    is_described: bool,
    options: &'a Options,
}

impl Run<'_> {
    /// An isolated galaxy's time can look like a scale factor, but its boundary is open and its unit has no h.
    fn seems_comoving(&self, time: f64) -> bool {
        let has_h = self.options.length_unit.is_some_and(|unit| unit.per_h);
        time > 0.0 && time < 1.5 && (has_h || self.options.boundary == Boundary::Periodic)
    }

    fn expanding(&self, stated: &mut Stated) -> Result<()> {
        let Self { parameters, options, .. } = *self;
        let rate = parameters.positive("dHubble0")?.unwrap_or(USUAL_HUBBLE);
        let (length, mass) =
            self.recorded_units().or_else(|error| options.length_unit.map(|_| (None, None)).ok_or(error))?;
        let without_h = |unit: Option<Unit>| unit.filter(|unit| !unit.per_h).map(|unit| unit.size);
        // H₀ is known in the code's units, so h follows from any two of them.
        let implied =
            |length: Option<f64>, mass: Option<f64>| Some(rate * (GRAVITY * mass? / length?.powi(3)).sqrt() / 100.0);
        let recorded = implied(length, mass);
        let hubble = recorded
            .or(parameters.number("h").ok().flatten().filter(|&h| h > 0.0))
            .or(implied(without_h(options.length_unit).or(length), without_h(options.mass_unit).or(mass)));
        let with_h = |megaparsecs: f64| {
            let unknown = || {
                Error::in_file(self.path, "the unit of length has no h, and h is not known", "give it with --hubble")
            };
            options.cosmology.hubble.or(hubble).map(|h| megaparsecs * h).ok_or_else(unknown)
        };
        let size = match (options.length_unit, length) {
            (Some(Unit { size, per_h: true }), _) => size,
            (Some(Unit { size, per_h: false }), _) => with_h(size)?,
            (None, Some(length)) if recorded.is_some() => with_h(length)?,
            (None, _) => match (parameters.positive("dBoxSize")?, length) {
                (Some(size), _) => size,
                (None, Some(length)) => with_h(length)?,
                (None, None) => return Err(self.no_units("the side of the box, as in --length-unit 16Mpc/h")),
            },
        };
        stated.units = StatedUnits {
            length: Some(Unit { size, per_h: true }),
            mass: Some(Unit { size: CRITICAL_DENSITY * size.powi(3) * (USUAL_HUBBLE / rate).powi(2), per_h: true }),
            velocity: Some(100.0 * size / rate),
            velocity_exponent: Some(1.0),
            ..StatedUnits::default()
        };
        stated.cosmology = Cosmology { hubble, ..self.densities()? };
        stated.omega_baryon = parameters.number("dOmegab").ok().flatten();
        if parameters.text("hydro_model").is_some_and(|model| model.ends_with("SPH")) || parameters.is_on("bNewSPH")? {
            stated.time = scale_factor_at(stated.time * rate, &stated.cosmology);
        }
        stated.redshift = 1.0 / stated.time - 1.0;
        Ok(())
    }

    /// In Mpc and 10¹⁰ Msun.
    fn recorded_units(&self) -> Result<(Option<f64>, Option<f64>)> {
        let (kpc, solar_masses) = (self.parameters.positive("dKpcUnit")?, self.parameters.positive("dMsolUnit")?);
        Ok((kpc.map(|kpc| kpc / 1e3), solar_masses.map(|mass| mass / 1e10)))
    }

    /// The codes' default is Ωm = 1, unless CLASS supplies the densities.
    fn densities(&self) -> Result<Cosmology> {
        let (parameters, given) = (self.parameters, self.options.cosmology);
        let has_defaults = self.is_described && !parameters.is_on("bClass")?;
        let density = |key, given: Option<f64>, default| match given {
            Some(_) => Ok(None),
            None => Ok(parameters.number(key)?.or(has_defaults.then_some(default))),
        };
        let (lambda, fluid) =
            (density("dLambda", given.omega_lambda, 0.0)?, parameters.number("dOmegaDE")?.unwrap_or(0.0));
        let state =
            DarkEnergy { w0: parameters.number("w0")?.unwrap_or(-1.0), wa: parameters.number("wa")?.unwrap_or(0.0) };
        Ok(Cosmology {
            omega_matter: density("dOmega0", given.omega_matter, 1.0)?,
            omega_lambda: lambda.map(|lambda| lambda + fluid),
            omega_radiation: parameters.number("dOmegaRad")?.unwrap_or(0.0),
            dark_energy: (fluid > 0.0).then_some(state),
            ..Cosmology::default()
        })
    }

    fn static_units(&self) -> Result<StatedUnits> {
        let (options, (length, mass)) = (self.options, self.recorded_units()?);
        let plain = |size: Option<f64>| size.map(|size| Unit { size, per_h: false });
        let (Some(length), Some(mass)) = (options.length_unit.or(plain(length)), options.mass_unit.or(plain(mass)))
        else {
            return Err(self.no_units("--length-unit and --mass-unit, as in 1kpc and 2.3e5Msun"));
        };
        let size = |unit: Unit| unit.size / options.cosmology.hubble.filter(|_| unit.per_h).unwrap_or(1.0);
        let velocity = Some((GRAVITY * size(mass) / size(length)).sqrt());
        let (length, mass) = (Some(length), Some(mass));
        Ok(StatedUnits { length, mass, velocity, velocity_exponent: Some(0.0), ..StatedUnits::default() })
    }

    /// In (km/s)². Gas stores its temperature, and not its ionisation.
    fn energy_of_a_kelvin(&self) -> f64 {
        const BOLTZMANN_OVER_PROTON_MASS: f64 = 8.254_4e-3;
        const IONISED_WEIGHT: f64 = 0.59;
        let number = |key| self.parameters.number(key).ok().flatten();
        let weight = number("dMeanMolWeight").filter(|&weight| weight > 0.1).unwrap_or(IONISED_WEIGHT);
        let index = number("dConstGamma").filter(|&index| index > 1.001).unwrap_or(5.0 / 3.0);
        BOLTZMANN_OVER_PROTON_MASS / (weight * (index - 1.0))
    }

    fn no_units(&self, wanted: &str) -> Error {
        let (cause, other) = match self.is_described {
            true => (format!("{} does not set dKpcUnit and dMsolUnit", self.parameters.path.display()), "set them"),
            false => ("no .param file beside it names it".to_owned(), "put the run's .param file there"),
        };
        Error::in_file(
            self.path,
            format!("a Tipsy file records no units, and {cause}"),
            format!("give {wanted}, or {other}"),
        )
    }
}

/// PKDGRAV3's SPH writes the age of the universe, which is given here in units of 1 / H₀.
fn scale_factor_at(age: f64, cosmology: &Cosmology) -> f64 {
    const STEPS: u32 = 2000;
    // With a = x², the integrand of dt = da / (a H) is smooth at the start.
    let age_at = |a: f64| {
        let step = a.sqrt() / f64::from(STEPS);
        let slope = |x: f64| cosmology.hubble_rate(x * x).map_or(f64::NAN, |rate| 200.0 / (x * rate));
        (0..STEPS).map(|index| slope((f64::from(index) + 0.5) * step) * step).sum::<f64>()
    };
    let (mut low, mut high) = (0.0f64, 16.0);
    for _ in 0..50 {
        let middle = low.midpoint(high);
        *(if age_at(middle) < age { &mut low } else { &mut high }) = middle;
    }
    low
}

/// From a stored softening to a comoving Plummer length with the same central potential.
pub fn plummer_length(stored: f64, parameters: Option<&Parameters>, scale_factor: f64) -> f64 {
    const SPLINE: f64 = 1.4;
    const PKDGRAV3_KERNEL: f64 = 105.0 / 64.0;
    let number = |key| parameters?.number(key).ok().flatten();
    let now = |initial: f64| {
        let limit = number("dSoftMax").filter(|&limit| limit > 0.0).unwrap_or(f64::INFINITY);
        match (number("bPhysicalSoft").unwrap_or(0.0) != 0.0, number("bSoftMaxMul") != Some(0.0)) {
            (false, _) => initial,
            (true, true) => initial * limit.min(1.0 / scale_factor),
            (true, false) => limit.min(initial / scale_factor),
        }
    };
    if !parameters.is_some_and(Parameters::is_pkdgrav3) {
        return now(stored) / SPLINE;
    }
    // PKDGRAV3 stores the present value, or 0 if one is set for all.
    let most = number("dMaxPhysicalSoft").filter(|&most| most > 0.0).map_or(f64::INFINITY, |most| most / scale_factor);
    (if stored > 0.0 { stored } else { now(number("dSoft").unwrap_or(0.0)).min(most) }) / PKDGRAV3_KERNEL
}
