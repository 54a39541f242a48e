//! One subhalo's row, from its bound members.

use std::ops::Add;

use nalgebra::Vector3;

use super::profile::{Profile, concentration};
use super::rules::{GRAVITY, Rules};
use crate::backend::Bodies;
use crate::ground::algorithms::parts::map_parts;
use crate::ground::records::subhalo::Subhalo;
use crate::ground::space::lattice::{Position, offset};
use crate::ground::system::memory;

/// What unbinding has found of a subhalo.
#[derive(Clone, Copy)]
pub struct Bound<'a> {
    /// The members, by rising distance from the centre.
    pub by_distance: &'a [u32],
    pub most_bound: u32,
    pub centre: Position,
    /// ½ Σ m φ
    pub potential_energy: f64,
}

/// The ranks are left at 0.
pub fn measure(bodies: &Bodies, bound: Bound<'_>, rules: &Rules) -> Subhalo {
    let (step, Bound { by_distance, centre, .. }) = (rules.physics.physical_step(), bound);
    let profile = Profile::new(bodies, by_distance, centre, step);
    let sphere =
        rules.virial_density.map(|density| profile.virial_sphere(density / rules.physics.scale_factor.powi(3)));
    let origin = Origin {
        bodies,
        centre,
        velocity: bodies.velocities[bound.most_bound as usize].map(f64::from),
        step,
        hubble_rate: rules.hubble_rate,
    };
    let (inner, outer) = by_distance.split_at(sphere.map_or(0, |sphere| sphere.members));
    let inner = origin.sums(inner);
    let all = inner + origin.sums(outer);

    let (vmax, vmax_radius) = profile.peak();
    let half_mass_radius = profile.half_mass_radius(None) as f32;
    let of_type = |kind: usize| match profile.mass_by_type[kind] {
        0.0 => 0.0,
        mass if mass == profile.mass_by_type.iter().sum::<f64>() => half_mass_radius,
        _ => profile.half_mass_radius(Some(kind)) as f32,
    };
    let single = |vector: Vector3<f64>| <[f64; 3]>::from(vector).map(|value| value as f32);
    let centre_of_mass = std::array::from_fn(|axis| f64::from(centre[axis]) + all.position()[axis] / step);

    let mut subhalo = Subhalo {
        members_by_type: profile.members_by_type,
        most_bound_id: bodies.ids[bound.most_bound as usize],
        mass: all.mass as f32,
        mass_by_type: profile.mass_by_type.map(|mass| mass as f32),
        position: rules.physics.cube.coordinates(centre.map(f64::from)),
        centre_of_mass: rules.physics.cube.coordinates(centre_of_mass),
        velocity: single(Vector3::from(origin.velocity) + all.motion() - rules.hubble_rate * all.position()),
        spin: single(all.spin()),
        velocity_dispersion: (all.speed_squared() / 3.0).sqrt() as f32,
        vmax: vmax as f32,
        vmax_radius: vmax_radius as f32,
        half_mass_radius,
        half_mass_radius_by_type: std::array::from_fn(of_type),
        virial_ratio: ((all.mass * all.speed_squared() + 2.0 * all.heat) / -bound.potential_energy) as f32,
        ..Subhalo::default()
    };
    if let Some(sphere) = sphere {
        subhalo.concentration = concentration(sphere.mean_radius / sphere.radius) as f32;
        subhalo.spin_parameter = (inner.spin().norm() / (2.0 * GRAVITY * sphere.mass * sphere.radius).sqrt()) as f32;
        subhalo.centre_offset = (inner.position().norm() / sphere.radius) as f32;
    }
    subhalo
}

/// What sums are taken about. It is inside the subhalo, so that little cancels in the means.
struct Origin<'a> {
    bodies: &'a Bodies,
    centre: Position,
    velocity: [f64; 3],
    step: f64,
    hubble_rate: f64,
}

impl Origin<'_> {
    fn sums(&self, members: &[u32]) -> Sums {
        let Bodies { cloud, velocities, .. } = self.bodies;
        let of_part = |_, members: &[u32]| {
            let mut sums = Sums::default();
            for (place, body) in members.iter().map(|&body| body as usize).enumerate() {
                let ahead = members.get(place + 24).map_or(0, |&ahead| ahead as usize);
                memory::prefetch(cloud.positions(), ahead);
                memory::prefetch(velocities, ahead);
                let (mass, steps) = (f64::from(cloud.mass(body)), offset(self.centre, cloud.positions()[body]));
                let (mut x, mut u) = ([0.0; 3], [0.0; 3]);
                for axis in 0..3 {
                    x[axis] = f64::from(steps[axis]) * self.step;
                    u[axis] = f64::from(velocities[body][axis]) - self.velocity[axis] + self.hubble_rate * x[axis];
                }
                sums.add_member(mass, x, u, self.bodies.heat(body).into());
            }
            sums
        };
        map_parts(members, of_part, Sums::add)
    }
}

/// Each weighted by mass, with x a member's physical position and u its velocity with the Hubble flow.
#[derive(Clone, Copy, Default)]
struct Sums {
    mass: f64,
    x: [f64; 3],
    u: [f64; 3],
    x_cross_u: [f64; 3],
    u_squared: f64,
    heat: f64,
}

impl Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let sum = |a: [f64; 3], b: [f64; 3]| [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
        Self {
            mass: self.mass + other.mass,
            x: sum(self.x, other.x),
            u: sum(self.u, other.u),
            x_cross_u: sum(self.x_cross_u, other.x_cross_u),
            u_squared: self.u_squared + other.u_squared,
            heat: self.heat + other.heat,
        }
    }
}

impl Sums {
    #[inline(always)]
    fn add_member(&mut self, mass: f64, x: [f64; 3], u: [f64; 3], heat: f64) {
        let p = [mass * u[0], mass * u[1], mass * u[2]];
        *self = *self
            + Self {
                mass,
                x: [mass * x[0], mass * x[1], mass * x[2]],
                u: p,
                x_cross_u: [x[1] * p[2] - x[2] * p[1], x[2] * p[0] - x[0] * p[2], x[0] * p[1] - x[1] * p[0]],
                u_squared: p[0] * u[0] + p[1] * u[1] + p[2] * u[2],
                heat: mass * heat,
            };
    }

    /// Of the centre of mass, as is the next.
    fn position(&self) -> Vector3<f64> {
        Vector3::from(self.x) / self.mass
    }

    fn motion(&self) -> Vector3<f64> {
        Vector3::from(self.u) / self.mass
    }

    /// A mean about the centre of mass, as is the next.
    fn spin(&self) -> Vector3<f64> {
        Vector3::from(self.x_cross_u) / self.mass - self.position().cross(&self.motion())
    }

    fn speed_squared(&self) -> f64 {
        (self.u_squared / self.mass - self.motion().norm_squared()).max(0.0)
    }
}
