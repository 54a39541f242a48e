//! One subhalo's row, from its bound members.

use nalgebra::Vector3;

use super::block::{Block, LaneSums, added};
use super::profile::{Profile, concentration};
use super::rules::{GRAVITY, Rules};
use crate::backend::Bodies;
use crate::backend::cpu::vectors::LANES;
use crate::ground::algorithms::parts::map_parts;
use crate::ground::records::subhalo::Subhalo;
use crate::ground::space::lattice::Position;
use crate::ground::system::instructions::{InstructionSet, vectorised};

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
    let (all, inner) = (Sums::from(added(inner, origin.sums(outer))), Sums::from(inner));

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
    /// The fields of [`Sums`], in order.
    fn sums(&self, members: &[u32]) -> [f64; 12] {
        let of_part = |_, members: &[u32]| {
            let mut sums = LaneSums::ZERO;
            vectorised!(InstructionSet::best(), |_| for first in (0..members.len()).step_by(LANES) {
                let block = Block::gather(self.bodies, &members[first..], self.centre);
                sums.add(
                    #[inline(always)]
                    |lane| self.terms(&block, lane),
                );
            });
            sums.totals()
        };
        map_parts(members, of_part, added)
    }

    #[inline(always)]
    fn terms(&self, block: &Block, lane: usize) -> [f64; 12] {
        let (mass, mut x, mut u) = (f64::from(block.mass[lane]), [0.0; 3], [0.0; 3]);
        for axis in 0..3 {
            x[axis] = f64::from(block.steps[axis][lane]) * self.step;
            u[axis] = f64::from(block.velocity[axis][lane]) - self.velocity[axis] + self.hubble_rate * x[axis];
        }
        let ([x, y, z], [px, py, pz]) = (x, [mass * u[0], mass * u[1], mass * u[2]]);
        let [lx, ly, lz] = [y * pz - z * py, z * px - x * pz, x * py - y * px];
        let (u_squared, heat) = (px * u[0] + py * u[1] + pz * u[2], mass * f64::from(block.heat[lane]));
        [mass, mass * x, mass * y, mass * z, px, py, pz, lx, ly, lz, u_squared, heat]
    }
}

/// Each weighted by mass, with x a member's physical position and u its velocity with the Hubble flow.
struct Sums {
    mass: f64,
    x: [f64; 3],
    u: [f64; 3],
    x_cross_u: [f64; 3],
    u_squared: f64,
    heat: f64,
}

impl From<[f64; 12]> for Sums {
    fn from([mass, x, y, z, px, py, pz, lx, ly, lz, u_squared, heat]: [f64; 12]) -> Self {
        Self { mass, x: [x, y, z], u: [px, py, pz], x_cross_u: [lx, ly, lz], u_squared, heat }
    }
}

impl Sums {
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
