//! Orders a halo's members by binding energy, and finds its centre and its peak circular velocity.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::overdensity::Shell;
use super::potential;
use crate::ground::records::cosmology::GRAVITY;
use crate::ground::records::halo::{Halo, Member, Source, Structure};
use crate::ground::space::cube::Cube;
use crate::ground::space::lattice::{self, Position};

/// A particle with all that is known of it. The ID comes first, then what tells equal IDs apart.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Body {
    pub id: u64,
    pub position: Position,
    /// In 10¹⁰ Msun/h.
    pub mass: f32,
    pub source: Source,
    pub velocity: [f32; 3],
    pub padding: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Gravity<'a> {
    pub cube: Cube,
    /// Plummer's, in comoving Mpc/h.
    pub softening: f64,
    pub scale_factor: f64,
    pub linked_types: &'a [usize],
}

/// Below this many items a step is not worth sharing between threads.
const SHARE: usize = 1 << 12;

/// Fills `list` with the linked members, most bound first, and then the attached ones by type and ID.
///
/// Returns the halo's centre, and its structure but for the overdensities.
pub fn rank_members(
    halo: &Halo,
    mut bodies: Vec<Body>,
    gravity: Gravity<'_>,
    list: &mut [Member],
) -> (Position, Structure) {
    // Sums in floating point need one order, whichever ranks the members came from.
    bodies.par_sort_unstable_by_key(|body| (body.id, body.position, body.source));
    let step = gravity.cube.step();
    let softening = (gravity.softening / step).max(1.0);
    // G / r in physical (km/s)² per unit mass, at one comoving step.
    let strength = GRAVITY / (gravity.scale_factor * step);

    let unwrapped = |body: &Body| lattice::offset(bodies[0].position, body.position).map(|x| x as u32 ^ 1 << 31);
    let (positions, masses): (Vec<Position>, Vec<f32>) = bodies.iter().map(|body| (unwrapped(body), body.mass)).unzip();
    let depths = potential::depths(&positions, &masses, softening);

    let place = |(index, body): (usize, &Body)| {
        let particle_type = body.source.particle_type();
        if !gravity.linked_types.contains(&particle_type) {
            return (u64::MAX << 8 | particle_type as u64, index);
        }
        let speeds = (0..3).map(|axis| f64::from(body.velocity[axis]) - f64::from(halo.velocity[axis]));
        let energy = speeds.map(|v| v * v).sum::<f64>() / 2.0 - strength / softening * f64::from(depths.values[index]);
        (ordered_bits(energy), index)
    };
    let mut order: Vec<(u64, usize)> = bodies.par_iter().enumerate().with_min_len(SHARE).map(place).collect();
    order.par_sort_unstable();
    list.par_iter_mut().zip(order).with_min_len(SHARE).for_each(|(member, (_, index))| {
        *member = Member { id: bodies[index].id, source: bodies[index].source };
    });

    let centre = bodies[depths.deepest].position;
    let (peak, radius) = deepest_orbit(&bodies, centre, softening);
    let mut structure = Structure {
        centre: gravity.cube.coordinates(centre.map(f64::from)),
        vmax: (strength * peak).sqrt() as f32,
        vmax_radius: (radius * step) as f32,
        ..Structure::default()
    };
    let mut mass_by_type = structure.mass_by_type.map(f64::from);
    for body in &bodies {
        structure.members_by_type[body.source.particle_type()] += 1;
        mass_by_type[body.source.particle_type()] += f64::from(body.mass);
    }
    structure.mass_by_type = mass_by_type.map(|mass| mass as f32);
    (centre, structure)
}

/// An integer that sorts as the finite `value` does.
fn ordered_bits(value: f64) -> u64 {
    if value.is_sign_negative() { !value.to_bits() } else { value.to_bits() | 1 << 63 }
}

/// The largest M(≤ r) / r and its r in steps. Radii below the softening count as the softening, since a close pair
/// would otherwise win.
fn deepest_orbit(bodies: &[Body], centre: Position, softening: f64) -> (f64, f64) {
    let shell = |body: &Body| Shell::new(lattice::distance_squared(centre, body.position), body.mass);
    let mut shells: Vec<Shell> = bodies.par_iter().with_min_len(SHARE).map(shell).collect();
    let orbits =
        Shell::profile(&mut shells).map(|(radius, mass)| (mass / radius.max(softening), radius.max(softening)));
    orbits.fold((0.0, 0.0), |best, orbit| if orbit.0 > best.0 { orbit } else { best })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A heavy particle, one at rest 2 Mpc/h away, and one that moves 1 Mpc/h away, across the box's edge.
    fn ranked(speed: f32, scale_factor: f64) -> (Vec<u64>, Structure) {
        let body = |id: u64, x: f64, mass: f32, speed: f32| Body {
            id,
            position: [lattice::to_steps(x, 16.0), 0, 0],
            mass,
            source: Source::new(1, id),
            velocity: [0.0, speed + 500.0, 0.0],
            padding: 0,
        };
        let bodies = vec![body(1, 2.5, 1e-3, 0.0), body(2, 15.5, 1e-3, speed), body(3, 0.5, 100.0, 0.0)];
        let gravity = Gravity { cube: Cube::periodic(16.0), softening: 0.01, scale_factor, linked_types: &[1] };
        let mut list = [Member::default(); 3];
        let halo = Halo { velocity: [0.0, 500.0, 0.0], ..Halo::default() };
        let (_, structure) = rank_members(&halo, bodies, gravity, &mut list);
        (list.iter().map(|member| member.id).collect(), structure)
    }

    #[test]
    fn kinetic_and_potential_energy_are_both_physical() {
        // The two light ones tie when v² / 2 = G M (1 - 1/2) / a: at 65.6 km/s for a = 1, and 131.2 for a = 1/4.
        assert_eq!(ranked(65.0, 1.0).0, [2, 1, 3]);
        assert_eq!(ranked(66.0, 1.0).0, [1, 2, 3]);
        assert_eq!(ranked(131.0, 0.25).0, [2, 1, 3]);
        assert_eq!(ranked(132.0, 0.25).0, [1, 2, 3]);
    }

    #[test]
    fn the_circular_velocity_peaks_where_the_heavy_particle_is_enclosed() {
        let (_, structure) = ranked(0.0, 0.25);
        assert_eq!((structure.centre, structure.vmax_radius), ([15.5, 0.0, 0.0], 1.0));
        assert!((structure.vmax - 131.16).abs() < 0.01, "{structure:?}");
    }
}
