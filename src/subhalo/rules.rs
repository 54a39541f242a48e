//! The settings and constants of a search for subhalos.

use crate::backend::Gravity;
use crate::ground::records::particles::TYPE_COUNT;
use crate::halo::Physics;

/// GADGET's G, 6.6738 × 10⁻⁸ in cgs, in its Mpc, 10¹⁰ Msun and km/s. Those are the catalogue's units.
pub const GRAVITY: f64 = 6.6738e-8 * 1.989e43 / 3.085678e24 / 1e10;
/// The spline is Newton's law from this many Plummer lengths on.
const SPLINE_RADIUS: f64 = 2.8;

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub physics: Physics,
    /// Types with a softening of their own, in comoving Mpc/h.
    pub softenings: [Option<f64>; TYPE_COUNT],
    /// In km/s per physical Mpc/h, and 0 where space does not expand.
    pub hubble_rate: f64,
    /// 200 times the critical density, comoving, if the cosmology is known.
    pub virial_density: Option<f64>,
    /// The members searched for denser ones, and the smallest subhalo.
    pub link_neighbours: usize,
}

impl Rules {
    pub fn gravity(&self) -> Gravity {
        let (steps, step) = (self.physics.softening_steps(), self.physics.cube.step());
        let length = steps * self.physics.physical_step();
        let sharpness = |kind: usize| {
            let own = self.softenings.get(kind).copied().flatten().map_or(steps, |own| (own / step).max(1.0));
            (steps / (SPLINE_RADIUS * own)) as f32
        };
        Gravity {
            is_spline: 1,
            scale: (1.0 / steps) as f32,
            strength: (GRAVITY / length) as f32,
            flow: (self.hubble_rate * length) as f32,
            ranked_types: u32::MAX,
            sharpness: std::array::from_fn(sharpness),
        }
    }
}
