//! What the catalogues' headers say of their run: whether it is one run, and its parameters.

use std::collections::BTreeMap;

use hdf5::types::{FixedAscii, TypeDescriptor};

use crate::ground::files::hdf5_io::Hdf5File;
use crate::matching::input::units::{self, Units};
use crate::matching::input::{self, Level, Source, settings};
use crate::{Error, Result};

/// What ytree needs besides the box.
const COSMOLOGY: [&str; 3] = ["HubbleParam", "Omega0", "OmegaLambda"];
/// What GADGET-4 has for those in a run that does not expand.
const STATIC_COSMOLOGY: [f64; 3] = [1.0, 0.0, 0.0];
/// GADGET-4 records these when it makes the initial conditions itself.
const INITIAL_CONDITIONS: [&str; 2] = ["Seed", "Sigma8"];

pub type Text = FixedAscii<256>;

#[derive(Clone, Debug, PartialEq)]
pub enum Attribute {
    Integer(i64),
    Real(f64),
    Text(Box<Text>),
}

/// The attributes of the file's `/Parameters` and `/Config`.
#[derive(Clone, Debug, PartialEq)]
pub struct Attributes {
    pub parameters: BTreeMap<String, Attribute>,
    pub config: BTreeMap<String, Attribute>,
}

fn different_runs(a: &Source, b: &Source, evidence: impl std::fmt::Display) -> Error {
    let cause = format!("{} and {} are from different runs: {evidence}", a.path().display(), b.path().display());
    Error::new(cause, "give the outputs of one run, or compare runs with `matchmaker match`")
}

/// For consecutive outputs of which the later lacks the earlier's halos. Their settings may be the reason.
pub fn lost_halos(a: &Source, b: &Source, level: Level, evidence: String) -> Result<Error> {
    Ok(match settings::differences(a, b, level, true)?.first() {
        Some(difference) => Error::new(
            format!("{}, and {evidence}", difference.description),
            "find all the outputs with the same settings",
        ),
        None => different_runs(a, b, format!("{evidence}, unless one is damaged")),
    })
}

/// Refuses catalogues whose headers disagree on something that a run cannot change.
pub fn check_is_one(sources: &[Source]) -> Result<()> {
    /// Allows for a number that was once held in single precision.
    const TOLERANCE: f64 = 1e-5;
    let mut first_stated = BTreeMap::new();
    for source in sources {
        for (name, value) in constants(source)? {
            let &mut (first, expected) = first_stated.entry(name).or_insert((source, value));
            let tolerance = if name == "Seed" { 0.0 } else { TOLERANCE };
            if (value - expected).abs() > tolerance * f64::abs(expected) {
                return Err(different_runs(first, source, format!("their {name} is {expected} and {value}")));
            }
        }
    }
    Ok(())
}

/// The number of particles is none, since stars form and regions are cut.
fn constants(source: &Source) -> Result<Vec<(&'static str, f64)>> {
    let file = &source.header()?;
    let mut constants = Vec::new();
    for name in COSMOLOGY.into_iter().chain(INITIAL_CONDITIONS) {
        constants.extend(units::parameter(file, name)?.map(|value| (name, value)));
    }
    // An open boundary follows the particles.
    if !file.has_attribute("Header", "Boundary") {
        constants.extend(box_size(source)?.map(|side| ("BoxSize", side)));
    }
    Ok(constants)
}

/// In Mpc/h.
fn box_size(source: &Source) -> Result<Option<f64>> {
    Ok(units::parameter(&source.header()?, "BoxSize")?.map(|side| side * source.units.length))
}

/// Subhalos if the catalogues have them. All must, or none.
pub fn level(sources: &[Source]) -> Result<Level> {
    let (mut with, mut without) = (None, None);
    for source in sources {
        match input::has_subhalos(source)? {
            Some(true) => with = Some(source),
            Some(false) => without = Some(source),
            None => {}
        }
    }
    match (with, without) {
        (Some(with), Some(without)) => {
            let cause = format!("this catalogue has no subhalos, but {} has", with.path().display());
            Err(Error::in_file(without.path(), cause, "make all the catalogues with --subhalos, or none"))
        }
        (Some(_), None) => Ok(Level::Subhalos),
        (None, _) => Ok(Level::Groups),
    }
}

impl Attributes {
    /// The run's own, with the box and the units that the trees are in.
    pub fn of(source: &Source) -> Result<Self> {
        let file = source.header()?;
        let Units { length, mass, velocity, .. } = source.units;
        let has_our_units = [length, mass / units::USUAL_MASS, velocity].iter().all(|ratio| (ratio - 1.0).abs() < 1e-3);
        // Which parameters are lengths or masses is not known, so in other units none is copied.
        let mut parameters = if has_our_units { scalars(&file, "Parameters") } else { BTreeMap::new() };
        let mut stated = vec![
            ("BoxSize", box_size(source)?),
            ("UnitLength_in_cm", Some(units::MEGAPARSEC_IN_CM)),
            ("UnitMass_in_g", Some(units::USUAL_MASS_IN_G)),
            ("UnitVelocity_in_cm_per_s", Some(units::KILOMETRE_IN_CM)),
        ];
        for (name, if_static) in COSMOLOGY.into_iter().zip(STATIC_COSMOLOGY) {
            stated.push((name, units::parameter(&file, name)?.or(source.is_static.then_some(if_static))));
        }
        let missing: Vec<_> = stated.iter().filter(|(_, value)| value.is_none()).map(|&(name, _)| name).collect();
        if !missing.is_empty() {
            log::warn!(
                "{} does not record {}, without which ytree cannot load the trees; `matchmaker find` takes the \
                 cosmology as --hubble, --omega-m and --omega-lambda",
                source.path().display(),
                missing.join(", ")
            );
        }
        parameters
            .extend(stated.into_iter().filter_map(|(name, value)| Some((name.to_owned(), Attribute::Real(value?)))));
        Ok(Self { parameters, config: scalars(&file, "Config") })
    }
}

/// The numbers and short texts among a group's attributes. They are only passed on, so any other is left out.
fn scalars(file: &Hdf5File, group: &str) -> BTreeMap<String, Attribute> {
    let Some(group) = file.group(group) else { return BTreeMap::new() };
    let read = |name: String| {
        let attribute = group.attr(&name).ok().filter(|attribute| attribute.size() == 1)?;
        let value = match attribute.dtype().ok()?.to_descriptor().ok()? {
            TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) => {
                Attribute::Integer(attribute.read_raw().ok()?[0])
            }
            TypeDescriptor::Float(_) => Attribute::Real(attribute.read_raw().ok()?[0]),
            TypeDescriptor::FixedAscii(_) => Attribute::Text(Box::new(attribute.read_raw().ok()?[0])),
            _ => return None,
        };
        Some((name, value))
    };
    group.attr_names().unwrap_or_default().into_iter().filter_map(read).collect()
}
