//! Whether catalogues are the outputs of one run.
//!
//! Within a run of 16 outputs at most 3% of the large subhalos lose their cores, even from the first to the last. With
//! the IDs of one output moved round the initial lattice, as in a run of other phases, over 50% do.

use std::collections::BTreeMap;

use super::settings;
use crate::runs::catalogue::Level;
use crate::runs::source::Source;
use crate::runs::units;
use crate::{Error, Result};

pub const COSMOLOGY: [&str; 3] = ["HubbleParam", "Omega0", "OmegaLambda"];
/// GADGET-4 records these when it makes the initial conditions itself.
const INITIAL_CONDITIONS: [&str; 2] = ["Seed", "Sigma8"];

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
pub fn box_size(source: &Source) -> Result<Option<f64>> {
    Ok(units::parameter(&source.header()?, "BoxSize")?.map(|side| side * source.units.length))
}

/// Subhalos if the catalogues have them. All must, or none.
pub fn level(sources: &[Source]) -> Result<Level> {
    let (mut with, mut without) = (None, None);
    for source in sources {
        match source.has_subhalos()? {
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
