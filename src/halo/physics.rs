//! The lengths and constants of a run's gravity.

use crate::backend::{Gravity, Scales};
use crate::ground::records::cosmology::GRAVITY;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::space::cube::Cube;

#[derive(Clone, Copy, Debug)]
pub struct Physics {
    pub cube: Cube,
    pub scale_factor: f64,
    /// Plummer's, or the equivalent for the spline, in comoving Mpc/h.
    pub softening: f64,
    /// The weights of unequal masses.
    pub scales: Scales,
}

impl Physics {
    /// The softening in steps, which is never less than one.
    pub fn softening_steps(&self) -> f64 {
        (self.softening / self.cube.step()).max(1.0)
    }

    /// The physical length of a step.
    pub fn physical_step(&self) -> f64 {
        self.scale_factor * self.cube.step()
    }

    /// Plummer's law with no Hubble flow, by which only `ranked_types` are put in order.
    pub fn plummer(&self, ranked_types: &[usize]) -> Gravity {
        Gravity {
            is_spline: 0,
            scale: (1.0 / self.softening_steps()) as f32,
            strength: (GRAVITY / (self.physical_step() * self.softening_steps())) as f32,
            flow: 0.0,
            ranked_types: ranked_types.iter().fold(0, |types, kind| types | 1 << kind),
            sharpness: [0.0; TYPE_COUNT + 1],
        }
    }
}
