//! Measures the particles of an open boundary, each rank its own rows.

use super::masses::total_mass;
use super::share::own_rows;
use crate::Result;
use crate::comm::World;
use crate::snapshot::{Extent, Snapshot};

/// It is the same for any ranks and any order of the particles.
pub struct Survey {
    pub linked: Extent,
    /// With the attached particles.
    pub members: Extent,
    /// Of all types, in 10¹⁰ Msun/h. It is only measured where there is a mean density to hold it against.
    pub mass: Option<f64>,
}

impl Survey {
    pub fn take(world: &World, snapshot: &Snapshot, linked: &[usize], attached: &[usize]) -> Result<Self> {
        let extent = |types: &[usize]| -> Result<Extent> {
            let own = world.agree(snapshot.extent(types, own_rows(world, snapshot, types)))?;
            // The keys use all 64 bits, which a reduction does not.
            Ok(Extent { keys: own.keys.map(|key| world.gather(key).into_iter().fold(0, u64::max)) })
        };
        let linked = extent(linked)?;
        let members = linked.joined(extent(attached)?);
        let mass = snapshot.header().cosmology.omega_matter.map(|_| total_mass(world, snapshot)).transpose()?;
        Ok(Self { linked, members, mass })
    }

    /// The radius in comoving Mpc/h that no overdensity sphere can exceed, even if it holds all the mass.
    pub fn largest_sphere(&self, snapshot: &Snapshot) -> f64 {
        let header = snapshot.header();
        let densities = header.cosmology.overdensities(header.scale_factor).into_iter().flatten();
        let volume = self.mass.unwrap_or(0.0) / densities.fold(f64::INFINITY, f64::min);
        (volume * 3.0 / (4.0 * std::f64::consts::PI)).cbrt()
    }
}
