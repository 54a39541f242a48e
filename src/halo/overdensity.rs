//! Spherical overdensity masses from the particles around a centre.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::ground::space::lattice::STEPS;

/// A particle's squared distance in steps and its mass, both single precision, packed so as to sort by distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Shell(u64);

impl Shell {
    #[inline]
    pub fn new(distance_squared: u64, mass: f32) -> Self {
        Self(u64::from((distance_squared as f32).to_bits()) << 32 | u64::from(mass.to_bits()))
    }

    /// Each radius outwards, in steps, with the mass at or within it.
    pub fn profile(shells: &mut [Self]) -> impl Iterator<Item = (f64, f64)> {
        if shells.len() > 1 << 15 {
            shells.par_sort_unstable()
        } else {
            shells.sort_unstable()
        }
        shells.iter().scan(0.0, |mass, shell| {
            *mass += f64::from(f32::from_bits(shell.0 as u32));
            Some((f64::from(f32::from_bits((shell.0 >> 32) as u32)).sqrt(), *mass))
        })
    }
}

/// The four definitions of [`super::Structure::overdensity_masses`].
#[derive(Clone, Copy, Debug)]
pub struct Overdensities {
    /// M / r³ at each definition's edge, with r in steps.
    limits: [f64; 4],
    step: f64,
}

/// Beyond half the box a sphere would meet itself.
const LARGEST_RADIUS: u32 = (1 << 31) - 1;

impl Overdensities {
    pub fn new(densities: [f64; 4], box_size: f64) -> Self {
        let step = box_size / STEPS;
        Self { limits: densities.map(|density| density * 4.0 / 3.0 * std::f64::consts::PI * step.powi(3)), step }
    }

    fn loosest(&self) -> f64 {
        self.limits.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The radius in steps to search first: that which twice the halo's mass would have by the loosest definition.
    pub fn first_radius(&self, mass: f64) -> u32 {
        ((2.0 * mass / self.loosest()).cbrt() as u32).clamp(16, LARGEST_RADIUS)
    }

    /// The mass within the last particle, going outwards, before the sphere first falls below each density.
    ///
    /// `shells` are all the particles within `radius`. If they are too few to tell, the error is a radius to try next.
    pub fn masses(&self, shells: &mut [Shell], radius: u32) -> Result<[f64; 4], u32> {
        let (mut masses, mut total) = ([0.0; 4], 0.0);
        let mut is_dense = [true; 4];
        let mut profile = Shell::profile(shells).peekable();
        while let Some((radius, mass)) = profile.next() {
            total = mass;
            // Particles at one distance count together.
            if profile.peek().is_none_or(|next| next.0 > radius) {
                for i in 0..4 {
                    is_dense[i] &= mass >= self.limits[i] * radius * radius * radius;
                    masses[i] = if is_dense[i] { mass } else { masses[i] };
                }
            }
        }
        if is_dense == [false; 4] || radius == LARGEST_RADIUS {
            return Ok(masses);
        }
        Err(self.first_radius(total).max(radius + radius / 4).min(LARGEST_RADIUS))
    }

    /// The radii in comoving Mpc/h at which those masses have exactly their densities.
    pub fn radii(&self, masses: [f64; 4]) -> [f32; 4] {
        std::array::from_fn(|i| ((masses[i] / self.limits[i]).cbrt() * self.step) as f32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_isothermal_sphere_has_its_analytic_masses() {
        // M = r, so M / r³ = 1 / r². One step is one Mpc/h.
        let edges = [200.5, 100.5, 400.5, 300.5];
        let definitions = Overdensities::new(edges.map(|r: f64| 0.75 / std::f64::consts::PI / (r * r)), STEPS);
        let sphere = |radius: u64| (1..=radius).rev().map(|r| Shell::new(r * r, 1.0)).collect::<Vec<_>>();
        assert_eq!(definitions.masses(&mut sphere(500), 500), Ok([200.0, 100.0, 400.0, 300.0]));
        assert!(definitions.masses(&mut sphere(350), 350).is_err_and(|radius| radius > 400));

        // A neighbour that lifts the density again does not count.
        let mut with_neighbour = [sphere(500), vec![Shell::new(450 * 450, 1e6)]].concat();
        assert_eq!(definitions.masses(&mut with_neighbour, 500), Ok([200.0, 100.0, 400.0, 300.0]));
        assert_eq!(definitions.radii(edges), edges.map(|r| r as f32));
    }
}
