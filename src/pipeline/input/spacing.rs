//! The mean spacing of the linked particles, from which the default linking length and softening follow.

use super::masses::total_mass;
use super::open_boundary::Survey;
use super::region::{Measure, Region};
use super::resolution::Resolution;
use super::share::count;
use crate::Result;
use crate::comm::World;
use crate::ground::records::particles::{GAS, STARS};
use crate::snapshot::Snapshot;

/// Particles that hold less of a volume's mass than this do not fill it, even with baryons beside them.
const MOST_OF_THE_MASS: f64 = 0.6;
/// Ωb / Ωm, for a file with baryons that does not state it.
const USUAL_BARYON_SHARE: f64 = 0.16;

pub struct Spacing {
    /// In comoving Mpc/h. It is 0 for particles that lie in a plane, and with [`Evidence::None`].
    pub length: f64,
    pub evidence: Evidence,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Evidence {
    /// The snapshot's box, or that from which it was cut.
    Box,
    /// That box, although the particles that fill it hold only this share of its mass.
    ThinBox(f64),
    /// What the mass of all the particles takes up at the mean density.
    Mass,
    /// What one of the finest takes up, since they fill little of the box.
    ParticleMass,
    Extent,
    /// Baryons alone are linked, in a part of a box.
    None,
}

/// The cube that the particles would fill in a plain run.
#[derive(Clone, Copy)]
struct Filled {
    /// In comoving Mpc/h.
    side: f64,
    evidence: Evidence,
}

impl Filled {
    fn of(snapshot: &Snapshot, survey: Option<&Survey>) -> Self {
        let header = snapshot.header();
        let whole_box = Self { side: header.box_size, evidence: Evidence::Box };
        let Some(survey) = survey else { return whole_box };
        let sides = snapshot.sides(survey.linked);
        let by_mass = survey.mass.zip(header.cosmology.mean_density()).map(|(mass, density)| mass / density);
        let spans_box = sides.iter().all(|side| (0.95..=1.0).contains(&(side / header.box_size)));
        let fills_box = spans_box && by_mass.is_none_or(|volume| volume > MOST_OF_THE_MASS * header.box_size.powi(3));
        if fills_box || (header.parent_counts.is_some() && header.box_size > 0.0) {
            return whole_box;
        }
        match by_mass {
            Some(volume) => Self { side: volume.cbrt(), evidence: Evidence::Mass },
            None => Self { side: sides.iter().product::<f64>().cbrt(), evidence: Evidence::Extent },
        }
    }

    fn count(self, snapshot: &Snapshot, types: &[usize]) -> f64 {
        let parent = snapshot.header().parent_counts.filter(|_| self.evidence == Evidence::Box);
        let in_parent = parent.map_or(0, |counts| types.iter().fold(0, |sum, &kind| counts[kind].saturating_add(sum)));
        count(snapshot, types).max(in_parent) as f64
    }
}

impl Spacing {
    const NONE: Self = Self { length: 0.0, evidence: Evidence::None };

