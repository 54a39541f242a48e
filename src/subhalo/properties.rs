//! One subhalo's row, from its bound members.

use nalgebra::Vector3;

use super::profile::{Particle, Profile, concentration};
use super::rules::{GRAVITY, Rules};
use crate::backend::Bodies;
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::records::subhalo::Subhalo;
use crate::ground::space::lattice::{Position, offset};

/// `members` are most bound first. The ranks are left at 0.
pub fn measure(bodies: &Bodies, members: &[u32], centre: Position, potential_energy: f64, rules: &Rules) -> Subhalo {
    let step = rules.physics.physical_step();
    let particle = |&body: &u32| Particle {
        kind: bodies.sources[body as usize].particle_type(),
        mass: bodies.cloud.mass(body as usize).into(),
        position: offset(centre, bodies.cloud.positions()[body as usize]).map(|steps| f64::from(steps) * step),
        velocity: bodies.velocities[body as usize].map(f64::from),
    };
    let particles: Vec<Particle> = members.iter().map(particle).collect();
    let (mut members_by_type, mut mass_by_type) = ([0; TYPE_COUNT], [0.0; TYPE_COUNT]);
    for particle in &particles {
        members_by_type[particle.kind] += 1;
        mass_by_type[particle.kind] += particle.mass;
    }
    let bulk = Bulk::of(particles.iter(), rules.hubble_rate);
    let heat: f64 =
        members.iter().zip(&particles).map(|(&body, own)| own.mass * f64::from(bodies.heat(body as usize))).sum();
    let profile = Profile::new(&particles, step);
    let (vmax, vmax_radius) = profile.peak();
    let half_mass_radius = profile.half_mass_radius(bulk.mass, |_| true) as f32;
    let of_type = |kind: usize| match members_by_type[kind] as usize {
        0 => 0.0,
        count if count == members.len() => half_mass_radius,
        _ => profile.half_mass_radius(mass_by_type[kind], |particle| particle.kind == kind) as f32,
    };
    let single = |vector: Vector3<f64>| <[f64; 3]>::from(vector).map(|value| value as f32);
    let centre_of_mass = std::array::from_fn(|axis| f64::from(centre[axis]) + bulk.position[axis] / step);

    let mut subhalo = Subhalo {
        members_by_type,
        most_bound_id: bodies.ids[members[0] as usize],
        mass: bulk.mass as f32,
        mass_by_type: mass_by_type.map(|mass| mass as f32),
        position: rules.physics.cube.coordinates(centre.map(f64::from)),
        centre_of_mass: rules.physics.cube.coordinates(centre_of_mass),
        velocity: single(bulk.velocity),
        spin: single(bulk.spin),
        velocity_dispersion: (bulk.speed_squared / 3.0).sqrt() as f32,
        vmax: vmax as f32,
        vmax_radius: vmax_radius as f32,
        half_mass_radius,
        half_mass_radius_by_type: std::array::from_fn(of_type),
        virial_ratio: ((bulk.mass * bulk.speed_squared + 2.0 * heat) / -potential_energy) as f32,
        ..Subhalo::default()
    };
    if let Some(density) = rules.virial_density {
        add_virial_measures(&mut subhalo, &profile, density / rules.physics.scale_factor.powi(3), rules.hubble_rate);
    }
    subhalo
}

fn add_virial_measures(subhalo: &mut Subhalo, profile: &Profile<'_>, density: f64, hubble_rate: f64) {
    let sphere = profile.virial_sphere(density);
    let bulk = Bulk::of(sphere.rings.iter().map(|ring| &profile.particles[ring.particle]), hubble_rate);
    let moment: f64 = sphere.rings.iter().map(|ring| profile.particles[ring.particle].mass * ring.radius).sum();
    subhalo.concentration = concentration(moment / (sphere.mass * sphere.radius)) as f32;
    subhalo.spin_parameter = (bulk.spin.norm() / (2.0 * GRAVITY * sphere.mass * sphere.radius).sqrt()) as f32;
    subhalo.centre_offset = (bulk.position.norm() / sphere.radius) as f32;
}

/// Means by mass. The last two are about the first two, and include the Hubble flow.
struct Bulk {
    mass: f64,
    position: Vector3<f64>,
    velocity: Vector3<f64>,
    spin: Vector3<f64>,
    speed_squared: f64,
}

impl Bulk {
    fn of<'a>(particles: impl Iterator<Item = &'a Particle> + Clone, hubble_rate: f64) -> Self {
        let (mut mass, mut position, mut velocity) = (0.0, [0.0; 3], [0.0; 3]);
        for particle in particles.clone() {
            mass += particle.mass;
            for axis in 0..3 {
                position[axis] += particle.mass * particle.position[axis];
                velocity[axis] += particle.mass * particle.velocity[axis];
            }
        }
        let (position, velocity) = (position.map(|sum| sum / mass), velocity.map(|sum| sum / mass));
        let (mut spin, mut speed_squared) = ([0.0; 3], 0.0);
        for particle in particles {
            let x: [f64; 3] = std::array::from_fn(|axis| particle.position[axis] - position[axis]);
            let v: [f64; 3] =
                std::array::from_fn(|axis| particle.velocity[axis] - velocity[axis] + hubble_rate * x[axis]);
            for (i, j, k) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
                spin[i] += particle.mass * (x[j] * v[k] - x[k] * v[j]);
            }
            speed_squared += particle.mass * (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
        }
        let spin = Vector3::from(spin) / mass;
        Self { mass, position: position.into(), velocity: velocity.into(), spin, speed_squared: speed_squared / mass }
    }
}
