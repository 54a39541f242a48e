//! The unit of length of a run's catalogues, where they state none.

use crate::Result;
use crate::ground::records::cosmology::{
    CRITICAL_DENSITY, NARROWEST_BOX_IN_KPC, USUAL_OMEGA_MATTER, WIDEST_BOX_IN_MPC,
};
use crate::runs::source::Source;
use crate::runs::units::{self, USUAL_MASS};

const KILOPARSEC: f64 = 1e-3;

/// Decides between Mpc/h and kpc/h once for the run, by its latest output that has halos. The earliest is first.
pub fn infer(sources: &mut [Source]) -> Result<()> {
    let mut inferred = None;
    for source in sources.iter().rev().filter(|source| !source.units.states_length) {
        let Some(side) = units::parameter(&source.header()?, "BoxSize")? else { continue };
        let share = share_of_box_in_kpc(source, side)?;
        if inferred.is_none() || share.is_some() {
            inferred = Some((source.path().to_owned(), choose(side, share)));
        }
        if share.is_some() {
            break;
        }
    }
    let Some((path, (length, is_evident))) = inferred else { return Ok(()) };
    let (path, name) = (path.display(), if length == KILOPARSEC { "kpc/h" } else { "Mpc/h" });
    if is_evident {
        log::info!("{path} records no unit of length; taking {name}, from its box and its halos' mass");
    } else {
        log::warn!("{path} records no unit of length; taking {name}, which a UnitLength_in_cm in /Header overrides");
    }
    sources.iter_mut().filter(|source| !source.units.states_length).for_each(|source| source.units.length = length);
    Ok(())
}

/// The share of the box's mass that the halos would hold if lengths were in kpc/h. In Mpc/h it is 10⁹ times less.
fn share_of_box_in_kpc(source: &Source, side: f64) -> Result<Option<f64>> {
    let name = source.layout.schema().groups.masses;
    let stored: f64 = source.pieces.dataset(name, None)?.column::<f64>(0)?.into_iter().sum();
    let omega_matter = units::parameter(&source.header()?, "Omega0")?.filter(|&omega| omega > 0.0);
    let in_box = omega_matter.unwrap_or(USUAL_OMEGA_MATTER) * CRITICAL_DENSITY * (side * KILOPARSEC).powi(3);
    let share = stored * source.units.mass / USUAL_MASS / in_box;
    Ok(Some(share).filter(|&share| share > 0.0 && share.is_finite() && !source.is_static))
}

/// The unit in Mpc/h, and whether the evidence is clear. Halos cannot outweigh their box.
fn choose(side: f64, share_in_kpc: Option<f64>) -> (f64, bool) {
    const TOO_HEAVY: f64 = 4.0;
    const A_FEW_HALOS: f64 = 0.003;
    match share_in_kpc {
        _ if side > WIDEST_BOX_IN_MPC => (KILOPARSEC, true),
        Some(TOO_HEAVY..) => (1.0, true),
        Some(share) if share >= A_FEW_HALOS || side >= NARROWEST_BOX_IN_KPC => (KILOPARSEC, true),
        _ => (1.0, false),
    }
}