    /// `survey` is there if the boundary is open.
    pub fn of(
        world: &World,
        snapshot: &Snapshot,
        survey: Option<&Survey>,
        resolution: Option<&Resolution>,
        linked: &[usize],
    ) -> Result<Self> {
        let (header, filled) = (snapshot.header(), Filled::of(snapshot, survey));
        let plain = Self { length: filled.side / filled.count(snapshot, linked).cbrt(), evidence: filled.evidence };
        let Some(resolution) = resolution else { return Ok(plain) };
        let links_dark_matter = resolution.is_dark && resolution.types.iter().all(|kind| linked.contains(kind));
        // Gas starts with a particle for each of dark matter. Stars form where they will.
        let follows_dark_matter = links_dark_matter || (resolution.is_dark && linked.contains(&GAS));
        let is_stars_of_a_part = !links_dark_matter && !linked.contains(&GAS) && filled.evidence == Evidence::Mass;
        if is_stars_of_a_part || (header.is_cut_out && !follows_dark_matter) {
            return Ok(Self::NONE);
        }

        let region = Region {
            cosmology: header.cosmology,
            side: filled.side,
            count: filled.count(snapshot, &resolution.types),
            particle_mass: resolution.finest.mass,
        };
        let has_parent = header.parent_counts.is_some() && !resolution.is_dark;
        if filled.evidence == Evidence::Extent || has_parent || !region.may_be_small() {
            return Ok(plain);
        }
        let occupancy =
            (filled.evidence == Evidence::Box).then(|| resolution.occupancy(world, snapshot)).transpose()?;
        if occupancy.as_ref().is_some_and(|occupancy| !Region::is_small(occupancy)) {
            let share = region.share_of_mass();
            let is_thin = resolution.is_dark && header.cosmology.mean_density().is_some() && share < MOST_OF_THE_MASS;
            return Ok(if is_thin { Self { evidence: Evidence::ThinBox(share), ..plain } } else { plain });
        }
        if !follows_dark_matter {
            return Ok(if occupancy.is_some() { Self::NONE } else { plain });
        }

        let dark_share = dark_share(snapshot);
        let (length, measure) = match (region.spacing_by_cosmology(dark_share), occupancy) {
            (Some(length), _) => (length, Measure::Mass),
            (None, Some(occupancy)) => region.spacing_by_contents(
                &occupancy,
                resolution.finest.count,
                total_mass(world, snapshot)?,
                dark_share,
            ),
            (None, None) => return Ok(plain),
        };
        let kinds_in_a_place: f64 =
            if links_dark_matter && linked.contains(&GAS) && header.counts[GAS] > 0 { 2.0 } else { 1.0 };
        let evidence = if measure == Measure::Mass { Evidence::ParticleMass } else { Evidence::Extent };
        Ok(Self { length: length / kinds_in_a_place.cbrt(), evidence })
    }

    /// For a linking length that follows from it: says what it rests on, and warns if that may be a surprise.
    pub fn explain(&self, snapshot: &Snapshot) {
        let path = snapshot.path().display();
        match self.evidence {
            Evidence::Box | Evidence::None => {}
            Evidence::ThinBox(share) => log::warn!(
                "{path}: at the mass of the finest, the dark matter particles to link hold only {share:.2e} of the \
                 box's mass, as in a subsample or a wide zoom; --b-fof uses their mean spacing over the whole box, so \
                 consider --linking-length"
            ),
            Evidence::Mass => log::info!("the mean spacing is the one that the particles have at the mean density"),
            Evidence::ParticleMass => log::warn!(
                "{path}: the finest dark matter fills little of the box, as in a zoom or a cut-out, so --b-fof uses \
                 the spacing of {:.6} Mpc/h that follows from its mass; --linking-length overrides that",
                self.length
            ),
            Evidence::Extent => log::warn!(
                "{path}: with no box to fill and no mean density, --b-fof uses the mean spacing over the particles' \
                 extent, which the outermost ones decide; consider --linking-length"
            ),
        }
    }

    /// Completes "1/30 of ...".
    pub fn in_words(&self) -> &'static str {
        match self.evidence {
            _ if self.length == 0.0 => "the linking length over b",
            Evidence::Box | Evidence::ThinBox(_) | Evidence::None => "the mean spacing in the box",
            Evidence::Mass | Evidence::ParticleMass => "the spacing that follows from the particles' mass",
            Evidence::Extent => "the mean spacing over the particles' extent",
        }
    }
}

/// A run without baryons may state Ωb all the same, but its particles carry all the mass.
fn dark_share(snapshot: &Snapshot) -> f64 {
    let header = snapshot.header();
    let has_baryons = header.counts[GAS] > 0 || header.counts[STARS] > 0 || header.has_mesh_gas;
    if has_baryons { 1.0 - header.baryon_share.unwrap_or(USUAL_BARYON_SHARE) } else { 1.0 }
}
