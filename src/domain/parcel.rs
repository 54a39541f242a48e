//! The particles of a share or a slab.

use crate::comm::{Operation, World};
use crate::ground::records::halo::Source;
use crate::ground::records::particles::{Masses, Particles};
use crate::halo::Body;

/// Particles that travel together: a rank's share of the snapshot, or those of one slab.
#[derive(Clone, Debug, Default)]
pub struct Parcel {
    pub particles: Particles,
    /// Each particle's place in the snapshot, when the output needs it.
    pub sources: Option<Vec<Source>>,
}

impl Parcel {
    /// Drops the array of masses if all ranks' are the same, as in SWIFT's snapshots.
    pub fn with_equal_masses_folded(mut self, world: &World) -> Self {
        if let Masses::Each(masses) = &self.particles.masses {
            let bits = || masses.iter().map(|mass| mass.to_bits());
            let least = world.reduce(bits().min().unwrap_or(u32::MAX).into(), Operation::Min);
            if least == world.reduce(bits().max().unwrap_or(0).into(), Operation::Max) {
                self.particles.masses = Masses::Equal(f32::from_bits(least as u32).into());
            }
        }
        self
    }

    /// All that is known of one particle.
    pub(super) fn body(&self, index: usize) -> Body {
        Body {
            id: self.particles.ids[index],
            position: self.particles.positions[index],
            mass: self.particles.masses.of(index) as f32,
            source: self.sources.as_ref().map_or_else(Source::default, |sources| sources[index]),
            velocity: self.particles.velocities[index],
            padding: 0,
        }
    }
}
