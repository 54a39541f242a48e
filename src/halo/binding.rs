//! Orders halos' members by binding energy, and measures what follows from a centre.

use rayon::prelude::*;

use super::physics::Physics;
use crate::Result;
use crate::backend::{Backend, Bodies, Frame, Scales, Sets};
use crate::ground::algorithms::parts::{SHARE, added, in_parts, map_parts};
use crate::ground::records::cosmology::GRAVITY;
use crate::ground::records::halo::{Member, Structure};
use crate::ground::records::particles::{Masses, TYPE_COUNT};
use crate::ground::space::lattice::Position;
use crate::ground::system::memory;

/// Some halos' members in the catalogue's order, and the halos' centres.
pub struct Ordered {
    pub members: Vec<u32>,
    pub centres: Vec<Position>,
}

/// The linked members most bound first, and then the attached ones by type and ID. The centre is the member at the
/// minimum of the potential.
pub fn order_by_binding(
    backend: &mut dyn Backend,
    halos: Sets<'_>,
    frames: &[Frame],
    physics: &Physics,
    linked_types: &[usize],
) -> Result<Ordered> {
    let ranks = backend.rank(halos, frames, &physics.plummer(linked_types))?;
    let centres = ranks
        .deepest
        .par_iter()
        .with_min_len(1 << 10)
        .map(|&body| halos.bodies.cloud.positions()[body as usize])
        .collect();
    Ok(Ordered { members: ranks.members, centres })
}

/// Fills the member lists, and returns each halo's structure but for its overdensities and subhalos.
pub fn describe(
    backend: &mut dyn Backend,
    halos: Sets<'_>,
    ordered: &Ordered,
    physics: &Physics,
    lists: &mut [Member],
) -> Result<Vec<Structure>> {
    let (bodies, softening) = (halos.bodies, physics.softening_steps() as f32);
    let orbits = backend.peak_orbits(halos, &ordered.centres, physics.scales, softening)?;
    let strength = GRAVITY * physics.scales.weight_unit(bodies.cloud.masses()) / physics.physical_step();
    let structure = |(halo, list): (usize, &mut [Member])| {
        // The census goes through the bodies in order, which brings their sources into the cache for the list.
        let Census { members_by_type, mass_by_type } = Census::of(bodies, halos.get(halo));
        let members = &ordered.members[halos.places(halo..halo + 1)];
        if list.len() <= SHARE {
            halos.get(halo).iter().step_by(8).for_each(|&body| memory::prefetch(&bodies.ids, body as usize));
        }
        in_parts(list, SHARE, |first, list| {
            for (entry, &body) in list.iter_mut().zip(&members[first..]) {
                *entry = Member { id: bodies.ids[body as usize], source: bodies.sources[body as usize] };
            }
        });
        Structure {
            members_by_type,
            mass_by_type,
            centre: physics.cube.coordinates(ordered.centres[halo].map(f64::from)),
            vmax: (strength * f64::from(orbits[halo].height())).sqrt() as f32,
            vmax_radius: (f64::from(orbits[halo].radius(softening)) * physics.cube.step()) as f32,
            ..Structure::default()
        }
    };
    let lists = memory::split(lists, (0..halos.len()).map(|halo| halos.get(halo).len()));
    Ok(lists.into_par_iter().enumerate().with_max_len(64).map(structure).collect())
}

struct Census {
    members_by_type: [u64; TYPE_COUNT],
    mass_by_type: [f32; TYPE_COUNT],
}

impl Census {
    /// Masses are added as integers of up to 62 bits, so that the members' order cannot matter.
    fn of(bodies: &Bodies, members: &[u32]) -> Self {
        let source = |&body: &u32| bodies.sources[body as usize];
        let kinds = |body: &u32| (source(body).particle_type(), source(body).mass_type());
        let largest = match bodies.cloud.masses() {
            Masses::Equal(mass) => (*mass as f32).to_bits(),
            Masses::Each(masses) => {
                let of_part = |_, part: &[u32]| part.iter().map(|&body| masses[body as usize].to_bits()).max();
                map_parts(members, of_part, Option::max).unwrap_or(0)
            }
        };
        let scale = f64::from(Scales::new(0.0, f32::from_bits(largest)).mass) * 2f64.powi(32);
        let weight = |&body: &u32| (f64::from(bodies.cloud.mass(body as usize)) * scale) as i64 as u128;
        let of_part = |_, members: &[u32]| {
            let (mut counts, mut weights) = ([0; TYPE_COUNT], [0u128; TYPE_COUNT]);
            for run in members.chunk_by(|a, b| kinds(a) == kinds(b)) {
                counts[source(&run[0]).particle_type()] += run.len() as u64;
                weights[source(&run[0]).mass_type()] += match bodies.cloud.masses() {
                    Masses::Equal(_) => weight(&run[0]) * run.len() as u128,
                    Masses::Each(_) => run.iter().map(weight).sum(),
                };
            }
            (counts, weights)
        };
        let (members_by_type, weights) = map_parts(members, of_part, |a, b| (added(a.0, b.0), added(a.1, b.1)));
        Self { members_by_type, mass_by_type: weights.map(|weight| (weight as f64 / scale) as f32) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::Cloud;
    use crate::backend::cpu::CpuBackend;
    use crate::ground::records::halo::Source;
    use crate::ground::space::cube::Cube;
    use crate::ground::space::lattice::to_steps;

    /// A heavy particle, one at rest 2 Mpc/h away, and one that moves 1 Mpc/h away, across the box's edge.
    fn ranked(speed: f32, scale_factor: f64) -> (Vec<u64>, Structure) {
        let positions = [2.5, 15.5, 0.5].map(|x| [to_steps(x, 16.0), 0, 0]).to_vec();
        let bodies = &Bodies {
            cloud: Cloud::new(positions, Masses::Each(vec![1e-3, 1e-3, 100.0])),
            velocities: [0.0, speed, 0.0].map(|speed| [0.0, speed + 500.0, 0.0]).to_vec(),
            ids: vec![1, 2, 3],
            sources: vec![Source::new(1, 0); 3],
            heats: Vec::new(),
        };
        let cube = Cube { side: 16.0, origin: None };
        let physics = Physics { cube, scale_factor, softening: 0.01, scales: Scales::new(1e3, 100.0) };
        let (halos, backend) = (Sets { bodies, starts: &[0, 3], members: &[0, 1, 2] }, &mut CpuBackend::new());
        let frame = Frame { anchor: [0; 3], velocity: [0.0, 500.0, 0.0] };
        let ordered = order_by_binding(backend, halos, &[frame], &physics, &[1]).unwrap();
        let mut list = [Member::default(); 3];
        let structures = describe(backend, halos, &ordered, &physics, &mut list).unwrap();
        (list.iter().map(|member| member.id).collect(), structures[0])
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
