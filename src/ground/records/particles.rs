//! Particles in memory, one array a quantity.

use crate::ground::space::lattice::Position;

/// Particle types are numbered from 0 to one below this. SWIFT has the most.
pub const TYPE_COUNT: usize = 7;

pub const GAS: usize = 0;
pub const STARS: usize = 4;
/// In a zoom, this type may be the coarsest dark matter instead.
pub const BLACK_HOLES: usize = 5;
/// The types that dark matter usually has, the finest first.
pub const DARK_TYPES: [usize; 3] = [1, 2, 3];

/// The upper limit keeps a mass in Msun/h within single precision, as catalogues store it.
#[inline(always)]
pub fn is_mass(mass: f32) -> bool {
    (f32::MIN_POSITIVE..=1e18).contains(&mass)
}

/// Particles in the units that every later step works in.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Particles {
    pub positions: Vec<Position>,
    /// Peculiar velocities in km/s.
    pub velocities: Vec<[f32; 3]>,
    pub ids: Vec<u64>,
    pub masses: Masses,
}

/// Particle masses in 10¹⁰ Msun/h, finite and positive.
#[derive(Clone, Debug, PartialEq)]
pub enum Masses {
    Equal(f64),
    Each(Vec<f32>),
}

impl Default for Masses {
    fn default() -> Self {
        Self::Each(Vec::new())
    }
}

impl Masses {
    pub fn of(&self, particle: usize) -> f64 {
        match self {
            Self::Equal(mass) => *mass,
            Self::Each(masses) => f64::from(masses[particle]),
        }
    }
}
