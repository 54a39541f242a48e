//! The spacing of dark matter that fills little of its box, as in a zoom or a cut-out.

use crate::ground::algorithms::occupancy::Occupancy;
use crate::ground::records::cosmology::{CRITICAL_DENSITY, Cosmology, USUAL_OMEGA_MATTER};

/// Dark matter that fills a box holds more of its mass than this, even with baryons beside it.
const FULL_SHARE_OF_MASS: f64 = 0.75;
/// Particles in fewer of the box's cells than this fill little of it.
const FULL_SHARE_OF_CELLS: f64 = 0.6;

/// Some dark matter, and the cube that it would fill in a plain run. Masses are in 10¹⁰ Msun/h, lengths in Mpc/h.
pub struct Region {
    pub cosmology: Cosmology,
    pub side: f64,
    pub count: f64,
    /// Of the finest particles.
    pub particle_mass: f64,
}

/// What the spacing of a region rests on.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Mass,
    Extent,
}

impl Region {
    /// The share of the cube's mass that the particles would hold if they were all like the finest.
    pub fn share_of_mass(&self) -> f64 {
        let density = self.cosmology.omega_matter.unwrap_or(USUAL_OMEGA_MATTER) * CRITICAL_DENSITY;
        self.particle_mass * self.count / (density * self.side.powi(3))
    }

    /// If not, there is no need to look at the positions.
    pub fn may_be_small(&self) -> bool {
        self.cosmology.is_static || self.share_of_mass() < FULL_SHARE_OF_MASS
    }

    pub fn is_small(occupancy: &Occupancy) -> bool {
        occupancy.share() < FULL_SHARE_OF_CELLS
    }

    /// The spacing that the finest particles had at the start, if the mean density is known. Dark matter is
    /// `dark_share` of all matter.
    pub fn spacing_by_cosmology(&self, dark_share: f64) -> Option<f64> {
        Some((self.particle_mass / (dark_share * self.cosmology.mean_density()?)).cbrt())
    }

    /// With no cosmology. Where coarser particles fill the rest of the box, the mass of all gives the mean density.
    pub fn spacing_by_contents(
        &self,
        occupancy: &Occupancy,
        finest: u64,
        total_mass: f64,
        dark_share: f64,
    ) -> (f64, Measure) {
        let dark_mass = dark_share * total_mass;
        if self.particle_mass * (finest as f64) < FULL_SHARE_OF_MASS * dark_mass {
            (self.side * (self.particle_mass / dark_mass).cbrt(), Measure::Mass)
        } else {
            (self.side * (occupancy.extent() / finest as f64).cbrt(), Measure::Extent)
        }
    }
}
